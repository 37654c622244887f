"""Applications of a nitrification inhibitor or a slow-release product, which can raise the factor."""

import polars as pl
from polars import col

from pipeline.equations import carried, equation, lookup
from pipeline.normalize.applications import APPLICATION_SHEET
from pipeline.normalize.seasons import SEASON_SHEET
from pipeline.protocols.car.shared import FOLDER, sheet
from schemas import keys
from schemas.columns import Kind

_MOST_DAYS_BEFORE_PLANTING = 30


@equation(clause="Table 6.2", kind=Kind.FLAG)
def timely_inhibitor() -> pl.Expr:
    """A nitrification inhibitor, unless the dates put it over 30 days before planting."""
    early = (col.planting_date - col.date).dt.total_days() > _MOST_DAYS_BEFORE_PLANTING
    return (col.eef_type == "nitrification_inhibitor") & (col.rate.fill_null(0) > 0) & ~early.fill_null(False)


@equation(clause="§2.2.1.2", kind=Kind.FLAG)
def slow_release() -> pl.Expr:
    """A slow-release product."""
    return (col.eef_type == "slow_release") & (col.rate.fill_null(0) > 0)


ENHANCED = sheet(
    f"{FOLDER}_applications",
    "enhanced-efficiency application in a claimed season",
    ("row_key",),
    *(keys.FIELD_ID, keys.YEAR, keys.SEASON_KEY, keys.ROW_KEY),
    *(lookup(APPLICATION_SHEET, name, ["row_key"]) for name in ("eef_type", "rate", "date")),
    *carried(SEASON_SHEET, "planting_date"),
    *(timely_inhibitor, slow_release),
)
