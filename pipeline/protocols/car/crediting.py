"""Assembles the workings, and takes claims through them."""

import polars as pl
from polars import col

from pipeline.equations import Match, Tables, declared_in, equation, with_lookup
from pipeline.normalize.fields import ENROLLMENT_SHEET
from pipeline.protocols import shared_terms
from pipeline.protocols.car import (
    baseline,
    checks,
    crediting_period,
    deductions,
    eligibility,
    energy,
    enhanced,
    leaching,
    legal_limits,
    listing,
    performance,
    purchases,
    rates,
    reduction,
    reporting,
)
from pipeline.protocols.car.enhanced import ENHANCED
from pipeline.protocols.car.shared import SEASON, WORKINGS_NAME, any_fails, field_crop_order, running_count, sheet
from pipeline.protocols.protocol import FarmRecords, ProtocolResult
from pipeline.protocols.shared_checks import of_seasons
from schemas import car
from schemas.columns import Kind

_SCREENING = (*shared_terms.NOT_CLAIMED, *declared_in(eligibility), *shared_terms.NO_APPLICATIONS)
_ASSESSING = (
    *(
        *declared_in(reporting, legal_limits, rates, performance),
        *leaching.TERMS,
        *declared_in(reduction),
        *energy.TERMS,
    ),
    *(*declared_in(deductions, purchases), *shared_terms.purchases_terms()),
)


@equation(clause="§3.5.1.1.1", kind=Kind.FLAG)
def waits_for_records() -> pl.Expr:
    """Something other than the grace period holds the claim."""
    return any_fails((*_SCREENING, *_ASSESSING), "held", but=[performance.grace_period])


@equation(clause="§5.1.3.1", kind=Kind.FLAG)
def earned() -> pl.Expr:
    """The year has tonnes and passed its own tests, so it carries no N over. A later forfeit does not undo this."""
    failed = any_fails(_ASSESSING, "ineligible", but=[performance.grace_forfeited])
    return (col.assessed & ~failed & col.net_t_co2e.is_not_null()).fill_null(False)


WORKINGS = sheet(
    WORKINGS_NAME, "claim", SEASON, *shared_terms.CLAIM_COLUMNS, *_SCREENING, *_ASSESSING, waits_for_records, earned
)
SUPPORTING = (baseline.HISTORY, baseline.BASELINES, ENHANCED, leaching.WEATHER, energy.ENERGY, energy.OPERATIONS)


def credit(farms: FarmRecords) -> ProtocolResult:
    tables = dict(farms.tables)
    claims = WORKINGS.extend(_with_context(farms), tables)
    claims = claims.with_columns(
        field_periods=crediting_period.field_periods(), reported_years=reporting.reported_years()
    )
    claims = WORKINGS.extend(claims, tables)
    assessed = claims.select(SEASON).filter(claims["assessed"])

    eef_rows = (
        tables["applications"].select(*enhanced.NAMING, "eef_type").filter(col.eef_type.is_in(baseline.CREDITED_EEFS))
    )
    own = baseline.work_out(claims, eef_rows, tables)
    own[ENHANCED.name] = enhanced.work_out(eef_rows, assessed, tables)
    own[leaching.WEATHER.name] = leaching.weather(claims, tables)
    own[energy.ENERGY.name] = energy.ENERGY.finish(of_seasons(tables["energy"], assessed))
    own[energy.OPERATIONS.name] = energy.OPERATIONS.finish(of_seasons(tables["operations"], assessed), tables)
    tables |= own

    claims = WORKINGS.extend(claims.with_columns(try_number=_try_numbers(claims)), tables)
    claims = _work_out(claims, _last_year_earned(claims, tables), tables)
    # Where last year had no excess to carry, a guess stood in. This looks up the fact.
    own[WORKINGS.name] = WORKINGS.finish(claims.drop("last_year_earned"))
    return ProtocolResult(own, checks.findings(claims, tables))


def _with_context(farms: FarmRecords) -> pl.DataFrame:
    assert farms.survey is not None
    claims = with_lookup(farms.claims, farms.tables["fields"], ["field_key"], ["state_code"])
    enrollments = farms.tables["enrollments"]
    claims = with_lookup(claims, enrollments, ENROLLMENT_SHEET.key, ["first_start_year"])
    claims = with_lookup(
        claims.rename({"first_start_year": "start_year"}), enrollments, eligibility.FIRST_RUN, ["start_date"]
    )
    claims = legal_limits.with_units(listing.with_dates(claims, farms.survey), farms.tables)
    benchmarks = car.COUNTY_BENCHMARKS.name in farms.supplied
    return crediting_period.with_listing(claims).with_columns(
        earlier_periods=crediting_period.earlier_periods(claims, farms.survey.filter(~col.is_start)),
        submission_deadline=col.start_date.dt.offset_by("24mo"),
        benchmarks_supplied=benchmarks,
        # A factor is found by the region, which only the benchmarks give.
        factors_supplied=benchmarks and car.REDUCTION_FACTORS.name in farms.supplied,
    )


def _try_numbers(claims: pl.DataFrame) -> pl.Series:
    """Number each field's seasons of a crop that reach the NUE test."""
    tried = col.assessed & col.benchmarks_supplied
    rows = claims.select("field_key", "crop", tried=tried).with_row_index()
    rows = rows.sort(field_crop_order(), maintain_order=True)
    return rows.select(pl.when("tried").then(running_count(col.tried)).sort_by("index")).to_series()


def _last_year_earned(claims: pl.DataFrame, tables: Tables) -> pl.Series:
    """Whether last year earned, wherever that changes this year. It is all that a year needs of the one before.

    We guess that every assessed year earned, which matters only where it left an excess to carry over, or
    purchases say that it may have. Those few fields are worked out again until the guess agrees with the result.
    Each pass settles at least one more year.
    """
    guess = Match(claims, claims, rates.ON_LAST_YEAR).value(claims["assessed"])
    excess = (claims["last_excess_synthetic_lb_ac"] > 0) | (claims["last_excess_organic_lb_ac"] > 0)
    unreconciled = claims["last_year_understated"] | (claims["last_overstated_years"] > 0)
    matters = (guess & (excess | unreconciled)).fill_null(False)
    unsettled = claims["field_key"].filter(matters)
    while not unsettled.is_empty():
        positions = claims["field_key"].is_in(unsettled.implode()).arg_true()
        rows, guessed = claims[positions], guess.gather(positions)
        found = Match(rows, rows, rates.ON_LAST_YEAR).value(_work_out(rows, guessed, tables)["earned"])
        unsettled = rows["field_key"].filter(matters.gather(positions) & (found != guessed))
        guess = guess.scatter(positions, found)
    return guess


def _work_out(claims: pl.DataFrame, last_year_earned: pl.Series, tables: Tables) -> pl.DataFrame:
    claims = claims.with_columns(last_year_earned=last_year_earned)
    unknown = pl.lit(None, pl.Float64)
    if not claims["factors_supplied"].any():
        # Spares three searches on six keys, which could find nothing.
        unused = ("table_step_pct", *(factor.name for factor in reduction.FACTORS))
        return WORKINGS.extend(claims.with_columns(unknown.alias(name) for name in unused), tables)
    steps = tables[car.REDUCTION_FACTORS.name]["reduction_pct"].unique().sort()
    if tuple(steps) == reduction.USUAL_STEPS:
        return WORKINGS.extend(claims.with_columns(table_step_pct=unknown), tables)
    claims = WORKINGS.extend(claims, tables)
    reached = steps.search_sorted(claims["cut_pct"].fill_null(-1), "right")
    step_pct = pl.concat([pl.Series([0.0]), steps]).gather(reached)
    return WORKINGS.extend(claims.with_columns(table_step_pct=pl.when("assessed").then(step_pct)), tables)
