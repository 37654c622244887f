"""Applications of a nitrification inhibitor or a slow-release product, which can raise the factor."""

import polars as pl
from polars import col

from pipeline.equations import Tables, carried, equation, lookup, step, with_lookup
from pipeline.normalize.applications import APPLICATION_SHEET
from pipeline.normalize.seasons import SEASON_SHEET
from pipeline.protocols.car.shared import FOLDER, SEASON, sheet
from pipeline.protocols.shared_checks import of_seasons
from schemas import keys
from schemas.columns import Kind

_MOST_DAYS_BEFORE_PLANTING = 30
# Barley and oats are sown in fall in some of their states.
_SPRING_SOWN = (
    *("corn_grain", "corn_silage", "cotton", "sorghum_grain"),
    *("spring_wheat", "durum_wheat", "tomatoes_processing"),
)
NAMING = ("row_key", "field_id", "year", "season_key", "field_key", "date")
_RECORDED = (
    *("eef_type", "rate", "date", "n_kg_ha", "is_synthetic", "cover_crop"),
    *("ammonium_based", "usually_ammonium_based"),
)


@equation(clause="§2.2.1.2", kind=Kind.FLAG)
def fertilizes_crop() -> pl.Expr:
    """The row carries synthetic N, for the crop itself rather than a cover crop."""
    return col.is_synthetic & (col.n_kg_ha > 0) & ~col.cover_crop


@equation(clause="§2.2.1.2", kind=Kind.FLAG)
def forms_ammonium() -> pl.Expr:
    """The N is ammonium-based, by the row or else by its product. Blank if neither says."""
    return pl.coalesce(col.ammonium_based, col.usually_ammonium_based)


@equation(clause="Table 6.2", kind=Kind.FLAG)
def near_planting() -> pl.Expr:
    """Applied on the day of planting or in the 30 days before. Blank if the dates cannot tell."""
    days = (col.planting_date - col.date).dt.total_days()
    within = (days >= 0) & (days <= _MOST_DAYS_BEFORE_PLANTING)
    return pl.when(col.planting_date.is_null() & col.fall_before_spring_crop).then(False).otherwise(within)


@equation(clause="§2.2.1.2, Table 6.2", kind=Kind.FLAG)
def timely_inhibitor() -> pl.Expr:
    """A nitrification inhibitor on the crop's synthetic N, unless the records show the wrong N or the wrong time."""
    inhibitor = (col.eef_type == "nitrification_inhibitor") & col.fertilizes_crop
    return inhibitor & col.forms_ammonium.fill_null(True) & col.near_planting.fill_null(True)


@equation(clause="§2.2.1.2", kind=Kind.FLAG)
def slow_release() -> pl.Expr:
    """A slow-release product that carries synthetic N for the crop."""
    return (col.eef_type == "slow_release") & col.fertilizes_crop


ENHANCED = sheet(
    f"{FOLDER}_applications",
    "enhanced-efficiency application in a claimed season",
    ("row_key",),
    *(keys.FIELD_ID, keys.YEAR, keys.SEASON_KEY, keys.ROW_KEY),
    *(lookup(APPLICATION_SHEET, name, ["row_key"]) for name in _RECORDED),
    *carried(SEASON_SHEET, "planting_date"),
    step(
        "fall_before_spring_crop",
        "Applied before 1 January of the crop year, to a crop that is sown in spring",
        "Table 6.2",
        Kind.FLAG,
    ),
    *(fertilizes_crop, forms_ammonium, near_planting, timely_inhibitor, slow_release),
)


def work_out(eef_rows: pl.DataFrame, assessed: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    """Work out the enhanced-efficiency applications of the seasons in `assessed`."""
    rows = with_lookup(of_seasons(eef_rows, assessed), tables["seasons"], SEASON, ["crop"])
    early = (col.date.dt.year() < col.year).fill_null(False) & col.crop.is_in(_SPRING_SOWN)
    return ENHANCED.finish(rows.with_columns(fall_before_spring_crop=early), tables)
