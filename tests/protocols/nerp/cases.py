"""Farms of two fields on each side of each NERP rule, with the verdicts that the protocols give them."""

from tests.protocols.nerp.farms import add_application, add_field

CREDITED = ("credited", [])
EXCLUDED = ("ineligible", ["crop_type_excluded"])
HELD = ("held", ["crop_type_held"])
WAITING = ("held", ["crop_type_held", "farm_total_unknown"])
FAULTY = ("invalid", ["faulty_record"])
FALL = "2019-10-20"


def season(**cells):
    return lambda fleet, name: fleet.change("seasons", {"field_id": name, "year": 2020}, **cells)


def applied(**cells):
    return lambda fleet, name: fleet.change("applications", {"field_id": name, "year": 2020}, **cells)


def enrolled(**cells):
    return lambda fleet, name: fleet.change("enrollments", {"field_id": name}, **cells)


def both_enrolled(**cells):
    return lambda fleet, name: [enrolled(**cells)(fleet, field) for field in (name, f"{name} beside")]


def without(*tables, **cells):
    return lambda fleet, name: [fleet.remove(table, field_id=name, **cells) for table in tables]


def compost(fleet, name):
    add_application(fleet, name, 2020, product="compost", rate=10)


def third_field(**options):
    return lambda fleet, name: add_field(fleet, f"{name} third", name, **options)


def crops(first, beside):
    return lambda fleet, name: [
        fleet.change("seasons", {"field_id": field}, crop=crop)
        for field, crop in ((name, first), (f"{name} beside", beside))
    ]


def purchases(n_used, year=2020):
    return lambda fleet, name: fleet.add("purchases", farm_id=name, year=year, n_used=n_used, unit="kg N")


def readings(prefix, *values):
    return applied(date=FALL, **{f"{prefix}_{day}_c": value for day, value in enumerate(values, 1)})


def untested(*years):
    return lambda fleet, name: [
        fleet.change("seasons", {"field_id": name, "year": y}, soil_tested=False) for y in years
    ]


def barren_baseline(fleet, name):
    """1 kg/ha gives some 700 kg CO2e/kg, and so over 1,100 t/ha on this year's 1,820 kg."""
    for field_id in (name, f"{name} beside"):
        for year in (2017, 2018, 2019):
            fleet.change("seasons", {"field_id": field_id, "year": year}, yield_=1)


def moved_to(year):
    """Moves the farm's records back, so that its one project year is this one."""

    def move(fleet, name):
        for table, column in (("seasons", "year"), ("applications", "year"), ("enrollments", "start_year")):
            for row in fleet.find(table, field_id=name) + fleet.find(table, field_id=f"{name} beside"):
                row[column] += year - 2020
                row.update({"date": f"{row['year']}-05-05"} if "date" in row else {})

    return move


def another_year(fleet, name):
    for field_id in (name, f"{name} beside"):
        fleet.add("seasons", field_id=field_id, year=2021, crop="fallow")


def approved(intensity):
    unit = {"crop": "canola", "ecodistrict": 737, "kg_co2e_per_kg": intensity}
    return lambda fleet, name: fleet.add("approved_baselines", farm_id=name, **unit)


def lost(code):
    return ("ineligible", [code])


def held(*codes):
    return ("held", list(codes))


DYNAMIC = both_enrolled(baseline="dynamic-1")
# What changes on the first field; its verdict; the verdict of the field beside it.
CASES = {
    "plain": ([], CREDITED, CREDITED),
    "declined": ([season(claim=False)], ("not_claimed", []), ("not_claimed", [])),
    "mixed": ([enrolled(baseline="dynamic-1")], ("invalid", ["mixed_baselines"]), ("invalid", ["mixed_baselines"])),
    "fallow": ([season(crop="fallow")], lost("ineligible_crop"), CREDITED),
    "grazed": ([season(grazed=True, yield_=None)], lost("ineligible_crop"), CREDITED),
    "burned": ([season(straw_burned=True)], lost("ineligible_crop"), CREDITED),
    "failed": ([season(crop_failure=True)], lost("crop_failure"), CREDITED),
    "failed, broadcast": (
        [season(crop_failure=True), applied(placement="broadcast")],
        ("ineligible", ["not_banded", "crop_failure"]),
        CREDITED,
    ),
    "failed, compost": (
        [season(crop_failure=True), compost],
        ("ineligible", ["crop_failure", "ineligible_amendment"]),
        EXCLUDED,
    ),
    "2001": ([moved_to(2001)], *[lost("before_crediting_period")] * 2),
    "2002": ([moved_to(2002)], CREDITED, CREDITED),
    "eighth year": ([DYNAMIC, both_enrolled(start_year=2013)], CREDITED, CREDITED),
    "ninth year": ([DYNAMIC, enrolled(start_year=2012)], lost("crediting_period_over"), lost("crediting_period_over")),
    "thirteenth year": ([DYNAMIC, both_enrolled(start_year=2008, renewed=True)], CREDITED, CREDITED),
    "fourteenth year": (
        [DYNAMIC, both_enrolled(start_year=2007, renewed=True)],
        lost("crediting_period_over"),
        lost("crediting_period_over"),
    ),
    "unenrolled": ([third_field(protocol=None)], lost("farm_not_fully_enrolled"), lost("farm_not_fully_enrolled")),
    "sold before": ([third_field(protocol=None, years=[2018])], CREDITED, CREDITED),
    "withdrawn": ([third_field(end_year=2020, years=range(2017, 2022)), another_year], CREDITED, CREDITED),
    "sold": ([third_field(end_year=2020), another_year], CREDITED, CREDITED),
    "off the table": (
        [lambda fleet, name: fleet.change("fields", {"field_id": name}, ecodistrict=1)],
        lost("unknown_ecodistrict"),
        CREDITED,
    ),
    "new land": ([third_field(start_year=2019, years=range(2016, 2021))], lost("new_land"), lost("new_land")),
    "new crop": ([season(crop="barley")], lost("baseline_incomplete"), CREDITED),
    "newly irrigated": ([season(irrigated=True)], lost("baseline_incomplete"), CREDITED),
    "no season": ([third_field(years=[2019])], held("season_missing"), held("season_missing")),
    "compost": ([compost], lost("ineligible_amendment"), EXCLUDED),
    "no level": ([season(level_4r=None)], lost("no_4r_plan"), EXCLUDED),
    "unsigned": ([season(plan_signed=False)], lost("no_4r_plan"), EXCLUDED),
    "nitrate": ([applied(product="ammonium_nitrate")], lost("not_ammonium_based"), EXCLUDED),
    "nitrate, basic": ([applied(product="ammonium_nitrate", eef="slow_release")], lost("not_ammonium_based"), EXCLUDED),
    "nitrate, advanced": (
        [applied(product="ammonium_nitrate", eef="slow_release"), season(level_4r="advanced")],
        CREDITED,
        CREDITED,
    ),
    "blend": ([applied(product="house blend", source="synthetic")], held("evidence_missing"), HELD),
    "ammonium blend": ([applied(product="house blend", source="synthetic", ammonium_based=True)], CREDITED, CREDITED),
    "broadcast": ([applied(placement="broadcast")], lost("not_banded"), EXCLUDED),
    "broadcast, no N": ([applied(placement="broadcast", rate=0)], CREDITED, CREDITED),
    "broadcast manure": ([applied(placement="broadcast", product="hog_manure")], CREDITED, CREDITED),
    "band of 30%": ([applied(opener_width_cm=6.9, opener_spacing_cm=23)], CREDITED, CREDITED),
    "band of 33%": ([applied(opener_width_cm=5, opener_spacing_cm=15, band_pct=20)], lost("not_banded"), EXCLUDED),
    "stated band": ([applied(band_pct=31)], lost("not_banded"), EXCLUDED),
    "half an opener": ([applied(opener_width_cm=5)], held("evidence_missing"), HELD),
    "February UAN": ([applied(product="uan_28", date="2020-02-29", cool_soil=True)], lost("fall_uan"), EXCLUDED),
    "March UAN": ([applied(product="uan_28", date="2020-03-01")], CREDITED, CREDITED),
    "warm": ([applied(date=FALL, cool_soil=False)], lost("fall_warm_soil"), EXCLUDED),
    "cool": ([applied(date=FALL, cool_soil=True)], CREDITED, CREDITED),
    "fall, no evidence": ([applied(date=FALL)], held("evidence_missing"), HELD),
    "cool soil": ([readings("soil_temp", 9.9, 8, 7)], CREDITED, CREDITED),
    "soil at 10": ([readings("soil_temp", 10, 8, 7)], lost("fall_warm_soil"), EXCLUDED),
    "two days of soil": ([readings("soil_temp", 9, 8)], held("evidence_missing"), HELD),
    # 0.6287 × 15.3 + 0.3339 is 9.95 °C, and with 15.4 it is 10.02 °C.
    "cool air": ([readings("air_high", 15.3, 12, 9, 9, 9)], CREDITED, CREDITED),
    "warm air": ([readings("air_high", 9, 9, 9, 9, 15.4), applied(cool_soil=True)], lost("fall_warm_soil"), EXCLUDED),
    "four days of air": ([readings("air_high", 9, 9, 9, 9)], held("evidence_missing"), HELD),
    "first untested": ([untested(2019, 2020)], CREDITED, CREDITED),
    "second untested": (
        [DYNAMIC, both_enrolled(start_year=2018), untested(2018, 2020)],
        lost("no_soil_test"),
        EXCLUDED,
    ),
    "over the advice": ([season(recommended_n=95.2)], lost("above_recommended_rate"), EXCLUDED),
    "at the advice": (
        [season(recommended_n=93, recommended_n_unit="lb N/ac"), applied(rate=93, rate_unit="lb N/ac")],
        CREDITED,
        CREDITED,
    ),
    "no advice": ([season(recommended_n=None)], CREDITED, CREDITED),
    "no advice, dynamic": ([DYNAMIC, season(recommended_n=None)], held("evidence_missing"), HELD),
    "no signature yet": ([season(plan_signed=None)], held("evidence_missing"), HELD),
    "no soil test yet": ([season(soil_tested=None)], held("evidence_missing"), HELD),
    "no placement": ([applied(placement=None)], held("evidence_missing"), HELD),
    "no date": ([applied(date=None)], held("evidence_missing"), HELD),
    "no rows": ([without("applications", year=2020)], held("no_applications"), WAITING),
    "nothing applied": ([applied(product="none", rate=None, rate_unit=None)], CREDITED, CREDITED),
    "peas, no rows": ([DYNAMIC, season(crop="dry_peas"), without("applications", year=2020)], CREDITED, CREDITED),
    "no yield": ([season(yield_=None)], held("yield_missing"), WAITING),
    "no yield, other crop": (
        [crops("mustard", "canola"), season(yield_=None)],
        held("yield_missing"),
        held("farm_total_unknown"),
    ),
    "no yield, dynamic": ([DYNAMIC, crops("mustard", "canola"), season(yield_=None)], held("yield_missing"), CREDITED),
    "no yield, failed": (
        [season(yield_=None, crop_failure=True)],
        ("ineligible", ["crop_failure", "yield_missing"]),
        CREDITED,
    ),
    "no date, other crop": ([crops("mustard", "canola"), applied(date=None)], held("evidence_missing"), CREDITED),
    "two projects": ([enrolled(project_id="other")], FAULTY, FAULTY),
    "two renewals": ([enrolled(renewed=True)], FAULTY, FAULTY),
    "own project": ([third_field(start_year=2019, years=range(2016, 2021), project_id="old")], CREDITED, CREDITED),
    "own project, dynamic": (
        [DYNAMIC, third_field(start_year=2012, project_id="old", baseline="dynamic-1")],
        *[lost("crediting_period_over")] * 2,
    ),
    "renewed alone": (
        [DYNAMIC, enrolled(start_year=2015, renewed=True), third_field(start_year=2012, baseline="dynamic-1")],
        *[lost("crediting_period_over")] * 2,
    ),
    "durum": ([crops("durum_wheat", "spring_wheat"), applied(placement="broadcast")], lost("not_banded"), EXCLUDED),
    "winter wheat": (
        [crops("winter_wheat", "spring_wheat"), applied(placement="broadcast")],
        lost("not_banded"),
        CREDITED,
    ),
    "pulses": ([crops("lentils", "chickpeas"), applied(date=None)], held("evidence_missing"), HELD),
    "soybeans": ([crops("soybeans", "dry_peas"), applied(date=None)], held("evidence_missing"), CREDITED),
    # The two fields have 20,000 kg N a year, which is 5% above 19,047.6.
    "5% less bought before": ([purchases(19_048, 2018)], CREDITED, CREDITED),
    "over 5% less before": ([purchases(19_047, 2018)], *[held("purchases_unreconciled")] * 2),
    "none bought before": ([purchases(0, 2017)], *[held("purchases_unreconciled")] * 2),
    "less before the baseline": ([third_field(years=range(2016, 2021)), purchases(1, 2016)], CREDITED, CREDITED),
    "more bought before": ([purchases(40_000, 2018)], CREDITED, CREDITED),
    "less bought": ([purchases(10_000)], CREDITED, CREDITED),
    "less bought, dynamic": ([DYNAMIC, purchases(19_047)], *[held("purchases_unreconciled")] * 2),
    "less before, dynamic": ([DYNAMIC, purchases(10_000, 2018)], CREDITED, CREDITED),
    "no default": ([both_enrolled(baseline="dynamic-2")], held("default_yield_missing"), held("default_yield_missing")),
    "third year, no default": ([both_enrolled(baseline="dynamic-2", start_year=2018)], CREDITED, CREDITED),
    "5% more bought": ([purchases(21_000)], CREDITED, CREDITED),
    "over 5% more": ([purchases(21_001)], held("purchases_unreconciled"), held("purchases_unreconciled")),
    "yield monitor": ([season(mass_method="yield_monitor")], held("crop_not_weighed"), CREDITED),
    "next to no baseline harvest": ([barren_baseline], *[held("baseline_implausible", "farm_total_unknown")] * 2),
    "approved per tonne": ([approved(700)], ("invalid", ["faulty_record"]), ("invalid", ["faulty_record"])),
    "faulty": ([applied(rate=-1)], ("invalid", ["faulty_record"]), ("invalid", ["faulty_record"])),
}
# Under the draft, these cases come out as above.
ALIKE = (
    *("plain", "declined", "fallow", "grazed", "burned", "off the table", "new land", "new crop", "newly irrigated"),
    *("no level", "unsigned", "nitrate", "blend", "broadcast", "band of 30%", "band of 33%", "February UAN", "warm"),
    *("fall, no evidence", "no signature yet", "no placement", "no date", "5% more bought", "two projects"),
    *("over 5% more", "faulty", "two renewals", "own project", "durum", "pulses", "over 5% less before"),
)
# And these it lets through.
LAXER = (
    "yield monitor",
    "failed",
    "unenrolled",
    "no season",
    "compost",
    "over the advice",
    "no soil test yet",
    "soil at 10",
)
DRAFT_CASES = {
    **{name: CASES[name] for name in ALIKE},
    **{name: (CASES[name][0], CREDITED, CREDITED) for name in LAXER},
    "nitrate, advanced": (CASES["nitrate, advanced"][0], lost("not_ammonium_based"), EXCLUDED),
    "failed, broadcast": (CASES["failed, broadcast"][0], lost("not_banded"), EXCLUDED),
    "no rows": (CASES["no rows"][0], held("no_applications"), HELD),
    "no yield": (CASES["no yield"][0], held("yield_missing"), HELD),
    "no yield, other crop": (CASES["no yield, other crop"][0], held("yield_missing"), CREDITED),
    "next to no baseline harvest": ([barren_baseline], *[held("baseline_implausible")] * 2),
    "soil over 10": ([readings("soil_temp", 10.1, 8, 7)], lost("fall_warm_soil"), EXCLUDED),
    "eighth year": ([approved(0.5), both_enrolled(start_year=2013)], CREDITED, CREDITED),
    "ninth year": ([approved(0.5), both_enrolled(start_year=2012)], *[lost("crediting_period_over")] * 2),
}
BY_PROTOCOL = {"nerp-2": CASES, "nerp-draft": DRAFT_CASES}
