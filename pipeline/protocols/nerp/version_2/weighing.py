"""Appendix I accepts a crop's mass only from a scale or a bin's volume."""

import polars as pl
from polars import col

from pipeline.equations import Term, carried, count, equation, rule
from pipeline.normalize.seasons import SEASON_SHEET
from pipeline.protocols.nerp.baseline import BASELINE_YEARS, UNIT, UNIT_YEAR
from schemas.columns import Kind


@equation(clause="Appendix I", kind=Kind.FLAG)
def unweighed() -> pl.Expr:
    """The season's yield is from a yield monitor or an estimate."""
    return (((col.mass_method == "yield_monitor") | (col.mass_method == "estimate")) & (col.yield_kg_ha > 0)).fill_null(
        False
    )


@equation(clause="Appendix I", kind=Kind.FLAG)
def unweighed_in_baseline() -> pl.Expr:
    """The year is chosen, and one of its yields was not weighed."""
    return col.chosen & (col.unweighed_seasons > 0)


@rule(
    "held",
    "Appendix I",
    "Give the yield by scale tickets or by the bins' volume, and say so in mass_method.",
    reach="claim",
    tested=lambda: col.mass_method.is_not_null(),
)
def crop_not_weighed() -> pl.Expr:
    """The claim rests on a yield from a yield monitor or an estimate, in its own season or in its baseline."""
    return (col.unweighed & ~col.uses_default_yield) | col.baseline_unweighed


@equation(clause="Appendix I", kind=Kind.FLAG)
def baseline_unweighed() -> pl.Expr:
    """The baseline is worked out from records, and one of its yields was not weighed."""
    return ~col.dynamic & ((col.chosen_years == BASELINE_YEARS) & (col.unweighed_years > 0)).fill_null(False)


SEASON_TERMS = (*carried(SEASON_SHEET, "mass_method"), unweighed)
CLAIM_TERMS = (baseline_unweighed, crop_not_weighed)


def year_terms(seasons: str) -> tuple[Term, ...]:
    unweighed_seasons = count("unweighed_seasons", "Seasons that were not weighed", seasons, UNIT_YEAR, "unweighed")
    return (unweighed_seasons, unweighed_in_baseline)


def unit_terms(years: str) -> tuple[Term, ...]:
    return (count("unweighed_years", "Chosen years with a yield not weighed", years, UNIT, "unweighed_in_baseline"),)
