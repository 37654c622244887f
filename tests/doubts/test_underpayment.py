"""Each farm has one slip that lowers its credit, and a twin with the true records."""

import pytest

from tests.fleets import one
from tests.ledger.stories import Story
from tests.protocols.car import farms as car
from tests.protocols.nerp import farms as nerp

# The table, year and cells of each slip.
CANOLA = {
    "yield a tenth": ("seasons", 2020, {"yield_": 200}),
    "dry matter": ("seasons", 2020, {"moisture_pct": 91}),
    "baseline N as product": ("applications", 2018, {"rate_unit": "kg/ha"}),
    "product as N": ("applications", 2020, {"rate": 217.4}),
    "no baseline rate": ("applications", 2018, {"rate": 0}),
}
SIGNED = {"confirmed_by": "Records desk", "evidence": "Invoice 12"}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    fleet = car.new_fleet()
    fleet.settings = "[nerp-2]\ngwp_n2o = 298\n"
    for farm in ("true canola", "confirmed", "held", *CANOLA):
        nerp.add_field(fleet, farm)
    for farm, (table, year, cells) in CANOLA.items():
        fleet.change(table, {"field_id": farm, "year": year}, **cells)
    fleet.change("applications", {"field_id": "held", "year": 2020}, rate_unit="kg/ha")
    fleet.change("applications", {"field_id": "confirmed", "year": 2018}, rate=52)
    record = {"farm_id": "confirmed", "field_id": "confirmed", "year": 2018}
    fleet.add("confirmations", code="n_far_below_farm", **record, value="52 kg N/ha", **SIGNED)
    car.add_field(fleet, "corn twice", after=[car.season(160, more=[car.applied("urea", 160)])])
    for number in range(4):
        farm = f"signed {number}"
        nerp.add_field(fleet, farm, project_id="signed")
        fleet.change("seasons", {"field_id": farm, "year": 2020}, moisture_pct=0)
        record = {"code": "odd_moisture", "farm_id": farm, "field_id": farm, "year": 2020, "value": 0}
        fleet.add("confirmations", **record, confirmed_by="office", evidence="OK." if number else "ok")
    nerp.add_field(fleet, "unsigned", project_id="signed")
    return fleet.credit(tmp_path_factory.mktemp("underpayment"))


def tonnes(run, farm):
    return one(run, "credits", farm_id=farm)["reduction_t_co2e"] or 0


@pytest.mark.parametrize("farm", CANOLA)
def test_the_estimate_is_what_the_true_records_would_add_and_nothing_is_held(run, farm):
    row = one(run, "underpayments", farm_id=farm)
    assert row["underpaid_t"] == pytest.approx(tonnes(run, "true canola") - tonnes(run, farm), rel=0.06)
    assert f"on {farm} in {CANOLA[farm][1]}" in row["records"]
    assert one(run, "credits", farm_id=farm)["status"] != "held"


def test_a_row_pasted_twice_is_undone_exactly_and_gives_back_a_claim_that_it_made_ineligible(run):
    assert one(run, "underpayments", farm_id="corn twice")["underpaid_t"] == pytest.approx(20)


def test_a_record_that_is_confirmed_or_that_raises_a_credit_costs_nothing(run):
    assert set(run.table("underpayments")["farm_id"]) == {*CANOLA, "corn twice"}


def test_issue_says_what_rests_on_confirmations_and_what_slips_may_have_cost(run, tmp_path):
    said = " ".join(Story(tmp_path, run.path).issue(2020, "signed").split())
    resting_t = 4 * tonnes(run, "signed 0")
    all_t = resting_t + tonnes(run, "unsigned")
    assert f"Of the {all_t:.1f} t that these claims earn, {resting_t:.1f} t in 4 claims rest on 4 confirmations" in said
    assert 'The evidence "OK." is the same on 4 confirmations, of 4 farms' in said
    assert "Likely slips" not in said
