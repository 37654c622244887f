"""Seasons: area, yield, and the nitrogen that their applications add up to."""

import sys
from collections.abc import Mapping

import polars as pl
from polars import col

import reference_data
from pipeline.equations import (
    Total,
    carried,
    count,
    declared_in,
    equation,
    factors,
    lookup,
    settled,
    total,
    with_lookup,
)
from pipeline.findings import error, run_checks
from pipeline.normalize.fields import FIELD_SHEET
from pipeline.normalize.rows import plain_sheet
from pipeline.normalize.units import hectares, per_hectare, unit_factors, with_unit_factors
from pipeline.normalize.yields import YIELD_CHECKS, YIELD_FACTORS, as_weight, with_yield_factors
from schemas import records, reference
from schemas.columns import Kind

MOST_N_KG_HA = 1000

CONTEXT = (
    *carried(FIELD_SHEET, "farm_id", "country"),
    lookup(FIELD_SHEET, "area_ha", FIELD_SHEET.key, name="field_area_ha"),
    *factors(reference.CROPS, "Crops", "needs_applications", "perennial"),
    *YIELD_FACTORS,
    *unit_factors("recommended_n"),
)


@equation("ha", "Units")
def area_ha() -> pl.Expr:
    """Area cropped: the season's own if given, else the field's."""
    return pl.when(col.area.is_null()).then(col.field_area_ha).otherwise(hectares(col.area, col.area_unit))


@equation("kg/ha", "Units")
def yield_kg_ha() -> pl.Expr:
    """Yield as harvested."""
    stated = as_weight(per_hectare("yield"))
    same = col.standard_moisture_pct.is_null() | (col.standard_moisture_pct == col.moisture_pct)
    rewetted = stated * (100 - col.standard_moisture_pct) / (100 - col.moisture_pct)
    return pl.when(same).then(stated).when(col.moisture_pct < 100).then(rewetted)


@equation("kg N/ha", "Units")
def recommended_n_kg_ha() -> pl.Expr:
    """The recommended N rate."""
    return per_hectare("recommended_n")


def _applied(name: str, meaning: str, where: str) -> Total:
    return total(name, meaning, "applications", "n_kg_ha", ["season_key"], where, unit="kg N/ha")


APPLIED = (
    count(
        "application_rows",
        "Number of application rows, less sprays",
        "applications",
        ["season_key"],
        "is_fertilizer_record",
    ),
    _applied("synthetic_n_kg_ha", "Synthetic N applied, cover crop included", "is_synthetic"),
    _applied("manure_n_kg_ha", "Manure N applied, cover crop included", "is_manure"),
    _applied("other_organic_n_kg_ha", "Other organic N applied, cover crop included", "is_other_organic"),
    _applied("cover_synthetic_n_kg_ha", "Synthetic N applied to a cover crop", "is_cover_synthetic"),
    _applied("cover_organic_n_kg_ha", "Organic N applied to a cover crop", "is_cover_organic"),
)


@equation("kg N")
def synthetic_n_kg() -> pl.Expr:
    """Synthetic N applied to the whole area."""
    return col.synthetic_n_kg_ha * col.area_ha


@equation(kind=Kind.FLAG)
def n_is_sound() -> pl.Expr:
    """The season's synthetic N is known, and is not impossibly high."""
    return (col.synthetic_n_kg.is_not_null() & (settled(col.synthetic_n_kg_ha) <= MOST_N_KG_HA)).fill_null(False)


SEASON_SHEET = plain_sheet(records.SEASONS, *declared_in(sys.modules[__name__]))

_CHECKS = (
    *YIELD_CHECKS,
    error(
        "no_unit",
        "area_unit",
        col.area.is_not_null() & col.area_unit.is_null(),
        "The area has no unit. Give ha or ac.",
    ),
    error(
        "no_unit",
        "recommended_n_unit",
        col.recommended_n.is_not_null() & col.recommended_n_unit.is_null(),
        "The recommendation has no unit. Give one, such as lb N/ac.",
    ),
    error(
        "too_much_n",
        "recommended_n",
        settled(col.recommended_n_kg_ha) > MOST_N_KG_HA,
        f"This comes to over {MOST_N_KG_HA:,} kg N/ha. Check the recommendation and its unit.",
    ),
    # Acres given as hectares make an area 2.5 times too large.
    error(
        "larger_than_field",
        "area",
        col.area_ha > col.field_area_ha * 2,
        "The season's area is over twice its field's. Check both, and their units.",
    ),
    error(
        "out_of_range",
        "moisture_pct",
        col.standard_moisture_pct.is_not_null() & (col.moisture_pct == 100),
        "No crop is all water. Give the moisture at harvest.",
    ),
)
_ALL_N_KG_HA = col.synthetic_n_kg_ha + col.manure_n_kg_ha + col.other_organic_n_kg_ha
_TOO_MUCH_N = error(
    "too_much_n",
    None,
    settled(_ALL_N_KG_HA) > MOST_N_KG_HA,
    f"This season's applications add up to over {MOST_N_KG_HA:,} kg N/ha. Check their rates and units.",
    value=pl.format("{} kg N/ha", _ALL_N_KG_HA.round(1)),
)


def with_areas_and_yields(tables: Mapping[str, pl.DataFrame], findings: list[pl.DataFrame]) -> pl.DataFrame:
    seasons = SEASON_SHEET.extend(tables["seasons"], {"fields": tables["fields"]})
    if seasons["standard_moisture_pct"].null_count() < len(seasons):
        # With no moisture at harvest, the crop is taken as it is stated.
        seasons = seasons.with_columns(col.moisture_pct.fill_null(col.standard_moisture_pct))
    crops = reference_data.load("common", reference.CROPS)
    seasons = with_lookup(seasons, crops, ["crop"], ["needs_applications", "perennial"])
    seasons = with_unit_factors(with_yield_factors(seasons, col.country), "recommended_n", "recommended_n_unit")
    seasons = SEASON_SHEET.extend(seasons)
    findings += run_checks("seasons", seasons, _CHECKS)
    return seasons


def with_nitrogen(tables: Mapping[str, pl.DataFrame], findings: list[pl.DataFrame]) -> pl.DataFrame:
    seasons = SEASON_SHEET.finish(tables["seasons"], {"applications": tables["applications"]})
    findings += run_checks("seasons", seasons, [_TOO_MUCH_N])
    return seasons
