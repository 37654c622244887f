"""Right source, place and time, tested on each synthetic application that carries N."""

from collections.abc import Callable

import polars as pl
from polars import col

from pipeline.equations import equation, lookup, settled
from pipeline.findings import warning
from pipeline.normalize.applications import APPLICATION_SHEET
from schemas.columns import Kind
from schemas.nerp import AIR_READINGS, SOIL_READINGS

COOL_SOIL_C = 10
WIDEST_BAND_PCT = 30

INPUTS = tuple(
    lookup(APPLICATION_SHEET, name, ["row_key"])
    for name in (
        *("eef_type", "uan", "ammonium_based", "usually_ammonium_based"),
        *("placement", "band_pct", "opener_width_cm", "opener_spacing_cm"),
        *("date", "cool_soil", *SOIL_READINGS, *AIR_READINGS),
    )
)


@equation(clause="Table 1", kind=Kind.FLAG)
def is_ammonium() -> pl.Expr:
    """The product is ammonium-based: as the row says, else as the product usually is."""
    return pl.coalesce(col.ammonium_based, col.usually_ammonium_based)


@equation(clause="Table 1", kind=Kind.FLAG)
def is_enhanced() -> pl.Expr:
    """The product is enhanced-efficiency."""
    return col.eef_type != "none"


@equation("%", "§3.1")
def widest_band_pct() -> pl.Expr:
    """Band concentration: as stated, or from the opener's width and spacing, whichever is wider."""
    by_openers = col.opener_width_cm / col.opener_spacing_cm * 100
    return pl.when(by_openers > col.band_pct).then(by_openers).otherwise(pl.coalesce(col.band_pct, by_openers))


@equation(clause="§3.1", kind=Kind.FLAG)
def in_fall() -> pl.Expr:
    """Applied before 1 March of the crop year."""
    return (col.date.dt.year() < col.year) | ((col.date.dt.year() == col.year) & (col.date.dt.month() < 3))


def all_readings(hold: Callable[[pl.Expr], pl.Expr]) -> pl.Expr:
    """Whether a test of soil temperature holds on every day: by the soil readings, else by the air's."""
    soil = pl.all_horizontal(hold(settled(col(name))) for name in SOIL_READINGS)
    air = pl.all_horizontal(hold(settled(0.6287 * col(name) + 0.3339)) for name in AIR_READINGS)
    return pl.coalesce(soil, air)


@equation(clause="§3.1", kind=Kind.FLAG)
def cool_by_readings() -> pl.Expr:
    """The soil was below 10 °C by three days of soil readings, or failing those, five of air temperature."""
    return all_readings(lambda soil_c: soil_c < COOL_SOIL_C)


@equation(clause="§3.1", kind=Kind.FLAG)
def soil_was_cool() -> pl.Expr:
    """The soil was cool, by the flag or the readings. Where both are given, both must say so."""
    return pl.coalesce(col.cool_soil & col.cool_by_readings, col.cool_soil, col.cool_by_readings)


@equation(clause="§3.1", kind=Kind.FLAG)
def wrong_place() -> pl.Expr:
    """Known to be broadcast, or in a band over 30% of the row."""
    return ((col.placement == "broadcast") | (settled(col.widest_band_pct) > WIDEST_BAND_PCT)).fill_null(False)


@equation(clause="§1.4", kind=Kind.FLAG)
def uan_in_fall() -> pl.Expr:
    """Known to be UAN applied in fall."""
    return (col.uan & col.in_fall).fill_null(False)


@equation(clause="§3.1", kind=Kind.FLAG)
def warm_in_fall() -> pl.Expr:
    """Known to be applied in fall to warm soil."""
    return (col.in_fall & ~col.soil_was_cool).fill_null(False)


@equation(clause="Table 1", kind=Kind.FLAG)
def wrong_source() -> pl.Expr:
    """Known to be a source that the 4R level does not allow."""
    return (~col.right_source).fill_null(False)


@equation(clause="Table 11", kind=Kind.FLAG)
def undocumented() -> pl.Expr:
    """The placement, the date, the soil's temperature in fall, or the form of N is not known."""
    half_an_opener = col.widest_band_pct.is_null() & (col.opener_width_cm.is_null() != col.opener_spacing_cm.is_null())
    unknown_time = col.date.is_null() | (col.in_fall & col.soil_was_cool.is_null())
    return col.placement.is_null() | half_an_opener | unknown_time | col.right_source.is_null()


CHECKS = (
    warning(
        "cool_soil_contradicted",
        "cool_soil",
        col.in_fall & (col.cool_soil != col.cool_by_readings),
        "The flag and the temperature readings disagree, so the soil counts as warm. Correct one of them.",
    ),
)
