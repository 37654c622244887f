"""The field managers and fields of one project and year under CAR. A farm is a field manager."""

from dataclasses import dataclass
from math import isqrt

import polars as pl
from polars import col

from pipeline.errors import NitroledgerError
from pipeline.normalize.enrollment_runs import covers
from pipeline.protocols.car.shared import NAME

FIELD = ("farm_id", "field_id")
DECIMALS = 4
_MOST_NAMED = 12


@dataclass(frozen=True)
class Pool:
    project: str
    year: int
    # Every field enrolled that year, with its claim if it has one.
    fields: pl.DataFrame
    # Whether the project has claims in earlier years, whose samples could have weighted this one.
    has_past: bool = False

    @property
    def claims(self) -> pl.DataFrame:
        """The fields that have tonnes to verify, credited or held."""
        return self.fields.filter(col.reduction_t_co2e.is_not_null())

    @property
    def managers(self) -> int:
        """Count all the project's managers, also those with nothing to verify, which can only enlarge the sample."""
        return self.fields["farm_id"].drop_nulls().n_unique()


def sample_sizes(managers: int) -> tuple[int, int]:
    """The least site visits and desktop checks, each rounded up."""
    root = isqrt(managers - 1) + 1
    site = -(-root // 2)
    # Desktop checks follow §8.2.1, which wants twice as many as §8.2. Together they must reach 2.5%.
    return site, max(root, -(-managers // 40) - site)


def pool_of(credits: pl.LazyFrame, enrollments: pl.LazyFrame, fields: pl.LazyFrame, project: str, year: int) -> Pool:
    """Gather a project's pool for one year, from a run's tables of those names."""
    credits = credits.filter(protocol=NAME)
    vintages = credits.select("project_id", "year").drop_nulls().unique().sort(pl.all()).collect()
    years = vintages.filter(project_id=project)["year"]
    if year not in years:
        raise NitroledgerError(_no_such_vintage(vintages, project, year))
    enrolled = enrollments.filter(covers(pl.lit(year)), protocol=NAME, project_id=project).select("field_key").unique()
    claims = credits.filter(project_id=project, year=year)
    claims = claims.select(*FIELD, "crop", "area_ha", "status", "basis", "reduction_t_co2e")
    named = fields.join(enrolled, on="field_key").select("field_id", "farm_id")
    pool = Pool(project, year, named.join(claims, on=FIELD, how="left").sort(FIELD).collect(), years[0] < year)
    if pool.claims.is_empty():
        raise NitroledgerError(f"No claim of {project!r} in {year} has tonnes, so there is nothing to verify.")
    return pool


def _no_such_vintage(vintages: pl.DataFrame, project: str, year: int) -> str:
    if vintages.is_empty():
        return f"The run has no {NAME} claims, and only that protocol sets a sample."
    spans = vintages.group_by("project_id", maintain_order=True).agg(first=col.year.min(), last=col.year.max())
    named = [f"{name!r} ({first}–{last})" for name, first, last in spans.head(_MOST_NAMED).iter_rows()]
    more = f" and {len(spans) - _MOST_NAMED:,} more" if len(spans) > _MOST_NAMED else ""
    return f"The run has no {NAME} claims for {project!r} in {year}. It has {', '.join(named)}{more}."
