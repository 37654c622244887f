"""Doubts about CAR's cuts, enhanced efficiency and deductions, and the claims that gain by a slip."""

import sys

import polars as pl
from polars import col

from pipeline.equations import Match, Tables, settled, with_lookup
from pipeline.protocols.car import baseline_doubts, table_doubts
from pipeline.protocols.car.baseline import HISTORY
from pipeline.protocols.car.deductions import STACKS
from pipeline.protocols.car.energy import ENERGY, OPERATIONS
from pipeline.protocols.car.enhanced import ENHANCED
from pipeline.protocols.car.shared import FIELD_CROP, NAME
from pipeline.suspects import average_yields
from pipeline.suspects.declaring import DoubtRules, Gain, doubt, doubts_in, has, suspects
from pipeline.suspects.figures import KG_HA_PER_LB_AC, TOO_GOOD, about, as_n, percent, typed
from pipeline.suspects.gainers import PAIR, of_gain, own_claims
from pipeline.suspects.rows import SEASON, as_seasons, with_field
from pipeline.suspects.thresholds import LIMIT

_APPLIED, _BASELINE = (col.applied_synthetic_lb_ac + col.applied_organic_lb_ac, col.baseline_total_lb_ac)
_ENHANCED_SHARE = col.enhanced_kg_ha / col.synthetic_n_kg_ha


def _n(lb_ac: pl.Expr) -> pl.Expr:
    return as_n(lb_ac * KG_HA_PER_LB_AC)


@doubt(
    *("seasons", None, Gain.SEASON | Gain.LESS_N),
    value=_n(_APPLIED) + " against " + _n(_BASELINE),
    saw=pl.format("{}, where the baseline is {}", _n(_APPLIED), _n(_BASELINE)),
    check=TOO_GOOD,
)
def large_cut() -> pl.Expr:
    """A CAR claim's total N is under half of its baseline."""
    return col.assessed & (_BASELINE > 0) & (settled(1 - _APPLIED / _BASELINE) > LIMIT.most_cut_share)


@doubt(
    *("seasons", None, Gain.SEASON),
    value=percent(_ENHANCED_SHARE) + " of synthetic N",
    saw=pl.format(
        "Enhanced efficiency earns a higher factor, but covers {} of the synthetic N", percent(_ENHANCED_SHARE)
    ),
    check="The Reserve's factor assumes that the field's N was treated. Check eef on each application.",
)
def token_enhanced_efficiency() -> pl.Expr:
    """Enhanced efficiency earns a higher factor, yet covers under half of the season's synthetic N."""
    return settled(_ENHANCED_SHARE) < LIMIT.least_enhanced_share


@doubt(
    *("seasons", "public_funding_pct", Gain.SEASON),
    saw=pl.format(
        "{}% of the cost was publicly funded, where a programme pays far more", typed(col.public_funding_pct)
    ),
    check="Give it as a percentage: 50, not 0.5.",
)
def funding_as_fraction() -> pl.Expr:
    """The publicly funded share is above 0 and at most 1."""
    return col.public_funding_pct.is_between(0, 1, "right")


@doubt(
    *("seasons", "public_funding_pct", Gain.SEASON),
    saw="The publicly funded share is 0, where the field's enrollment says that it stacks an NRCS payment",
    check="Give the share that NRCS paid for, or confirm that it paid nothing this year.",
)
def stacked_unfunded() -> pl.Expr:
    """The field stacks an NRCS payment, and the share that it paid for is 0."""
    return STACKS & (col.public_funding_pct == 0)


@doubt(
    *("energy", "kg_co2e_per_kwh", Gain.SEASON),
    saw=pl.format("{} kg CO2e/kWh, where US grids have about 0.1 to 0.8", typed(col.kg_co2e_per_kwh)),
    check="Give eGRID's rate in kg, not tonnes. If it is not known, leave it blank.",
)
def odd_grid_factor() -> pl.Expr:
    """More electricity was used, and its emission factor is 0 or nearly so."""
    return (
        ~col.is_fuel & (col.increase > 0) & ~col.negligible & (col.kg_co2e_per_kwh < LIMIT.least_grid_kg_co2e_per_kwh)
    )


_PASS = pl.format("{} hp for {} h", typed(col.horsepower), about(col.pass_hours))


@doubt(
    *("operations", None, Gain.SEASON),
    value=_PASS,
    saw=pl.format(
        "A {} pass of {} on {} ha, where a pass takes minutes a hectare", col.scenario, _PASS, about(col.area_ha)
    ),
    check="Check the horsepower, and the hours or the width and speed.",
)
def odd_pass() -> pl.Expr:
    """A project pass has no power or takes no time, or a baseline pass is extremely slow."""
    too_slow = col.pass_hours > col.area_ha * LIMIT.most_pass_h_ha
    return pl.when(col.in_project).then(col.pass_t == 0).otherwise(too_slow)


@doubt(
    *("seasons", None, Gain.SEASON),
    code="zero_fuel",
    value=about(col.project_passes_t - col.baseline_passes_t) + " t of passes",
    saw="The fuel in energy comes to 0, where the season's operations add passes",
    check="Give the fuel. If it is not known, leave the season out of energy, and the passes are used.",
)
def zero_fuel_beside_operations() -> pl.Expr:
    """A season's operations add passes, and its fuel rows are all 0."""
    return (col.fuel_rows > 0) & (col.fuel_rows == col.zero_fuel_rows) & (col.project_passes_t > col.baseline_passes_t)


def _find(workings: pl.DataFrame, tables: Tables) -> list[pl.DataFrame]:
    def in_seasons(claims: pl.DataFrame) -> pl.DataFrame:
        return as_seasons(claims, tables)

    def in_own_table(rows: pl.DataFrame) -> pl.DataFrame:
        rows = with_lookup(rows, workings, SEASON, ["field_key", "farm_key"])
        return with_field(rows, tables, "farm_id").with_columns(claim_protocol=pl.lit(NAME))

    energy = tables[ENERGY.name]
    unfuelled = Match(workings, energy.filter(col.is_fuel, col.increase == 0), ["season_key"])
    workings = workings.with_columns(zero_fuel_rows=unfuelled.counts, enhanced_kg_ha=_enhanced_kg_ha(workings, tables))
    on_claims = (
        large_cut,
        token_enhanced_efficiency,
        funding_as_fraction,
        stacked_unfunded,
        zero_fuel_beside_operations,
    )
    return [
        *suspects(workings, on_claims, in_seasons),
        *suspects(energy, [odd_grid_factor], in_own_table),
        *suspects(tables[OPERATIONS.name], [odd_pass], in_own_table),
        *baseline_doubts.find(workings, tables),
        *table_doubts.find(workings, tables),
        *average_yields.in_county_yields(workings, tables[HISTORY.name], tables),
    ]


def _enhanced_kg_ha(workings: pl.DataFrame, tables: Tables) -> pl.Expr:
    """The N on the rows of the type that earns, where one does."""
    if not (workings["credited_eef"] != "none").any():
        return pl.lit(None, pl.Float64)
    rows = tables[ENHANCED.name]
    match = Match(workings, rows, ["season_key"])
    inhibited, slow = (match.total(rows["n_kg_ha"], rows[flag]) for flag in ("timely_inhibitor", "slow_release"))
    by_inhibitor = pl.when(col.credited_eef == "nitrification_inhibitor").then(inhibited)
    return by_inhibitor.when(col.credited_eef == "slow_release").then(slow)


def _gainers(suspects: pl.LazyFrame, claims: pl.LazyFrame, tables: Tables) -> list[pl.LazyFrame]:
    history, suspects = tables[HISTORY.name].lazy(), _as_harvested(suspects, tables)
    earlier = suspects.select(*PAIR, "gains").join(history, on=SEASON)
    releasing = of_gain(suspects, Gain.LESS_N | Gain.MORE_YIELD).join(claims.filter("releases_grace"), on=SEASON)
    look_back = earlier.filter(has(Gain.MORE_N), col.in_look_back).select("suspect", *FIELD_CROP)
    advised = earlier.filter(has(Gain.MORE_ADVICE), col.in_look_back).select("suspect", *FIELD_CROP)
    carrying = claims.filter(~col.last_year_earned, col.last_synthetic_lb_ac + col.last_organic_lb_ac > 0)
    carrying = carrying.filter(col.last_crop != col.crop).select(*SEASON, "field_key", crop="last_crop")
    to_beat = of_gain(suspects, Gain.MORE_N | Gain.LESS_YIELD).join(claims, on=SEASON)
    to_beat = to_beat.select("suspect", *FIELD_CROP, previous_try="try_number")
    last_year = suspects.with_columns(col.season_key + 1)
    return [
        own_claims(suspects, Gain.LESS_N | Gain.MORE_YIELD, claims),
        own_claims(last_year, Gain.LESS_N, claims, col.year > col.start_year),
        _of_crop(of_gain(suspects, Gain.BASELINE).join(claims, on=SEASON), claims),
        _of_crop(releasing, claims.filter("in_grace")),
        to_beat.join(claims.filter("in_grace"), on=[*FIELD_CROP, "previous_try"]).select(PAIR),
        _of_crop(look_back, claims.filter(col.baseline_approach == "records")),
        _of_crop(look_back, carrying),
        _of_crop(advised, claims.filter(col.baseline_approach == "recommendation")),
        *_by_leakage(earlier.filter("in_yield_history"), claims, history),
    ]


def _as_harvested(suspects: pl.LazyFrame, tables: Tables) -> pl.LazyFrame:
    """Restate the gains of slips in moisture, since CAR takes the crop wet.

    Moisture counts only where it restates a yield, and then more of it is more yield.
    """
    restated = tables["seasons"].lazy().filter(col.standard_moisture_pct != col.moisture_pct).select(SEASON)
    reversed_gains = col.gains ^ int(Gain.LESS_YIELD | Gain.MORE_YIELD)
    by_moisture = suspects.filter(has(Gain.MOISTURE)).join(restated, on=SEASON, how="semi")
    return pl.concat([suspects.filter(~has(Gain.MOISTURE)), by_moisture.with_columns(reversed_gains)])


def _of_crop(rows: pl.LazyFrame, claims: pl.LazyFrame) -> pl.LazyFrame:
    return rows.select("suspect", *FIELD_CROP).join(claims, on=FIELD_CROP).select(PAIR)


def _by_leakage(earlier: pl.LazyFrame, claims: pl.LazyFrame, history: pl.LazyFrame) -> list[pl.LazyFrame]:
    """Pair a slip in an earlier yield with the claims whose threshold for leakage it lowers.

    Too low a yield does so. In a poor year so does one too high, by its spread.
    """
    too_high = earlier.filter(has(Gain.MORE_YIELD)).select("suspect", *FIELD_CROP)
    least = history.filter("in_yield_history").join(too_high, on=FIELD_CROP, how="semi")
    least = least.group_by(FIELD_CROP).agg(least=col.normalized_yield.min())
    poor = claims.join(least, on=FIELD_CROP).filter(col.normalized_yield < col.least, col.yield_threshold < col.least)
    return [_of_crop(earlier.filter(has(Gain.LESS_YIELD)), claims), _of_crop(too_high, poor)]


RULES = DoubtRules(
    declared=(*doubts_in(sys.modules[__name__], baseline_doubts, table_doubts), average_yields.odd_county_yield),
    find=_find,
    gainers=_gainers,
    may_hide_loss=pl.lit(False),
)
