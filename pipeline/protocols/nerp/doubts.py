"""What both NERP texts share: doubts about a reduction and its fuel, and ways for a claim to gain by a slip."""

from functools import partial

import polars as pl
from polars import col

from pipeline.equations import Tables, settled
from pipeline.protocols.nerp.baseline import BASELINE_YEARS, UNIT, UNIT_YEAR, BaselineSheets
from pipeline.protocols.nerp.rule_reach import FARM_YEAR
from pipeline.suspects.declaring import Gain, doubt, has
from pipeline.suspects.figures import TOO_GOOD, about, percent, typed
from pipeline.suspects.gainers import of_gain, sharing
from pipeline.suspects.rows import SEASON
from pipeline.suspects.thresholds import LIMIT

_REDUCED = col.gross_kg_co2e / col.baseline_kg_co2e
_IMPOSSIBLE = settled(col.gross_kg_co2e - col.project_kg_co2e * LIMIT.most_believed_reduction) > 0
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
    beyond_belief=_IMPOSSIBLE,
)
def large_reduction() -> pl.Expr:
    """A NERP claim's reduction is over half of its baseline's emissions, or three quarters under the draft."""
    # The draft's baseline keeps poor years.
    is_large = (col.protocol == "nerp-2") & (settled(_REDUCED) > LIMIT.most_reduction_share)
    return (col.baseline_kg_co2e > 0) & (is_large | _IMPOSSIBLE)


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


SHARED = (large_reduction, zero_fuel, little_fuel)


def by_practice(suspects: pl.LazyFrame, claims: pl.LazyFrame) -> pl.LazyFrame:
    """Pair a slip that lets a season pass a 4R rule with its whole crop type, which a failure would have excluded."""
    crop_type = (*FARM_YEAR, "crop_type")
    tested = of_gain(suspects, Gain.PRACTICE).join(claims, on=SEASON).select("suspect", *crop_type)
    return sharing(tested, claims, crop_type)


def by_weight(
    suspects: pl.LazyFrame, claims: pl.LazyFrame, tables: Tables, sheets: BaselineSheets, mean_kg_co2e_per_kg: pl.Expr
) -> pl.LazyFrame:
    """Pair a baseline season that weighs too much with its unit's claims, if its intensity is above the mean."""
    seasons, years, units = (tables[sheet.name].lazy() for sheet in (sheets.seasons, sheets.years, sheets.units))
    rows = of_gain(suspects, Gain.WEIGHT).join(seasons, on=SEASON).join(years.filter("chosen"), on=UNIT_YEAR)
    above = settled(col.season_kg_co2e / col.dry_mass_kg - mean_kg_co2e_per_kg) > 0
    return sharing(rows.join(units, on=UNIT, suffix="_of_unit").filter(above), claims, UNIT)


def by_baseline(
    suspects: pl.LazyFrame, claims: pl.LazyFrame, tables: Tables, sheets: BaselineSheets, yield_picks_years: pl.Expr
) -> pl.LazyFrame:
    """Pair a slip in a baseline season's N or yield with its unit's claims, if it raises their baseline.

    Too high a yield lowers the intensity. It gains only in the years where `yield_picks_years` is true, because it
    may change which years make the baseline.
    """
    seasons, years = (tables[sheet.name].lazy() for sheet in (sheets.seasons, sheets.years))
    rows = of_gain(suspects, Gain.MORE_N | Gain.LESS_YIELD | Gain.MORE_YIELD | Gain.BASELINE, "gains")
    rows = rows.join(seasons.select(*SEASON, *UNIT_YEAR), on=SEASON)
    years = years.join(rows.select(UNIT), on=UNIT, how="semi")
    rows = rows.join(years.select(*UNIT_YEAR, "chosen", "kept_rank", picks=yield_picks_years), on=UNIT_YEAR)
    # A year that is dropped for its poor yield lets an older one in, whose intensity may be higher.
    considered = col.chosen | (col.kept_rank < BASELINE_YEARS)
    gains = (has(Gain.MORE_N) & col.chosen) | (has(Gain.LESS_YIELD) & considered) | (has(Gain.MORE_YIELD) & col.picks)
    return sharing(rows.filter(gains | has(Gain.BASELINE)), claims, UNIT)
