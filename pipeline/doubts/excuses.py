"""Reasons to believe a figure that is far from the farm's usual. Such a figure is a warning, and holds no claim."""

from collections.abc import Sequence

import polars as pl
from polars import col

from pipeline.equations import Tables, exact_sum, settled, with_lookup
from pipeline.suspects.declaring import Excuse, excused
from pipeline.suspects.thresholds import LIMIT
from schemas.keys import YEARS_PER_FIELD_KEY

# For normal scatter, the standard deviation is this many times the median distance from the middle.
_SD_PER_MEDIAN_DISTANCE = 1.4826


def with_surroundings(seasons: pl.DataFrame, value: str, middle: str, is_far: pl.Expr) -> pl.DataFrame:
    """Add what the rest of each season's `peers` say of its value. Ratios to the `middle` are taken as logarithms.

    `scatter` is that of the farm's seasons, by a median, so that slips in up to half of them do not widen it.
    `field_distance` is from the field's ordinary seasons. A figure `is_seconded` if its field has another far one,
    or if the year's other fields go over half the way with it.
    """
    offset = pl.when(col(value) > 0, col(middle) > 0).then((col(value) / col(middle)).log())
    rows = seasons.with_columns(offset=offset, is_far=is_far.fill_null(False))
    field, year = (("peers", part) for part in ("field_key", "year"))
    ordinary = col.offset.filter(~col.is_far)
    field_offset = pl.when(ordinary.count().over(field) >= LIMIT.field_peers).then(ordinary.median().over(field))
    others = col.offset.count().over(year) - 1
    year_offset = pl.when(others > 0).then((exact_sum(col.offset).over(year) - col.offset) / others)
    median_distance = col.offset.abs().quantile(0.5, "lower").over("peers")
    is_nil = col(value) == 0
    return rows.with_columns(
        distance=col.offset.abs().fill_null(float("inf")),
        scatter=(median_distance * _SD_PER_MEDIAN_DISTANCE).fill_null(0).clip(LIMIT.least_scatter),
        field_distance=(col.offset - field_offset).abs(),
        is_seconded=(col.is_far.sum().over(field) > 1)
        | (settled((col.offset - year_offset).abs() - col.offset.abs() / 2) < 0).fill_null(False)
        | (is_nil & (is_nil.sum().over(year) > 1)),
    )


def by_surroundings(far: float, *, fits_a_slip: pl.Expr) -> tuple[Excuse, ...]:
    """Give the excuses that `with_surroundings` allows, for a figure that is `far` times from the usual.

    Other seasons like it excuse a figure only if it fits no known slip, since one slip can run through a whole sheet.
    """
    needed = pl.when(fits_a_slip & ~col.is_seconded).then(LIMIT.lone_slip_scatters).otherwise(LIMIT.scatters)
    return (
        Excuse(settled(col.distance / col.scatter) <= needed, "The farm's figures vary this much."),
        Excuse(
            settled(col.field_distance.exp()) <= far, "It is not so far from the field's own other seasons.", leaves=0
        ),
        Excuse(col.is_seconded & ~fits_a_slip, "The year's other fields or the field's other years are like it."),
    )


def is_known_ratio(ratio: pl.Expr) -> pl.Expr:
    """Test whether a known slip multiplies a figure by about so much: a unit, product for N, or a decimal point."""
    return settled(ratio).is_between(LIMIT.least_unit_slip, LIMIT.most_decimal_slip).fill_null(False)


def borne_out(suspects: Sequence[pl.DataFrame], tables: Tables) -> list[pl.DataFrame]:
    """Excuse the yields that agree with their loads, and the synthetic N that reconciles with the farm's invoices."""
    reconciled = tables["purchases"].filter("reconciles")
    if reconciled.is_empty() and tables["loads"].is_empty():
        return list(suspects)
    return [_borne_out(rows, reconciled, tables["seasons"]) for rows in suspects]


def _borne_out(suspects: pl.DataFrame, reconciled: pl.DataFrame, seasons: pl.DataFrame) -> pl.DataFrame:
    rows = suspects.with_columns(season_key=col.field_key * YEARS_PER_FIELD_KEY + col.year)
    rows = with_lookup(rows, seasons, ["season_key"], ["area_ha", "agrees_with_loads"])
    rows = with_lookup(rows, reconciled, ["farm_key", "year"], ["applied_n_kg", "used_n_kg"])
    # One field's slip can hide in a large farm's 5%. It shows if undoing it would bring the totals closer.
    gap_kg = col.applied_n_kg - col.used_n_kg
    change_kg = pl.when(col.is_synthetic.fill_null(True)).then(col.n_change_kg_ha * col.area_ha)
    undone_gap_kg = gap_kg + exact_sum(change_kg).over("farm_key", "year")
    by_invoices = (change_kg.abs() > 0) & (settled(undone_gap_kg.abs() - gap_kg.abs()) > 0)
    by_loads = col("column").is_in(["yield", "yield_unit"]) & col.agrees_with_loads
    excuses = (Excuse(by_invoices, "The farm's invoices bear it out."), Excuse(by_loads, "Its loads bear it out."))
    return excused(rows, excuses).select(suspects.columns)
