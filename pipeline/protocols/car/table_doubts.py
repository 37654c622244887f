"""Doubts about the benchmarks, factors and weather that users supply for CAR."""

import polars as pl
from polars import col

from pipeline.equations import Tables, with_lookup
from pipeline.normalize.ranges import of_crop
from pipeline.suspects.declaring import Doubt, Gain, doubt, suspects
from pipeline.suspects.figures import CROP, KG_HA_PER_LB_AC, about, typed
from pipeline.suspects.rows import of_reference
from pipeline.suspects.thresholds import LIMIT
from schemas.car import COUNTY_BENCHMARKS, REDUCTION_FACTORS

_RANGES = ("least_yield_kg_ha", "most_synthetic_n_kg_ha")
_CHECK = "Check the figure and its unit against the Reserve's tool."
_RATE = pl.format("{} lb N/ac for {} in {}", typed(col.n_rate_lb_ac), CROP, col.county_fips)
_YIELD = pl.format("{} lb/ac for {} in {}", typed(col.yield_lb_ac), CROP, col.county_fips)
_FACTOR = pl.format(
    "{} t/ac for a {}% cut on {} in {}", typed(col.plain_t_ac), typed(col.step_pct), CROP, col.ceap_region
)
_CUT_LB_AC = col.baseline_synthetic_lb_ac * col.step_pct / 100
_WEATHER = pl.format(
    "{} mm of precipitation and {} mm of evapotranspiration at {} in {}",
    *(about(col.precipitation_mm), about(col.evapotranspiration_mm), col.station_id, col.claim_year),
)


def _in_pounds(name: str) -> pl.Expr:
    return about(col(name) / KG_HA_PER_LB_AC, 2)


@doubt(
    *(COUNTY_BENCHMARKS.name, "n_rate_lb_ac", Gain.FIELD),
    code="odd_benchmark",
    value=_RATE,
    saw=pl.format("{}, where the crop is given at most about {}", _RATE, _in_pounds("most_synthetic_n_kg_ha")),
    check=_CHECK,
)
def benchmark_rate_above_range() -> pl.Expr:
    """A county's N rate is above the crop's range."""
    return col.n_rate_lb_ac * KG_HA_PER_LB_AC > of_crop("most_synthetic_n_kg_ha")


@doubt(
    *(COUNTY_BENCHMARKS.name, "yield_lb_ac", Gain.FIELD),
    code="odd_benchmark",
    value=_YIELD,
    saw=pl.format("{}, where the crop yields at least {}", _YIELD, _in_pounds("least_yield_kg_ha")),
    check="Give the yield and the NUE in pounds, not bushels.",
)
def benchmark_yield_below_range() -> pl.Expr:
    """A county's benchmark yield is below the crop's range."""
    return col.yield_lb_ac * KG_HA_PER_LB_AC < of_crop("least_yield_kg_ha")


@doubt(
    *(REDUCTION_FACTORS.name, "t_co2e_per_ac", Gain.FIELD),
    value=_FACTOR,
    saw=pl.format(
        "{}, where so much N accounts for at most {}", _FACTOR, about(_CUT_LB_AC * LIMIT.most_factor_t_per_lb_n, 2)
    ),
    check=_CHECK,
)
def odd_reduction_factor() -> pl.Expr:
    """The factor for a cut alone is far more than the N that was cut could have emitted."""
    return col.plain_t_ac > _CUT_LB_AC * LIMIT.most_factor_t_per_lb_n


@doubt(
    *("monthly_weather", None, Gain.FIELD),
    value=_WEATHER,
    saw=_WEATHER + ", which is drier than farmland, so that no organic N is taken to leach",
    check="Give both in millimetres, not inches or tenths of a millimetre.",
)
def odd_weather() -> pl.Expr:
    """Organic N rose, and escapes leaching by a year too dry to be true."""
    dry = col.precipitation_mm < LIMIT.least_precipitation_mm
    too_dry = dry | (col.evapotranspiration_mm > LIMIT.most_evapotranspiration_mm)
    return (col.known_leaching_fraction == 0) & (col.organic_increase_lb_ac > 0) & too_dry


_OF_BENCHMARKS: tuple[Doubt, ...] = (benchmark_rate_above_range, benchmark_yield_below_range)


def find(workings: pl.DataFrame, tables: Tables) -> list[pl.DataFrame]:
    def with_factor_row(claims: pl.DataFrame) -> pl.DataFrame:
        on = {name: name for name in REDUCTION_FACTORS.key[:4]} | {"plain_option": "eef", "step_pct": "reduction_pct"}
        return of_reference(with_lookup(claims, tables[REDUCTION_FACTORS.name], on, ["row_key"]))

    workings = workings.with_columns(claim_protocol="protocol")
    found = suspects(workings, [odd_reduction_factor], with_factor_row) + suspects(
        workings, [odd_weather], of_reference
    )
    benchmarks = tables[COUNTY_BENCHMARKS.name].filter(pl.any_horizontal(d.as_check.when for d in _OF_BENCHMARKS))
    if benchmarks.is_empty():
        return found
    claims = workings.select("farm_id", "year", "field_key", "farm_key", "claim_protocol", *COUNTY_BENCHMARKS.key)
    claims = claims.join(benchmarks, on=COUNTY_BENCHMARKS.key).with_columns(
        of_crop(name).alias(name) for name in _RANGES
    )
    return found + suspects(claims, _OF_BENCHMARKS, of_reference)
