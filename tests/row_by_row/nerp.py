"""Alberta's Nitrous Oxide Emission Reduction Protocol 2.0, a farm at a time."""

import datetime
from collections import defaultdict, namedtuple
from statistics import fmean

from tests.row_by_row.cells import reference_table
from tests.row_by_row.claims import N2O_PER_N, Claim, above, purchases_unreconciled

PROTOCOL = "nerp-2"
ECODISTRICTS = {int(key): row for key, row in reference_table("nerp_2/ecodistricts.csv", "ecodistrict").items()}
RESIDUES = reference_table("nerp_2/crops.csv", "crop")
MODIFIERS = {"basic": 0.85, "intermediate": 0.75, "advanced": 0.75}  # Table 1
DISCOUNTS = {"dynamic-1": 0.95, "dynamic-2": 0.90}  # Appendix H
PASS_L_HA = 5.23 * 1.10  # Appendix K
FUEL_KG_L = {"diesel": (2.730, 0.000133, 0.0004), "gasoline": (2.360, 0.000068, 0.0002)}  # CO2, CH4, N2O
DEFAULT_GWP_N2O = 298
GWP_CH4 = 25
CROP_TYPES = {  # §1.2 (7)
    **dict.fromkeys(("spring_wheat", "durum_wheat"), "spring-planted wheat"),
    **dict.fromkeys(("dry_peas", "lentils", "chickpeas", "dry_beans"), "pulses"),
}
# A field's start, its crediting period in years, and by unit the baseline intensities and the years they rest on.
Terms = namedtuple("Terms", "start period baselines years")


def credit_farm(farm, fleet):
    fields = [field for field in farm.fields if PROTOCOL in field.enrollments]
    claims = [Claim(field, PROTOCOL, season) for field in fields for season in field.enrolled_seasons(PROTOCOL)]
    if not claims:
        return []
    enrollments = [field.enrollments[PROTOCOL] for field in fields]
    approaches = {enrollment.baseline or "conventional" for enrollment in enrollments}
    faults = {"mixed_baselines"} if len(approaches) > 1 else set()
    if farm.faulty or any(field.faults for field in farm.fields) or is_split(enrollments):
        faults.add("faulty_record")
    if faults:
        for claim in claims:
            claim.invalid = faults | claim.field.faults
        return claims

    approach = approaches.pop()
    terms = {field.id: terms_of(field, enrollments, approach, farm, fleet) for field in fields}
    by_year = defaultdict(list)
    for claim in claims:
        by_year[claim.season.year].append(claim)

    for year, of_year in by_year.items():
        if not all(claim.season.claim for claim in of_year):
            for claim in of_year:
                claim.claimed = False
            continue
        first_start = min(enrollment.start_year for enrollment in enrollments)
        in_force = "dynamic-1" if approach == "dynamic-2" and year >= first_start + 2 else approach
        judge_conduct(of_year, terms, in_force, fleet)
        judge_farm_year(of_year, farm, year)
        for claim in of_year:
            own = terms[claim.field.id]
            judge_season(claim, own, in_force)
            leant_on = own.years.get(unit_of(claim.field, claim.season), []) if approach == "conventional" else [year]
            if any(more_applied_than_bought(farm, each) for each in leant_on):
                claim.held.add("purchases_unreconciled")
            if not claim.ineligible:
                quantify(claim, in_force, own.baselines, fleet)
        if approach == "conventional":
            hold_for_unknown_tonnes(of_year)
    return claims


def is_split(enrollments):
    """Fields that start together share one project and one renewal."""
    return any(
        one.start_year == other.start_year and (one.project_id, one.renewed) != (other.project_id, other.renewed)
        for one in enrollments
        for other in enrollments
    )


def terms_of(field, enrollments, approach, farm, fleet):
    """§1.2 (12) gives new land a start of its own only under a conventional baseline."""
    own = field.enrollments[PROTOCOL]
    conventional = approach == "conventional"
    fellows = [other for other in enrollments if other.project_id == own.project_id or not conventional]
    first = min(fellows, key=lambda enrollment: enrollment.start_year)
    baselines, years = conventional_baselines(farm, first.start_year, fleet.settings) if conventional else ({}, {})
    return Terms(first.start_year, 13 if own.renewed and first.renewed else 8, baselines, years)


def more_applied_than_bought(farm, year):
    if year not in farm.purchases_kg:
        return False
    applied_kg = sum(field.seasons[year].n_kg("synthetic") for field in farm.fields if year in field.seasons)
    used_kg = farm.purchases_kg[year]
    return above(applied_kg / used_kg, 1.05) if used_kg else applied_kg > 0


def hold_for_unknown_tonnes(claims):
    unknown = [claim for claim in claims if claim.status == "held" and claim.tonnes is None]
    for claim in claims:
        if any(other is not claim for other in unknown):
            claim.held.add("farm_total_unknown")


def unit_of(field, season):
    return season.crop, field.ecodistrict, season.irrigated


def dry_kg(harvest_kg, crop, moisture_pct=None):
    moisture = float(RESIDUES[crop]["default_moisture_fraction"]) if moisture_pct is None else moisture_pct / 100
    return harvest_kg * (1 - moisture)


def emissions_kg_co2e(field, season, crop_kg, settings):
    """Table 8: what synthetic N and residues emit, and what manure emits."""
    if season.irrigated:
        direct, leached = 0.017, 0.3
    else:
        ecodistrict = ECODISTRICTS[field.ecodistrict]
        direct = float(ecodistrict["ecodistrict_emission_pct"]) / 100
        leached = float(ecodistrict["ecodistrict_leaching_pct"]) / 100
    crop = RESIDUES[season.crop]
    above_ground = float(crop["above_ratio"]) * float(crop["above_n_fraction"])
    below_ground = float(crop["below_ratio"]) * float(crop["below_n_fraction"])
    residue_n = crop_kg / float(crop["yield_ratio"]) * (above_ground + below_ground)
    synthetic_n, manure_n = season.n_kg("synthetic"), season.n_kg("manure")

    other = (synthetic_n + residue_n) * (direct + leached * 0.025) + synthetic_n * 0.1 * 0.01
    manure = manure_n * (direct + 0.2 * 0.01 + leached * 0.025)
    co2e_per_n = N2O_PER_N * settings.get("gwp_n2o", DEFAULT_GWP_N2O)
    return other * co2e_per_n, manure * co2e_per_n


def conventional_baselines(farm, start, settings):
    """The intensity of each unit that has one, in kg CO2e per kg of dry crop, and its years on record."""
    history = defaultdict(lambda: defaultdict(list))
    for field in farm.fields:
        for season in field.seasons.values():
            if season.year < start and has_factors(field, season):
                history[unit_of(field, season)][season.year].append((field, season))
    baselines, years = dict(farm.approved_baselines), {}
    for unit, by_year in history.items():
        intensity, years[unit] = recorded_intensity(by_year, settings)
        if intensity is not None:
            baselines[unit] = min(intensity, baselines.get(unit, intensity))
    return baselines, years


def recorded_intensity(by_year, settings):
    years = []
    for year in sorted(by_year):
        if any(season.exclude_from_baseline or season.harvest_kg is None for _, season in by_year[year]):
            continue
        crop_kg = area_ha = kg_co2e = 0
        for field, season in by_year[year]:
            season_kg = dry_kg(season.harvest_kg, season.crop, season.moisture_pct)
            crop_kg += season_kg
            area_ha += season.area_ha
            kg_co2e += sum(emissions_kg_co2e(field, season, season_kg, settings))
        if crop_kg:
            years.append({"year": year, "crop_kg": crop_kg, "kg_ha": crop_kg / area_ha, "kg_co2e": kg_co2e})
    if not years:
        return None, []
    usual_kg_ha = fmean(year["kg_ha"] for year in years[-5:])
    chosen = [year for year in years if above(year["kg_ha"] / usual_kg_ha, 0.5)][-3:]
    if len(chosen) < 3:
        return None, []
    intensity = sum(year["kg_co2e"] for year in chosen) / sum(year["crop_kg"] for year in chosen)
    return intensity, [year["year"] for year in chosen]


def eligible_crop(season):
    return season.crop in RESIDUES and not season.grazed and not season.straw_burned


def has_factors(field, season):
    return season.crop in RESIDUES and field.ecodistrict in ECODISTRICTS


def judge_season(claim, terms, approach):
    field, season = claim.field, claim.season
    enrollment = field.enrollments[PROTOCOL]
    if not eligible_crop(season):
        claim.ineligible.add("ineligible_crop")
    if season.crop_failure:
        claim.ineligible.add("crop_failure")
    if season.year < 2002:
        claim.ineligible.add("before_crediting_period")
    if season.year >= terms.start + terms.period:
        claim.ineligible.add("crediting_period_over")
    if field.ecodistrict not in ECODISTRICTS:
        claim.ineligible.add("unknown_ecodistrict")
    if approach == "conventional":
        if enrollment.start_year > terms.start:
            claim.ineligible.add("new_land")
        if has_factors(field, season) and unit_of(field, season) not in terms.baselines:
            claim.ineligible.add("baseline_incomplete")


def judge_farm_year(claims, farm, year):
    ineligible, held = set(), set()
    for field in farm.fields:
        enrollment = field.enrollments.get(PROTOCOL)
        if enrollment is None and year in field.seasons:
            ineligible.add("farm_not_fully_enrolled")
        if enrollment and enrollment.covers(year) and year not in field.seasons:
            held.add("season_missing")
    if purchases_unreconciled(farm, year):
        held.add("purchases_unreconciled")
    for claim in claims:
        claim.ineligible |= ineligible
        claim.held |= held


def crop_type(season):
    return CROP_TYPES.get(season.crop, season.crop)


def judge_conduct(claims, terms, approach, fleet):
    """Judge each of a year's seasons, and spread the worst result over the seasons of its crop type."""
    excluded, held = set(), set()
    for claim in claims:
        season = claim.season
        claim.ineligible |= misconduct(claim.field, season, terms[claim.field.id].start)
        claim.held |= gaps(claim.field, season, approach, fleet)
        if "ineligible_amendment" in claim.ineligible or (claim.ineligible and not season.crop_failure):
            excluded.add(crop_type(season))
        if claim.held and not season.crop_failure:
            held.add(crop_type(season))
    for claim in claims:
        if crop_type(claim.season) in excluded:
            if not claim.ineligible:
                claim.ineligible.add("crop_type_excluded")
        elif crop_type(claim.season) in held and not claim.held:
            claim.held.add("crop_type_held")


def fertilizers(season):
    return [a for a in season.applications if a.source == "synthetic" and a.n_kg > 0]


def in_fall(application, season):
    return application.date is not None and application.date < datetime.date(season.year, 3, 1)


def misconduct(field, season, start):
    found = set()
    if season.n_kg("other_organic") > 0:
        found.add("ineligible_amendment")
    if season.level_4r is None or season.plan_signed is False:
        found.add("no_4r_plan")
    for application in fertilizers(season):
        if application.ammonium_based is False and not excused_source(application, season):
            found.add("not_ammonium_based")
        if application.placement == "broadcast" or above(application.band_pct or 0, 30):
            found.add("not_banded")
        if in_fall(application, season):
            if application.uan:
                found.add("fall_uan")
            if application.cool_soil is False:
                found.add("fall_warm_soil")
    if season.soil_tested is False:
        earlier = (other for other in field.seasons.values() if start <= other.year < season.year)
        if any(other.soil_tested is False for other in earlier):
            found.add("no_soil_test")
    advised_kg = season.recommended_n_kg
    if advised_kg is not None and above(season.n_kg("synthetic") / season.area_ha, 1.05 * advised_kg / season.area_ha):
        found.add("above_recommended_rate")
    return found


def excused_source(application, season):
    return application.eef != "none" and season.level_4r in ("intermediate", "advanced")


def gaps(field, season, approach, fleet):
    found = set()
    evidence = [season.plan_signed, season.soil_tested]
    if approach != "conventional":
        evidence.append(season.recommended_n_kg)
    for application in fertilizers(season):
        evidence += [application.placement, application.date]
        if not excused_source(application, season):
            evidence.append(application.ammonium_based)
        if in_fall(application, season):
            evidence.append(application.cool_soil)
    if None in evidence:
        found.add("evidence_missing")
    if season.lacks_applications:
        found.add("no_applications")
    if not eligible_crop(season):
        return found  # §1.2 (8) leaves its yield out of the accounts
    if approach == "dynamic-2":
        if default_yield_kg_ha(field, season, fleet) is None:
            found.add("default_yield_missing")
    elif season.harvest_kg is None:
        found.add("yield_missing")
    return found


def default_yield_kg_ha(field, season, fleet):
    return (fleet.default_yields or {}).get((field.risk_area, season.crop, season.irrigated, season.year))


def quantify(claim, approach, baselines, fleet):
    field, season, settings = claim.field, claim.season, fleet.settings
    if claim.held & {"no_applications", "yield_missing", "default_yield_missing"}:
        return
    if approach == "dynamic-2":
        crop_kg = dry_kg(default_yield_kg_ha(field, season, fleet) * season.area_ha, season.crop)
    else:
        crop_kg = dry_kg(season.harvest_kg, season.crop, season.moisture_pct)
    other, manure = emissions_kg_co2e(field, season, crop_kg, settings)
    modifier = MODIFIERS[season.level_4r]
    if approach == "conventional":
        saved_kg = baselines[unit_of(field, season)] * crop_kg - (other * modifier + manure)
    else:
        saved_kg = DISCOUNTS[approach] * other * (1 - modifier)

    fuels_l = {fuel: season.energy[fuel].increase for fuel in FUEL_KG_L if fuel in season.energy}
    fuels_l = fuels_l or {"diesel": season.extra_passes * season.area_ha * PASS_L_HA}
    fuel_kg = sum(litres * fuel_kg_co2e_per_l(fuel, settings) for fuel, litres in fuels_l.items())
    claim.tonnes = (saved_kg - max(fuel_kg, 0)) / 1000
    needed = ["gwp_n2o", *(f"{fuel}_kg_co2e_per_l" for fuel, litres in fuels_l.items() if litres)]
    claim.estimate = any(name not in settings for name in needed)


def fuel_kg_co2e_per_l(fuel, settings):
    co2, ch4, n2o = FUEL_KG_L[fuel]
    return settings.get(f"{fuel}_kg_co2e_per_l", co2 + ch4 * GWP_CH4 + n2o * settings.get("gwp_n2o", DEFAULT_GWP_N2O))
