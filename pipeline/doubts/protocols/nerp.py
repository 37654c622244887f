"""NERP, in both its versions: its result, its fuel, and the claims that gain by a slip."""

from functools import partial

import polars as pl
from polars import col

from pipeline.doubts.declaring import Gain, doubt, has, suspects
from pipeline.doubts.figures import SEASON, about, percent, typed
from pipeline.doubts.protocols import averages, nerp_boundary, nerp_losses
from pipeline.doubts.protocols.shared import TOO_GOOD, as_seasons, of_gain, own_claims, sharing
from pipeline.doubts.seasons import zero_yield
from pipeline.doubts.thresholds import LIMIT
from pipeline.equations import settled
from pipeline.protocols import PROTOCOLS
from pipeline.protocols.nerp.baseline import BASELINE_YEARS, UNIT, UNIT_YEAR
from pipeline.protocols.nerp.reach import FARM_YEAR
from pipeline.protocols.nerp.version_2.crediting import VERSION
from pipeline.protocols.protocol import Tables

_REDUCED = col.gross_kg_co2e / col.baseline_kg_co2e
_LOGGED_L = col.logged_diesel_l + col.gasoline_l
_PASSES_L = col.extra_passes * col.area_ha * col.pass_diesel_l_ha
_of_fuel = partial(
    doubt,
    *("seasons", "extra_passes", Gain.SEASON),
    value=pl.format("{} L for {} passes", about(_LOGGED_L), typed(col.extra_passes)),
    saw=pl.format(
        "The fuel in energy comes to {} L, where {} extra passes take about {} L",
        *(about(_LOGGED_L), typed(col.extra_passes), about(_PASSES_L, 2)),
    ),
)


@doubt(
    *("seasons", None, Gain.SEASON),
    value=percent(_REDUCED) + " of the baseline",
    saw=pl.format("Emissions fall by {} of the baseline's, where a 4R plan gives 15 to 25%", percent(_REDUCED)),
    check=f"{TOO_GOOD} Check any approved baseline too.",
)
def large_reduction() -> pl.Expr:
    """A NERP claim's reduction is over half of its baseline's emissions, or four fifths under the draft."""
    most = (
        pl.when(col.protocol == "nerp-2").then(LIMIT.most_reduction_share).otherwise(LIMIT.most_draft_reduction_share)
    )
    return (col.baseline_kg_co2e > 0) & (settled(_REDUCED) > most)


@_of_fuel(check="Give the litres. If they are not known, leave the season out of energy, and the passes are used.")
def zero_fuel() -> pl.Expr:
    """A season has extra passes, and fuel rows that come to nothing."""
    return (col.extra_passes > 0) & (col.fuel_rows > 0) & (_LOGGED_L <= 0)


@_of_fuel(check="Check the litres, and whether they are for each hectare or for the whole field.")
def little_fuel() -> pl.Expr:
    """A season's fuel rows would do for its extra passes on only a hectare or two, of many."""
    covered_ha = _LOGGED_L / (col.extra_passes * col.pass_diesel_l_ha)
    few = (covered_ha < LIMIT.least_fuel_ha) & (covered_ha * LIMIT.lone_rate_gap < col.area_ha)
    return (_LOGGED_L > 0) & few


@doubt(
    *("seasons", "yield", Gain.SEASON),
    code=zero_yield.code,
    value=pl.lit("0"),
    saw=zero_yield.saw,
    check=zero_yield.check,
)
def nothing_harvested() -> pl.Expr:
    """A claim under a dynamic baseline has a yield of 0, with no crop_failure."""
    return col.dynamic & (col.yield_kg_ha == 0) & ~col.crop_failure


DOUBTS = (
    large_reduction,
    zero_fuel,
    little_fuel,
    nothing_harvested,
    *nerp_boundary.DOUBTS,
    *nerp_losses.DOUBTS,
    averages.odd_default_yield,
)


def find(name: str, workings: pl.DataFrame, tables: Tables) -> list[pl.DataFrame]:
    own = (large_reduction, zero_fuel, little_fuel, *([nothing_harvested] if name == "nerp-2" else []))
    found = suspects(workings, own, lambda claims: as_seasons(claims, tables))
    if name != "nerp-2":
        return found
    found += nerp_boundary.find(workings, tables) + nerp_losses.find(workings, tables)
    return found + averages.in_default_yields(workings, tables)


def shares_baseline(name: str) -> pl.Expr:
    """Over the workings: the baseline is conventional, so any of the farm's claims that year may be a loss."""
    return ~col.dynamic if name == "nerp-2" else pl.lit(True)


def gainers(name: str, suspects: pl.LazyFrame, claims: pl.LazyFrame, tables: Tables) -> list[pl.LazyFrame]:
    conventional = shares_baseline(name)
    # A rule of conduct that one season failed would have excluded its whole crop type.
    crop_type = (*FARM_YEAR, "crop_type")
    tested = of_gain(suspects, Gain.PRACTICE).join(claims, on=SEASON).select("suspect", *crop_type)
    pairs = [
        own_claims(suspects, Gain.LESS_N | Gain.MORE_YIELD, claims, conventional),
        sharing(tested, claims, crop_type),
        _by_baseline(name, suspects, claims.filter(conventional), tables),
        _by_weight(name, suspects, claims.filter(conventional), tables),
    ]
    if name == "nerp-2":
        synthetic = suspects.filter(col.is_synthetic.fill_null(True))
        pairs.append(own_claims(synthetic, Gain.MORE_N, claims, col.dynamic))
        pairs.append(own_claims(suspects, Gain.MORE_YIELD, claims, col.dynamic, ~col.uses_default_yield))
        pairs.append(_by_exclusion(suspects, claims.filter(conventional), tables))
    else:
        # A standardized baseline is by the hectare, so a smaller crop only leaves less residue to emit.
        pairs.append(own_claims(suspects, Gain.LESS_YIELD, claims, col.baseline_kg_co2e_per_kg.is_null()))
    return pairs


def _by_exclusion(suspects: pl.LazyFrame, claims: pl.LazyFrame, tables: Tables) -> pl.LazyFrame:
    """A slip that makes claims ineligible takes any loss of theirs out of the farm's year."""
    losing = claims.filter(col.fails_above_recommended_rate, col.net_t_co2e.sum().over(*FARM_YEAR, "crop_type") < 0)
    over_advice = of_gain(suspects, Gain.MORE_N).join(losing, on=SEASON)
    seasons = tables[VERSION.baseline.seasons.name].lazy().select(*SEASON, *UNIT)
    in_baseline = of_gain(suspects, Gain.LESS_YIELD | Gain.MORE_YIELD).join(seasons, on=SEASON).select("suspect", *UNIT)
    cut_short = in_baseline.join(claims.filter("fails_baseline_incomplete").select(*UNIT, "year").unique(), on=UNIT)
    years = pl.concat(rows.select("suspect", *FARM_YEAR) for rows in (over_advice, cut_short))
    return sharing(years, claims, FARM_YEAR)


def _baseline_tables(name: str, tables: Tables, *grains: str) -> list[pl.LazyFrame]:
    folder = PROTOCOLS[name].workings.name.removesuffix("_workings")
    return [tables[f"{folder}_{grain}"].lazy() for grain in grains]


def _by_weight(name: str, suspects: pl.LazyFrame, claims: pl.LazyFrame, tables: Tables) -> pl.LazyFrame:
    """More weight on a season raises the mean that it is part of, if its own intensity is above that mean."""
    seasons, years, units = _baseline_tables(name, tables, "baseline_seasons", "baseline_years", "baselines")
    rows = of_gain(suspects, Gain.WEIGHT).join(seasons, on=SEASON).join(years.filter("chosen"), on=UNIT_YEAR)
    # The draft weighs seasons only within a year.
    mean = col.recorded_kg_co2e_per_kg if name == "nerp-2" else col.year_kg_co2e / col.year_dry_mass_kg
    above = settled(col.season_kg_co2e / col.dry_mass_kg - mean) > 0
    return sharing(rows.join(units, on=UNIT, suffix="_of_unit").filter(above), claims, UNIT)


def _by_baseline(name: str, suspects: pl.LazyFrame, claims: pl.LazyFrame, tables: Tables) -> pl.LazyFrame:
    seasons, years = _baseline_tables(name, tables, "baseline_seasons", "baseline_years")
    rows = of_gain(suspects, Gain.MORE_N | Gain.LESS_YIELD | Gain.MORE_YIELD, "gains")
    rows = rows.join(seasons.select(*SEASON, *UNIT_YEAR), on=SEASON)
    years = years.join(rows.select(UNIT), on=UNIT, how="semi")
    # Too high a yield lowers the intensity, unless it decides which years count as devastating.
    decides = pl.lit(False)
    if name == "nerp-2":
        barely_kept = col.chosen & (col.dry_yield_kg_ha < col.mean_dry_yield_kg_ha * LIMIT.far_below)
        decides = barely_kept | (col.in_yield_history & (col.usable & ~col.kept).any().over(UNIT))
    rows = rows.join(years.select(*UNIT_YEAR, "chosen", "kept_rank", decides=decides), on=UNIT_YEAR)
    # A year that is dropped for its poor yield lets an older one in, whose intensity may be higher.
    considered = col.chosen | (col.kept_rank < BASELINE_YEARS)
    gains = (has(Gain.MORE_N) & col.chosen) | (has(Gain.LESS_YIELD) & considered) | (has(Gain.MORE_YIELD) & col.decides)
    return sharing(rows.filter(gains), claims, UNIT)
