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
    step,
    total,
    with_lookup,
)
from pipeline.findings import error, run_checks
from pipeline.normalize import loads
from pipeline.normalize.covers_and_cuts import COVER_ROW
from pipeline.normalize.fields import FIELD_SHEET
from pipeline.normalize.rows import plain_sheet
from pipeline.normalize.units import hectares, per_hectare, unit_factors, with_unit_factors
from pipeline.normalize.yields import YIELD_CHECKS, YIELD_FACTORS, as_weight, with_yield_factors
from schemas import records, reference, words
from schemas.columns import LARGEST, Kind

MOST_N_KG_HA = 1000
LOADS_TOLERANCE = 0.05

CONTEXT = (
    *carried(FIELD_SHEET, "farm_id", "country"),
    lookup(FIELD_SHEET, "area_ha", FIELD_SHEET.key, name="field_area_ha"),
    *factors(reference.CROPS, "Crops", "needs_applications", "perennial"),
    COVER_ROW,
    *YIELD_FACTORS,
    *unit_factors("recommended_n"),
    loads.HARVEST_KEY,
    step("yield_from_loads", "No yield was typed, and the loads give it", kind=Kind.FLAG),
    *carried(loads.HARVEST_SHEET, "loads_yield_kg_ha", "loads_ratio"),
    step(
        "agrees_with_loads",
        "The typed yield is within 5% of its loads; blank if there are none that could bear it out",
        kind=Kind.FLAG,
    ),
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
    typed = pl.when(same).then(stated).when(col.moisture_pct < 100).then(rewetted)
    return pl.when(col.yield_from_loads).then(col.loads_yield_kg_ha).otherwise(typed)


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

_IS_TYPED = col("yield").is_not_null()
_OF_LOADS = ("harvest_key", "loads_ratio", "agrees_with_loads")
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


def with_areas_and_yields(tables: Mapping[str, pl.DataFrame], findings: list[pl.DataFrame]) -> dict[str, pl.DataFrame]:
    """Give the seasons so far, and the finished `loads` and `harvests`."""
    seasons = SEASON_SHEET.extend(tables["seasons"], {"fields": tables["fields"]})
    crops = reference_data.load("common", reference.CROPS)
    seasons = with_lookup(seasons, crops, ["crop"], ["needs_applications", "perennial"])
    seasons = with_unit_factors(with_yield_factors(seasons, col.country), "recommended_n", "recommended_n_unit")
    if tables["loads"].is_empty():
        tickets, harvests = loads.LOAD_SHEET.empty(), loads.HARVEST_SHEET.empty()
        seasons = _as_typed(seasons).with_columns(_blank(name) for name in _OF_LOADS)
    else:
        tickets, seasons = loads.with_harvest_keys(tables, seasons, findings)
        harvests = loads.weighed(tickets, seasons)
        seasons = with_lookup(seasons, harvests, ["harvest_key"], ["loads_moisture_pct"])
        seasons = seasons.with_columns(
            # These describe a typed yield, and say nothing of the loads.
            pl.when(col.harvest_key.is_null() | _IS_TYPED).then(col.standard_moisture_pct),
            col.moisture_pct.fill_null(col.loads_moisture_pct),
        )
        seasons = with_lookup(_as_typed(seasons), tables["fields"], ["field_key"], ["ecodistrict"])
        harvests = loads.with_seasons(harvests, seasons)
        seasons = _with_loads(seasons, harvests)
        findings += loads.unshared_findings(seasons)
    findings += run_checks("seasons", seasons, _CHECKS)
    return {"seasons": seasons, "loads": tickets, "harvests": harvests}


def _blank(name: str) -> pl.Expr:
    return pl.lit(None, SEASON_SHEET[name].dtype).alias(name)


def _as_typed(seasons: pl.DataFrame) -> pl.DataFrame:
    """Work out the yields that were typed."""
    if seasons["standard_moisture_pct"].null_count() < len(seasons):
        # With no moisture at harvest, the crop is taken as it is stated.
        seasons = seasons.with_columns(col.moisture_pct.fill_null(col.standard_moisture_pct))
    return SEASON_SHEET.extend(seasons.with_columns(_blank("loads_yield_kg_ha"), yield_from_loads=False))


def _with_loads(seasons: pl.DataFrame, harvests: pl.DataFrame) -> pl.DataFrame:
    """Fill in each blank yield that loads give, as if it had been typed, and say which typed ones they bear out."""
    wanted = ["loads_yield_kg_ha", "loads_ratio", "loads_method", "untyped_area_ha"]
    seasons = with_lookup(seasons, harvests, ["harvest_key"], wanted)
    is_close = settled((col.loads_ratio - 1).abs()) <= LOADS_TOLERANCE
    # Loads that fill in one season cannot check the rest, and an estimate checks nothing.
    can_bear_out = (col.untyped_area_ha == 0) & ~col.loads_method.is_in(words.UNWEIGHED_METHODS).fill_null(False)
    seasons = seasons.with_columns(
        yield_from_loads=~_IS_TYPED & col.loads_yield_kg_ha.is_not_null(),
        agrees_with_loads=pl.when(~is_close | can_bear_out).then(is_close),
    )
    given = col.yield_from_loads
    seasons = seasons.with_columns(
        col("yield").fill_null(pl.when(given).then(col.loads_yield_kg_ha.clip(upper_bound=LARGEST))),
        col.yield_is_dry & ~given,
        yield_unit=pl.when(given).then(pl.lit("kg/ha", SEASON_SHEET["yield_unit"].dtype)).otherwise(col.yield_unit),
        mass_method=pl.when(given)
        .then(pl.coalesce("loads_method", "mass_method"))
        .otherwise(col.mass_method.fill_null(pl.when(col.agrees_with_loads).then(col.loads_method))),
    )
    return SEASON_SHEET.extend(with_unit_factors(seasons.drop("yield_kg_ha"), "yield", "yield_unit"))


def with_nitrogen(tables: Mapping[str, pl.DataFrame], findings: list[pl.DataFrame]) -> pl.DataFrame:
    seasons = SEASON_SHEET.finish(tables["seasons"], {"applications": tables["applications"]})
    findings += run_checks("seasons", seasons, [_TOO_MUCH_N])
    return seasons
