"""The rules that end a claim before any rate is worked out."""

import sys
from collections.abc import Callable

import polars as pl
from polars import col

from pipeline.equations import Factor, carried, declared_in, equation, factors, lookup, rule, step
from pipeline.normalize import SHEETS
from pipeline.normalize.fields import ENROLLMENT_SHEET, FIELD_SHEET
from pipeline.normalize.seasons import SEASON_SHEET
from pipeline.protocols.car.shared import any_fails
from schemas import car
from schemas.columns import Kind

_BENCHMARKS = SHEETS[car.COUNTY_BENCHMARKS.name]
PERIODS = 10
# The enrollment with which the field started.
FIRST_RUN = ("field_key", "protocol", "start_year")
_BARRED_SCENARIOS = [1, 5]

INPUTS = (
    *carried(FIELD_SHEET, "state_code", "county_name", "county_fips", "histosol", "tile_year"),
    lookup(
        ENROLLMENT_SHEET,
        "first_start_year",
        ENROLLMENT_SHEET.key,
        "start_year",
        "The field's start, which it keeps if it moves to another project",
        "§2.4.4",
    ),
    *carried(ENROLLMENT_SHEET, "renewed", "nrcs_scenario"),
    lookup(ENROLLMENT_SHEET, "submitted_date", FIRST_RUN),
    lookup(ENROLLMENT_SHEET, "nrcs_scenario", FIRST_RUN, "first_nrcs_scenario", "The scenario at the field's start"),
    *carried(SEASON_SHEET, "yield_kg_ha", "conservation_compliant", "violation", "harvest_date"),
    Factor(name="crop_listed", meaning="The crop is listed for the state", clause="Table 2.2", kind=Kind.FLAG),
    *factors(car.LISTED_CROPS, "§5.1.4", "north_central_corn"),
    step("benchmarks_supplied", "The fleet has a county_benchmarks table", "§3.5.1.1", Kind.FLAG),
    lookup(_BENCHMARKS, "nue", _BENCHMARKS.key, "benchmark_nue", clause="Eq. 3.3"),
    lookup(_BENCHMARKS, "estimated", _BENCHMARKS.key, "benchmark_estimated"),
    lookup(_BENCHMARKS, "ceap_region", _BENCHMARKS.key),
    step(
        "earlier_periods",
        "The project's earlier years with a claim for a listed crop, on any field",
        "§3.4",
        Kind.INTEGER,
    ),
    step("field_periods", "The field's own earlier years with such a claim, in any project", "§3.4", Kind.INTEGER),
    step("submission_deadline", "24 months after the field's start_date", "§3.2", Kind.DATE),
    step("listing_year", "The earliest start_year in the project", "§3.2", Kind.INTEGER),
    step("listing_date", "The submitted_date of the field of that year that was most in time", "§3.2", Kind.DATE),
    step("listing_deadline", "That field's harvest_date in that year", "§3.2", Kind.DATE),
)


def _given(*names: str) -> Callable[[], pl.Expr]:
    return lambda: pl.any_horizontal(col(name).is_not_null() for name in names)


@rule("ineligible", "Table 2.2", "Check the crop and the county. Keep reporting the field in such years.")
def ineligible_crop() -> pl.Expr:
    """The field's state is not among those where this crop is eligible."""
    return ~col.crop_listed


@rule("ineligible", "§2.2.3", "Redraw the field to leave out the organic soil.", tested=_given("histosol"))
def histosol() -> pl.Expr:
    """The field has a histosol."""
    return col.histosol.fill_null(False)


@rule("ineligible", "§2.2.3", "Check tile_year.", tested=lambda: col.tile_year.is_not_null() | ~col.tile_drained)
def tile_after_start() -> pl.Expr:
    """The field's tile drains were not yet in place in the baseline period."""
    return ((col.tile_year >= col.start_year) & (col.year >= col.tile_year)).fill_null(False)


@rule(
    "ineligible",
    "§2.2.3",
    "The field can earn again in a year in which NRCS finds it in compliance.",
    tested=_given("conservation_compliant"),
)
def conservation_noncompliance() -> pl.Expr:
    """Highly erodible land or wetland does not meet USDA's conservation provisions."""
    return ~col.conservation_compliant.fill_null(True)


@rule(
    "ineligible",
    "Table 3.1",
    "Check nrcs_scenario against the agreement's dates.",
    tested=_given("nrcs_scenario", "first_nrcs_scenario"),
)
def nrcs_agreement() -> pl.Expr:
    """An NRCS agreement for the practice was signed before the start, or ended in the year before it."""
    own, first = (col(name).fill_null(0).is_in(_BARRED_SCENARIOS) for name in ("nrcs_scenario", "first_nrcs_scenario"))
    return own | first


@rule(
    "ineligible",
    "§3.2",
    "Enroll the field from a later cultivation year.",
    tested=lambda: col.submitted_date.is_not_null() & col.submission_deadline.is_not_null(),
)
def submitted_late() -> pl.Expr:
    """The field was submitted over 24 months after its start date."""
    return ((col.submitted_date - col.submission_deadline).dt.total_days() > 0).fill_null(False)


@rule(
    "ineligible",
    "§3.2",
    "Give the submitted_date and first harvest_date of the field that began the project, or start it in a later year.",
    tested=lambda: col.listing_date.is_not_null() & col.listing_deadline.is_not_null(),
)
def listed_late() -> pl.Expr:
    """None of the project's first fields was submitted by its first harvest."""
    return ((col.listing_date - col.listing_deadline).dt.total_days() > 0).fill_null(False)


@rule("ineligible", "§3.6", "The field can earn again in a year with no violation.")
def violation() -> pl.Expr:
    """Work on the field caused a material violation of law."""
    return col.violation


@rule(
    "ineligible",
    "§2.2.3",
    "Add the county and crop to county_benchmarks, if the Reserve's tool lists them.",
    tested=lambda: col.crop_listed & col.benchmarks_supplied,
)
def no_benchmark() -> pl.Expr:
    """There is no benchmark for the county and crop."""
    return col.crop_listed & col.benchmarks_supplied & col.benchmark_nue.is_null()


@rule("ineligible", "§3.4", "If the Reserve has renewed the crediting period, set renewed to yes.")
def crediting_period_over() -> pl.Expr:
    """The project or the field has had its ten reporting periods, or twenty if renewed."""
    allowed = pl.when(col.renewed).then(2 * PERIODS).otherwise(PERIODS)
    return (col.earlier_periods >= allowed) | (col.field_periods >= allowed)


@equation(clause="§3", kind=Kind.FLAG)
def eligible() -> pl.Expr:
    """The season is claimed, and meets the conditions on its crop, field and project."""
    return col.claim & ~any_fails(declared_in(sys.modules[__name__]), "ineligible")


@rule("held", "Eq. 3.1", "Add the season's yield.", no_tonnes=True, tested=lambda: col.eligible)
def yield_missing() -> pl.Expr:
    """The season has no yield."""
    return col.eligible & col.yield_kg_ha.is_null()


@rule(
    "held",
    "§3.5.1.1",
    "Add county_benchmarks, from the Reserve's tool or from `nitroledger benchmarks`.",
    tested=lambda: col.eligible,
)
def benchmarks_missing() -> pl.Expr:
    """The fleet has no benchmarks, so the performance standard cannot be tested."""
    return col.eligible & ~col.benchmarks_supplied


@equation(clause="§5", kind=Kind.FLAG)
def assessed() -> pl.Expr:
    """The claim is eligible and has its applications and yield, so its rates are worked out."""
    return col.eligible & ~col.fails_no_applications & ~col.fails_yield_missing
