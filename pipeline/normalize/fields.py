"""Fields and their enrollments."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import polars as pl
from polars import col

from pipeline.equations import equation, step, with_lookup
from pipeline.findings import error, run_checks, warning
from pipeline.normalize import counties, enrollment_runs
from pipeline.normalize.rows import completed, plain_sheet
from pipeline.normalize.units import hectares
from schemas import land, records, words
from schemas.columns import Kind


@equation("ha", "Units")
def area_ha() -> pl.Expr:
    """The field's area as typed, or failing that its boundary's."""
    return pl.when(col.area.is_null()).then(col.boundary_ha).otherwise(hectares(col.area, col.area_unit))


_COUNTRY = step(
    "country",
    "From the field's location, or failing that its protocols; it settles gallons and oat bushels",
    kind=Kind.WORD,
    words=words.COUNTRIES,
)
_PLACE = (
    step("state_code", "The US state's postal code, from county_fips or the state's name", kind=Kind.NAME),
    step("county_name", "The US county's name in the Census list", kind=Kind.NAME),
)
# What `pipeline.land` adds to the typed fields, when the fleet has maps or legal descriptions.
_SURVEYED = (
    step("boundary_ha", "Area inside the field's boundary", unit="ha"),
    step("least_shape_ha", "The smallest of the field's shapes, if they may not all be its own", unit="ha"),
    step("legal_ha", "Area that the field's legal_land holds, at 160 acres to the quarter", unit="ha"),
    step("corner_latitude", "Latitude of the boundary's north-western corner, or as typed", unit="degrees north"),
    step("corner_longitude", "Longitude of the same corner", unit="degrees east"),
    step("map_latitude", "Latitude of the field, by its boundary, coordinates or legal_land", unit="degrees north"),
    step("map_longitude", "Longitude of the same point", unit="degrees east"),
    step(
        "place_from",
        "What placed the field on the region map, if its ecodistrict or county was not typed",
        kind=Kind.WORD,
        words=land.LOCATORS,
    ),
    step("mapped_place", "Where the region map has the field, if it contradicts the typed place", kind=Kind.NAME),
)
FIELD_SHEET = plain_sheet(records.FIELDS, *_SURVEYED, area_ha, _COUNTRY, *_PLACE)
ENROLLMENT_SHEET = replace(plain_sheet(records.ENROLLMENTS, *enrollment_runs.COLUMNS), key=enrollment_runs.KEY)

_IN_CANADA = col.ecodistrict.is_not_null() | col.tillage_region.is_not_null()
_IN_US = col.county_fips.is_not_null()
_FIELD_CHECKS = (
    error(
        "blank",
        "area",
        col.area.is_null() & col.boundary_ha.is_null(),
        "This is blank, and the field has no boundary. Fill it in, or add the field to a map of boundaries.",
    ),
    error("blank", "area_unit", col.area.is_not_null() & col.area_unit.is_null(), "This is blank. Give ha or ac."),
    warning(
        "two_countries",
        "county_fips",
        _IN_CANADA & _IN_US,
        "This field has both a Canadian location and a US county. Clear the one that is wrong.",
    ),
)
_ENROLLMENT_CHECKS = (
    error(
        "ends_before_start",
        "end_year",
        col.end_year < col.start_year,
        "This is before start_year. Give the last year enrolled, or leave it blank.",
    ),
)


def normalize_enrollments(
    typed: pl.DataFrame, may_return: Collection[str], findings: list[pl.DataFrame]
) -> pl.DataFrame:
    enrollments = completed(records.ENROLLMENTS, typed)
    findings += run_checks("enrollments", enrollments, _ENROLLMENT_CHECKS)
    return ENROLLMENT_SHEET.finish(enrollment_runs.in_runs(enrollments, may_return, findings))


def normalize_fields(
    typed: pl.DataFrame,
    enrollments: pl.DataFrame,
    country_of: Mapping[str, str],
    findings: list[pl.DataFrame],
) -> pl.DataFrame:
    country = col.protocol.replace_strict(country_of, default=None, return_dtype=_COUNTRY.dtype)
    implied = enrollments.select("field_key", implied_country=country).drop_nulls().unique()
    implied = implied.filter(col.field_key.is_unique())
    fields = with_lookup(completed(records.FIELDS, typed), implied, ["field_key"], ["implied_country"])
    fields = _with_counties(_with_survey(fields), findings)
    located = pl.when(_IN_US).then(pl.lit("US")).otherwise(pl.lit("CA")).cast(_COUNTRY.dtype)
    country = pl.when(_IN_CANADA != _IN_US).then(located).otherwise(col.implied_country)
    fields = FIELD_SHEET.finish(fields.with_columns(country=country))
    findings += run_checks("fields", fields, _FIELD_CHECKS)
    return fields


def _with_survey(fields: pl.DataFrame) -> pl.DataFrame:
    fields = fields.with_columns(
        (col(term.name) if term.name in fields else pl.lit(None)).cast(term.dtype).alias(term.name)
        for term in _SURVEYED
    )
    return fields.with_columns(
        col(f"{point}_{axis}").fill_null(col(axis)) for point in ("corner", "map") for axis in ("latitude", "longitude")
    )


def _with_counties(fields: pl.DataFrame, findings: list[pl.DataFrame]) -> pl.DataFrame:
    """Fill in `county_fips` from names. Alberta has counties too, so a Canadian field's names are left alone."""
    maybe_us = _IN_US | ~(_IN_CANADA | col.implied_country.eq_missing("CA"))
    places = fields.select(
        "row_key", "field_id", "farm_id", "county_fips", pl.when(maybe_us).then(col("state", "county"))
    )
    if all(places[name].is_null().all() for name in ("county_fips", "state", "county")):
        return fields.with_columns(pl.lit(None, term.dtype).alias(term.name) for term in _PLACE)
    places = counties.located(places)
    findings += run_checks("fields", places, counties.CHECKS)
    return fields.with_columns((places[t.name].cast(t.dtype) for t in _PLACE), county_fips=places["found_fips"])
