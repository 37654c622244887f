"""The days by which the Reserve wants a project listed, its fields submitted, its vintages filed, and its renewal."""

import polars as pl
from polars import col

from pipeline.protocols.car.eligibility import PERIODS
from pipeline.protocols.car.listing import HARVEST_DAY
from pipeline.protocols.car.shared import WORKINGS_NAME
from pipeline.protocols.fixed_facts import Scan
from schemas.deadlines import FILING, LISTING, RENEWAL, SUBMITTAL

_VINTAGE = ["project_id", "year"]
_FROM_HARVEST = (
    pl.when(col.last_harvest.is_null())
    .then(pl.format("12 months after the end of {}, as no harvest_date is given", col.year))
    .otherwise(pl.format("12 months after the last harvest of {}", col.year))
)
_A_YEAR_ON = pl.coalesce("last_harvest", pl.date(col.year, 12, 31)).dt.offset_by("12mo")


def deadlines(scan: Scan) -> list[pl.LazyFrame]:
    """List the whole fleet's deadlines, from the run's workings and documents."""
    claims = scan(WORKINGS_NAME)
    documents = _of_projects(scan("documents"), claims)
    periods = (
        claims.filter("claim", "crop_listed")
        .group_by(_VINTAGE)
        .agg(
            col.earlier_periods.max(),
            col.eligible.any(),
            # A reporting period ends with the last field that is submitted for credits (§3.3).
            last_harvest=HARVEST_DAY.filter("eligible").max(),
        )
        .collect()
        .lazy()
    )
    return [_listings(claims), _submittals(claims), _filings(periods, documents), _renewals(periods, documents)]


def _of_projects(documents: pl.LazyFrame, claims: pl.LazyFrame) -> pl.LazyFrame:
    """Keep the filings and renewals. One that names only a farm is of that farm's project, if it has just one."""
    rows = documents.filter("is_usable", col.kind.is_in([FILING, RENEWAL])).collect()
    if rows["project_id"].has_nulls():
        sole = claims.select("farm_id", sole="project_id").unique().filter(col.farm_id.is_unique()).collect()
        rows = rows.join(sole, on="farm_id", how="left").with_columns(col.project_id.fill_null(col.sole))
    return rows.lazy()


def _listings(claims: pl.LazyFrame) -> pl.LazyFrame:
    projects = claims.select("project_id", year="listing_year", due="listing_deadline", done="listing_date").unique()
    basis = pl.format("The harvest_date in {} of one of the project's first fields", col.year)
    return projects.with_columns(kind=pl.lit(LISTING), clause=pl.lit("§3.2"), basis=basis)


def _submittals(claims: pl.LazyFrame) -> pl.LazyFrame:
    """Give a row for each field that has a start date, under its first project."""
    fields = claims.drop_nulls("submission_deadline").filter(col.field_key.is_first_distinct())
    return fields.select(
        *("project_id", "farm_id", "field_id"),
        year="start_year",
        due="submission_deadline",
        done="submitted_date",
        kind=pl.lit(SUBMITTAL),
        clause=pl.lit("§3.2"),
        basis=pl.lit("24 months after the field's start_date"),
    )


def _filings(periods: pl.LazyFrame, documents: pl.LazyFrame) -> pl.LazyFrame:
    vintages = periods.filter("eligible")
    # What is dated before the harvest cannot be its report.
    filed = vintages.join(documents.filter(kind=FILING), on=_VINTAGE).filter(
        col.date >= pl.coalesce("last_harvest", pl.date(col.year, 1, 1))
    )
    vintages = vintages.join(filed.group_by(_VINTAGE).agg(done=col.date.min()), on=_VINTAGE, how="left")
    return vintages.with_columns(kind=pl.lit(FILING), clause=pl.lit("§7.2"), due=_A_YEAR_ON, basis=_FROM_HARVEST)


def _renewals(periods: pl.LazyFrame, documents: pl.LazyFrame) -> pl.LazyFrame:
    """Give a row for each project. It has a day once the last period of the first crediting period is on record."""
    latest = periods.filter(col.earlier_periods < PERIODS).filter(col.year == col.year.max().over("project_id"))
    renewed = documents.filter(kind=RENEWAL).group_by("project_id").agg(done=col.date.min())
    is_last = col.earlier_periods == PERIODS - 1
    waiting = pl.format(
        f"12 months after reporting period {PERIODS}; {{}} is period {{}}", "year", col.earlier_periods + 1
    )
    return latest.join(renewed, on="project_id", how="left").with_columns(
        kind=pl.lit(RENEWAL),
        clause=pl.lit("§3.4"),
        due=pl.when(is_last).then(_A_YEAR_ON),
        basis=pl.when(is_last).then(_FROM_HARVEST).otherwise(waiting),
    )
