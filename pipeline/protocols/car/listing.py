"""A project must be listed by the end of its first cultivation year (§3.2). Its first fields may be on many farms."""

import polars as pl
from polars import col

from pipeline.equations import Tables, with_lookup
from pipeline.protocols.car import crediting_period
from pipeline.protocols.car.shared import NAME

# A crop may stand through the winter. A later date is a slip, and must not put a deadline off.
HARVEST_DAY = pl.when(col.harvest_date.is_not_null()).then(
    pl.min_horizontal(col.harvest_date, pl.date(col.year + 1, 4, 30))
)


def survey(tables: Tables) -> pl.DataFrame:
    """Gather each project's reporting periods, and the dates of its earliest fields, which `is_start` marks."""
    runs = tables["enrollments"].filter(col.protocol == NAME).drop_nulls(["project_id", "start_year"])
    runs = runs.select("project_id", "field_key", "submitted_date", year="start_year")
    first = runs.filter(col.year == col.year.min().over("project_id"))
    # A repeated season is an error of its own, and a lookup would stop on it.
    harvests = tables["seasons"].select("field_key", "year", "harvest_date").drop_nulls()
    starts = first.join(harvests, on=["field_key", "year"], how="left").select(
        "project_id", "year", listing_date="submitted_date", listing_deadline=HARVEST_DAY, is_start=True
    )
    periods = crediting_period.survey(tables).with_columns(is_start=False)
    return pl.concat([periods, starts.unique()], how="diagonal")


def with_dates(claims: pl.DataFrame, surveyed: pl.DataFrame) -> pl.DataFrame:
    """Add the dates of whichever of its project's first fields was submitted soonest, against its harvest."""
    first = surveyed.filter("is_start").filter(col.year == col.year.min().over("project_id"))
    order = (col.listing_date - col.listing_deadline, "listing_deadline", "listing_date")
    best = first.sort(order, nulls_last=True).unique("project_id", keep="first").rename({"year": "listing_year"})
    return with_lookup(claims, best, ["project_id"], ["listing_year", "listing_date", "listing_deadline"])
