"""Checks that a field's start date comes before all the work of its first cultivation year (§3.2)."""

import polars as pl
from polars import col

from pipeline.equations import Tables, with_lookup
from pipeline.findings import error, run_checks
from pipeline.normalize.enrollment_runs import covers
from pipeline.protocols.car.crediting_period import with_listing
from pipeline.protocols.car.shared import NAME, SEASON
from pipeline.protocols.shared_checks import of_seasons

# Every listed crop is in the ground by September of its crop year.
_LATEST_PLANTING_MONTH = 9
_FIRST_DAY = pl.min_horizontal(col.planting_date, col.first_applied)
_LATE_START = error(
    "start_after_planting",
    "start_date",
    (col.start_date > _FIRST_DAY) | (col.start_date >= pl.date(col.claimed_year, _LATEST_PLANTING_MONTH, 1)),
    "This is after the planting or the first application of the field's first claimed crop. "
    "Give the day after the previous crop's harvest, or correct that date.",
)


def check_records(tables: Tables) -> list[pl.DataFrame]:
    """Report a start date that is too late. Only a field's first run of years gives one."""
    runs = tables["enrollments"].filter(col.protocol == NAME)
    dated = runs.filter(col.start_date.is_not_null(), col.start_year == col.first_start_year)
    if dated.is_empty():
        return []
    first = _first_claimed(runs, tables)
    dated = with_lookup(dated, first, ["field_key"], ["season_key", "claimed_year", "planting_date"])
    # Only an application before the latest start can come before a start.
    applied = tables["applications"].select("season_key", "date").filter(col.date < dated["start_date"].max())
    applied = of_seasons(applied, dated).group_by(SEASON).agg(first_applied=col.date.min())
    return run_checks("enrollments", with_lookup(dated, applied, SEASON, ["first_applied"]), [_LATE_START])


def _first_claimed(runs: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    """Each field's first claimed season of a listed crop."""
    seasons = tables["seasons"].select("field_key", "season_key", "year", "crop", "claim", "planting_date")
    spans = with_lookup(runs, tables["fields"], ["field_key"], ["state_code"])
    spans = spans.select("field_key", "state_code", "start_year", "end_year")
    seasons = seasons.filter(col.claim & (col.year >= spans["start_year"].fill_null(0).min()))
    claimed = seasons.join(spans, on="field_key", maintain_order="left").filter(covers(col.year))
    listed = with_listing(claimed).filter("crop_listed")
    return listed.filter(col.field_key.ne_missing(col.field_key.shift())).rename({"year": "claimed_year"})
