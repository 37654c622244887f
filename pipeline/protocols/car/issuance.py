"""What a ledger fixes and forbids under CAR: baselines, reporting periods (§3.4) and a verifier's results (§8.8)."""

from collections.abc import Callable

import polars as pl
from polars import col

from pipeline.errors import NitroledgerError
from pipeline.protocols.car.eligibility import PERIODS
from pipeline.protocols.car.sample.adjustment import adjust
from pipeline.protocols.car.sample.cooperatives import joint_pools
from pipeline.protocols.car.sample.draw import due_for_revisit
from pipeline.protocols.fixed_facts import (
    APPROACH,
    CHANGES,
    NO_FACTS,
    RunFields,
    as_changes,
    as_facts,
    baseline_seasons,
    moved_later,
)
from pipeline.protocols.issuance import IssuanceRules, SampleOutcome, SampleRules, VintageCheck, VintageToIssue
from pipeline.protocols.pools import Pool
from pipeline.wording import counted
from schemas.ledger import NAMES
from schemas.sample import DESKTOP, FORFEITED

_RATES = ("baseline_synthetic_lb_ac", "baseline_organic_lb_ac")
# The project's own fact: how many periods it has had, up to and with the year that is the fact's detail.
_PERIOD_COUNT = "reporting_periods"
_RESTARTED = (
    "A field keeps its start and baseline, also in another project (CAR §2.4.4, §3.4). Restore its first "
    "enrollment, and add a row for a new project. If it was sold, move all its records to the buyer's farm."
)
_TOO_MANY_PERIODS = (
    f"A project, and each field, has {PERIODS} reporting periods, or {2 * PERIODS} if renewed (CAR §3.4). "
    "The ledger counts those of fields that have left too."
)
_DEPARTED = "The count falls when a field that left is dropped from the fleet. The ledger keeps its own count."


def _facts(fields: RunFields) -> list[pl.DataFrame]:
    """Give each crop's baseline, and what its seasons are tested against."""
    crops = fields.rows_of("car_nmp_baselines").collect()
    return [
        as_facts(crops, [APPROACH, *_RATES], col.crop),
        # Soybeans have a baseline for the carry-over, but are never tested.
        as_facts(crops.filter("needs_applications"), ["yield_threshold", "eef_is_new"], col.crop),
        baseline_seasons(fields.scan, fields.enrolled),
    ]


def _check_periods(vintage: VintageToIssue) -> VintageCheck:
    """Hold the run's count of reporting periods against the ledger's, which counts fields that have left too."""
    if vintage.claiming.is_empty():
        return VintageCheck(CHANGES.to_frame(), NO_FACTS)
    year = vintage.year
    workings = vintage.scan("car_nmp_workings").filter(project_id=vintage.project_id)
    claims = workings.select(*NAMES, "year", "earlier_periods", "renewed").collect()
    periods_before = dict(claims.group_by("year").agg(col.earlier_periods.max()).iter_rows())

    def run_count(last_year: int) -> int:
        if last_year in periods_before:
            return periods_before[last_year] + 1
        return periods_before[min(later for later in periods_before if later > last_year)]

    history = vintage.project_facts.filter(fact=_PERIOD_COUNT).select(col("detail", "value").cast(pl.Int64)).rows()
    over = _over_the_limit(vintage, claims, _most_periods(vintage, history, run_count))
    about = {"practice": vintage.practice, "fact": _PERIOD_COUNT}
    over = over.with_columns(detail=year, old_value=col.periods, new_value=run_count(year))
    changes = [as_changes(over, **about, barred=_TOO_MANY_PERIODS)]

    to_fix = {year: run_count(year)}
    fixed = {fixed_year: periods for fixed_year, periods in history if fixed_year <= year}
    if fixed and run_count(last := max(fixed)) < fixed[last]:
        to_fix[last] = run_count(last)
        fallen = pl.DataFrame({"detail": [last], "old_value": [fixed[last]], "new_value": [to_fix[last]]})
        changes.append(as_changes(fallen, **about, hint=_DEPARTED))
    facts = [("", "", vintage.practice, _PERIOD_COUNT, str(at), str(periods)) for at, periods in to_fix.items()]
    return VintageCheck(pl.concat(changes), pl.DataFrame(facts, schema=NO_FACTS.schema, orient="row"))


def _most_periods(vintage: VintageToIssue, history: list[tuple[int, int]], run_count: Callable[[int], int]) -> int:
    """Give the project's periods once this one is issued: the most that the run or any fixed count shows."""
    year, issued = vintage.year, vintage.issued_years | {vintage.year}

    def issued_after(last_year: int) -> int:
        return sum(other > last_year for other in issued)

    counts = [len(issued), run_count(year) + issued_after(year)]
    for fixed_year, periods in history:
        since_in_run = run_count(year) - run_count(fixed_year) if fixed_year < year else 0
        counts.append(periods + max(issued_after(fixed_year), since_in_run))
    return max(counts)


def _over_the_limit(vintage: VintageToIssue, claims: pl.DataFrame, project_periods: int) -> pl.DataFrame:
    """List the claiming fields whose `periods`, their own or their project's, would be too many."""
    other_years = vintage.issued.filter(col.year != vintage.year, protocol=vintage.protocol)
    own = other_years.group_by(NAMES).agg(own_periods=pl.len().cast(pl.Int64) + 1)
    fields = claims.filter(year=vintage.year).join(vintage.claiming, on=NAMES, how="semi")
    fields = fields.join(own, on=NAMES, how="left").with_columns(
        periods=pl.max_horizontal("own_periods", project_periods)
    )
    over = fields.filter(col.periods > pl.when(col.renewed).then(2 * PERIODS).otherwise(PERIODS))
    if vintage.year in vintage.issued_years:
        # The project was within its limit when this period was first issued, so only a field's own count can bar it.
        return over.filter(col.own_periods == col.periods)
    return over


def _sample_outcome(pool: Pool, worksheet: pl.DataFrame) -> SampleOutcome:
    """Apply a verifier's worksheet (§8.8.1, §8.8.1.1). Raises while follow-up visits are outstanding."""
    adjustment = adjust(pool, worksheet)
    for farm, count in adjustment.follow_ups.items():
        raise NitroledgerError(
            f"The results are not complete: a field of {farm!r} failed, and §8.8.1 asks for visits to {count} more "
            "of its fields. Enter their results in the worksheet."
        )
    fields = adjustment.fields.with_columns(
        result=pl.when(col.forfeited).then(pl.lit(FORFEITED)).otherwise(col.result),
        visited=(col.check != DESKTOP) & col.result.is_not_null(),
    )
    reported_t, verified_t = adjustment.issuable_t
    others = f"The others are cut by {adjustment.cut:.2%}" if adjustment.cut else "The others stand"
    summary = (
        f"The verifier examined {counted(adjustment.examined, 'field')}, and {adjustment.failed:,} failed. "
        f"{others}, which leaves {verified_t:,} t of the {reported_t:,} t reported."
    )
    return SampleOutcome(fields=fields, cut=adjustment.cut, summary=summary)


def _refuse_missed_revisits(claims: pl.DataFrame, results: pl.DataFrame, year: int, new: SampleOutcome | None) -> None:
    """Raise unless each field that failed has a site visit in its next reporting period, whenever that is (§8.2)."""
    visited = results.filter(year=year).select(NAMES)
    if new is not None:
        visited = pl.concat(
            [visited.join(new.fields, on=NAMES, how="anti"), new.fields.filter("visited").select(NAMES)]
        )
    missed = due_for_revisit(claims, results, year).join(visited, on=NAMES, how="anti")
    if len(missed):
        farm, field = missed.select(NAMES).row(0)
        raise NitroledgerError(
            f"Nothing was issued: {counted(len(missed), 'field')} failed the last verification and had no site visit "
            f"since, such as {field!r} of {farm!r} (CAR §8.2). Draw the sample with `nitroledger sample --ledger`, "
            "and give its results to --results."
        )


ISSUANCE = IssuanceRules(
    facts=_facts,
    measured_facts=(*_RATES, "yield_threshold"),
    baseline_facts=("baseline_synthetic_lb_ac",),
    inherited_facts=("start_year",),
    barred=pl.when(moved_later("start_year")).then(pl.lit(_RESTARTED)),
    free_change=pl.lit(False),
    land_clock=None,
    check_vintage=_check_periods,
    sample=SampleRules(
        joint_pools=joint_pools,
        outcome=_sample_outcome,
        refuse_unexamined=_refuse_missed_revisits,
        reminder="These are the tonnes as reported. Give --results to record a verifier's (CAR §8.8).",
        visits_every_farm=None,
    ),
)
