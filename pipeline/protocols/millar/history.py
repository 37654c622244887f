"""The five seasons before a field's start, from which its baseline rate comes."""

import sys

import polars as pl
from polars import col

from pipeline.equations import Sheet, carried, declared_in, equation
from pipeline.normalize.seasons import SEASON_SHEET
from pipeline.protocols import shared_terms
from schemas import keys
from schemas.columns import Kind

APPLIED = ("synthetic_n_kg_ha", "manure_n_kg_ha", "other_organic_n_kg_ha")
INPUTS = (*carried(SEASON_SHEET, "application_rows", *APPLIED), *shared_terms.PURCHASE_FLAGS)


def all_n_kg_ha() -> pl.Expr:
    return col.synthetic_n_kg_ha + col.manure_n_kg_ha + col.other_organic_n_kg_ha


@equation("kg N/ha", "Eq. 2")
def applied_n_kg_ha() -> pl.Expr:
    """Synthetic and organic N applied, cover crop included."""
    return all_n_kg_ha()


@equation(clause="Appendix", kind=Kind.FLAG)
def grain_corn() -> pl.Expr:
    """The crop was grain corn."""
    return col.crop == "corn_grain"


@equation(clause="Appendix", kind=Kind.FLAG)
def corn_with_rows() -> pl.Expr:
    """The crop was grain corn, and its applications are on record."""
    return col.grain_corn & (col.application_rows > 0)


@equation(kind=Kind.FLAG)
def overstated_corn() -> pl.Expr:
    """Such a season, in a year when the farm's applications are over 5% above its purchases."""
    return col.corn_with_rows & col.n_overstated


HISTORY = Sheet(
    "millar_2010_baseline_seasons",
    "season in the five years before the field's start",
    (
        *(keys.FIELD_ID, keys.FARM_ID, keys.YEAR, keys.CROP, keys.SEASON_KEY, keys.FIELD_KEY, keys.FARM_KEY),
        *declared_in(sys.modules[__name__]),
    ),
    SEASON_SHEET.key,
)
