"""Counts reporting periods (§3.4): a project's, which cross farms, and a field's own. Both rest on Table 2.2."""

import polars as pl
from polars import col

import reference_data
from pipeline.equations import Match, Tables, with_lookup
from pipeline.normalize.enrollment_runs import covers
from pipeline.protocols.car.shared import FOLDER, NAME, earlier_count
from schemas.car import LISTED_CROPS


def with_listing(rows: pl.DataFrame) -> pl.DataFrame:
    """Add Table 2.2's two flags to rows that have `crop` and `state_code`."""
    rows = with_lookup(rows, reference_data.load(FOLDER, LISTED_CROPS), LISTED_CROPS.key, ["north_central_corn"])
    return rows.with_columns(col.north_central_corn.fill_null(False), crop_listed=col.north_central_corn.is_not_null())


def survey(tables: Tables) -> pl.DataFrame:
    """Each project's reporting periods: the years in which some field claims a listed crop.

    A season whose crop, state or start is not known counts too, or a faulty record would lengthen the period.
    """
    enrolled = tables["enrollments"].filter(col.protocol == NAME)
    enrolled = with_lookup(enrolled, tables["fields"], ["field_key"], ["state_code"])
    runs = enrolled.lazy().select(
        "field_key", col.project_id.cast(pl.Categorical), "state_code", "start_year", "end_year"
    )
    seasons = tables["seasons"].lazy().select("field_key", "year", "crop", "claim")
    claimed = seasons.join(runs, on="field_key").filter("claim", covers(col.year)).collect()
    counts = col.crop_listed | col.crop.is_null() | col.state_code.is_null()
    periods = with_listing(claimed.drop_nulls("project_id")).filter(counts).select("project_id", "year").unique()
    return periods.with_columns(col.project_id.cast(pl.String))


def field_periods() -> pl.Expr:
    """A field's own earlier reporting periods, which go with it to another project. Over claims in order."""
    return earlier_count(col.claim & col.crop_listed)


def earlier_periods(claims: pl.DataFrame, periods: pl.DataFrame) -> pl.Series:
    """For each claim, how many reporting periods its project has had before that year."""
    years = claims.select("project_id", "year")
    counted = (
        years.lazy()
        .unique()
        .join(periods.lazy(), on="project_id", how="left", suffix="_counted")
        .group_by("project_id", "year")
        .agg(earlier=(col.year_counted < col.year).sum().cast(pl.Int64))
        .collect()
    )
    return Match(years, counted, ["project_id", "year"]).value(counted["earlier"])
