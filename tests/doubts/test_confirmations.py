import pytest

from tests.fleets import Fleet, codes, one
from tests.protocols.nerp.farms import add_field

SIGNED = {"confirmed_by": "Records desk", "evidence": "Scale tickets"}
TRUE = 0.535  # the plain field's kg CO2e/kg
# Each farm's moisture in 2020, the cells of its confirmation, whether that releases the claim, and the warning on it.
CASES = {
    "confirmed": (0, {}, True, None),
    "by a spreadsheet": (0.5, {"value": "0,50"}, True, None),
    "other value": (0, {"value": 2}, False, "unmatched_confirmation"),
    "no value": (0, {"value": None}, False, "unmatched_confirmation"),
    "other year": (0, {"year": 2019}, False, "unmatched_confirmation"),
    "no field": (0, {"field_id": None}, False, "unmatched_confirmation"),
    "other code": (0, {"code": "odd_yield"}, False, "unmatched_confirmation"),
    "corrected": (9, {"value": 0}, True, "unmatched_confirmation"),
    "unfilled": (0, dict.fromkeys(SIGNED), False, None),
    "unfilled and corrected": (9, {"value": 0, **dict.fromkeys(SIGNED)}, True, None),
    "no evidence": (0, {"evidence": None}, False, "incomplete_confirmation"),
    "evidence to come": (0, {"evidence": "TBD"}, False, "incomplete_confirmation"),
    "unreadable": (0, {"year": "last year"}, False, "unmatched_confirmation"),
    "twice": (0, {}, True, None),
}


def confirm(fleet, farm, **cells):
    fleet.add(
        "confirmations", **{"code": "odd_moisture", "farm_id": farm, "field_id": farm, "year": 2020, **SIGNED, **cells}
    )


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    fleet = Fleet()
    for farm, (moisture_pct, cells, _, _) in CASES.items():
        add_field(fleet, farm)
        fleet.change("seasons", {"field_id": farm, "year": 2020}, moisture_pct=moisture_pct)
        confirm(fleet, farm, **{"value": moisture_pct, **cells})
    confirm(fleet, "twice", value=0, confirmed_by="Agronomy desk")
    confirm(fleet, "nobody", value=0)
    for farm, value in (
        ("with unit", "3400 KG/HA"),
        ("without unit", 3400),
        ("other unit", "3400 lb/ac"),
        ("one of two", 3400),
    ):
        add_field(fleet, farm)
        fleet.change(
            "seasons", {"field_id": farm, "year": 2020}, yield_=3400, moisture_pct=0 if farm == "one of two" else 9
        )
        confirm(fleet, farm, code="yield_far_above_farm", value=value)
    # The field's own emissions are 0.85 of its true baseline, so the limit is a baseline 3.4 times as high.
    for farm, times, share in (("believable", 3.3, "74.2%"), ("beyond belief", 3.5, "75.6%")):
        add_field(fleet, farm, years=[2020])
        fleet.add("approved_baselines", farm_id=farm, crop="canola", ecodistrict=737, kg_co2e_per_kg=TRUE * times)
        confirm(fleet, farm, code="large_reduction", value=f"{share} of the baseline")
    # Each pair has one quarter section, which holds 160 ac.
    for section, (farm, acres, shared_ha) in enumerate(
        (("a little shared", 100, 16.19), ("same ground", 160, 64.75)), 1
    ):
        for own, other in ((farm, f"{farm} too"), (f"{farm} too", farm)):
            add_field(fleet, own)
            fleet.change("fields", {"field_id": own}, area=acres, area_unit="ac", legal_land=f"NW-{section}-45-20-W4")
            confirm(fleet, own, code="overlap", year=None, value=f"{shared_ha} ha with {other} of farm {other}")
    add_field(fleet, "excused")
    fleet.change("seasons", {"field_id": "excused", "year": 2020}, yield_=3400)
    fleet.add("loads", field_id="excused", year=2020, net_weight=340, unit="t", moisture_pct=9)
    confirm(fleet, "excused", code="yield_far_above_farm", value=3400)
    add_field(fleet, "error")
    fleet.change("seasons", {"field_id": "error", "year": 2020}, yield_=300_000)
    confirm(fleet, "error", code="yield_too_high", value=300_000)
    with pytest.warns(UserWarning, match="1 error"):
        return fleet.credit(tmp_path_factory.mktemp("confirmations"))


def status(run, farm):
    return one(run, "credits", farm_id=farm)["status"]


@pytest.mark.parametrize("farm", CASES)
def test_only_a_whole_confirmation_of_the_same_value_releases_a_claim(run, farm):
    _, _, released, warning = CASES[farm]
    assert status(run, farm) == ("credited" if released else "held")
    assert codes(run, farm_id=farm, table_name="confirmations") - {"unreadable"} == {warning} - {None}


def test_a_confirmed_doubt_stays_on_show(run):
    doubt = one(run, "doubts", farm_id="confirmed")
    assert (doubt["confirmed"], doubt["confirmed_by"], doubt["evidence"]) == (True, *SIGNED.values())
    assert one(run, "doubted_claims", farm_id="confirmed")["confirmed"]
    finding = one(run, "findings", farm_id="confirmed", code="odd_moisture")
    assert finding["severity"] == "warning"
    assert finding["message"].endswith("Confirmed by Records desk: Scale tickets")
    assert one(run, "doubts", farm_id="twice")["confirmed_by"] == "Agronomy desk; Records desk"


def test_a_stale_confirmation_is_told_the_new_value(run):
    assert "is now 0," in one(run, "findings", farm_id="other value", code="unmatched_confirmation")["message"]


def test_the_unit_may_be_left_out_but_not_changed(run):
    assert [status(run, farm) for farm in ("with unit", "without unit", "other unit")] == [
        "credited",
        "credited",
        "held",
    ]


def test_a_claim_waits_for_all_its_doubts(run):
    assert one(run, "doubts", farm_id="one of two", code="yield_far_above_farm")["confirmed"]
    assert status(run, "one of two") == "held"


@pytest.mark.parametrize(("farm", "near_miss"), [("beyond belief", "believable"), ("same ground", "a little shared")])
def test_what_cannot_be_right_cannot_be_confirmed(run, farm, near_miss):
    assert (status(run, farm), status(run, near_miss)) == ("held", "credited")
    assert codes(run, farm_id=farm, table_name="confirmations") == {"refused_confirmation"}
    doubt = one(run, "doubts", farm_id=farm)
    assert (doubt["confirmable"], doubt["confirmed"]) == (False, False)
    assert "cannot be confirmed" in doubt["message"]


def test_a_confirmation_still_matches_a_figure_that_has_an_excuse(run):
    assert codes(run, farm_id="excused", table_name="confirmations") == set()
    message = one(run, "findings", farm_id="excused", code="yield_far_above_farm")["message"]
    assert message.endswith("Its loads bear it out. Confirmed by Records desk: Scale tickets")


def test_an_error_cannot_be_confirmed(run):
    assert status(run, "error") == "invalid"
    assert "cannot be confirmed" in one(run, "findings", farm_id="error", code="unmatched_confirmation")["message"]


def test_a_confirmation_for_no_farm_is_only_a_warning(run):
    assert one(run, "findings", farm_id="nobody")["severity"] == "warning"
