"""The story of a claim under Millar et al., in kilograms and hectares."""

from collections.abc import Iterator

from pipeline.protocols.story import Paragraph, Story, StoryRow, applications, gwp, listed, part, say, years_counted


def _tell(claim: StoryRow) -> Iterator[Paragraph]:
    yield part("Baseline", *_baseline(claim))
    yield part(
        "Applied",
        say("{project_n_kg_ha:,.1f} kg N/ha, synthetic and organic together.", claim)
        or "The season has no application rows.",
        items=applications(claim, "kg N/ha"),
    )
    percent = {name: (claim.get(f"{name}_emission_fraction") or 0) * 100 or None for name in ("baseline", "project")}
    yield part(
        "Emissions",
        say(
            "By Tier {tier}, {baseline}% of N is emitted as N2O at the baseline rate, and {project}% at this one.",
            claim,
            **percent,
        ),
        gwp(claim),
        say("So a hectare goes from {baseline_kg_co2e_ha:,.0f} to {project_kg_co2e_ha:,.0f} kg CO2e.", claim),
    )


def _baseline(claim: StoryRow) -> Iterator[str]:
    if claim.get("uses_mrtn"):
        yield say(
            "The high profitable rate in {state_code} after {previous_crop:w} is {high_n_kg_ha:,.1f} kg N/ha.", claim
        )
        yield say("The field's usual rate is {usual_n_kg_ha:,.1f}, and the lower of the two is used.", claim)
        return
    years = years_counted(claim, "corn_years", "grain_corn")
    yield say("{baseline_n_kg_ha:,.1f} kg N/ha: the mean of this field's corn in {years}.", claim, years=listed(years))


STORY = Story(tell=_tell, area_unit="ha", failure_figures={"outside_region": "The field is in {state_code}."})
