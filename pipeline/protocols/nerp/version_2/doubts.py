"""NERP 2.0's doubts, and the claims that gain by a slip."""

import polars as pl
from polars import col

from pipeline.equations import Tables, settled
from pipeline.protocols.nerp import baseline_doubts, farm_doubts
from pipeline.protocols.nerp.baseline import UNIT
from pipeline.protocols.nerp.doubts import SHARED, by_baseline, by_practice, by_weight
from pipeline.protocols.nerp.rule_reach import FARM_YEAR
from pipeline.protocols.nerp.version_2 import land_doubts, loss_doubts
from pipeline.protocols.nerp.version_2.crediting import NAME, VERSION
from pipeline.suspects import average_yields
from pipeline.suspects.declaring import DoubtRules, Gain, doubt, doubts_in, suspects
from pipeline.suspects.figures import as_n
from pipeline.suspects.gainers import of_gain, own_claims, sharing
from pipeline.suspects.rows import SEASON, as_seasons
from pipeline.suspects.thresholds import LIMIT

# Over the baseline's years: a higher yield could change which years are dropped as devastating.
_BARELY_KEPT = col.chosen & (col.dry_yield_kg_ha < col.mean_dry_yield_kg_ha * LIMIT.far_below)
_YIELD_PICKS_YEARS = _BARELY_KEPT | (col.in_yield_history & (col.usable & ~col.kept).any().over(UNIT))


_APPLIED, _ADVISED = as_n(col.synthetic_n_kg_ha, 4), as_n(col.recommended_n_kg_ha, 4)


@doubt(
    *("seasons", "recommended_n", Gain.SEASON),
    value=_APPLIED + " against " + _ADVISED,
    saw=pl.format("{} was applied, where {} was recommended", _APPLIED, _ADVISED),
    check="Under a dynamic baseline more N earns more. Check the rates against the invoices or the drill's log.",
)
def above_advice() -> pl.Expr:
    """A claim under a dynamic baseline has over 1% more synthetic N than was recommended."""
    return col.dynamic & (settled(col.synthetic_n_kg_ha - col.recommended_n_kg_ha * LIMIT.over_advice) > 0)


def _find(workings: pl.DataFrame, tables: Tables) -> list[pl.DataFrame]:
    return [
        *suspects(workings, (*SHARED, above_advice), lambda claims: as_seasons(claims, tables)),
        *baseline_doubts.find_excluded(NAME, tables, VERSION.baseline, drops_poor_years=True),
        *baseline_doubts.find_poor(NAME, tables, VERSION.baseline),
        *farm_doubts.find(workings, tables),
        *land_doubts.find(workings, tables),
        *loss_doubts.find(workings, tables),
        *average_yields.in_default_yields(workings, tables),
    ]


def _gainers(suspects: pl.LazyFrame, claims: pl.LazyFrame, tables: Tables) -> list[pl.LazyFrame]:
    conventional = claims.filter(~col.dynamic)
    synthetic = suspects.filter(col.is_synthetic.fill_null(True))
    return [
        own_claims(suspects, Gain.LESS_N | Gain.MORE_YIELD, conventional),
        own_claims(synthetic, Gain.MORE_N, claims, col.dynamic),
        own_claims(suspects, Gain.MORE_YIELD, claims, col.dynamic, ~col.uses_default_yield),
        own_claims(suspects, Gain.FAILURE, claims, col.dynamic),
        by_practice(suspects, claims),
        by_baseline(suspects, conventional, tables, VERSION.baseline, _YIELD_PICKS_YEARS),
        by_weight(suspects, conventional, tables, VERSION.baseline, col.recorded_kg_co2e_per_kg),
        _by_exclusion(suspects, conventional, tables),
    ]


def _by_exclusion(suspects: pl.LazyFrame, claims: pl.LazyFrame, tables: Tables) -> pl.LazyFrame:
    """Pair a slip that makes claims ineligible with the farm's year, out of which it takes any loss of theirs."""
    losing = claims.filter(col.fails_above_recommended_rate, col.net_t_co2e.sum().over(*FARM_YEAR, "crop_type") < 0)
    over_advice = of_gain(suspects, Gain.MORE_N).join(losing, on=SEASON)
    seasons = tables[VERSION.baseline.seasons.name].lazy().select(*SEASON, *UNIT)
    in_baseline = of_gain(suspects, Gain.LESS_YIELD | Gain.MORE_YIELD).join(seasons, on=SEASON).select("suspect", *UNIT)
    cut_short = in_baseline.join(claims.filter("fails_baseline_incomplete").select(*UNIT, "year").unique(), on=UNIT)
    years = pl.concat(rows.select("suspect", *FARM_YEAR) for rows in (over_advice, cut_short))
    return sharing(years, claims, FARM_YEAR)


RULES = DoubtRules(
    declared=(
        *SHARED,
        above_advice,
        *doubts_in(baseline_doubts, farm_doubts, land_doubts, loss_doubts),
        average_yields.odd_default_yield,
    ),
    find=_find,
    gainers=_gainers,
    # Under a conventional baseline, any of the farm's claims may be a loss.
    may_hide_loss=~col.dynamic,
)
