"""The other years whose mismatch with the farm's purchases would raise a claim."""

import polars as pl
from polars import col

from pipeline.equations import carried, equation, lookup
from pipeline.protocols import claims
from pipeline.protocols.car import baseline, rates
from pipeline.protocols.car.shared import WORKINGS_NAME, lookup_in
from schemas.columns import Kind

INPUTS = (
    *carried(baseline.BASELINES, "overstated_years"),
    lookup(
        baseline.BASELINES,
        "overstated_years",
        rates.OF_LAST_CROP,
        "last_overstated_years",
        "Overstated seasons in the look-back of last year's crop",
    ),
    lookup_in(
        WORKINGS_NAME,
        claims.n_understated,
        rates.ON_LAST_YEAR,
        "last_year_understated",
        "Last year the farm used more N than its applications show",
        "§5.1.3.1",
    ),
)
_CARRIES_OVER = col.assessed & ~col.last_year_earned.fill_null(True)


@equation(clause="§5.1.2.1", kind=Kind.FLAG)
def baseline_overstated() -> pl.Expr:
    """The baseline is the mean of the field's records, and purchases contradict one of its years."""
    return col.assessed & (col.baseline_approach == "records").fill_null(False) & (col.overstated_years > 0)


@equation(clause="§5.1.3.1", kind=Kind.FLAG)
def carry_over_understated() -> pl.Expr:
    """Last year's N is carried over, and by its purchases the farm used more than is on record."""
    return _CARRIES_OVER & col.last_year_understated.fill_null(False)


@equation(clause="§3.5.1.1", kind=Kind.FLAG)
def last_baseline_overstated() -> pl.Expr:
    """N is carried over from another crop, and purchases contradict a year of that crop's usual rate."""
    other_crop = (col.last_crop != col.crop) & (col.last_synthetic_lb_ac > 0) & (col.last_overstated_years > 0)
    return _CARRIES_OVER & other_crop.fill_null(False)


@equation(kind=Kind.FLAG)
def leans_on_unreconciled_year() -> pl.Expr:
    """Purchases contradict the baseline or the N carried over, in the direction that raises the claim."""
    return col.baseline_overstated | col.carry_over_understated | col.last_baseline_overstated
