"""CAR's List of Enrolled Fields (§7.1), with each field's serial number (§7.1.1)."""

import polars as pl
from polars import col

from pipeline.normalize.units import HA_PER_AC
from pipeline.runs.run import Run

CAR = "car-nmp"
ABOUT = (
    "*_enrolled-fields.csv: the List of Enrolled Fields (§7.1). A serial number (§7.1.1) takes the field's latitude\n"
    "and longitude to be those of its most north-western point: confirm that they are. Acres are rounded to a whole\n"
    "number in it. No record holds the project developer's name, so fill in project_developer."
)
COLUMNS = (
    *("project_id", "serial_number", "field_id", "farm_id", "state", "county", "ceap_region", "acres"),
    *("start_year", "start_date", "end_year", "project_developer", "missing"),
)


def enrolled_in(year: pl.Expr) -> pl.Expr:
    """A start that could not be read leaves the field in, as it leaves its claims."""
    return year.is_between(col.start_year.fill_null(0), col.end_year.fill_null(9999))


def gaps(*named: tuple[pl.Expr, str]) -> pl.Expr:
    """The names whose conditions hold, in one cell; blank if none does."""
    names = (pl.when(lacks).then(pl.lit(name)) for lacks, name in named)
    return pl.concat_str(names, separator="; ", ignore_nulls=True).replace("", None)


def enrolled_fields(run: Run) -> pl.DataFrame:
    """A row for every enrollment, with `COLUMNS` and what the monitoring report needs of it."""
    fields = run.scan("fields").select(
        *("field_id", "farm_id", "county_fips", "latitude", "longitude", "highly_erodible", "wetland"),
        state=col.state_code.cast(pl.String),
        county=col.county_name.cast(pl.String),
        acres=col.area_ha / HA_PER_AC,
    )
    # The region belongs to the county. Where its crops' rows disagree, none is chosen.
    regions = (
        run.scan("county_benchmarks")
        .drop_nulls("ceap_region")
        .group_by("county_fips")
        .agg(pl.when(col.ceap_region.n_unique() == 1).then(col.ceap_region.first()))
    )
    # §7.1.1 drops the longitude's sign, so a field east of Greenwich would pass for one in the US.
    in_us = (col.latitude > 0) & (col.longitude < 0)
    parts = (col.state, col.county.str.head(1).str.to_uppercase(), _fixed(col.latitude, 4), _fixed(-col.longitude, 4))
    serial_number = pl.when(in_us).then(pl.concat_str(*parts, _fixed(col.acres, 0), separator="-"))
    return (
        run.scan("enrollments")
        .filter(col.protocol == CAR)
        .select("project_id", "field_id", "start_year", "start_date", "end_year", "previous_project")
        .join(fields, on="field_id")
        .join(regions, on="county_fips", how="left")
        .with_columns(serial_number=serial_number, project_developer=pl.lit(None, pl.String))
        .with_columns(
            missing=gaps(
                (col.latitude.is_null() | col.longitude.is_null(), "latitude and longitude for the serial number"),
                (~in_us, "a latitude above 0 and a longitude below 0 for the serial number"),
                (col.county.is_null(), "a known county for the serial number"),
                (col.acres.is_null(), "an area for the serial number"),
                (col.serial_number.is_not_null() & col.serial_number.is_duplicated(), "a serial number of its own"),
                (col.ceap_region.is_null(), "one ceap_region for the county in county_benchmarks"),
            )
        )
        .sort("project_id", "farm_id", "field_id")
        .collect()
    )


def _fixed(value: pl.Expr, decimals: int) -> pl.Expr:
    """A positive number as text, with halves rounded up and trailing zeros kept."""
    scaled = ((value * 10**decimals).round(6) + 0.5).floor().cast(pl.Int64)
    if not decimals:
        return scaled.cast(pl.String)
    return pl.format("{}.{}", scaled // 10**decimals, (scaled % 10**decimals).cast(pl.String).str.zfill(decimals))
