"""The good conduct that a quote assumes under NERP: the least that the Basic level asks for."""

import polars as pl
from polars import col

from pipeline.protocols.conduct import N_IS_SYNTHETIC, Assumption

_ADVICE = {"recommended_n": col.synthetic_n_kg_ha, "recommended_n_unit": pl.lit("kg N/ha")}
GOOD_CONDUCT = (
    N_IS_SYNTHETIC,
    Assumption("the 4R plan is at the Basic level", "seasons", {"level_4r": pl.lit("basic")}),
    Assumption("the plan is signed", "seasons", {"plan_signed": pl.lit(True)}),
    Assumption("the soil is tested", "seasons", {"soil_tested": pl.lit(True)}),
    Assumption("the advisor recommends the N that is applied", "seasons", _ADVICE),
    Assumption(
        "N with no product named is ammonium-based",
        "applications",
        {"ammonium_based": pl.when(col.product.is_null()).then(True)},
    ),
    Assumption("fertilizer is banded", "applications", {"placement": pl.lit("band")}),
    Assumption("fertilizer goes on in spring", "applications", {"date": pl.date(col.year, 5, 15)}),
)
