"""The story of a claim under either NERP text, in kilograms and hectares."""

from collections.abc import Iterator

from pipeline.protocols.story import (
    Paragraph,
    Story,
    StoryRow,
    applications,
    by_loads,
    gwp,
    listed,
    part,
    say,
    season_of,
    source_row,
    years_counted,
)


def _tell(claim: StoryRow) -> Iterator[Paragraph]:
    yield part("Harvest", *_harvest(claim))
    yield part("Nitrogen", _nitrogen(claim), items=applications(claim, "kg N/ha"))
    place = "On irrigated land" if claim.get("irrigated") else say("In ecodistrict {ecodistrict}", claim)
    shares = {name: value * 100 for name in ("emission_fraction", "leaching_fraction") if (value := claim.get(name))}
    yield part(
        "Emissions",
        say(
            "{place}, {emission_fraction}% of N is emitted as N2O and {leaching_fraction}% leaches.",
            place=place or None,
            **shares,
        ),
        say("Of the farm's ecodistricts, {lowest_ecodistrict} earns least, and the settings ask for that.", claim),
        gwp(claim),
        say("Its source is given as: {handbook_source}.", claim),
        say("Unmodified, the season emits {t:,.3f} t CO2e.", t=_unmodified_t(claim)),
    )
    yield part("Baseline", *_baseline(claim))
    yield part(
        "Project",
        say("The 4R plan is {level_4r}, and the emissions are multiplied by {modifier}.", claim),
        *_level(claim),
        claim.get("diesel_l") and say("Extra diesel: {diesel_l:,.0f} L.", claim),
        claim.get("gasoline_l") and say("Extra gasoline: {gasoline_l:,.0f} L.", claim),
    )


def _harvest(claim: StoryRow) -> Iterator[str]:
    season = season_of(claim)
    if claim.get("uses_default_yield"):
        yield say("AFSC's average of {default_yield_kg_ha:,.0f} kg/ha stands in for the field's yield.", claim)
    elif claim.get("yield_kg_ha") is None:
        yield "No yield is on record."
    else:
        given = "" if season and season["yield_unit"] == "kg/ha" else say(" ({yield} {yield_unit})", season)
        yield say("The yield was {yield_kg_ha:,.0f} kg/ha{given}.", claim, given=given)
        yield by_loads(season)
    measured = claim.get("moisture_pct") is not None and not claim.get("uses_default_yield")
    default = claim.get("default_moisture_fraction")
    moisture = say("{moisture_pct}%", claim) if measured else say("the default {pct}%", pct=default and default * 100)
    yield say("At {moisture} moisture, that is {dry_mass_kg:,.0f} kg of dry crop.", claim, moisture=moisture or None)


def _nitrogen(claim: StoryRow) -> str:
    if claim.get("fails_no_applications"):
        return "The season has no application rows."
    sources = (
        say("{synthetic_n_kg:,.0f} kg N from fertilizer", claim),
        claim.get("manure_n_kg") and say("{manure_n_kg:,.0f} from manure", claim),
        say("{residue_n_kg:,.0f} from the crop's residue", claim),
    )
    return say("The soil got {sources}.", sources=listed(filter(None, sources)))


def _unmodified_t(claim: StoryRow) -> float | None:
    parts = [claim.get("synthetic_and_residue_kg_co2e"), claim.get("manure_kg_co2e")]
    return None if None in parts or claim.get("fails_no_applications") else sum(parts) / 1000


def _baseline(claim: StoryRow) -> Iterator[str]:
    if claim.get("dynamic"):
        yield say(
            "Under {baseline}, the baseline is those unmodified emissions, and the reduction is multiplied by "
            "{discount}.",
            claim,
        )
        return
    unit = source_row(claim, "baseline_kg_co2e_per_kg")
    years = years_counted(unit, "chosen_years", "chosen")
    yield say(
        "In {years}, the farm's {crop:w} there emitted {recorded_kg_co2e_per_kg} kg CO2e per kg of dry crop.",
        unit,
        years=listed(years),
    )
    if unit and unit.get("approved_kg_co2e_per_kg") is not None:
        yield say(
            "The approved baseline is {approved_kg_co2e_per_kg} kg CO2e/kg, and {baseline_kg_co2e_per_kg} is used.",
            unit,
        )
    if claim.get("baseline_kg_co2e_per_kg") is not None:
        yield "That rate is applied to this year's dry crop."
    elif standardized := say("The standardized baseline is {standardized_kg_n2o_per_ha} kg N2O/ha.", claim):
        yield standardized
    else:
        yield say("There is none: the records give {n} of the three years needed.", n=len(years) if unit else None)


def _level(claim: StoryRow) -> Iterator[str]:
    """What the two texts do differently with the modifier."""
    if claim.get("enhanced_rows") is None:
        yield "Manure's are not." if claim.get("manure_n_kg") and claim.get("modifier") else ""
    elif claim.get("level_4r") not in (None, "basic"):
        used = "an" if claim["enhanced_rows"] else "no"
        yield (
            "A level above basic needs an enhanced-efficiency product, and no plain N in fall; "
            f"the season has {used} enhanced-efficiency application."
        )
    yield say("The farm was already {baseline_level_4r} before the project.", claim)


STORY = Story(
    tell=_tell,
    area_unit="ha",
    failure_figures={
        "above_recommended_rate": (
            "The season got {synthetic_n_kg_ha:,.1f} kg N/ha, and the advice was {recommended_n_kg_ha:,.1f}."
        ),
        "ineligible_amendment": "The season got {other_organic_n_kg_ha:,.1f} kg N/ha of it.",
        "no_soil_test": "The field has gone untested in {untested_seasons} seasons.",
        "new_land": "The farm started in {farm_start_year}.",
        "crediting_period_over": "The farm started in {farm_start_year}.",
        "farm_not_fully_enrolled": "Fields that were worked and never enrolled: {unenrolled_seasons}.",
        "unknown_ecodistrict": "The field's ecodistrict is {ecodistrict}.",
    },
)
