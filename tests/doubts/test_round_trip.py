"""The demo's doubts, from the summary to `check`'s workbook and back into the fleet."""

import shutil

import polars as pl
import pytest
import xlsxwriter

import pipeline
from pipeline.demo import demo_tables, with_slips
from schemas.doubts import CONFIRMATIONS
from tests.checking.workbooks import Book
from tests.fleets import nitroledger


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    (folder / "fleet").mkdir()
    for name, rows in with_slips(demo_tables(dict.fromkeys(("nerp-2", "car-nmp", "millar-2010"), 12))).items():
        rows.write_csv(folder / "fleet" / f"{name}.csv")
    assert nitroledger("check", folder / "fleet", "--out", folder / "doubts.xlsx").returncode == 0
    return folder


def credit_with(folder, tmp_path, add):
    """The demo, with what `add` puts in its folder in place of its own confirmations."""
    fleet = shutil.copytree(folder / "fleet", tmp_path / "fleet", ignore=shutil.ignore_patterns("confirmations.csv"))
    add(fleet)
    run = pipeline.credit(fleet, tmp_path / "run")
    added = run.table("findings").filter(pl.col.file.str.contains("doubts"))
    assert added["message"].to_list() == []
    return run.table("doubts")


def test_the_summary_gives_the_tonnes_in_doubt_and_the_commonest(folder):
    done = nitroledger("credit", folder / "fleet", "--out", folder / "run")
    projects = pipeline.open_run(folder / "run").table("projects")
    held = f"{projects['in_doubt_t'].sum():,.1f} t in {projects['in_doubt_claims'].sum()} claims"
    assert done.returncode == 0
    assert f"In doubt: {held}, by 3 doubts; 1 more confirmed" in done.stdout
    assert "Commonest: odd_moisture (1), repeated_application (1), zero_rate (1)" in done.stdout


def test_the_workbook_goes_back_as_it_is_and_keeps_what_was_confirmed(folder, tmp_path):
    doubts = credit_with(folder, tmp_path, lambda fleet: shutil.copy(folder / "doubts.xlsx", fleet))
    assert len(doubts) == 4
    assert doubts.filter("confirmed")["code"].to_list() == ["yield_far_above_farm"]


def test_a_workbook_that_is_filled_in_confirms_every_doubt(folder, tmp_path):
    def add(fleet):
        book = Book(folder / "doubts.xlsx")
        for row in (row for row in book.rows if row["Status"].value == "open" and "It is right" in row["Key"].value):
            book.choose("It is right", row["Question"].value)
        book.save(fleet / "doubts.xlsx")

    assert credit_with(folder, tmp_path, add)["confirmed"].to_list() == [True] * 4


@pytest.mark.parametrize("suffix", ["xlsx", "csv"])
def test_an_earlier_releases_sheet_that_is_filled_in_confirms_every_doubt(folder, tmp_path, suffix):
    def add(fleet):
        # Those workbooks had these two sheets, and a row of `confirmations` for each doubt.
        sheets = pl.read_excel(folder / "doubts.xlsx", sheet_name=["Summary", "Findings"])
        doubts = pipeline.credit(folder / "fleet").table("doubts").with_columns(place="file")
        signed = doubts.select(list(CONFIRMATIONS.by_name)).with_columns(
            confirmed_by=pl.lit("Records desk"), evidence=pl.lit("Invoices")
        )
        if suffix == "csv":
            signed.write_csv(fleet / "doubts.csv", separator=";", decimal_comma=True)
            return
        with xlsxwriter.Workbook(fleet / "doubts, checked.xlsx") as book:
            for name, rows in {**sheets, "confirmations": signed}.items():
                rows.write_excel(book, name)

    assert credit_with(folder, tmp_path, add)["confirmed"].to_list() == [True] * 4
