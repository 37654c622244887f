"""Millar et al. 2010: its result, and the claims that gain by a slip."""

import polars as pl
from polars import col

from pipeline.doubts.declaring import Gain, doubt, suspects
from pipeline.doubts.figures import SEASON, as_n
from pipeline.doubts.protocols.shared import PAIR, TOO_GOOD, as_seasons, of_gain, own_claims
from pipeline.doubts.thresholds import LIMIT
from pipeline.equations import settled
from pipeline.protocols.millar.history import HISTORY
from pipeline.protocols.protocol import Tables

_APPLIED, _BASELINE = as_n(col.project_n_kg_ha), as_n(col.baseline_n_kg_ha)
# Over the claims. A farm that raised its N somewhere may have done so behind a slip too.
FARM_HAS_LOSSES = (col.reduction_t_co2e < 0).any().over("farm_key")


@doubt(
    *("seasons", None, Gain.SEASON),
    value=_APPLIED + " against " + _BASELINE,
    saw=pl.format("{}, where the baseline is {}", _APPLIED, _BASELINE),
    check=TOO_GOOD,
)
def large_cut() -> pl.Expr:
    """A Millar claim's N is under half of its baseline."""
    return ~col.fails_ineligible_crop & (settled(1 - col.project_n_kg_ha / col.baseline_n_kg_ha) > LIMIT.most_cut_share)


DOUBTS = (large_cut,)


def find(name: str, workings: pl.DataFrame, tables: Tables) -> list[pl.DataFrame]:
    return suspects(workings, DOUBTS, lambda claims: as_seasons(claims, tables))


def gainers(name: str, suspects: pl.LazyFrame, claims: pl.LazyFrame, tables: Tables) -> list[pl.LazyFrame]:
    corn = tables[HISTORY.name].lazy().filter("grain_corn")
    in_baseline = of_gain(suspects, Gain.MORE_N).join(corn, on=SEASON).select("suspect", "field_key")
    return [own_claims(suspects, Gain.LESS_N, claims), in_baseline.join(claims, on="field_key").select(PAIR)]
