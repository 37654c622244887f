"""The ledger's file: its chain, its formats, and what a kill or a second process does to it."""

import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import duckdb
import pytest

import pipeline
from pipeline.ledger.book import Book
from pipeline.ledger.hash_chain import first_broken_link, with_entry
from pipeline.runs.run import data_folder
from tests.fleets import nitroledger
from tests.ledger.stories import Story, car, nerp, row
from tests.outputs.reading import csv_rows
from tests.released import released

# The command, in a process that dies with its claims written and its transaction open.
KILLED_MIDWAY = """
import os
from pipeline.cli.app import main
from pipeline.ledger import run_faults, store
from pipeline.runs.verification import Verdict, Verification
run_faults.verify = lambda *arguments: Verification(Verdict.AGREES)
insert = store._insert
def insert_and_die(connection, name, rows):
    insert(connection, name, rows)
    if name == "issued_claims":
        os._exit(9)
store._insert = insert_and_die
main()
"""


def storage_version(ledger):
    """DuckDB 1.0 writes 64 here, and every 1.x reads it."""
    return int.from_bytes(ledger.read_bytes()[12:20], "little")


def edit(ledger, statement):
    with duckdb.connect(ledger) as connection:
        connection.execute(statement)


@pytest.fixture
def old(tmp_path):
    """A story that goes on from the run and the ledger of format 1."""
    return Story(tmp_path, released(tmp_path).run)


@pytest.fixture
def amended(story):
    story.begin(car(name="North 80"))
    story.credit(car(name="north-80"), nerp("Birch", project_id="q"))
    story.issue(2021, "p", "--amend", "New <software>")
    return story


def test_the_commands_show_a_ledger_and_a_dry_run_leaves_it_alone(amended):
    before = amended.ledger.read_bytes()
    said = amended.issue(2020, "q", "--dry-run")
    assert "Issuance 3: 14 t for q" in said and "Birch 1 14.651" in said and "short_yield_history" in said
    assert re.search(r"odd_yield \(\d+\), as at county_yields.csv row", said)
    assert (amended.ledger.read_bytes() == before, storage_version(amended.ledger)) == (True, 64)
    shown = amended.show()
    assert all(text in shown for text in ("Total 40", "New <software>", "Aspen: north-80", "Nothing is owed"))


def test_a_dry_run_shows_confirmations_and_starts_no_ledger(story):
    field = nerp(seasons={2020: {"moisture_pct": 0}})
    doubts = pipeline.open_run(story.credit(field)).table("doubts")
    (doubt,) = doubts.select("code", "farm_id", "field_id", "year", "value").to_dicts()
    story.credit(field, row("confirmations", **doubt, confirmed_by="the advisor", evidence="elevator ticket"))
    assert "Confirmed by the advisor: elevator ticket" in story.issue(2020, "p", "--dry-run")
    assert not list(story.folder.glob("ledger*"))


def test_any_edit_is_refused(amended):
    sound = amended.ledger.read_bytes()
    for statement in (
        "DELETE FROM issued_claims WHERE issuance = 1",
        "UPDATE issuances SET issued_t = 1",
        "DELETE FROM issuances",
        "DELETE FROM entries WHERE entry = 3",
        "UPDATE facts SET value = '400' WHERE fact = 'area_ha'",
        "UPDATE amendments SET reason = 'none'",
        "DELETE FROM renames",
        "INSERT INTO standings SELECT * REPLACE (9 AS entry) FROM standings",
        "INSERT INTO standings SELECT * REPLACE (-1 AS entry) FROM standings",
        "UPDATE ledger_format SET version = 1",
    ):
        amended.ledger.write_bytes(sound)
        edit(amended.ledger, statement)
        with pytest.raises(pipeline.NitroledgerError, match="edited"):
            amended.show()


def test_an_entry_that_is_sound_in_itself_cannot_replace_another():
    def chain(*tonnes):
        book = Book()
        for issued_t in tonnes:
            book = with_entry(book, "{}", {}, issued_t, project_id="p", protocol="nerp-2", year=2020)
        return book

    true, other = chain(100, 5), chain(1)
    spliced = other.extended({name: rows.slice(1) for name, rows in true.tables.items()})
    assert (first_broken_link(true.tables), first_broken_link(spliced.tables)) == (None, "issuance 2")


@pytest.mark.verifies
def test_a_format_1_ledger_opens_whole_and_is_issued_into(old):
    before, issuances, claims = old.ledger.read_bytes(), old.query("FROM issuances"), old.query("FROM issued_claims")
    assert "Total 143" in old.show()
    assert old.ledger.read_bytes() == before
    assert "now has format 3" in old.issue(2021, "corn-n")
    assert (old.tonnes, storage_version(old.ledger)) == ([43, 60, 40, 60], 64)
    assert old.query("FROM issuances WHERE issuance < 4") == issuances
    assert old.query("FROM issued_claims WHERE issuance < 4") == claims
    assert old.query("SELECT entry, issuance FROM entries") == [(1, 4)]
    assert old.query("SELECT count(*) FROM facts WHERE fact = 'area_ha'") == [(3,)]


def test_a_format_1_run_fixes_its_nerp_baselines(old):
    old.issue(2021, "prairie-n")
    fixed = old.query("SELECT field_id FROM facts WHERE fact = 'baseline_kg_co2e_per_kg' ORDER BY 1")
    assert {("Home",), ("Slough",), ("Coulee",)} <= set(fixed)


def test_a_refusal_leaves_a_format_1_ledger_as_it_was(old):
    assert "already issued" in old.refusal(2020, "corn-n")


def test_a_format_1_ledger_compares_tonnes_for_want_of_facts(old):
    fleet = old.folder / "fleet"
    for name, text, edited in (
        ("fields", "Creek,Hazel,100", "Creek,Hazel,150"),
        ("enrollments", "2020,dynamic", "2021,dynamic"),
    ):
        path = fleet / f"{name}.csv"
        path.write_text(path.read_text().replace(text, edited))
    # Aspen gives up its fields, and starts anew with others.
    for path in fleet.glob("*.csv"):
        text = re.sub(r"(Home|Slough)(,nerp-2,prairie-n),2020", r"\1\2,2021", path.read_text())
        path.write_text(text.replace("Home", "Knoll").replace("Slough", "Marsh"))
    pipeline.credit(fleet, old.run)
    assert "Creek t_co2e 2020 20.0 30.0" in old.refusal(2021, "corn-n")
    said = old.refusal(2021, "prairie-n", "--amend", "a new start")
    assert "Ridge start_year 2020 or before 2021" in said and "Knoll farm_start_year 2020 or before 2021" in said


def test_an_upgrade_keeps_the_last_hash(old):
    before, after = old.show(), old.show("--upgrade")
    assert (after, storage_version(old.ledger)) == (before.replace("Format 1", "Format 3"), 64)


def test_an_edited_format_1_ledger_is_refused(old):
    edit(old.ledger, "UPDATE issued_claims SET t_co2e = 99 WHERE field_id = 'Creek'")
    with pytest.raises(pipeline.NitroledgerError, match="edited at or before issuance 2"):
        old.show()


def test_a_ledger_of_a_later_format_is_refused(old):
    edit(old.ledger, "UPDATE ledger_format SET version = 99")
    assert "has format version 99. Upgrade nitroledger" in old.refusal(2021, "corn-n")


def test_a_kill_spoils_neither_a_migration_nor_an_issuance(old):
    for project, total_t in (("corn-n", 143), ("prairie-n", 203)):
        words = ["issue", old.run, "--ledger", old.ledger, "--project", project, "--year", "2021"]
        assert subprocess.run([sys.executable, "-c", KILLED_MIDWAY, *words], check=False).returncode == 9
        assert f"Total {total_t} " in old.show()
        old.issue(2021, project)
    assert old.tonnes == [43, 60, 40, 60, 57]


def test_rows_that_were_left_in_a_second_file_are_merged_by_any_command(old):
    # What an earlier release left when it was killed just after its commit.
    with duckdb.connect(old.ledger) as connection:
        connection.execute("CREATE TABLE kept AS FROM issued_claims; DELETE FROM issued_claims; CHECKPOINT")
        connection.execute("PRAGMA disable_checkpoint_on_shutdown; INSERT INTO issued_claims FROM kept")
    log = old.ledger.with_name("ledger.duckdb.wal")
    assert log.exists() and "Total 143" in old.show()
    assert not log.exists() and "Total 143" in old.show()


def test_of_two_racing_processes_one_issues(old):
    old.ledger.unlink()
    words = ["issue", old.run, "--ledger", old.ledger, "--project", "corn-n", "--year", 2020]
    with ThreadPoolExecutor() as pool:
        won, lost = sorted(pool.map(lambda _: nitroledger(*words), range(2)), key=lambda done: done.returncode)
    assert (won.returncode, lost.returncode) == (0, 2) and "already issued" in lost.stderr
    assert old.tonnes == [60]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not allow these names")
def test_a_folders_name_is_no_obstacle(tmp_path):
    folder = tmp_path / os.fsdecode(b"what? back\\slash[1] caf\xe9")
    _, run, ledger = released(folder)
    assert nitroledger("issue", run, "--ledger", ledger, "--project", "corn-n", "--year", 2021).returncode == 0
    Story(folder, run).issue(2021, "prairie-n")
    assert "Total 260" in Story(folder).show()
    assert (
        nitroledger("pay", ledger, "--price", 1, "--share", 1, "--out", folder / "paid", "--record", "A").returncode
        == 0
    )
    assert sum(float(paid["amount"]) for paid in csv_rows(folder / "paid/payments.csv")) == pytest.approx(260)


def test_another_file_is_not_taken_for_a_ledger(old):
    old.ledger.write_text("my notes")
    assert "not a ledger" in old.refusal(2020, "corn-n")
    assert list(old.folder.glob("ledger*")) == [old.ledger]


def test_a_folder_or_a_place_in_any_run_is_no_ledger(old):
    another_run = released(old.folder / "another").run
    for old.ledger, why in ((Path(), "not a ledger"), (another_run / "ledger.duckdb", "within the run")):
        assert why in old.refusal(2020, "corn-n")


@pytest.mark.verifies
def test_a_run_that_does_not_verify_is_refused(old):
    (data_folder(pipeline.open_run(old.run)) / "inputs" / "fields.csv").write_text("changed")
    assert "does not verify" in old.refusal(2021, "corn-n")
