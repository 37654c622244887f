"""Exact unit conversion, by way of factors that stay in the tables."""

from functools import cache

import polars as pl
from polars import col

import reference_data
from pipeline.equations import Factor, with_lookup
from schemas import reference
from schemas.columns import Kind

HA_PER_AC = 0.40468564224
KG_PER_LB = 0.45359237
L_PER_US_GAL = 3.785411784


def unit_factors(quantity: str) -> tuple[Factor, ...]:
    """Describe the columns that `with_unit_factors` adds for a quantity."""
    return (
        Factor(
            name=f"{quantity}_measure",
            meaning="What the unit measures",
            clause="Units",
            kind=Kind.WORD,
            words=reference.AMOUNTS["measure"].words,
        ),
        Factor(name=f"{quantity}_unit_size", meaning="The unit's amount in kg, L, bu or kWh", clause="Units"),
        Factor(
            name=f"{quantity}_unit_ha",
            meaning="The area that the unit is per; blank for the whole field",
            unit="ha",
            clause="Units",
        ),
    )


def with_unit_factors(frame: pl.DataFrame, quantity: str, unit_column: str) -> pl.DataFrame:
    names = [factor.name for factor in unit_factors(quantity)]
    units = _units().rename(dict(zip(("measure", "size", "per_ha"), names, strict=True)))
    if frame[unit_column].null_count() == len(frame):
        return frame.with_columns(pl.lit(None, units[name].dtype).alias(name) for name in names)
    return with_lookup(frame, units, {unit_column: "unit"}, names)


def per_hectare(quantity: str) -> pl.Expr:
    """Give a quantity in kg, L, bu or kWh per hectare, whether it was given per area or for the whole field."""
    return col(quantity) * col(f"{quantity}_unit_size") / pl.coalesce(col(f"{quantity}_unit_ha"), col.area_ha)


def hectares(area: pl.Expr, unit: pl.Expr) -> pl.Expr:
    return pl.when(unit == "ha").then(area).when(unit == "ac").then(area * HA_PER_AC)


def is_bare_gallon(unit: pl.Expr) -> pl.Expr:
    return unit.is_in(["gal", "gal/ha", "gal/ac", "1000 gal", "1000 gal/ha", "1000 gal/ac"])


@cache
def _units() -> pl.DataFrame:
    areas = pl.DataFrame({"per": ["", "/ha", "/ac"], "per_ha": [None, 1.0, HA_PER_AC]})
    units = reference_data.load("common", reference.AMOUNTS).join(areas, how="cross")
    return units.select("measure", "size", "per_ha", unit=col.amount + col.per)
