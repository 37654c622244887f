"""A plain field earns 14.65 t at a GWP of 298."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import duckdb
import pytest

import pipeline
from pipeline.ledger import issuing
from pipeline.runs.run import data_folder
from pipeline.runs.verification import Verdict, Verification
from tests.fleets import Fleet, nitroledger
from tests.protocols.nerp.farms import add_application, add_field

PROJECT = "a'b; DROP TABLE issuances"
# The tables in which a version of the fleet has a row that reaches no farm.
STRAYS = ("applications", "approved_baselines", "fields")
KILLED = """
import os, pathlib, sys, pipeline
from pipeline.ledger import issuing
from pipeline.ledger import store
append = store.Ledger.append
store.Ledger.append = lambda *arguments: (append(*arguments), os._exit(9))
issuing.issue(pipeline.open_run(sys.argv[1]), pathlib.Path(sys.argv[2]), sys.argv[3], 2020)
"""


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    fleet = Fleet()
    fleet.settings = "[nerp-2]\ngwp_n2o = 298"
    for field_id in "ABC":
        add_field(fleet, field_id, project_id=PROJECT)
    add_field(fleet, "D", project_id="draft", protocol="nerp-draft")
    versions = {name: fleet.copy() for name in ("first", "released", "lowered", "moved", "swapped", *STRAYS)}
    add_application(versions["applications"], "a", 2020)
    versions["approved_baselines"].add(
        "approved_baselines", farm_id="a", crop="canola", ecodistrict=737, kg_co2e_per_kg=0.1
    )
    versions["fields"].add("fields", field_id="E", area=5, area_unit="ha")
    versions["first"].change("seasons", {"field_id": "C"}, plan_signed=None)
    versions["lowered"].change("seasons", {"field_id": "A", "year": 2020}, grazed=True)
    versions["lowered"].change("applications", {"field_id": "B", "year": 2020}, rate=50)
    versions["swapped"].change("seasons", {"field_id": "A", "year": 2020}, grazed=True)
    versions["moved"].change("enrollments", {"protocol": "nerp-2"}, project_id="other")
    return {name: version.credit(tmp_path_factory.mktemp(name)) for name, version in versions.items()}


@pytest.fixture
def ledger(tmp_path):
    return tmp_path / "ledger.duckdb"


@pytest.fixture
def issue(runs, ledger, monkeypatch):
    """Verification has its own tests, and takes most of the time."""
    monkeypatch.setattr(issuing, "verify", lambda run, progress: Verification(Verdict.AGREES))
    return lambda name, project=PROJECT, year=2020: issuing.issue(runs[name], ledger, project, year)


def recorded(ledger):
    with duckdb.connect(ledger, read_only=True) as connection:
        query = (
            "SELECT issued_t, list(field_id ORDER BY field_id) FROM issuances LEFT JOIN issued_claims USING (issuance)"
        )
        return connection.sql(f"{query} GROUP BY issuance, issued_t ORDER BY issuance").fetchall()


def test_a_claim_released_later_is_issued_once(issue, ledger):
    held, new = issue("first").cautions
    assert (held, "is a new ledger" in new) == ("1 held claim: can be issued once released.", True)
    assert issue("released").cautions == []
    with pytest.raises(pipeline.NitroledgerError, match="already issued"):
        issue("released")
    # 29.3 t, then 43.95 t in all.
    assert recorded(ledger) == [(29, ["A", "B"]), (14, ["C"])]


def test_a_lower_run_reports_over_issuance_and_a_higher_claim_is_not_issued_again(issue, ledger):
    issue("released")
    result = issue("lowered")
    assert result.issued == []
    assert "Over-issuance of 14 t" in result.over_issued[0]
    assert "A: 14.651 t → 0.000 t" in result.over_issued[0]
    assert recorded(ledger) == [(43, ["A", "B", "C"])]


def test_a_claim_that_makes_up_for_a_lost_one_is_spent(issue, ledger):
    issue("first")
    assert "1 issued claim fell by 14.651 t" in issue("swapped").over_issued[0]
    assert issue("swapped").issued == []
    assert recorded(ledger) == [(29, ["A", "B"]), (0, ["C"])]
    with pytest.raises(pipeline.NitroledgerError, match="already has 3 field-years"):
        issue("moved", "other")


def test_a_field_year_cannot_be_issued_in_another_project(issue, ledger):
    issue("first")
    with pytest.raises(pipeline.NitroledgerError, match="already has 2 field-years"):
        issue("moved", "other")
    assert recorded(ledger) == [(29, ["A", "B"])]


@pytest.mark.parametrize(("project", "year", "why"), [("draft", 2020, "estimates"), (PROJECT, 2021, "no such claims")])
def test_what_is_not_issuable_is_refused(issue, ledger, project, year, why):
    with pytest.raises(pipeline.NitroledgerError, match=why):
        issue("first", project, year)
    assert not ledger.exists()


@pytest.mark.parametrize(
    "edit",
    ["DELETE FROM issued_claims WHERE field_id = 'A'", "UPDATE issuances SET issued_t = 1", "DELETE FROM issuances"],
)
def test_an_edited_ledger_is_refused(issue, ledger, edit):
    issue("first")
    with duckdb.connect(ledger) as connection:
        connection.execute(edit)
    with pytest.raises(pipeline.NitroledgerError, match="edited"):
        issue("released")


@pytest.mark.parametrize("table", STRAYS)
def test_a_row_that_reached_no_farm_stops_an_issue(issue, ledger, table):
    with pytest.raises(pipeline.NitroledgerError, match=rf"{table}\.csv row .* no known field or farm"):
        issue(table)
    assert not ledger.exists()


def test_another_file_is_not_taken_for_a_ledger(issue, ledger):
    ledger.write_text("my notes")
    with pytest.raises(pipeline.NitroledgerError, match="ledger"):
        issue("first")
    assert [path.read_text() for path in ledger.parent.iterdir()] == ["my notes"]


def test_a_folder_or_a_place_in_any_run_is_no_ledger(runs):
    for place, why in ((Path(), "not a ledger"), (runs["moved"].path / "ledger.duckdb", "within the run")):
        with pytest.raises(pipeline.NitroledgerError, match=why):
            issuing.issue(runs["first"], place, PROJECT, 2020)


def test_a_run_that_does_not_verify_is_refused(tmp_path, ledger):
    fleet = Fleet()
    add_field(fleet, "A")
    run = fleet.credit(tmp_path)
    (data_folder(run) / "inputs" / "fields.csv").write_text("changed")
    with pytest.raises(pipeline.NitroledgerError, match="does not verify"):
        issuing.issue(run, ledger, "project", 2020)


def test_a_killed_issue_leaves_the_ledger_whole(runs, issue, ledger):
    issue("first")
    command = [sys.executable, "-c", KILLED, runs["released"].path, ledger, PROJECT]
    assert subprocess.run(command, check=False).returncode == 9
    assert recorded(ledger) == [(29, ["A", "B"])]
    issue("released")
    assert recorded(ledger) == [(29, ["A", "B"]), (14, ["C"])]


def test_of_two_racing_processes_one_issues(runs, ledger):
    def race(name, project):
        return nitroledger("issue", runs[name].path, "--ledger", ledger, "--project", project, "--year", 2020)

    with ThreadPoolExecutor() as pool:
        done = list(pool.map(race, ["released", "moved"], [PROJECT, "other"]))
    assert sorted(process.returncode for process in done) == [0, 2]
    assert recorded(ledger) == [(43, ["A", "B", "C"])]
