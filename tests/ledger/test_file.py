"""The ledger's file: its chain, its formats, and what a kill or a second process does to it."""

import os
import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import duckdb
import pytest

import pipeline
from pipeline.ledger import issuing, store
from pipeline.ledger.book import Book
from pipeline.ledger.hash_chain import first_broken_link, with_entry
from pipeline.runs.formats import RunView
from pipeline.runs.run import data_folder
from tests.fleets import Fleet, nitroledger
from tests.ledger.stories import FIRST, SECOND
from tests.outputs.reading import command, csv_rows
from tests.protocols.nerp.farms import add_application, add_field
from tests.released import released

ISSUE = """
import os, pathlib, sys
from pipeline.ledger import run_faults, issuing, store
from pipeline.runs.formats import RunView
from pipeline.runs.verification import Verdict, Verification
run_faults.verify = lambda run, progress: Verification(Verdict.AGREES)
run, ledger, project, year, last_table = sys.argv[1:]
insert = store._insert
def insert_and_die(connection, name, rows):
    insert(connection, name, rows)
    if name == last_table:
        os._exit(9)
store._insert = insert_and_die
issuing.issue(RunView(pathlib.Path(run)), pathlib.Path(ledger), project, int(year))
"""


def issue_apart(run, ledger, project, year, killed_after=""):
    """In a process of its own."""
    words = [sys.executable, "-c", ISSUE, run, ledger, project, str(year), killed_after]
    return subprocess.run(words, capture_output=True, encoding="utf-8", check=False)


def query(ledger, text):
    with duckdb.connect(ledger, read_only=True) as connection:
        return connection.sql(text).fetchall()


def tonnes(ledger):
    return [t for (t,) in query(ledger, "SELECT issued_t FROM issuances ORDER BY issuance")]


def storage_version(ledger):
    """DuckDB 1.0 writes 64 here, and every 1.x reads it."""
    return int.from_bytes(ledger.read_bytes()[12:20], "little")


@pytest.fixture
def old(tmp_path):
    return released(tmp_path)


@pytest.fixture
def amended(runs, ledger, unverified):
    issuing.issue(runs[FIRST], ledger, "renamed", 2020)
    issuing.issue(runs[SECOND], ledger, "renamed", 2021, amend="New <software>")
    return ledger


def test_the_commands_show_a_ledger_and_a_dry_run_leaves_it_alone(amended, runs):
    before = amended.read_bytes()
    said = command("issue", runs[SECOND].path, "--ledger", amended, "--project", "grows", "--year", 2020, "--dry-run")
    assert "Issuance 3: 29 t for grows" in said and "grows 2 29.301" in said and "short_yield_history" in said
    assert re.search(r"odd_yield \(\d+\), as at county_yields.csv row", said)
    assert (amended.read_bytes() == before, storage_version(amended)) == (True, 64)
    shown = command("ledger", amended)
    assert all(text in shown for text in ("Total 40", "New <software>", "renamed: north-80", "Nothing is owed"))


def test_a_dry_run_shows_confirmations_and_starts_no_ledger(tmp_path, ledger, unverified):
    fleet = Fleet()
    fleet.settings = "[nerp-2]\ngwp_n2o = 298"
    add_field(fleet, "A")
    fleet.change("seasons", {"year": 2020}, moisture_pct=0)
    (doubt,) = fleet.credit(tmp_path).table("doubts").select("code", "farm_id", "field_id", "year", "value").to_dicts()
    fleet.add("confirmations", **doubt, confirmed_by="the advisor", evidence="elevator ticket")
    run = fleet.credit(tmp_path)
    said = command("issue", run.path, "--ledger", ledger, "--project", "project", "--year", 2020, "--dry-run")
    assert "Confirmed by the advisor: elevator ticket" in said
    assert not list(tmp_path.glob("ledger*"))


def test_any_edit_is_refused(amended, tmp_path):
    edits = [
        "DELETE FROM issued_claims WHERE issuance = 1",
        "UPDATE issuances SET issued_t = 1",
        "DELETE FROM issuances",
        "DELETE FROM entries WHERE entry = 3",
        "UPDATE facts SET value = '400' WHERE fact = 'area_ha'",
        "UPDATE amendments SET reason = 'none'",
        "DELETE FROM renames",
        "INSERT INTO standings SELECT * REPLACE (9 AS entry) FROM standings",
        "UPDATE ledger_format SET version = 1",
    ]
    for edit in edits:
        with duckdb.connect(copy := shutil.copy(amended, tmp_path / "copy.duckdb")) as connection:
            connection.execute(edit)
        with pytest.raises(pipeline.NitroledgerError, match="edited"):
            store.open_book(copy)


def test_an_entry_that_is_sound_in_itself_cannot_replace_another():
    def chain(*tonnes):
        book = Book()
        for issued_t in tonnes:
            book = with_entry(book, "{}", {}, issued_t, project_id="p", protocol="nerp-2", year=2020)
        return book

    true, other = chain(100, 5), chain(1)
    spliced = other.extended({name: rows.slice(1) for name, rows in true.tables.items()})
    assert (first_broken_link(true.tables), first_broken_link(spliced.tables)) == (None, "issuance 2")


def test_a_format_1_ledger_opens_whole_and_is_issued_into(old):
    before, earlier = old.ledger.read_bytes(), query(old.ledger, "FROM issuances")
    claims = query(old.ledger, "FROM issued_claims")
    assert "Total 143" in command("ledger", old.ledger)
    assert old.ledger.read_bytes() == before
    command("issue", old.run, "--ledger", old.ledger, "--project", "corn-n", "--year", 2021)
    assert (tonnes(old.ledger), storage_version(old.ledger)) == ([43, 60, 40, 60], 64)
    assert query(old.ledger, "FROM issuances WHERE issuance < 4") == earlier
    assert query(old.ledger, "FROM issued_claims WHERE issuance < 4") == claims
    assert len(store.open_book(old.ledger).facts.filter(fact="area_ha")) == 3


def test_a_refusal_leaves_a_format_1_ledger_as_it_was(old, unverified):
    before = old.ledger.read_bytes()
    with pytest.raises(pipeline.NitroledgerError, match="already issued"):
        issuing.issue(RunView(old.run), old.ledger, "corn-n", 2020)
    assert old.ledger.read_bytes() == before


def test_a_format_1_ledger_compares_tonnes_for_want_of_facts(old, unverified):
    for name, text, edited in (
        ("fields", "Creek,Hazel,100", "Creek,Hazel,150"),
        ("enrollments", "2020,dynamic", "2021,dynamic"),
    ):
        path = old.fleet / f"{name}.csv"
        path.write_text(path.read_text().replace(text, edited))
    # Aspen gives up its fields, and starts anew with others.
    for path in old.fleet.glob("*.csv"):
        text = re.sub(r"(Home|Slough)(,nerp-2,prairie-n),2020", r"\1\2,2021", path.read_text())
        path.write_text(text.replace("Home", "Knoll").replace("Slough", "Marsh"))
    run = pipeline.credit(old.fleet, old.run)
    with pytest.raises(pipeline.NitroledgerError, match=r"Creek +t_co2e 2020 +20.0 +30.0"):
        issuing.issue(run, old.ledger, "corn-n", 2021)
    with pytest.raises(pipeline.NitroledgerError, match=r"Ridge +start_year +2020 or before +2021") as refused:
        issuing.issue(run, old.ledger, "prairie-n", 2021, amend="a new start")
    refused.match(r"Knoll +farm_start_year +2020 or before +2021")


def test_an_upgrade_keeps_the_last_hash(old):
    before, after = (command("ledger", old.ledger, *option) for option in ([], ["--upgrade"]))
    assert (after, storage_version(old.ledger)) == (before.replace("Format 1", "Format 2"), 64)


def test_an_edited_format_1_ledger_is_refused(old):
    with duckdb.connect(old.ledger) as connection:
        connection.execute("UPDATE issued_claims SET t_co2e = 99 WHERE field_id = 'Creek'")
    with pytest.raises(pipeline.NitroledgerError, match="edited at or before issuance 2"):
        store.open_book(old.ledger)


def test_a_kill_spoils_neither_a_migration_nor_an_issuance(old, unverified):
    recorded = [43, 60, 40]
    for project, issued_t in (("corn-n", 60), ("prairie-n", 57)):
        assert issue_apart(old.run, old.ledger, project, 2021, killed_after="issued_claims").returncode == 9
        assert store.open_book(old.ledger).issuances["issued_t"].to_list() == recorded
        issuing.issue(RunView(old.run), old.ledger, project, 2021)
        recorded.append(issued_t)
    assert tonnes(old.ledger) == recorded


def test_of_two_racing_processes_one_issues(old, ledger):
    ledger.unlink()
    with ThreadPoolExecutor() as pool:
        won, lost = sorted(pool.map(lambda _: issue_apart(old.run, ledger, "corn-n", 2020).stderr, range(2)))
    assert won == "" and "already issued" in lost
    assert tonnes(ledger) == [60]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not allow these names")
def test_a_folders_name_is_no_obstacle(tmp_path, unverified):
    _, run, ledger = released(tmp_path / os.fsdecode(b"what? back\\slash[1] caf\xe9"))
    for project in ("corn-n", "prairie-n"):
        issuing.issue(RunView(run), ledger, project, 2021)
    assert "Total 260" in command("ledger", ledger)
    assert nitroledger("pay", ledger, "--price", 1, "--share", 1, "--out", ledger.parent / "paid").returncode == 0
    assert sum(float(row["amount"]) for row in csv_rows(ledger.parent / "paid/payments.csv")) == pytest.approx(260)


@pytest.mark.parametrize("table", ["applications", "approved_baselines", "fields"])
def test_a_row_that_reached_no_farm_stops_an_issue(tmp_path, ledger, unverified, table):
    fleet = Fleet()
    fleet.settings = "[nerp-2]\ngwp_n2o = 298"
    add_field(fleet, "A")
    if table == "applications":
        add_application(fleet, "Z", 2020)
    elif table == "fields":
        fleet.add(table, field_id="E", area=5, area_unit="ha")
    else:
        fleet.add(table, farm_id="a", crop="canola", ecodistrict=737, kg_co2e_per_kg=0.1)
    with pytest.raises(pipeline.NitroledgerError, match=rf"{table}\.csv row .* no known field or farm"):
        issuing.issue(fleet.credit(tmp_path), ledger, "project", 2020)
    assert not ledger.exists()


def test_another_file_is_not_taken_for_a_ledger(runs, ledger):
    ledger.write_text("my notes")
    with pytest.raises(pipeline.NitroledgerError, match="not a ledger"):
        issuing.issue(runs[FIRST], ledger, "grows", 2020)
    assert [path.read_text() for path in ledger.parent.iterdir()] == ["my notes"]


def test_a_folder_or_a_place_in_any_run_is_no_ledger(runs):
    for place, why in ((Path(), "not a ledger"), (runs[SECOND].path / "ledger.duckdb", "within the run")):
        with pytest.raises(pipeline.NitroledgerError, match=why):
            issuing.issue(runs[FIRST], place, "grows", 2020)


def test_a_run_that_does_not_verify_is_refused(old):
    run = RunView(old.run)
    (data_folder(run) / "inputs" / "fields.csv").write_text("changed")
    with pytest.raises(pipeline.NitroledgerError, match="does not verify"):
        issuing.issue(run, old.ledger, "corn-n", 2021)
