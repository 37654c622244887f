"""When a farm's clock and baseline start, and the enrollments that would split its sum."""

import polars as pl
from polars import col

from pipeline.equations import Tables, step, with_lookup
from pipeline.findings import error, run_checks, warning
from schemas.columns import Kind

FARM_START = step(
    "farm_start_year",
    "The earliest start_year of the farm's fields; under a conventional baseline, of those in this project",
    "§1.2(12)",
    Kind.INTEGER,
)
START_RENEWED = step("start_renewed", "The fields that began in that year were renewed", "§1.0", Kind.FLAG)

_DYNAMIC = (col.baseline != "conventional").fill_null(False)
_TOGETHER = ("farm_key", "start_year")
_CHECKS = (
    error(
        "mixed_projects",
        "project_id",
        col.project_id.drop_nulls().n_unique().over(_TOGETHER) > 1,
        "The farm's fields that start in this year are in different projects, so a loss on one would not count "
        "against the others. Put them all in one project.",
    ),
    error(
        "mixed_renewals",
        "renewed",
        col.renewed.n_unique().over(_TOGETHER) > 1,
        "The farm's fields that start in this year share one crediting period. Give them all the same `renewed`.",
    ),
    warning(
        "dynamic_land_apart",
        "project_id",
        _DYNAMIC & (col.project_id != col.project_id.sort_by("start_year", "project_id").first().over("farm_key")),
        "Under a dynamic baseline, added land belongs in the farm's first project, and keeps its start (§1.3(2)). "
        "Move the field to that project.",
    ),
)


def enrolled(tables: Tables, protocol: str) -> pl.DataFrame:
    return tables["enrollments"].filter(col.protocol == protocol)


def split_findings(enrollments: pl.DataFrame) -> list[pl.DataFrame]:
    rows = _unlike(enrollments, "project_id", "renewed").drop_nulls("start_year")
    return run_checks("enrollments", rows, _CHECKS)


def with_starts(claims: pl.DataFrame, enrollments: pl.DataFrame) -> pl.DataFrame:
    """Add each claim's `farm_start_year` and `start_renewed`.

    Only a conventional baseline gives new land a start of its own: §1.3(2) keeps a dynamic one's on the farm's.
    """
    names = [FARM_START.name, START_RENEWED.name]
    starts = enrollments.select("field_key", farm_start_year="start_year", start_renewed="renewed")
    if not (unlike := _unlike(enrollments, "start_year")).is_empty():
        group = ("farm_key", pl.when(~_DYNAMIC).then(col.project_id))
        later = unlike.select(
            "field_key",
            farm_start_year=col.start_year.min().over(group),
            start_renewed=col.renewed.sort_by("start_year").first().over(group),
        )
        starts = starts.update(later, on="field_key")
    return with_lookup(claims, starts, ["field_key"], names)


def _unlike(enrollments: pl.DataFrame, *columns: str) -> pl.DataFrame:
    """The rows of the few farms whose fields differ in any of these columns."""
    kinds = enrollments.select("farm_key", *columns).unique()["farm_key"]
    return enrollments.filter(col.farm_key.is_in(kinds.filter(kinds.is_duplicated()).implode()))
