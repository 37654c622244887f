"""The projects that report and are verified together under CAR (§2.4.2, §8.2)."""

import polars as pl
from polars import col

from pipeline.errors import NitroledgerError
from pipeline.normalize.enrollment_runs import covers
from pipeline.protocols.car.shared import NAME
from pipeline.protocols.fixed_facts import Scan
from pipeline.protocols.pools import Pool, pool_of


def members(enrollments: pl.LazyFrame, year: int) -> pl.DataFrame:
    """List each `cooperative` and `project_id` of one year. One enrollment that names it puts a project in it."""
    named = enrollments.filter(covers(pl.lit(year)), protocol=NAME).select("cooperative", "project_id").drop_nulls()
    return named.unique().sort(pl.all()).collect()


def joint_pools(scan: Scan, year: int) -> list[Pool]:
    """Give each cooperative's pool for one year."""
    rows = members(scan("enrollments"), year)
    return [_pool(scan, rows, name, year) for name in rows["cooperative"].unique(maintain_order=True)]


def cooperative_pool(scan: Scan, cooperative: str, year: int) -> Pool:
    """Give one cooperative's pool to draw from, or raise if it is not clear which projects it has."""
    rows = members(scan("enrollments"), year)
    if cooperative not in rows["cooperative"]:
        raise NitroledgerError(
            f"No {NAME} project is in the cooperative {cooperative!r} in {year}. "
            "Name it in the column cooperative of enrollments, and credit the fleet again."
        )
    for project in rows.filter(col.project_id.is_duplicated(), cooperative=cooperative)["project_id"]:
        raise NitroledgerError(
            f"The enrollments of {project!r} name two cooperatives in {year}. Keep one, and credit the fleet again."
        )
    return _pool(scan, rows, cooperative, year)


def _pool(scan: Scan, rows: pl.DataFrame, cooperative: str, year: int) -> Pool:
    return pool_of(scan, NAME, rows.filter(cooperative=cooperative)["project_id"].to_list(), year, cooperative)
