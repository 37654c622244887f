"""Figures as a doubt's message and value show them: in the grower's own units."""

import polars as pl
from polars import col

from pipeline.normalize.units import HA_PER_AC, KG_PER_LB

KG_HA_PER_LB_AC = KG_PER_LB / HA_PER_AC


def typed(number: pl.Expr) -> pl.Expr:
    """Print a figure as the grower gave it, without the float noise that a spreadsheet or a conversion adds."""
    return number.cast(pl.Float64).round_sig_figs(10).cast(pl.String).str.strip_suffix(".0")


def about(number: pl.Expr, digits: int = 3) -> pl.Expr:
    """Print a figure that we worked out, rounded and with its thousands marked: 3,400."""
    parts = typed(number.cast(pl.Float64).round_sig_figs(digits)).str.extract_groups(r"^(-?\d+)(.*)$").struct
    whole = parts.field("1").str.reverse().str.replace_all(r"(\d{3})\B", "$1,").str.reverse()
    return whole + parts.field("2")


def quantity(number: str, unit: str) -> pl.Expr:
    """Print a number's column and its unit's as one: 3.4 kg/ha."""
    return pl.concat_str(typed(col(number)), col(unit).cast(pl.String), separator=" ", ignore_nulls=True)


def spoken(name: str) -> pl.Expr:
    """Print a column of our words without their underscores: spring wheat."""
    return col(name).cast(pl.String).str.replace_all("_", " ", literal=True)


YIELD = quantity("yield", "yield_unit")
CROP = spoken("crop")
TOO_GOOD = "Check the baseline's rates and yields, this season's, and their units."


def percent(share: pl.Expr) -> pl.Expr:
    return typed((share * 100).round(1)) + "%"


def as_yield(kg_ha: pl.Expr) -> pl.Expr:
    """Print another yield in the unit of the row's own."""
    return about(kg_ha * col("yield") / col.yield_kg_ha, 2)


def as_n(kg_ha: pl.Expr, digits: int = 3) -> pl.Expr:
    """Print a rate of N in the grower's unit, over rows that have been through `with_n_unit`."""
    in_pounds = about(kg_ha / KG_HA_PER_LB_AC, digits) + " lb N/ac"
    return pl.when(col.by_the_acre).then(in_pounds).otherwise(about(kg_ha, digits) + " kg N/ha")
