"""Scale tickets: they add up to a harvest, which gives its seasons' yield and moisture, or checks the typed ones.

A load that names a field is of that season. One that names only a crop is of all the farm's seasons of it that have no
loads of their own. If every one has some, the whole crop is one harvest.
"""

from collections.abc import Mapping
from dataclasses import replace

import polars as pl
from polars import col

from pipeline.equations import Match, Sheet, equation, exact_sum, step, total, with_lookup
from pipeline.findings import error, run_checks, warning
from pipeline.normalize.rows import plain_sheet
from pipeline.normalize.units import KG_PER_LB, unit_factors, with_unit_factors
from pipeline.normalize.yields import BUSHEL_WEIGHT
from schemas import figures, keys, words
from schemas.columns import LARGEST, Kind

_HARVEST = ["harvest_key"]
_FARM_CROP = ["farm_key", "year", "crop"]
HARVEST_KEY = step(
    "harvest_key", "The harvest that loads weighed: the season_key of its first season", "", Kind.INTEGER
)


@equation("kg", "Units")
def net_kg() -> pl.Expr:
    """Weight of the load."""
    size = pl.when(col.net_weight_measure == "bushels").then(col.lb_per_bu * KG_PER_LB)
    return col.net_weight * size.otherwise(col.net_weight_unit_size)


@equation(kind=Kind.FLAG)
def is_tested() -> pl.Expr:
    """The load's moisture is given."""
    return col.moisture_pct.is_not_null()


@equation("kg")
def water_kg() -> pl.Expr:
    """Water in the load."""
    return col.net_kg * col.moisture_pct / 100


@equation("%")
def loads_moisture_pct() -> pl.Expr:
    """Moisture of the tested loads, weighted by their weight."""
    return pl.when(col.tested_kg > 0).then((100 * col.tested_water_kg / col.tested_kg).clip(upper_bound=100))


@equation("kg/ha")
def loads_yield_kg_ha() -> pl.Expr:
    """The yield that the loads leave for the seasons with none typed."""
    rest_kg = col.loads_kg - col.typed_kg
    return pl.when(col.may_be_shared & (col.untyped_area_ha > 0) & (rest_kg > 0)).then(rest_kg / col.untyped_area_ha)


@equation()
def loads_ratio() -> pl.Expr:
    """The seasons' harvest over that of the loads, at the same moisture."""
    return pl.when(col.loads_kg > 0).then(col.recorded_kg / col.loads_kg)


LOAD_SHEET = plain_sheet(
    figures.LOADS, HARVEST_KEY, *unit_factors("net_weight"), BUSHEL_WEIGHT, net_kg, is_tested, water_kg
)
HARVEST_SHEET = Sheet(
    "harvests",
    "season, or farm's crop and year, that loads weighed",
    (
        *(HARVEST_KEY, keys.FARM_KEY, keys.YEAR, replace(keys.ROW_KEY, meaning="The row_key of its first load")),
        *(figures.LOADS[name] for name in ("farm_id", "field_id", "crop")),
        total("loads_kg", "Weight of the loads", "loads", "net_kg", _HARVEST, unit="kg"),
        total("tested_kg", "Weight of those with a moisture", "loads", "net_kg", _HARVEST, "is_tested", unit="kg"),
        total("tested_water_kg", "Water in those", "loads", "water_kg", _HARVEST, "is_tested", unit="kg"),
        step(
            "loads_method", "The least exact way in which a load was weighed", "", Kind.WORD, words=words.MASS_METHODS
        ),
        step("typed_kg", "Harvest of the seasons whose yield is typed", unit="kg"),
        step("untyped_area_ha", "Area of the other seasons", unit="ha"),
        step("may_be_shared", "It is one season, or seasons of one ecodistrict and irrigation", "", Kind.FLAG),
        step("recorded_kg", "The seasons' harvest, at the loads' moisture where both are known", unit="kg"),
        *(loads_moisture_pct, loads_yield_kg_ha, loads_ratio),
    ),
    tuple(_HARVEST),
)

_LOST = col.harvest_key.is_null() & col.year.is_not_null() & (col.field_id.is_not_null() | col.crop.is_not_null())
_NO_SEASON = (
    "No season has this year and this field or crop, so the load counts toward none. Correct it, or add the season."
)
_LOAD_CHECKS = (
    error("blank", "crop", col.field_id.is_null() & col.crop.is_null(), "Give the load's field, or else its crop."),
    error(
        "wrong_crop",
        "crop",
        col.crop != col.season_crop,
        "The field grew another crop in this year. Correct the load's field, crop or year.",
    ),
    error(
        "no_bushel_weight",
        "unit",
        col.harvest_key.is_not_null() & (col.net_weight_measure == "bushels") & col.lb_per_bu.is_null(),
        "The weight of a bushel is not settled for this crop here. Give the load's weight, such as in lb.",
    ),
    # The load may be missing from a yield that rests on loads alone.
    error("no_season", "year", _LOST & col.farm_needs_loads, _NO_SEASON),
    warning("no_season", "year", _LOST & ~col.farm_needs_loads, _NO_SEASON),
    warning(
        "untested_load",
        "moisture_pct",
        col.harvest_key.is_not_null() & ~col.is_tested & col.is_tested.any().over(_HARVEST),
        "This load has no moisture, so the average of its harvest's other loads stands for it.",
    ),
)
_NOT_SHARED = warning(
    "loads_not_shared",
    "yield",
    col.harvest_key.is_not_null() & col("yield").is_null(),
    "The farm's loads of this crop give this season no yield. Either the typed yields use them up, or its fields are "
    "not all of one ecodistrict and irrigation. Name each load's field, or type the yield.",
)


def with_harvest_keys(
    tables: Mapping[str, pl.DataFrame], seasons: pl.DataFrame, findings: list[pl.DataFrame]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Give the normalized loads, and the seasons with the `harvest_key` that ties them together."""
    loads = tables["loads"].with_columns(season_key=col.field_key * keys.YEARS_PER_FIELD_KEY + col.year)
    of_crops = loads.filter(col.field_key.is_null())
    seasons = seasons.with_columns(
        has_own=Match(seasons, loads, ["season_key"]).counts > 0,
        has_pool=Match(seasons, of_crops, _FARM_CROP).counts > 0,
    )
    seasons = seasons.with_columns(is_pooled=col.has_pool & (~col.has_own | col.has_own.all().over(_FARM_CROP)))
    first_pooled = pl.when("is_pooled").then("season_key").min().over(_FARM_CROP)
    seasons = seasons.with_columns(
        harvest_key=pl.when("is_pooled").then(first_pooled).when("has_own").then("season_key")
    )
    pools = seasons.filter("is_pooled", col.harvest_key == col.season_key).select(*_FARM_CROP, pool_key="season_key")
    loads = with_lookup(loads, pools, _FARM_CROP, ["pool_key"])
    loads = loads.with_columns(season_key=pl.when(col.field_key.is_null()).then("pool_key").otherwise("season_key"))
    known = seasons.select("season_key", "harvest_key", "lb_per_bu", season_crop="crop")
    loads = with_lookup(loads, known, ["season_key"], ["harvest_key", "lb_per_bu", "season_crop"])
    needing = seasons.filter(col.harvest_key.is_not_null() & col("yield").is_null())["farm_key"]
    loads = loads.with_columns(farm_needs_loads=col.farm_key.is_in(needing.implode()))
    loads = LOAD_SHEET.extend(with_unit_factors(loads, "net_weight", "unit"))
    findings += run_checks("loads", loads, _LOAD_CHECKS)
    return LOAD_SHEET.finish(loads), seasons.drop("has_own", "has_pool", "is_pooled")


def weighed(loads: pl.DataFrame, seasons: pl.DataFrame) -> pl.DataFrame:
    """Add up each harvest's loads."""
    harvests = (
        seasons.drop_nulls("harvest_key")
        .group_by(_HARVEST)
        .agg(
            col("farm_key", "farm_id", "year", "crop").first(),
            field_id=pl.when(pl.len() == 1).then(col.field_id.first()),
        )
        .sort(_HARVEST)
    )
    weakest = col.mass_method.max()
    is_known = col.mass_method.is_not_null().all() | weakest.is_in(words.UNWEIGHED_METHODS)
    methods = loads.group_by(_HARVEST).agg(col.row_key.min(), loads_method=pl.when(is_known).then(weakest))
    return HARVEST_SHEET.extend(with_lookup(harvests, methods, _HARVEST, ["row_key", "loads_method"]), {"loads": loads})


def with_seasons(harvests: pl.DataFrame, seasons: pl.DataFrame) -> pl.DataFrame:
    """Set each harvest against its seasons, whose `yield_kg_ha` is the typed one."""
    seasons = with_lookup(seasons.drop_nulls("harvest_key"), harvests, _HARVEST, ["loads_moisture_pct"])
    is_typed = col("yield").is_not_null()
    # How a crop is split among such seasons changes no total.
    are_alike = col.ecodistrict.is_not_null().all() & (pl.struct("ecodistrict", "irrigated").n_unique() == 1)
    to_loads_moisture = pl.when(col.loads_moisture_pct < 100).then(
        (100 - col.moisture_pct) / (100 - col.loads_moisture_pct)
    )
    # A harvest beyond the bound is an error of its season's, and must not overflow the sum.
    seasons = seasons.with_columns(
        typed_kg=pl.when(is_typed).then((col.yield_kg_ha * col.area_ha).clip(upper_bound=LARGEST)),
        wetting=to_loads_moisture.fill_null(1),
    )
    totals = seasons.group_by(_HARVEST).agg(
        typed_kg=exact_sum(col.typed_kg),
        untyped_area_ha=exact_sum(pl.when(~is_typed).then(col.area_ha)),
        may_be_shared=(pl.len() == 1) | are_alike,
    )
    harvests = HARVEST_SHEET.extend(with_lookup(harvests, totals, _HARVEST, totals.columns[1:]))
    seasons = with_lookup(seasons, harvests, _HARVEST, ["loads_yield_kg_ha"])
    recorded = pl.coalesce("typed_kg", col.loads_yield_kg_ha * col.area_ha) * col.wetting
    return HARVEST_SHEET.finish(
        harvests.with_columns(
            recorded_kg=Match(harvests, seasons, _HARVEST).total(seasons.select(recorded).to_series())
        )
    )


def unshared_findings(seasons: pl.DataFrame) -> list[pl.DataFrame]:
    """Warn of the seasons that have loads and still no yield."""
    return run_checks("seasons", seasons, [_NOT_SHARED])
