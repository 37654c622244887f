"""The Climate Action Reserve's Nitrogen Management Protocol 2.1, a field at a time. Rates are in lb N/ac."""

import datetime
import math
from collections import defaultdict
from statistics import fmean, stdev
from typing import NamedTuple

from tests.row_by_row import car_tonnes
from tests.row_by_row.car_states import ELIGIBLE_STATES, state_of
from tests.row_by_row.claims import Claim, above, applied_kg, purchases_overstated, purchases_unreconciled
from tests.row_by_row.units import lb_per_ac

PROTOCOL = "car-nmp"
T_VALUES = {2: 6.314, 3: 2.92}  # by the number of years, §5.1.3.2
FIRST_STEP_PCT = 5
MAY_BE_FALL_SOWN = ("winter_wheat", "barley", "oats")


class Rates(NamedTuple):
    synthetic: float
    organic: float

    @property
    def total(self):
        return self.synthetic + self.organic


class Attempt(NamedTuple):
    """A try at the benchmark."""

    claim: Claim
    nue: float
    passed: bool


def credit_fleet(fleet):
    fields = [field for field in fleet.fields.values() if PROTOCOL in field.enrollments]
    reporting_years = defaultdict(set)  # by project
    for field in fields:
        for season in field.enrolled_seasons(PROTOCOL):
            if season.claim and (listed(field, season) or season.crop is None or not field.county_fips):
                reporting_years[field.run_in(PROTOCOL, season.year).project_id].add(season.year)
    steps = car_tonnes.steps_pct(fleet)
    return [claim for field in fields for claim in credit_field(field, reporting_years, steps, fleet)]


def listed(field, season):
    return state_of(field) in ELIGIBLE_STATES.get(season.crop, ())


def credit_field(field, reporting_years, steps, fleet):
    claims = [Claim(field, PROTOCOL, season) for season in field.enrolled_seasons(PROTOCOL)]
    if field.faults or field.farm.faulty:
        for claim in claims:
            claim.invalid = field.faults | {"faulty_record"}
        return claims

    earned = set()
    attempts = defaultdict(list)
    for claim in claims:
        season = claim.season
        claim.claimed = season.claim
        if not claim.claimed:
            continue
        screen(claim, reporting_years, fleet)
        goes_on = not claim.reasons
        if fleet.county_benchmarks is None and not claim.ineligible:
            claim.held.add("benchmarks_missing")
        if purchases_unreconciled(field.farm, season.year):
            claim.held.add("purchases_unreconciled")
        if goes_on:
            assess(claim, season.year - 1 in earned, attempts[season.crop], steps, fleet)
        if claim.tonnes is not None and not claim.ineligible:
            earned.add(season.year)
    return claims


def screen(claim, reporting_years, fleet):
    field, season = claim.field, claim.season
    enrollment, run = field.enrollments[PROTOCOL], field.run_in(PROTOCOL, season.year)
    if not listed(field, season):
        claim.ineligible.add("ineligible_crop")
    elif fleet.county_benchmarks is not None and (field.county_fips, season.crop) not in fleet.county_benchmarks:
        claim.ineligible.add("no_benchmark")
    if field.histosol:
        claim.ineligible.add("histosol")
    own_years = [s.year for s in field.enrolled_seasons(PROTOCOL) if s.claim and listed(field, s)]
    periods = max(sum(year < season.year for year in years) for years in (reporting_years[run.project_id], own_years))
    if periods >= (20 if run.renewed else 10):
        claim.ineligible.add("crediting_period_over")
    if {enrollment.nrcs_scenario, run.nrcs_scenario} & {1, 5}:
        claim.ineligible.add("nrcs_agreement")
    started, submitted = enrollment.start_date, enrollment.submitted_date
    if started and submitted and submitted > started.replace(year=started.year + 2):
        claim.ineligible.add("submitted_late")
    if field.tile_year is not None and enrollment.start_year <= field.tile_year <= season.year:
        claim.ineligible.add("tile_after_start")
    if season.conservation_compliant is False:
        claim.ineligible.add("conservation_noncompliance")
    if season.lacks_applications:
        claim.held.add("no_applications")
    if season.harvest_kg is None and not claim.ineligible:
        claim.held.add("yield_missing")


def assess(claim, earned_last_year, attempts, steps, fleet):
    field, season = claim.field, claim.season
    benchmark = (fleet.county_benchmarks or {}).get((field.county_fips, season.crop))
    enrollment = field.enrollments[PROTOCOL]
    look_back = before_start(field, season.crop)[-3:]
    baseline = baseline_rates(look_back, benchmark)
    if not all(reported(field, year) for year in range(enrollment.start_year, season.year)):
        claim.held.add("reporting_gap")
    last = field.seasons.get(season.year - 1) if field.run_in(PROTOCOL, season.year - 1) else None
    unearned = None if earned_last_year else last
    if contradicted_by_purchases(field, season, look_back, unearned) or (
        earned_last_year and may_hide_excess(field, last, fleet)
    ):
        claim.held.add("purchases_unreconciled")
    leaked = leaked_fraction(claim, fleet)
    unknown_deductions = car_tonnes.unknown_deductions(field, season)
    claim.held |= unknown_deductions
    if baseline is None:
        return

    synthetic, organic = applied(season)
    carried = (
        carry_over(field, unearned, season.crop, baseline)
        if unearned and not unearned.lacks_applications
        else Rates(0, 0)
    )
    project = Rates((synthetic + carried.synthetic) * (1 + leaked), organic + carried.organic)
    if benchmark:
        judge_efficiency(claim, project, baseline, look_back, benchmark, attempts)
    if not above(baseline.total, project.total):
        claim.ineligible.add("total_n_not_reduced")
    cut_pct = 100 * (baseline.synthetic - project.synthetic) / baseline.synthetic if baseline.synthetic else 0
    if above(FIRST_STEP_PCT, cut_pct):
        claim.ineligible.add("reduction_below_first_step")
        return
    step_pct = max((step for step in steps if not above(step, cut_pct)), default=None)

    if benchmark and fleet.reduction_factors is not None:
        eefs = earning_eefs(field, season, look_back)
        primary_t = car_tonnes.tabled_t(season, benchmark, eefs, step_pct, fleet)
        claim.estimate = benchmark.estimated
    else:
        primary_t = car_tonnes.estimated_t(field, season, baseline.synthetic, step_pct, fleet)
        claim.estimate = True
    if primary_t is None:
        claim.ineligible.add("no_factor")
    elif not unknown_deductions:
        claim.tonnes = car_tonnes.net_t(field, season, primary_t, max(project.organic - baseline.organic, 0), fleet)


def before_start(field, crop):
    start = field.enrollments[PROTOCOL].start_year
    return [season for season in field.history() if season.year < start and season.crop == crop]


def applied(season, cover_crop=True):
    return Rates(
        lb_per_ac(season.n_kg("synthetic", cover_crop=cover_crop), season.area_ha),
        lb_per_ac(season.n_kg("manure", "other_organic", cover_crop=cover_crop), season.area_ha),
    )


def mean_rates(seasons):
    rates = [applied(season, cover_crop=False) for season in seasons]
    return Rates(fmean(rate.synthetic for rate in rates), fmean(rate.organic for rate in rates))


def baseline_rates(look_back, benchmark):
    """The first of the three approaches of §5.1.2.1 that the records allow."""
    if len(look_back) == 3:
        return mean_rates(look_back)
    if advised := [lb_per_ac(s.recommended_n_kg, s.area_ha) for s in look_back if s.recommended_n_kg is not None]:
        return Rates(fmean(advised), 0)
    return Rates(benchmark.n_rate_lb_ac, 0) if benchmark else None


def reported(field, year):
    """§7.4."""
    season = field.seasons.get(year)
    if season is None or season.lacks_applications or not field.run_in(PROTOCOL, year):
        return False
    return not (season.claim and listed(field, season) and season.harvest_kg is None)


def may_hide_excess(field, season, fleet):
    """With all the N that the farm's rows lack, the season would be above its baseline in one kind of N."""
    if season is None or not purchases_unreconciled(field.farm, season.year):
        return False
    benchmark = (fleet.county_benchmarks or {}).get((field.county_fips, season.crop))
    baseline_synthetic, baseline_organic = baseline_rates(before_start(field, season.crop)[-3:], benchmark)
    missing_kg = field.farm.purchases_kg[season.year] - applied_kg(field.farm, season.year)
    synthetic, organic = applied(season)
    most_synthetic = synthetic + lb_per_ac(missing_kg, season.area_ha)
    return above(most_synthetic, baseline_synthetic) or above(organic, baseline_organic)


def contradicted_by_purchases(field, season, look_back, unearned):
    """Too much N on record in a baseline, or too little in the year that is carried over."""
    baseline_seasons = look_back if len(look_back) == 3 else []
    if unearned and unearned.crop != season.crop and unearned.n_kg("synthetic"):
        baseline_seasons = baseline_seasons + before_start(field, unearned.crop)[-3:]
    if any(purchases_overstated(field.farm, earlier.year) for earlier in baseline_seasons):
        return True
    return bool(unearned) and purchases_unreconciled(field.farm, unearned.year)


def carry_over(field, last, crop, baseline):
    """Eq. 5.15 and 5.27."""
    if last.crop != crop:
        if earlier := before_start(field, last.crop):
            baseline = mean_rates(earlier[-3:])
        elif not last.needs_applications:
            baseline = Rates(0, 0)
    rates = applied(last)
    return Rates(max(rates.synthetic - baseline.synthetic, 0), max(rates.organic - baseline.organic, 0))


def normalized_yield(field, season, fleet):
    """Eq. 5.17."""
    county_kg_ha = (fleet.county_yields or {}).get((field.county_fips, season.crop, season.year))
    if season.harvest_kg is None or county_kg_ha is None or county_kg_ha < 1:
        return None
    return season.harvest_kg / season.area_ha / county_kg_ha


def leaked_fraction(claim, fleet):
    """Eq. 5.18."""
    field, season = claim.field, claim.season
    this_year = normalized_yield(field, season, fleet)
    if this_year is None:
        claim.held.add("county_yield_missing")
        return 0
    past = [normalized_yield(field, s, fleet) for s in before_start(field, season.crop) if not s.exclude_from_baseline]
    past = [ratio for ratio in past if ratio is not None][-3:]
    threshold = fmean(past) - T_VALUES[len(past)] * stdev(past) if len(past) >= 2 else 1
    return 1 - this_year / threshold if above(threshold, this_year) else 0


def efficiency(yield_lb_ac, n_lb_ac):
    """Eq. 3.1. With neither N nor a yield it is undefined: it meets no benchmark, and no later try beats it."""
    if not n_lb_ac:
        return math.inf if yield_lb_ac else math.nan
    return yield_lb_ac / n_lb_ac


def judge_efficiency(claim, project, baseline, look_back, benchmark, attempts):
    """Eq. 3.3, and the grace period of §3.5.1.1.1."""
    nue = efficiency(lb_per_ac(claim.season.harvest_kg, claim.season.area_ha), project.total)
    if attempts:
        nue_before = attempts[-1].nue
    else:
        yields = [lb_per_ac(s.harvest_kg, s.area_ha) for s in look_back if s.harvest_kg is not None]
        nue_before = efficiency(fmean(yields) if yields else benchmark.yield_lb_ac, baseline.total)
    in_grace = [attempt.claim for attempt in attempts if "grace_period" in attempt.claim.held]
    attempts.append(Attempt(claim, nue, passed=round(nue, 9) >= benchmark.nue))

    if attempts[-1].passed:
        for earlier in in_grace if len(attempts) <= 3 and not claim.held else ():
            earlier.held.remove("grace_period")
    elif len(attempts) <= 2 and above(nue, nue_before):
        claim.held.add("grace_period")
    else:
        claim.ineligible.add("nue_below_benchmark")
        if len(attempts) == 3 and not any(attempt.passed for attempt in attempts):
            for earlier in in_grace:
                earlier.held.remove("grace_period")
                earlier.ineligible.add("grace_forfeited")


def earning_eefs(field, season, look_back):
    """The season's enhanced-efficiency types that may earn (§2.2.1.2, Table 6.2)."""
    kinds = ("nitrification_inhibitor", "slow_release")
    first = look_back[0].year if look_back else -math.inf
    start = field.enrollments[PROTOCOL].start_year
    for earlier in field.seasons.values():
        if first <= earlier.year < start and any(a.eef in kinds for a in earlier.applications):
            return set()
    for_crop = [a for a in season.applications if a.source == "synthetic" and a.n_kg > 0 and not a.cover_crop]
    return {a.eef for a in for_crop if a.eef == "slow_release" or (a.eef in kinds and inhibits(a, season))}


def inhibits(application, season):
    """Only what the records say can rule an inhibitor out."""
    if application.ammonium_based is False:
        return False
    if application.date and season.planting_date:
        return 0 <= (season.planting_date - application.date).days <= 30
    return not (application.date and application.date.year < season.year and season.crop not in MAY_BE_FALL_SOWN)


def starts_too_late(field):
    """The start date is after something was done for the first claimed crop (§3.2)."""
    if PROTOCOL not in field.enrollments or not (start_date := field.enrollments[PROTOCOL].start_date):
        return False
    for season in field.enrolled_seasons(PROTOCOL):
        if season.claim and listed(field, season):
            done = [season.planting_date, *(a.date for a in season.applications), datetime.date(season.year, 8, 31)]
            return start_date > min(filter(None, done))
    return False
