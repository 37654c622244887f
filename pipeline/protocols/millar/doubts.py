"""The doubt about a Millar claim's cut, and the claims that gain by a slip."""

import polars as pl
from polars import col

from pipeline.equations import Tables, settled
from pipeline.protocols.millar.history import HISTORY
from pipeline.suspects.declaring import DoubtRules, Gain, doubt, suspects
from pipeline.suspects.figures import TOO_GOOD, as_n
from pipeline.suspects.gainers import PAIR, of_gain, own_claims
from pipeline.suspects.rows import SEASON, as_seasons
from pipeline.suspects.thresholds import LIMIT

_APPLIED, _BASELINE = as_n(col.project_n_kg_ha), as_n(col.baseline_n_kg_ha)


@doubt(
    *("seasons", None, Gain.SEASON),
    value=_APPLIED + " against " + _BASELINE,
    saw=pl.format("{}, where the baseline is {}", _APPLIED, _BASELINE),
    check=TOO_GOOD,
)
def large_cut() -> pl.Expr:
    """A Millar claim's N is under half of its baseline."""
    is_large = settled(1 - col.project_n_kg_ha / col.baseline_n_kg_ha) > LIMIT.most_cut_share
    return ~col.fails_ineligible_crop & (col.baseline_n_kg_ha > 0) & is_large


def _find(workings: pl.DataFrame, tables: Tables) -> list[pl.DataFrame]:
    return suspects(workings, [large_cut], lambda claims: as_seasons(claims, tables))


def _gainers(suspects: pl.LazyFrame, claims: pl.LazyFrame, tables: Tables) -> list[pl.LazyFrame]:
    corn = tables[HISTORY.name].lazy().filter("grain_corn")
    in_baseline = of_gain(suspects, Gain.MORE_N).join(corn, on=SEASON).select("suspect", "field_key")
    return [own_claims(suspects, Gain.LESS_N, claims), in_baseline.join(claims, on="field_key").select(PAIR)]


RULES = DoubtRules(
    declared=(large_cut,),
    find=_find,
    gainers=_gainers,
    # A farm that raised its N somewhere may have done so behind a slip too.
    may_hide_loss=(col.reduction_t_co2e < 0).any().over("farm_key"),
)
