"""Each reason code of both versions, and how far it spreads. Each case is a farm of two fields."""

from pathlib import Path

import pytest

from pipeline.protocols import PROTOCOLS
from tests.fleets import Fleet, codes, one
from tests.protocols.nerp.cases import BY_PROTOCOL, applied
from tests.protocols.nerp.farms import add_field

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
        claim = one(runs[protocol], "credits", field_id=field_id, year=int(name) if name.isdigit() else 2020)
        by_rules = [code for code in claim["reasons"] if code != "in_doubt"]
        # Doubts are laid over the rules, and many of these cases are odd on purpose.
        assert (claim["status"] if by_rules or not claim["reasons"] else "credited") == status
        assert sorted(by_rules) == sorted(reasons)
        has_tonnes = status == "credited" or (status == "held" and not NO_TONNES & set(reasons))
        assert (claim["reduction_t_co2e"] is not None) == (claim["basis"] is not None) == has_tonnes
        assert claim["credited_t_co2e"] == (claim["reduction_t_co2e"] if claim["status"] == "credited" else 0)


@pytest.mark.parametrize("protocol", BY_PROTOCOL)
def test_every_reason_has_a_case(protocol):
    tested = {code for _, *verdicts in BY_PROTOCOL[protocol].values() for _, reasons in verdicts for code in reasons}
    assert {rule.code for rule in PROTOCOLS[protocol].workings.rules} - tested == {"not_claimed"}


def test_every_reason_is_on_the_page():
    page = (Path(__file__).parents[3] / "docs/nerp-2.md").read_text(encoding="utf-8")
    reasons = {rule.code for protocol in BY_PROTOCOL for rule in PROTOCOLS[protocol].workings.rules}
    assert {code for code in reasons if f"`{code}`" not in page} == {"not_claimed"}


def test_findings_on_the_rules(runs):
    assert codes(runs["nerp-draft"], farm_id="plain") == set()
    run = runs["nerp-2"]
    assert "mixed_baselines" in codes(run, farm_id="mixed", severity="error")
    assert "mixed_projects" in codes(run, field_id="two projects", severity="error")
    assert "mixed_renewals" in codes(run, field_id="two renewals", severity="error")
    assert "dynamic_land_apart" in codes(run, field_id="own project, dynamic") - codes(run, farm_id="own project")
    assert all("unknown_ecodistrict" in codes(each, field_id="off the table") for each in runs.values())
    assert "field_withdrawn" in codes(run, field_id="withdrawn third") - codes(run, farm_id="sold")
    assert "cool_soil_contradicted" in codes(run, field_id="warm air")
    assert "crop_failure_with_fair_yield" in codes(run, field_id="failed")
    assert codes(run, farm_id="plain") == {"short_yield_history"}


@pytest.mark.parametrize(
    ("name", "code", "outcome"),
    [
        ("plain", "above_recommended_rate", "passes"),
        ("over the advice", "above_recommended_rate", "fails"),
        ("no advice", "above_recommended_rate", "not tested"),
        ("no placement", "not_banded", "not tested"),
        ("no signature yet", "no_4r_plan", "not tested"),
        ("plain", "purchases_unreconciled", "not tested"),
        ("5% more bought", "purchases_unreconciled", "passes"),
    ],
)
def test_a_rule_with_nothing_to_test_does_not_pass(runs, name, code, outcome):
    rule = PROTOCOLS["nerp-2"].workings[f"fails_{code}"]
    claim = runs["nerp-2"].table("nerp_2_workings").filter(field_id=name, year=2020)
    assert claim.select(rule.outcome).item() == outcome


@pytest.mark.parametrize(
    ("name", "table", "column", "needed"),
    [
        ("no date", "applications", "date", "the date of the urea on no date, 2020"),
        ("no placement", "applications", "placement", "the placement of the urea on no placement, 2020"),
        ("fall, no evidence", "applications", "cool_soil", "whether the soil was cool for the fall urea"),
        ("blend", "applications", "ammonium_based", "in the house blend on blend, 2020"),
        ("half an opener", "applications", "opener_spacing_cm", "the opener spacing for the urea"),
        ("no signature yet", "seasons", "plan_signed", "whether the 4R plan was signed"),
        ("no soil test yet", "seasons", "soil_tested", "whether the soil was tested"),
        ("no advice, dynamic", "seasons", "recommended_n", "the recommended N rate"),
        ("no level", "seasons", "level_4r", "the 4R level on no level, 2020"),
        ("no yield", "seasons", "yield", "the yield of the canola on no yield, 2020"),
        ("no rows", "applications", None, "the applications"),
        ("no season third", "seasons", None, "on no season third, 2020"),
        ("no default", "default_yields", None, "dryland canola in risk area 7, 2020"),
        ("over 5% more", "purchases", "n_used", "2020: 21001 kg N was used, and the applications come to 20000"),
        ("over 5% less before", "purchases", "n_used", "2018: 19047 kg N was used"),
        ("less bought, dynamic", "purchases", "n_used", "2020: 19047 kg N was used"),
    ],
)
def test_the_to_do_list_names_the_cell(runs, name, table, column, needed):
    run = runs["nerp-2"]
    row = one(run, "to_do", field_id=name, year=2020)
    assert (row["table_name"], row["column"], row["waits_for"]) == (table, column, None)
    assert needed in row["needed"]
    if column:
        record = one(run, table, row_key=row["row_key"])
        assert name in (record.get("field_id"), record.get("farm_id"))
        assert (record[column] is None) == (table != "purchases")
        assert (row["file"], row["row"]) == (f"{table}.csv", record["row"])


@pytest.mark.parametrize("protocol", BY_PROTOCOL)
def test_every_held_claim_leads_to_a_cell(runs, protocol):
    rows = runs[protocol].table("to_do").filter(kind="blank").to_dicts()
    claims = runs[protocol].table("credits").filter(status="held").to_dicts()
    reasons = {(c["field_id"], c["year"], code) for c in claims for code in c["reasons"] if code != "in_doubt"}
    listed = {(row["field_id"], row["year"], row["reason"]) for row in rows}
    curable = {("no level", 2020, "no_4r_plan"), ("no level beside", 2020, "crop_type_excluded")}
    assert listed - reasons - {("no season third", 2020, "season_missing")} == curable
    assert reasons <= listed
    awaited = {(row["farm_id"], row["year"], row["waits_for"]) for row in rows if row["waits_for"]}
    assert awaited == {(row["farm_id"], row["year"], group) for row in rows for group in row["holds_up"]}
    assert ("pulses", 2020, "pulses") in awaited


def test_a_claim_that_is_lost_anyway_has_nothing_to_do(tmp_path):
    fleet = Fleet()
    add_field(fleet, "lost")
    applied(placement="broadcast", date=None)(fleet, "lost")
    run = fleet.credit(tmp_path)
    assert one(run, "credits")["reasons"] == ["not_banded", "evidence_missing"]
    assert run.table("to_do").is_empty()
