"""The draft's doubts, and the claims that gain by a slip."""

import polars as pl
from polars import col

from pipeline.equations import Tables
from pipeline.protocols.nerp import baseline_doubts, farm_doubts
from pipeline.protocols.nerp.doubts import SHARED, by_baseline, by_practice, by_weight
from pipeline.protocols.nerp.draft.crediting import NAME, VERSION
from pipeline.suspects.declaring import DoubtRules, Gain, suspects
from pipeline.suspects.gainers import own_claims
from pipeline.suspects.rows import as_seasons


def _find(workings: pl.DataFrame, tables: Tables) -> list[pl.DataFrame]:
    return [
        *suspects(workings, SHARED, lambda claims: as_seasons(claims, tables)),
        *baseline_doubts.find_excluded(NAME, tables, VERSION.baseline, drops_poor_years=False),
        *farm_doubts.find(workings, tables),
    ]


def _gainers(suspects: pl.LazyFrame, claims: pl.LazyFrame, tables: Tables) -> list[pl.LazyFrame]:
    return [
        own_claims(suspects, Gain.LESS_N | Gain.MORE_YIELD, claims),
        # A standardized baseline is by the hectare, so a smaller crop only leaves less residue to emit.
        own_claims(suspects, Gain.LESS_YIELD, claims, col.baseline_kg_co2e_per_kg.is_null()),
        by_practice(suspects, claims),
        by_baseline(suspects, claims, tables, VERSION.baseline, yield_picks_years=pl.lit(False)),
        # The draft weighs seasons only within a year.
        by_weight(suspects, claims, tables, VERSION.baseline, col.year_kg_co2e / col.year_dry_mass_kg),
    ]


RULES = DoubtRules(
    declared=(*SHARED, baseline_doubts.ordinary_year_excluded, *farm_doubts.DOUBTS),
    find=_find,
    gainers=_gainers,
    may_hide_loss=pl.lit(True),
)
