"""CAR's deadlines: in the run, in the report, and at issuance."""

from datetime import date

import pytest

from pipeline import NitroledgerError
from pipeline.engine import sharding
from pipeline.ledger import run_faults
from pipeline.ledger.late_filings import check_filing
from pipeline.runs.formats import RunView
from tests.fleets import one
from tests.outputs.reading import invoke
from tests.protocols.car.farms import add_field, new_fleet, season, soybeans, verdict


def harvested(day):
    return [season(160, harvest_date=day)]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    fleet = new_fleet()
    dates = {"project_id": "two", "start_date": "2019-10-15"}
    add_field(fleet, "a", harvested("2020-10-01"), submitted_date="2020-10-20", **dates)
    add_field(fleet, "y", [soybeans(harvest_date="2020-12-01")], project_id="two")
    add_field(fleet, "z", harvested("2020-11-05"), submitted_date="2020-11-01", **dates)
    add_field(fleet, "b", harvested("2020-10-01"), project_id="<late>", submitted_date="2020-10-20")
    add_field(
        fleet, "x", [160, *harvested("2021-10-01")], project_id="<late>", start_year=2021, submitted_date="2021-01-01"
    )
    add_field(fleet, "undated")
    add_field(fleet, "tenth", [160] * 9 + harvested("2029-10-10"))
    for name in ("filed late", "filed early"):
        add_field(fleet, name, harvested("2020-10-01"))
    filed = {"kind": "filing", "file": "filing.pdf", "year": 2020}
    fleet.add("documents", **filed, project_id="two", date="2021-11-05")
    fleet.add("documents", **filed, farm_id="filed late", date="2021-10-02")
    fleet.add("documents", **filed, project_id="filed early", date="2020-06-01")
    folder = tmp_path_factory.mktemp("deadlines")
    (fleet.write(folder / "fleet") / "filing.pdf").write_bytes(b"%PDF synthetic")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sharding, "SHARD_FIELDS", 4)
        yield fleet.credit(folder)


def test_one_first_field_lists_its_whole_project_across_farms(run):
    assert verdict(run, "a") == ("credited", "", 20)
    assert verdict(run, "x", 2021) == ("ineligible", "listed_late", None)


@pytest.mark.parametrize(
    ("which", "due", "done", "status"),
    [
        ({"project_id": "two", "kind": "listing"}, date(2020, 11, 5), date(2020, 11, 1), "met"),
        ({"project_id": "<late>", "kind": "listing"}, date(2020, 10, 1), date(2020, 10, 20), "missed"),
        ({"project_id": "undated", "kind": "listing"}, None, None, "open"),
        ({"field_id": "a"}, date(2021, 10, 15), date(2020, 10, 20), "met"),
        ({"project_id": "two", "kind": "filing"}, date(2021, 11, 5), date(2021, 11, 5), "met"),
        ({"project_id": "filed late", "kind": "filing"}, date(2021, 10, 1), date(2021, 10, 2), "missed"),
        ({"project_id": "filed early", "kind": "filing"}, date(2021, 10, 1), None, "open"),
        ({"project_id": "undated", "kind": "filing"}, date(2021, 12, 31), None, "open"),
        ({"project_id": "tenth", "kind": "renewal"}, date(2030, 10, 10), None, "open"),
        ({"project_id": "two", "kind": "renewal"}, None, None, "open"),
    ],
)
def test_deadlines(run, which, due, done, status):
    row = one(run, "deadlines", **which)
    assert (row["due"], row["done"], row["status"]) == (due, done, status)


def test_a_filing_is_asked_for_only_after_its_day(run, monkeypatch):
    view = RunView(run.path)
    monkeypatch.setattr(run_faults, "today", lambda: date(2021, 12, 31))
    assert check_filing(view, "undated", 2020) == check_filing(view, "two", 2020) == []
    assert "dated 2021-10-02" in check_filing(view, "filed late", 2020)[0]
    monkeypatch.setattr(run_faults, "today", lambda: date(2022, 1, 1))
    assert "has no filing" in check_filing(view, "undated", 2020)[0]
    view.manifest["settings"]["evidence"] = {"required": True}
    with pytest.raises(NitroledgerError, match="Nothing was issued: 2020 had to be filed"):
        check_filing(view, "undated", 2020)


def test_issue_warns_and_the_report_lists_the_missed_first(run, tmp_path):
    issued = invoke("issue", run.path, "--ledger", tmp_path / "ledger.duckdb", "--project", "undated", "--year", 2020)
    assert (issued.exit_code, "had to be filed" in " ".join(issued.output.split())) == (0, True)
    invoke("report", run.path, "--out", tmp_path / "report.html")
    section = (tmp_path / "report.html").read_text(encoding="utf-8").partition('id="deadline-list"')[2]
    assert section.index("&lt;late&gt;") < section.index("Missed") < section.index("Overdue") < section.index("Met<")


def test_a_listing_that_cannot_be_tested_is_not_proven(run):
    met = {
        project: one(run, "requirements", code="listing", project_id=project)["met"] for project in ("two", "undated")
    }
    assert met == {"two": True, "undated": False}
