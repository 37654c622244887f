"""The field managers and fields of one project and year under CAR. A farm is a field manager."""

from dataclasses import dataclass
from math import isqrt

import polars as pl
from polars import col

from pipeline.errors import NitroledgerError
from pipeline.protocols.car.registry.enrolled import CAR, enrolled_in
from pipeline.runs.run import Run

_MOST_NAMED = 12


@dataclass(frozen=True)
class Pool:
    project: str
    year: int
    # Every field enrolled that year, with its claim if it has one.
    fields: pl.DataFrame

    @property
    def claims(self) -> pl.DataFrame:
        """The fields that have tonnes to verify, credited or held."""
        return self.fields.filter(col.reduction_t_co2e.is_not_null())

    @property
    def managers(self) -> int:
        """All of the project's, also those with nothing to verify, which can only enlarge the sample."""
        return self.fields["farm_id"].drop_nulls().n_unique()


def sample_sizes(managers: int) -> tuple[int, int]:
    """The least site visits and desktop checks, each rounded up."""
    root = isqrt(managers - 1) + 1
    site = -(-root // 2)
    # Desktop checks follow §8.2.1, which wants twice as many as §8.2. Together they must reach 2.5%.
    return site, max(root, -(-managers // 40) - site)


def read_pool(run: Run, project: str, year: int) -> Pool:
    of_protocol = col.protocol == CAR
    vintages = run.scan("projects").filter(of_protocol).drop_nulls("project_id").collect()
    vintage = vintages.filter(col.project_id == project, col.year == year)
    if vintage.is_empty():
        raise NitroledgerError(_no_such_vintage(run, vintages, project, year))
    enrolled = run.scan("enrollments").filter(of_protocol, col.project_id == project, enrolled_in(pl.lit(year)))
    claims = run.scan("credits").filter(of_protocol, col.year == year)
    fields = (
        enrolled.select("field_id")
        .join(run.scan("fields").select("field_id", "farm_id"), on="field_id")
        .join(
            claims.select("field_id", "crop", "area_ha", "status", "basis", "reduction_t_co2e"),
            on="field_id",
            how="left",
        )
    )
    pool = Pool(project, year, fields.sort("farm_id", "field_id").collect())
    if pool.claims.is_empty():
        raise NitroledgerError(f"No claim of {project!r} in {year} has tonnes, so there is nothing to verify.")
    return pool


def _no_such_vintage(run: Run, vintages: pl.DataFrame, project: str, year: int) -> str:
    if vintages.is_empty():
        return f"{run.path} has no {CAR} claims, and only that protocol sets a sample."
    spans = vintages.group_by("project_id", maintain_order=True).agg(first=col.year.min(), last=col.year.max())
    named = [f"{name!r} ({first}–{last})" for name, first, last in spans.head(_MOST_NAMED).iter_rows()]
    more = f" and {len(spans) - _MOST_NAMED:,} more" if len(spans) > _MOST_NAMED else ""
    return f"{run.path} has no {CAR} claims for {project!r} in {year}. It has {', '.join(named)}{more}."
