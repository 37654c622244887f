"""The columns and rules that protocols share."""

import polars as pl
from polars import col

from pipeline.equations import carried, lookup, rule
from pipeline.normalize.purchases import PURCHASE_SHEET
from pipeline.normalize.seasons import SEASON_SHEET
from schemas import keys

CLAIM_COLUMNS = (
    *(keys.FIELD_ID, keys.FARM_ID, keys.PROJECT_ID, keys.PROTOCOL, keys.YEAR, keys.CROP),
    *(keys.SEASON_KEY, keys.FIELD_KEY, keys.FARM_KEY),
    *carried(SEASON_SHEET, "area_ha"),
)
N2O_PER_N = 44 / 28


@rule("not_claimed", "", "Set claim to yes, or leave it blank.")
def not_claimed() -> pl.Expr:
    """The season is marked as not claimed."""
    return ~col.claim


@rule("held", "", "Add the season's applications, or a row with the product `none`.")
def no_applications() -> pl.Expr:
    """The season has no application rows, and unknown is not zero."""
    return col.needs_applications & (col.application_rows == 0)


@rule("held", "", "Add the missing application rows, or correct the purchases.")
def purchases_unreconciled() -> pl.Expr:
    """The farm used over 5% more synthetic N than its applications add up to."""
    return col.unreconciled.fill_null(False)


NOT_CLAIMED = (*carried(SEASON_SHEET, "claim"), not_claimed)
NO_APPLICATIONS = (*carried(SEASON_SHEET, "needs_applications", "application_rows"), no_applications)
PURCHASES_UNRECONCILED = (lookup(PURCHASE_SHEET, "unreconciled", PURCHASE_SHEET.key), purchases_unreconciled)
