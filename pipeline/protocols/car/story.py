"""The story of a claim under CAR's protocol, in pounds and acres."""

from collections.abc import Iterator

from pipeline.equations import Total
from pipeline.protocols.car.shared import LB_AC_PER_KG_HA
from pipeline.protocols.story import (
    Paragraph,
    Story,
    StoryRow,
    applications,
    figure,
    listed,
    part,
    say,
    season_of,
    source_row,
    years_counted,
)

_APPROACHES = {
    "records": "the mean of this field's {crop:w} in {years}",
    "recommendation": "the advisor's recommendation, as the field has under three earlier seasons of the crop",
    "county": "the county's rate, as the field has under three earlier seasons of the crop",
}
# Each type, with the count that finds it and the flag of the applications that qualify.
_ENHANCED = {
    "nitrification_inhibitor": ("The inhibitor", "inhibitor_rows"),
    "slow_release": ("The slow-release product", "slow_release_rows"),
}
# The tries that can be in grace, and the efficiency that each must beat.
_TRIES = {1: ("first", "the baseline's", "baseline_nue"), 2: ("second", "the first try's", "previous_nue")}


def _tell(claim: StoryRow) -> Iterator[Paragraph]:
    baseline = source_row(claim, "baseline_approach")
    yield part("Baseline", *_baseline(claim, baseline))
    yield part(
        "Applied",
        say(
            "{applied_synthetic_lb_ac:,.1f} lb N/ac of synthetic N{organic}.", claim, organic=_organic(claim, "applied")
        )
        if claim.get("application_rows")
        else "The season has no application rows.",
        items=applications(claim, "lb N/ac", LB_AC_PER_KG_HA),
    )
    if not claim.get("assessed"):
        return
    yield part("Added", *_additions(claim))
    yield part(
        "Cut",
        say(
            "From {baseline_synthetic_lb_ac:,.1f} to {project_synthetic_lb_ac:,.1f} lb N/ac is a cut of "
            "{cut_pct:.1f}%, which reaches the step of {step_pct}%.",
            claim,
        )
        if claim.get("step_pct")
        else say(
            "{project_synthetic_lb_ac:,.1f} lb N/ac against {baseline_synthetic_lb_ac:,.1f} reaches no step.", claim
        ),
    )
    yield part("Efficiency", *_efficiency(claim))
    yield part("Enhanced", *_enhanced(claim, baseline))
    if claim.get("factors_supplied"):
        yield part("Factor", say("The Reserve's factor is {factor_t_ac} t CO2e/ac, on {area_ac:,.1f} ac.", claim))
    elif claim.get("primary_t"):
        yield part(
            "Factor",
            say(
                "Without the Reserve's factors, our estimate is {t_ac} t CO2e/ac, on {area_ac:,.1f} ac.",
                claim,
                t_ac=claim["primary_t"] / claim["area_ac"],
            ),
        )


def _organic(claim: StoryRow, which: str) -> str:
    rate = claim.get(f"{which}_organic_lb_ac")
    return say(" and {rate:,.1f} of organic N", rate=rate or None)


def _baseline(claim: StoryRow, baseline: StoryRow | None) -> Iterator[str]:
    years = listed(years_counted(baseline, "look_back_years", "in_look_back"))
    how = say(_APPROACHES.get(claim.get("baseline_approach"), ""), claim, years=years) or None
    yield say(
        "{baseline_synthetic_lb_ac:,.1f} lb N/ac of synthetic N{organic}: {how}.",
        claim,
        organic=_organic(claim, "baseline"),
        how=how,
    )
    if claim.get("legal_limit_lb_ac") is not None:
        yield say(
            "That is within the legal limit of {legal_limit_lb_ac:,.1f} lb N/ac in all. With no limit, the synthetic "
            "rate would be {uncapped_synthetic_lb_ac:,.1f}.",
            claim,
        )


def _additions(claim: StoryRow) -> Iterator[str]:
    carried = (claim.get("carried_synthetic_lb_ac") or 0) + (claim.get("carried_organic_lb_ac") or 0)
    if carried:
        yield say(
            "{carried:,.1f} lb N/ac is carried over: {last} was that far above its baseline, and earned nothing.",
            carried=carried,
            last=claim["year"] - 1,
        )
    if claim.get("leakage_lb_ac"):
        yield say(
            "{leakage_lb_ac:,.1f} lb N/ac is added for leakage: the yield was {normalized_yield:.2f} times the "
            "county's, below the threshold of {yield_threshold:.2f}.",
            claim,
        )
    elif claim.get("normalized_yield") is None:
        yield "Leakage could not be tested without the county's yield."
    elif not carried:
        yield "Nothing for leakage." if claim.get("fails_reporting_gap") else "Nothing for carry-over or leakage."
    if claim.get("fails_reporting_gap"):
        yield "A year that is not fully reported may carry more N over."


def _efficiency(claim: StoryRow) -> Iterator[str]:
    crop = say("{yield} {yield_unit}", season_of(claim)) or None
    yield say("A yield of {given} is {nue:,.1f} lb of crop per lb N.", claim, given=crop)
    if claim.get("try_number") is None:
        yield "It was not tested against a benchmark."
        return
    verb = "meets" if claim.get("meets_benchmark") else "misses"
    yield say(
        "That {verb} the county's benchmark of {to_meet}.", verb=verb, to_meet=_beside_nue(claim, "benchmark_nue")
    )
    if not claim.get("meets_benchmark"):
        yield from _grace(claim)


def _beside_nue(claim: StoryRow, name: str) -> str | None:
    """Print another NUE, with a second decimal where one would make it look the same as the claim's own."""
    if (value := claim.get(name)) is None:
        return None
    return figure(value, ",.2f" if round(value, 1) == round(claim.get("nue") or 0, 1) else ",.1f")


def _grace(claim: StoryRow) -> Iterator[str]:
    if claim["try_number"] not in _TRIES:
        yield say("Only a crop's first two tries can be in grace, and this is try {try_number}.", claim)
        return
    which, whose, column = _TRIES[claim["try_number"]]
    values = {"which": which, "whose": whose, "to_beat": _beside_nue(claim, column)}
    if not claim.get("in_grace"):
        yield say("It does not beat {whose} {to_beat} either, so it gets no grace.", **values)
    elif claim.get("fails_grace_forfeited"):
        yield say("It beat {whose} {to_beat}, but the third try missed too, so its grace is forfeited.", **values)
    elif claim.get("fails_grace_period"):
        yield say("It beats {whose} {to_beat}, so this {which} try is in grace.", **values)
    else:
        yield say("It beat {whose} {to_beat}, and another try met the benchmark, so it counts.", **values)


def _enhanced(claim: StoryRow, baseline: StoryRow | None) -> Iterator[str]:
    """Why each enhanced-efficiency type that the season has did or did not count."""
    used = {row["eef_type"] for row in claim.of_season("applications")}
    for eef, (name, counted_by) in _ENHANCED.items():
        count = claim.table.by_name.get(counted_by)
        if eef not in used or not isinstance(count, Total) or count.where is None:
            continue
        rows = [row for row in claim.linked(count) if row["eef_type"] == eef]
        qualifying = [row for row in rows if row[count.where]]
        if not qualifying:
            yield f"{name} does not count{': ' + _fault(claim, rows[0]) if rows else ''}."
        elif claim.get("credited_eef") == eef:
            grounds = (_timing(claim, qualifying[0]), _newness(baseline), "and its factor is the highest")
            yield f"{name} counts: {', '.join(grounds)}."
        elif not claim.get("eef_is_new"):
            yield say(
                "{name} does not count: the field already had such a product in {last_eef_year}.", baseline, name=name
            )
        else:
            yield f"{name} qualifies: {_timing(claim, qualifying[0])}, and {_newness(baseline)}."
            supplied = claim.get("factors_supplied")
            yield "The Reserve has no higher factor for it." if supplied else "It adds nothing to an estimate."


def _fault(claim: StoryRow, row: StoryRow) -> str:
    place = row.label(claim["field_id"])
    if not row.get("fertilizes_crop"):
        return f"it was not on synthetic N for the crop itself ({place})"
    if row.get("forms_ammonium") is False:
        return f"its N is not ammonium-based ({place})"
    if row.get("planting_date") is None:
        return say("it was applied on {date}, in the fall before a spring crop ({place})", row, place=place)
    return f"{_timing(claim, row)}, and must go on in the 30 days before"


def _timing(claim: StoryRow, row: StoryRow) -> str:
    place = row.label(claim["field_id"])
    if row["eef_type"] != "nitrification_inhibitor":
        return f"it was applied to the crop ({place})"
    if row.get("date") is None or row.get("planting_date") is None:
        return f"no date puts it outside the 30 days before planting ({place})"
    days = (row["planting_date"] - row["date"]).days
    when = f"{abs(days)} day{'' if abs(days) == 1 else 's'} {'before' if days >= 0 else 'after'}"
    return say("it was applied on {date}, {when} planting ({place})", row, when=when, place=place)


def _newness(baseline: StoryRow | None) -> str:
    return "the field had no such product " + (
        say("from {first_look_back_year} until its start", baseline) or "before its start"
    )


STORY = Story(
    tell=_tell,
    area_unit="ac",
    failure_figures={
        "crediting_period_over": "The project has had {earlier_periods} periods, and the field {field_periods}.",
        "listed_late": "The nearest was submitted on {listing_date}, and harvested on {listing_deadline}.",
        "submitted_late": "The deadline was {submission_deadline}.",
        "total_n_not_reduced": (
            "It is {project_total_lb_ac:,.1f} lb N/ac, against a baseline of {baseline_total_lb_ac:,.1f}."
        ),
    },
)
