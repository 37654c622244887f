"""The performance standard: nitrogen use efficiency against the county's, and the grace period."""

import polars as pl
from polars import col

from pipeline.equations import carried, count, equation, rule, settled, step
from pipeline.protocols.car import baseline
from pipeline.protocols.car.shared import FIELD_CROP, LB_AC_PER_KG_HA, WORKINGS_NAME, lookup_in, ratio
from schemas.columns import Kind

_GRACE = "§3.5.1.1.1"
_GRACE_TRIES = 2

INPUTS = (
    *carried(baseline.BASELINES, "baseline_nue"),
    step("try_number", "Counts the field's seasons of this crop that reach the NUE test", _GRACE, Kind.INTEGER),
)


@equation("lb/lb N", "Eq. 3.1")
def nue() -> pl.Expr:
    """Nitrogen use efficiency: yield as harvested over total N. Blank where no N was used."""
    return ratio(col.yield_kg_ha * LB_AC_PER_KG_HA, col.project_total_lb_ac)


@equation(clause="Eq. 3.3", kind=Kind.FLAG)
def meets_benchmark() -> pl.Expr:
    """The NUE is at least the benchmark. Any harvest grown with no N meets it."""
    efficient = settled(col.nue - col.benchmark_nue) >= 0
    met = pl.when(col.project_total_lb_ac == 0).then(col.yield_kg_ha > 0).otherwise(efficient)
    return col.try_number.is_not_null() & met


@equation(clause=_GRACE, kind=Kind.INTEGER)
def previous_try() -> pl.Expr:
    """The number of the try before."""
    return col.try_number - 1


_ON_PREVIOUS_TRY = {"field_key": "field_key", "crop": "crop", "previous_try": "try_number"}
PREVIOUS_NUE = lookup_in(WORKINGS_NAME, nue, _ON_PREVIOUS_TRY, "previous_nue", "The NUE of the try before", _GRACE)


@equation(clause=_GRACE, kind=Kind.FLAG)
def in_grace() -> pl.Expr:
    """A first or second try that misses the benchmark, but beats the try before or, at first, the baseline."""
    to_beat = pl.when(col.try_number == 1).then(col.baseline_nue).otherwise(col.previous_nue)
    improved = (col.try_number <= _GRACE_TRIES) & (settled(col.nue - to_beat) > 0)
    return ~col.meets_benchmark & improved.fill_null(False)


@rule(
    "ineligible",
    "Eq. 3.3",
    "The field can earn again in a year in which it meets the benchmark.",
    tested=lambda: col.try_number.is_not_null(),
)
def nue_below_benchmark() -> pl.Expr:
    """The NUE is below the county's benchmark, and not in grace."""
    return col.try_number.is_not_null() & ~col.meets_benchmark & ~col.in_grace


@equation(clause=_GRACE, kind=Kind.FLAG)
def passes_in_time() -> pl.Expr:
    """One of the first three tries, and it meets the benchmark."""
    return (col.meets_benchmark & (col.try_number <= _GRACE_TRIES + 1)).fill_null(False)


@equation(clause=_GRACE, kind=Kind.FLAG)
def releases_grace() -> pl.Expr:
    """One of the first three tries that meets the benchmark, and that nothing holds."""
    return col.passes_in_time & ~col.waits_for_records


@equation(clause=_GRACE, kind=Kind.FLAG)
def ends_grace() -> pl.Expr:
    """The third try."""
    return col.try_number.fill_null(0) == _GRACE_TRIES + 1


OUTCOME = (
    count("releasing_tries", "The crop's tries that release", WORKINGS_NAME, FIELD_CROP, "releases_grace", _GRACE),
    count("passing_tries", "Those that pass, held or not", WORKINGS_NAME, FIELD_CROP, "passes_in_time", _GRACE),
    count("third_tries", "1 once the crop has had its third try", WORKINGS_NAME, FIELD_CROP, "ends_grace", _GRACE),
)


@rule(
    "held",
    _GRACE,
    "Meet the benchmark by the field's third claim of this crop, and complete that year's records.",
    tested=lambda: col.in_grace,
)
def grace_period() -> pl.Expr:
    """The NUE is rising but below the benchmark, so the credits wait for a year that meets it."""
    return col.in_grace & (col.releasing_tries == 0) & ~col.fails_grace_forfeited


@rule(
    "ineligible",
    _GRACE,
    "The field can earn again in a year in which it meets the benchmark.",
    tested=lambda: col.in_grace,
)
def grace_forfeited() -> pl.Expr:
    """The claim was in grace, and the first three tries all missed the benchmark."""
    return col.in_grace & (col.passing_tries == 0) & (col.third_tries > 0)
