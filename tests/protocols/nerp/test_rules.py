"""Each reason code of both versions, and how far it spreads. Each case is a farm of two fields."""

import pytest

from pipeline.protocols import PROTOCOLS
from tests.fleets import Fleet, codes, one
from tests.protocols.nerp.farms import add_application, add_field

CREDITED = ("credited", [])
EXCLUDED = ("ineligible", ["crop_type_excluded"])
HELD = ("held", ["crop_type_held"])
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


def purchases(n_used):
    return lambda fleet, name: fleet.add("purchases", farm_id=name, year=2020, n_used=n_used, unit="kg N")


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


def another_year(fleet, name):
    for field_id in (name, f"{name} beside"):
        fleet.add("seasons", field_id=field_id, year=2021, crop="fallow")


def approved(intensity):
    unit = {"crop": "canola", "ecodistrict": 737, "kg_co2e_per_kg": intensity}
    return lambda fleet, name: fleet.add("approved_baselines", farm_id=name, **unit)


def lost(code):
    return ("ineligible", [code])


def held(code):
    return ("held", [code])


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
    "over the advice": ([season(recommended_n=99.9)], lost("above_recommended_rate"), EXCLUDED),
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
    "no rows": ([without("applications", year=2020)], held("no_applications"), HELD),
    "nothing applied": ([applied(product="none", rate=None, rate_unit=None)], CREDITED, CREDITED),
    "peas, no rows": ([DYNAMIC, season(crop="dry_peas"), without("applications", year=2020)], CREDITED, CREDITED),
    "no yield": ([season(yield_=None)], held("yield_missing"), HELD),
    "no default": ([both_enrolled(baseline="dynamic-2")], held("default_yield_missing"), held("default_yield_missing")),
    "third year, no default": ([both_enrolled(baseline="dynamic-2", start_year=2018)], CREDITED, CREDITED),
    "5% more bought": ([purchases(21_000)], CREDITED, CREDITED),
    "over 5% more": ([purchases(21_001)], held("purchases_unreconciled"), held("purchases_unreconciled")),
    "next to no baseline harvest": ([barren_baseline], held("baseline_implausible"), held("baseline_implausible")),
    "approved per tonne": ([approved(700)], ("invalid", ["faulty_record"]), ("invalid", ["faulty_record"])),
    "faulty": ([applied(rate=-1)], ("invalid", ["faulty_record"]), ("invalid", ["faulty_record"])),
}
# Under the draft, these cases come out as above.
ALIKE = (
    *("plain", "declined", "fallow", "grazed", "burned", "off the table", "new land", "new crop", "newly irrigated"),
    *("no level", "unsigned", "nitrate", "blend", "broadcast", "band of 30%", "band of 33%", "February UAN", "warm"),
    *("fall, no evidence", "no signature yet", "no placement", "no date", "no rows", "no yield", "5% more bought"),
    *("over 5% more", "next to no baseline harvest", "faulty"),
)
# And these it lets through.
LAXER = ("failed", "unenrolled", "no season", "compost", "over the advice", "no soil test yet", "soil at 10")
DRAFT_CASES = {
    **{name: CASES[name] for name in ALIKE},
    **{name: (CASES[name][0], CREDITED, CREDITED) for name in LAXER},
    "nitrate, advanced": (CASES["nitrate, advanced"][0], lost("not_ammonium_based"), EXCLUDED),
    "failed, broadcast": (CASES["failed, broadcast"][0], lost("not_banded"), EXCLUDED),
    "soil over 10": ([readings("soil_temp", 10.1, 8, 7)], lost("fall_warm_soil"), EXCLUDED),
    "eighth year": ([approved(0.5), both_enrolled(start_year=2013)], CREDITED, CREDITED),
    "ninth year": ([approved(0.5), both_enrolled(start_year=2012)], *[lost("crediting_period_over")] * 2),
}
BY_PROTOCOL = {"nerp-2": CASES, "nerp-draft": DRAFT_CASES}
NO_TONNES = {"no_applications", "yield_missing", "default_yield_missing", "baseline_implausible"}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    credited = {}
    for protocol, cases in BY_PROTOCOL.items():
        fleet = Fleet()
        for name, (changes, _, _) in cases.items():
            add_field(fleet, name)
            add_field(fleet, f"{name} beside", name)
            for change in changes:
                change(fleet, name)
        fleet.change("enrollments", {}, protocol=protocol)
        credited[protocol] = fleet.credit(tmp_path_factory.mktemp("rules"))
    return credited


@pytest.mark.parametrize(("protocol", "name"), [(p, name) for p, cases in BY_PROTOCOL.items() for name in cases])
def test_verdict(runs, protocol, name):
    for field_id, (status, reasons) in zip((name, f"{name} beside"), BY_PROTOCOL[protocol][name][1:], strict=True):
        claim = one(runs[protocol], "credits", field_id=field_id, year=2020)
        assert (claim["status"], sorted(claim["reasons"])) == (status, sorted(reasons))
        has_tonnes = status == "credited" or (status == "held" and not NO_TONNES & set(reasons))
        assert (claim["reduction_t_co2e"] is not None) == (claim["basis"] is not None) == has_tonnes
        assert claim["credited_t_co2e"] == (claim["reduction_t_co2e"] if status == "credited" else 0)


@pytest.mark.parametrize("protocol", BY_PROTOCOL)
def test_every_reason_has_a_case(protocol):
    tested = {code for _, *verdicts in BY_PROTOCOL[protocol].values() for _, reasons in verdicts for code in reasons}
    assert {rule.code for rule in PROTOCOLS[protocol].workings.rules} - tested == {"not_claimed"}


def test_findings_on_the_rules(runs):
    assert codes(runs["nerp-draft"], farm_id="plain") == set()
    run = runs["nerp-2"]
    assert "mixed_baselines" in codes(run, farm_id="mixed", severity="error")
    assert "field_withdrawn" in codes(run, field_id="withdrawn third") - codes(run, farm_id="sold")
    assert "cool_soil_contradicted" in codes(run, field_id="warm air")
    assert "crop_failure_with_fair_yield" in codes(run, field_id="failed")
    assert codes(run, farm_id="plain") == {"short_yield_history"}
