"""Reporting is unbroken from the field's start (§7.4), so that no failing year can be left out."""

import polars as pl
from polars import col

from pipeline.equations import equation, rule, step
from pipeline.protocols.car.shared import earlier_count
from schemas.columns import Kind

INPUTS = (step("reported_years", "The field's earlier enrolled years that are fully reported", "§7.4", Kind.INTEGER),)


@equation(clause="§7.4", kind=Kind.FLAG)
def fully_reported() -> pl.Expr:
    """The season has the application rows that it needs, and its yield if it claims a listed crop."""
    return ~col.fails_no_applications & ~(col.claim & col.crop_listed & col.yield_kg_ha.is_null())


@rule(
    "held",
    "§7.4",
    "For every year since the start, enroll the field and add its season and applications, and a claimed crop's yield.",
    tested=lambda: col.assessed,
)
def reporting_gap() -> pl.Expr:
    """A year since the field's start is not fully reported, so its tries and the N carried over are unknown."""
    return col.assessed & (col.reported_years < col.year - col.start_year)


def reported_years() -> pl.Expr:
    """Count the field's earlier years that are fully reported, over claims in order of field and year."""
    return earlier_count(col.fully_reported)
