"""The primary reduction: the step of the cut, and the Reserve's factor for it or our estimate."""

import polars as pl
from polars import col

from pipeline.equations import Lookup, carried, count, equation, lookup, rule, settled, step
from pipeline.normalize import SHEETS
from pipeline.normalize.seasons import SEASON_SHEET
from pipeline.normalize.units import HA_PER_AC
from pipeline.protocols.car import baseline
from pipeline.protocols.car.enhanced import ENHANCED
from pipeline.protocols.car.shared import LB_AC_PER_KG_HA, SEASON, ratio
from pipeline.protocols.shared_terms import N2O_PER_N
from schemas import car, words
from schemas.columns import Kind

_FACTORS = SHEETS[car.REDUCTION_FACTORS.name]
_STEP_PCT, _TOP_STEP_PCT = 5, 30
USUAL_STEPS = tuple(range(_STEP_PCT, _TOP_STEP_PCT + 1, _STEP_PCT))
_NEXT_STEP = (col.step_pct + _STEP_PCT).cast(pl.Int64)
# Within one point of the next usual step. The cut is rounded down, so that it never shows as having reached it.
NEAR_MISS = pl.when(col.table_step_pct.is_null(), _NEXT_STEP <= _TOP_STEP_PCT, _NEXT_STEP - col.cut_pct <= 1).then(
    pl.format("a cut of {}% just misses the {}% step", (col.cut_pct * 10).floor() / 10, _NEXT_STEP)
)

INPUTS = (
    *carried(SEASON_SHEET, "irrigated"),
    lookup(SEASON_SHEET, "short_term_no_till", SEASON, "stated_no_till"),
    *carried(baseline.BASELINES, "eef_is_new"),
    count("inhibitor_rows", "Timely inhibitor applications", ENHANCED.name, SEASON, "timely_inhibitor", "Table 6.2"),
    count("slow_release_rows", "Slow-release applications", ENHANCED.name, SEASON, "slow_release", "§2.2.1.2"),
    step("factors_supplied", "The fleet has both reduction_factors and county_benchmarks", "§5.1.1", Kind.FLAG),
    step(
        "table_step_pct",
        "Where reduction_factors has steps other than 5 to 30: the highest that the cut reaches, or 0",
        "Eq. 5.2",
        unit="%",
    ),
)


@equation(clause="§5.1.1", kind=Kind.FLAG)
def short_term_no_till() -> pl.Expr:
    """No-till for under ten years. A blank is taken as no."""
    return col.stated_no_till.fill_null(False)


@equation("ac", "Table 6.1")
def area_ac() -> pl.Expr:
    """Area cropped."""
    return col.area_ha / HA_PER_AC


@equation("%", "Eq. 5.2")
def cut_pct() -> pl.Expr:
    """The cut in synthetic N. A baseline of 0 allows none."""
    cut = 100 * ratio(col.baseline_synthetic_lb_ac - col.project_synthetic_lb_ac, col.baseline_synthetic_lb_ac)
    return pl.when(col.assessed & (col.baseline_synthetic_lb_ac == 0)).then(0).otherwise(settled(cut))


@equation("%", "Eq. 5.2")
def step_pct() -> pl.Expr:
    """The cut, rounded down to a step."""
    return pl.coalesce(col.table_step_pct, ((col.cut_pct / _STEP_PCT).floor() * _STEP_PCT).clip(0, _TOP_STEP_PCT))


@rule(
    "ineligible",
    "Eq. 5.2",
    "Synthetic N, with carry-over and leakage, must be at least 5% below the baseline.",
    tested=lambda: col.assessed,
)
def reduction_below_first_step() -> pl.Expr:
    """The cut in synthetic N is under 5%."""
    return col.assessed & (col.cut_pct < _STEP_PCT)


@equation(clause="§5.1.1", kind=Kind.WORD, words=words.EEFS)
def plain_option() -> pl.Expr:
    """The scenario without enhanced efficiency, where the Reserve's factors are used."""
    return pl.when(col.assessed & col.factors_supplied).then(pl.lit("none"))


@equation(clause="§2.2.1.2", kind=Kind.WORD, words=words.EEFS)
def inhibitor_option() -> pl.Expr:
    """The scenario with an inhibitor, if one was used and is new to the field."""
    return pl.when(col.eef_is_new & (col.inhibitor_rows > 0)).then(pl.lit("nitrification_inhibitor"))


@equation(clause="§2.2.1.2", kind=Kind.WORD, words=words.EEFS)
def slow_release_option() -> pl.Expr:
    """The scenario with a slow-release product, if one was used and is new to the field."""
    return pl.when(col.eef_is_new & (col.slow_release_rows > 0)).then(pl.lit("slow_release"))


def _factor(option: str, meaning: str) -> Lookup:
    on = {name: name for name in _FACTORS.key[:4]} | {f"{option}_option": "eef", "step_pct": "reduction_pct"}
    return lookup(_FACTORS, "t_co2e_per_ac", on, f"{option}_t_ac", f"The Reserve's factor {meaning}", "§5.1.1")


FACTORS = (
    _factor("plain", "for the cut alone"),
    _factor("inhibitor", "with an inhibitor"),
    _factor("slow_release", "with a slow-release product"),
)


@equation(clause="§2.2.1.2", kind=Kind.WORD, words=words.EEFS)
def credited_eef() -> pl.Expr:
    """The scenario with the highest factor. Only one type can earn."""
    plain, inhibitor, slow = (col(factor.name).fill_null(-1) for factor in FACTORS)
    return (
        pl.when((slow > plain) & (slow > inhibitor))
        .then(col.slow_release_option)
        .when(inhibitor > plain)
        .then(col.inhibitor_option)
        .when(plain >= 0)
        .then(col.plain_option)
    )


@equation("t CO2e/ac", "§5.1.1")
def factor_t_ac() -> pl.Expr:
    """The Reserve's factor for that scenario."""
    return (
        pl.when(col.credited_eef == "slow_release")
        .then(col.slow_release_t_ac)
        .when(col.credited_eef == "nitrification_inhibitor")
        .then(col.inhibitor_t_ac)
        .otherwise(col.plain_t_ac)
    )


@rule(
    "ineligible",
    "§5.1.1",
    "Add the scenario to reduction_factors, if the Reserve's tool allows it.",
    tested=lambda: col.factor_t_ac.is_not_null(),
)
def no_factor() -> pl.Expr:
    """There is no factor for this region, crop, irrigation, tillage and step."""
    return col.assessed & col.factors_supplied & ~col.fails_reduction_below_first_step & col.factor_t_ac.is_null()


def _n2o_n_kg_ha(lb_ac: pl.Expr) -> pl.Expr:
    n_kg_ha = lb_ac / LB_AC_PER_KG_HA
    curve = col.tier_2_scale * ((col.tier_2_exponent * n_kg_ha).exp() - 1)
    direct = pl.when(col.north_central_corn).then(curve).otherwise(col.tier_1_fraction * n_kg_ha)
    volatilized = col.synthetic_volatilized_fraction * col.volatilized_emission_fraction
    leached = col.known_leaching_fraction.fill_null(0) * col.leached_emission_fraction
    wanted = col.assessed & ~col.factors_supplied
    return pl.when(wanted).then(direct + n_kg_ha * (volatilized + leached))


@equation("kg N2O-N/ha", "Estimate")
def baseline_n2o_n_kg_ha() -> pl.Expr:
    """Without the Reserve's factors: direct and indirect emissions at the baseline synthetic rate."""
    return _n2o_n_kg_ha(col.baseline_synthetic_lb_ac)


@equation("kg N2O-N/ha", "Estimate")
def stepped_n2o_n_kg_ha() -> pl.Expr:
    """The same at that rate less the step."""
    return _n2o_n_kg_ha(col.baseline_synthetic_lb_ac * (1 - col.step_pct / 100))


@equation("t CO2e", "Eq. 5.3")
def primary_t() -> pl.Expr:
    """The field's primary reduction: the Reserve's factor times acres, or else the estimate."""
    estimate = (col.baseline_n2o_n_kg_ha - col.stepped_n2o_n_kg_ha) * N2O_PER_N * col.gwp_n2o / 1000 * col.area_ha
    return pl.when(col.factors_supplied).then(col.factor_t_ac * col.area_ac).otherwise(estimate)


@equation(clause="§5.1.1", kind=Kind.FLAG)
def registry_basis() -> pl.Expr:
    """The factor and the benchmark are both the Reserve's own."""
    return col.factors_supplied & ~col.benchmark_estimated.fill_null(True)
