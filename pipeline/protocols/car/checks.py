"""Warnings for the places where a record left out could raise a credit, and a verifier would look."""

import polars as pl
from polars import col

from pipeline.equations import Match, Tables, with_lookup
from pipeline.findings import run_checks, warning
from pipeline.protocols.car import baseline, energy
from pipeline.protocols.car.enhanced import ENHANCED
from pipeline.protocols.car.shared import FIELD_CROP, NAME, SEASON
from pipeline.protocols.shared_checks import default_manure_findings, unrecorded_years

_FIELD_CHECKS = (
    warning(
        "no_county",
        "county_fips",
        col.county_fips.is_null(),
        "CAR's eligibility goes by county. Give county_fips, or state and county.",
    ),
    *(
        warning(
            "blank_eligibility_flag",
            flag,
            blank,
            "This is blank, and was taken as no. Fill it in to confirm.",
        )
        for flag, blank in (
            ("histosol", col.histosol.is_null()),
            ("tile_drained", col.tile_drained.is_null() & col.tile_year.is_null()),
            ("highly_erodible", col.highly_erodible.is_null()),
            ("wetland", col.wetland.is_null()),
        )
    ),
)
_FIRST_RUN = col.start_year == col.first_start_year
_ENROLLMENT_CHECKS = (
    warning(
        "baseline_ignored",
        "baseline",
        col.baseline.is_not_null(),
        "Under CAR the records decide the baseline approach. Leave this blank.",
    ),
    warning(
        "start_date_outside_year",
        "start_date",
        _FIRST_RUN & ~(col.start_year - col.start_date.dt.year()).is_between(0, 1),
        "This is not in start_year or the year before. Give the day after the previous crop's harvest.",
    ),
    warning(
        "no_start_date",
        "start_date",
        _FIRST_RUN & col.submitted_date.is_not_null() & col.start_date.is_null(),
        "The 24 months allowed for submitting the field could not be tested. Give start_date.",
    ),
)
# Once for each field and crop, on its first claim.
_BASELINE_CHECKS = (
    warning(
        "fallback_baseline",
        None,
        col.look_back_years < baseline.LOOK_BACK,
        "The crop has under three seasons before the start, so its baseline is an advisor's rate or the county's. "
        "The protocol requires the field's own records where they exist: add them.",
    ),
    warning(
        "short_yield_history",
        None,
        col.history_years < baseline.LOOK_BACK,
        "The leakage test had under three earlier seasons with both a yield and a county yield. Add them.",
    ),
    warning(
        "baseline_year_skipped",
        None,
        col.unrecorded_years > 0,
        "A year between the look-back's first season and the start has no season. Add it, whatever the crop.",
    ),
    warning(
        "estimated_benchmark",
        None,
        col.factors_supplied & col.benchmark_estimated,
        "The county's benchmark is marked estimated, so these claims are estimates. Replace it with the Reserve's.",
    ),
)
_CLAIM_CHECKS = (
    warning(
        "blank_eligibility_flag",
        "conservation_compliant",
        (col.highly_erodible | col.wetland) & col.conservation_compliant.is_null(),
        "The field has highly erodible land or wetland, and was taken to be in compliance. Fill this in to confirm.",
    ),
    warning(
        "blank_eligibility_flag",
        "short_term_no_till",
        col.factors_supplied & col.stated_no_till.is_null(),
        "This is blank, and was taken as no. It selects the Reserve's factor, so fill it in to confirm.",
    ),
)
_HISTORY_CHECKS = (
    warning(
        "no_applications_in_baseline",
        None,
        col.in_look_back & col.needs_applications & (col.application_rows == 0),
        "This baseline season has no application rows, and counts as 0. Add them, or a row with the product `none`.",
    ),
    warning(
        "baseline_year_excluded",
        "exclude_from_baseline",
        col.exclude_from_baseline & col.crop_assessed,
        "This season's yield is left out of the leakage test; its N still counts. Keep proof of the extreme weather.",
    ),
    warning(
        "baseline_yield_missing",
        "yield",
        col.in_look_back & col.yield_kg_ha.is_null() & col.crop_assessed,
        "The protocol asks for a baseline season's yield, to back up its N rate. Add it.",
    ),
)
_EARNING_INHIBITOR = col.timely_inhibitor & (col.credited_eef == "nitrification_inhibitor")
_ENHANCED_CHECKS = (
    warning(
        "inhibitor_timing_unknown",
        "date",
        _EARNING_INHIBITOR & col.near_planting.is_null(),
        "An inhibitor earns only if applied within 30 days before planting. Give its date and the planting_date.",
    ),
    warning(
        "inhibitor_source_unknown",
        "ammonium_based",
        _EARNING_INHIBITOR & col.forms_ammonium.is_null(),
        "An inhibitor earns only with ammonium-forming N, which this product was taken to be. Fill this in to confirm.",
    ),
    warning(
        "eef_not_counted",
        "eef",
        col.factors_supplied & col.eef_is_new & (col.inhibitor_rows + col.slow_release_rows == 0),
        "This earns nothing more. Enhanced efficiency counts on the row of the crop's own synthetic N, and an "
        "inhibitor only with ammonium-forming N in the 30 days up to planting. Check the row and its dates.",
    ),
)
_OF_CLAIM = ("credited_eef", "factors_supplied", "eef_is_new", "inhibitor_rows", "slow_release_rows")
_UNUSED_PASS = warning(
    "operations_unused",
    None,
    col.fuel_rows > 0,
    "The season also has fuel in energy, which is used in place of its passes. Make sure that it covers them.",
)


def findings(claims: pl.DataFrame, tables: Tables) -> list[pl.DataFrame]:
    """Run all the warnings. `claims` are the workings, with each season's `row_key`."""
    enrolled = claims["field_key"].unique().implode()
    enrollments = tables["enrollments"].filter(col.protocol == NAME, col.field_key.is_in(enrolled))
    assessed = claims.select(
        *("row_key", "field_id", "farm_id", "year", "start_year", "season_key", *FIELD_CROP),
        *("factors_supplied", "benchmark_estimated"),
        *("conservation_compliant", "stated_no_till"),
    ).filter(claims["assessed"])
    first = assessed.filter(pl.struct(FIELD_CROP).is_first_distinct())
    history = _history(first, tables)
    look_back = history.select(SEASON).filter(history["in_look_back"])
    enhanced = with_lookup(tables[ENHANCED.name], claims, SEASON, _OF_CLAIM)
    passes = tables[energy.OPERATIONS.name]
    return [
        *run_checks("fields", tables["fields"].filter(col.field_key.is_in(enrolled)), _FIELD_CHECKS),
        *run_checks("enrollments", enrollments, _ENROLLMENT_CHECKS),
        *run_checks("seasons", _baselines(first, tables), _BASELINE_CHECKS),
        *run_checks("seasons", _with_field_facts(assessed, tables), _CLAIM_CHECKS),
        *run_checks("seasons", history, _HISTORY_CHECKS),
        *default_manure_findings(tables, "The Reserve prefers a lab value: give n_pct.", claims, look_back),
        *run_checks("applications", enhanced, _ENHANCED_CHECKS),
        *run_checks("operations", with_lookup(passes, claims, SEASON, ["fuel_rows"]), [_UNUSED_PASS]),
    ]


def _history(first: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    history = tables[baseline.HISTORY.name]
    history = with_lookup(history, tables["seasons"], SEASON, ["row_key", "needs_applications", "application_rows"])
    return history.with_columns(crop_assessed=Match(history, first, FIELD_CROP).counts > 0)


def _baselines(first: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    columns = ["look_back_years", "history_years", "first_look_back_year"]
    first = with_lookup(first, tables[baseline.BASELINES.name], FIELD_CROP, columns)
    return first.with_columns(unrecorded_years=unrecorded_years(first, tables, "first_look_back_year", "start_year"))


def _with_field_facts(assessed: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    return with_lookup(assessed, tables["fields"], ["field_key"], ["highly_erodible", "wetland"])
