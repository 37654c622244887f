"""Yields in kilograms per hectare, for seasons and for tables of average yields."""

import polars as pl
from polars import col

import reference_data
from pipeline.equations import Factor, equation, settled, with_lookup
from pipeline.findings import error
from pipeline.normalize.rows import plain_sheet
from pipeline.normalize.units import KG_PER_LB, unit_factors, with_unit_factors
from schemas import car, nerp, reference

BUSHEL_WEIGHT = Factor(name="lb_per_bu", meaning="The crop's bushel weight", unit="lb/bu", clause="Units")
YIELD_FACTORS = (*unit_factors("yield"), BUSHEL_WEIGHT)
YIELD_CHECKS = (
    error(
        "no_unit",
        "yield_unit",
        col("yield").is_not_null() & col.yield_unit.is_null(),
        "The yield has no unit. Give one, such as bu/ac or t/ha.",
    ),
    error(
        "no_bushel_weight",
        "yield_unit",
        col("yield").is_not_null()
        & col.crop.is_not_null()
        & (col.yield_measure == "bushels")
        & col.lb_per_bu.is_null(),
        "The weight of a bushel is not settled for this crop here. Give the yield by weight, such as lb/ac.",
    ),
    error(
        "yield_too_high",
        "yield",
        settled(col.yield_kg_ha) > 250_000,
        "This comes to over 250 t/ha. Check the yield and its unit.",
    ),
)


def as_weight(amount: pl.Expr) -> pl.Expr:
    return pl.when(col.yield_measure == "bushels").then(amount * col.lb_per_bu * KG_PER_LB).otherwise(amount)


@equation("kg/ha", "Units")
def yield_kg_ha() -> pl.Expr:
    """The average yield, as harvested."""
    return as_weight(col("yield") * col.yield_unit_size / col.yield_unit_ha)


AVERAGE_YIELD_SHEETS = tuple(
    plain_sheet(table, *YIELD_FACTORS, yield_kg_ha) for table in (nerp.DEFAULT_YIELDS, car.COUNTY_YIELDS)
)
COUNTRY_OF_AVERAGES = {"default_yields": "CA", "county_yields": "US"}


def with_yield_factors(frame: pl.DataFrame, country: pl.Expr) -> pl.DataFrame:
    crops = reference_data.load("common", reference.CROPS)
    frame = with_lookup(frame, crops, ["crop"], ["us_lb_per_bu", "canada_lb_per_bu"])
    weight = (
        pl.when((country == "US") | (col.us_lb_per_bu == col.canada_lb_per_bu))
        .then(col.us_lb_per_bu)
        .when(country == "CA")
        .then(col.canada_lb_per_bu)
    )
    return with_unit_factors(frame, "yield", "yield_unit").with_columns(lb_per_bu=weight)
