"""The other years whose mismatch with the farm's purchases would raise a claim."""

import polars as pl
from polars import col

from pipeline.equations import carried, equation, lookup, settled
from pipeline.normalize.purchases import PURCHASE_SHEET
from pipeline.protocols import shared_terms
from pipeline.protocols.car import baseline, rates
from pipeline.protocols.car.shared import LB_AC_PER_KG_HA, WORKINGS_NAME, lookup_in
from schemas.columns import Kind


@equation(clause="§5.1.3.1", kind=Kind.FLAG)
def may_hide_excess() -> pl.Expr:
    """If the N that the farm's rows lack went on this field, the year could fail and leave N to carry over."""
    missing_lb_ac = (col.used_n_kg - col.applied_n_kg) / col.area_ha * LB_AC_PER_KG_HA
    synthetic = settled(col.applied_synthetic_lb_ac + missing_lb_ac - col.baseline_synthetic_lb_ac) > 0
    organic = settled(col.applied_organic_lb_ac - col.baseline_organic_lb_ac) > 0
    return col.n_understated & (synthetic | organic).fill_null(False)


INPUTS = (
    *carried(PURCHASE_SHEET, "used_n_kg", "applied_n_kg"),
    lookup_in(
        WORKINGS_NAME,
        may_hide_excess,
        rates.ON_LAST_YEAR,
        "last_year_may_hide_excess",
        "The N that last year's rows lack could leave some to carry over",
        "§5.1.3.1",
    ),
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
        shared_terms.n_understated,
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
    """Last year the farm used more N than is on record, and that year's N is carried over, or may have to be."""
    may_have_to = col.assessed & col.last_year_may_hide_excess.fill_null(False)
    return (_CARRIES_OVER & col.last_year_understated.fill_null(False)) | may_have_to


@equation(clause="§3.5.1.1", kind=Kind.FLAG)
def last_baseline_overstated() -> pl.Expr:
    """N is carried over from another crop, and purchases contradict a year of that crop's usual rate."""
    other_crop = (col.last_crop != col.crop) & (col.last_synthetic_lb_ac > 0) & (col.last_overstated_years > 0)
    return _CARRIES_OVER & other_crop.fill_null(False)


@equation(kind=Kind.FLAG)
def leans_on_unreconciled_year() -> pl.Expr:
    """Purchases contradict the baseline or the N carried over, in the direction that raises the claim."""
    return col.baseline_overstated | col.carry_over_understated | col.last_baseline_overstated
