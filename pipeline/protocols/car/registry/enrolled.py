"""CAR's List of Enrolled Fields (§7.1)."""

import polars as pl
from polars import col

from pipeline.protocols.car.registry.serial import IN_US, with_serial_numbers
from pipeline.protocols.car.shared import NAME
from pipeline.protocols.filings import FilingRequest, gaps

ABOUT = """\
*_enrolled-fields.csv: the List of Enrolled Fields (§7.1). A serial number (§7.1.1) holds the field's most
north-western point. Where corner_from is "boundary", that is the boundary's. Where it is "typed", it is the field's
latitude and longitude: confirm that they are that point's. Acres are rounded to a whole number in it. No record
holds the project developer's name, so fill in project_developer."""
COLUMNS = (
    *("project_id", "serial_number", "field_id", "farm_id", "state", "county", "ceap_region", "acres"),
    *("start_year", "start_date", "end_year", "project_developer", "missing", "corner_from", "first_start_year"),
)
_FIELD_FACTS = ("field_id", "farm_id", "county_fips", "state", "county", "acres", "highly_erodible", "wetland")


def enrolled_fields(request: FilingRequest) -> pl.DataFrame:
    """A row for each chosen enrollment, with `COLUMNS` and what the monitoring report needs of it."""
    runs = _runs(request.tables["enrollments"])
    fields = request.tables["fields"].join(runs, on="field_key", how="semi").collect()
    # A serial number is tested against those of every project's fields.
    fields = with_serial_numbers(fields).select(
        *("field_key", *_FIELD_FACTS, "serial_number", "latitude", "longitude"),
        shared_serial=col.serial_number.is_not_null() & col.serial_number.is_duplicated(),
        corner_from=pl.when(col.boundary_ha.is_not_null()).then(pl.lit("boundary")).when(IN_US).then(pl.lit("typed")),
    )
    # The region belongs to the county. Where its crops' rows disagree, none is chosen.
    regions = (
        request.tables["county_benchmarks"]
        .drop_nulls("ceap_region")
        .group_by("county_fips")
        .agg(pl.when(col.ceap_region.n_unique() == 1).then(col.ceap_region.first()))
    )
    missing = gaps(
        (col.latitude.is_null() | col.longitude.is_null(), "latitude and longitude for the serial number"),
        (~IN_US, "a latitude above 0 and a longitude below 0 for the serial number"),
        (col.county.is_null(), "a known county for the serial number"),
        (col.acres.is_null(), "an area for the serial number"),
        (col.shared_serial, "a serial number of its own"),
        (col.ceap_region.is_null(), "one ceap_region for the county in county_benchmarks"),
    )
    return (
        runs.join(request.enrollments.lazy(), on=["field_key", "start_year"], how="semi", nulls_equal=True)
        .join(fields.lazy(), on="field_key")
        .join(regions, on="county_fips", how="left")
        .with_columns(project_developer=pl.lit(None, pl.String), missing=missing)
        .sort("project_id", "farm_id", "field_id", "start_year")
        .collect()
    )


def _runs(enrollments: pl.LazyFrame) -> pl.LazyFrame:
    """Each run of years, with the field's first start, and the project that it left if it moved (§7.2.1)."""
    before = {name: col(name).shift().over("field_key") for name in ("project_id", "start_year", "end_year")}
    moved = (before["project_id"] != col.project_id).fill_null(False)
    left = pl.when(moved).then(pl.format("{}, {} to {}", *before.values()))
    return (
        enrollments.filter(col.protocol == NAME)
        .sort("field_key", "start_year")
        .select(
            *("field_key", "project_id", "start_year", "end_year"),
            start_date=col.start_date.first().over("field_key"),
            first_start_year=col.start_year.first().over("field_key"),
            previous_project=pl.coalesce(col.previous_project, left),
            move_unexplained=moved & col.previous_project.is_null(),
        )
    )
