"""What a protocol's registry asks for, as frames. `outputs/registry` writes them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import polars as pl
from polars import col

from schemas.evidence import KINDS, REQUIREMENTS


@dataclass(frozen=True)
class FilingRequest:
    """The part of a run that is to be filed under one protocol."""

    # Every table of the run, by name. A column that the run's version did not have is blank.
    tables: Mapping[str, pl.LazyFrame]
    # The chosen projects' rows of `projects`, in all years.
    totals: pl.DataFrame
    # The enrollments in the chosen projects, and in the chosen year if there is one.
    enrollments: pl.DataFrame
    year: int | None

    @property
    def vintages(self) -> pl.DataFrame:
        """The chosen rows of `projects`."""
        return self.totals if self.year is None else self.totals.filter(year=self.year)

    def with_lacking_cells(self, rows: pl.LazyFrame, protocol: str) -> pl.LazyFrame:
        """Add to `missing` the records that the run's `requirements` find lacking on each row's field and season.

        Documents are left to the binder.
        """
        unmet = self.tables[REQUIREMENTS.name].filter(~col.met, ~col.code.is_in(KINDS), protocol=protocol)
        field = ["project_id", "farm_id", "field_id"]
        for own, key in ((unmet.filter(col.year.is_null()), field), (unmet, [*field, "year"])):
            codes = own.group_by(key).agg(lacks=col.code.cast(pl.String).sort().str.join("; "))
            joined = pl.concat_str("missing", "lacks", separator="; ", ignore_nulls=True).replace("", None)
            rows = rows.join(codes, on=key, how="left", maintain_order="left")
            rows = rows.with_columns(missing=joined).drop("lacks")
        return rows


@dataclass(frozen=True)
class Filing:
    """One kind of file. Its rows have `project_id`, and may say in `missing` what they lack."""

    kind: str
    rows: pl.DataFrame
    # What the person who submits it should know.
    about: str
    # Each year has a file of its own.
    yearly: bool = False


Filings = Callable[[FilingRequest], Iterable[Filing]]


def gaps(*named: tuple[pl.Expr, str]) -> pl.Expr:
    """Join the names whose conditions hold into one cell, for `missing`. It is blank if none does."""
    names = (pl.when(lacks).then(pl.lit(name)) for lacks, name in named)
    return pl.concat_str(names, separator="; ", ignore_nulls=True).replace("", None)
