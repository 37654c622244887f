"""The workbook, recalculated by IronCalc, which shares no code with us."""

import json
import re
import shutil
import zipfile
from datetime import datetime
from graphlib import TopologicalSorter

import openpyxl
import polars as pl
import pytest
from openpyxl.utils import coordinate_to_tuple, range_boundaries

import pipeline
from pipeline import NitroledgerError
from pipeline.outputs import workbook
from pipeline.outputs.workbook import limits, write_workbook
from pipeline.protocols import PROTOCOLS
from pipeline.runs.run import table_files
from tests.fleets import Fleet, one
from tests.outputs import shown_fleet
from tests.outputs.books import Book, assert_agrees, blank
from tests.protocols.nerp.farms import add_field


@pytest.fixture(scope="module")
def fleet():
    return shown_fleet.build(demo_fields=3)


@pytest.fixture(scope="module")
def run(fleet, tmp_path_factory):
    return fleet.credit(tmp_path_factory.mktemp("workbook"))


@pytest.fixture(scope="module")
def path(run):
    out = run.path.parent / "all.xlsx"
    write_workbook(run, out)
    return out


@pytest.fixture(scope="module")
def book(path):
    return Book(path)


@pytest.fixture(scope="module")
def stored(path):
    """Each sheet's rows, with the values stored beside the formulas."""
    book = openpyxl.load_workbook(path, data_only=True, read_only=True)
    return {sheet.title: list(sheet.iter_rows(values_only=True)) for sheet in book}


def test_recalculating_gives_the_runs_claims_and_totals_under_every_protocol(run, book):
    assert_agrees(book, run)
    assert {row["protocol"] for row in book.rows("claims") if row["credited_t_co2e"]} == set(PROTOCOLS)
    assert book.one("totals", project_id="project", year=2020)["held_negative_t"] > 0
    assert {row["changed_claims"] for row in book.rows("totals")} == {0}


def test_every_cell_recalculates_to_its_stored_value(book, stored):
    model = book.model
    for sheet, (name, rows) in enumerate(stored.items()):
        for row, values in enumerate(rows, 1):
            for column, value in enumerate(values, 1):
                found = blank(model.get_cell_value(sheet, row, column))
                if isinstance(value, datetime):
                    value = (value - datetime(1899, 12, 30)).days
                if found != blank(value):
                    assert isinstance(value, int | float), (name, rows[0][column - 1], row, found, value)
                    assert found == pytest.approx(value, rel=1e-9, abs=1e-9), (name, rows[0][column - 1], row)


def test_changed_records_give_what_crediting_again_gives(fleet, path, tmp_path):
    changes = [
        ("applications", {"field_id": "plain", "year": 2020}, "rate", 80),
        ("applications", {"field_id": "skips", "year": 2016}, "rate", 140),  # a baseline year
        ("applications", {"field_id": "a'b", "year": 2020}, "rate", 106),  # above the recommendation
        ("applications", {"field_id": "draft", "year": 2020}, "rate", 70),
        ("applications", {"field_id": "corn", "year": 2022}, "rate", 110),  # another step, so another factor
        ("applications", {"field_id": "corn", "year": 2020}, "rate", 175),  # now carries over into 2021
        ("applications", {"field_id": "carries", "year": 2020}, "rate", 140),  # no longer does
        ("applications", {"field_id": "millar", "year": 2020}, "rate", 170),
        ("seasons", {"field_id": "till", "year": 2010}, "opener_pct", 60),  # another class, so other coefficients
        ("seasons", {"field_id": "../x", "year": 2020}, "yield", None),
        ("fields", {"field_id": "mixed"}, "area", 90),
    ]
    book, changed = Book(path), fleet.copy()
    for table, where, column, value in changes:
        before = book.rows("totals")
        book.set(table, where, column, value)
        assert book.rows("totals") != before, where
        changed.change(table, where, **{column: value})
    book.set("factors", {"protocol": "nerp-2", "factor": "gwp_n2o"}, "value", 265)
    changed.settings = changed.settings.replace("298", "265")
    assert_agrees(book, changed.credit(tmp_path))
    assert book.one("claims", field_id="a'b")["status"] == "ineligible"
    assert book.one("claims", field_id="plain")["differs"] == "yes"


def test_a_cleared_rate_or_factor_is_unknown_and_not_zero(path):
    book = Book(path)
    book.set("applications", {"field_id": "plain", "year": 2020}, "rate", None)
    book.set("factors", {"protocol": "millar-2010", "factor": "background_n2o_n_kg_ha"}, "value", None)
    for field_id in ("plain", "millar"):
        claim = book.one("claims", field_id=field_id)
        assert (claim["status"], claim["net_t_co2e"], claim["credited_t_co2e"]) == ("held", None, 0)


def test_an_entry_of_a_factor_table_is_one_cell_that_all_its_claims_use(path):
    book = Book(path)
    book.set(
        "factors",
        {"factor": "default_assurance_pct", "applies_to": "region parkland, tillage_class no_till"},
        "value",
        50,
    )
    # Tables A4 and B1, Parkland no-till.
    assert book.one("claims", field_id="till")["net_t_co2e"] == pytest.approx(100 * (0.36 * 0.5 + 0.019 + 0.075))


@pytest.mark.parametrize(
    ("scope", "sheet", "years"),
    [
        ({"year": 2021, "farm": "carries"}, "car_nmp_history", {2016, 2017, 2018, 2019}),
        ({"year": 2021, "project": "reserve"}, "car_nmp_workings", {2020, 2021, 2022}),
        ({"farm": "waiting"}, "seasons", {2017, 2018, 2019, 2020}),
        ({"farm": "faulty"}, "claims", {2020}),
    ],
)
def test_a_limited_workbook_keeps_what_its_claims_draw_on(run, tmp_path, scope, sheet, years):
    write_workbook(run, tmp_path / "part.xlsx", **scope)
    book = Book(tmp_path / "part.xlsx")
    columns = {name if name == "year" else f"{name}_id": value for name, value in scope.items()}
    assert_agrees(book, run, "farms" if "farm" in scope else "projects", **columns)
    assert {row["year"] for row in book.rows(sheet)} == years
    assert "plain" not in {row["field_id"] for row in book.rows(sheet)}


def test_no_formula_depends_on_itself(run, tmp_path):
    """Excel refuses a circle even through a branch that is not taken, and CAR's rows link to their own sheet."""
    write_workbook(run, tmp_path / "car.xlsx", farm="corn")
    needs = {}
    for sheet in openpyxl.load_workbook(tmp_path / "car.xlsx"):
        for cell in (cell for row in sheet.iter_rows() for cell in row if cell.data_type == "f"):
            own = needs[sheet.title, cell.row, cell.column] = set()
            for name, cells in re.findall(r"(?:(\w+)!)?\b([A-Z]+\d+(?::[A-Z]+\d+)?)", cell.value.replace("$", "")):
                column, top, _, bottom = range_boundaries(cells)
                own.update((name or sheet.title, row, column) for row in range(top, bottom + 1))
    order = list(TopologicalSorter(needs).static_order())
    assert {"applications", "car_nmp_workings", "totals"} <= {name for name, _, _ in order}


def test_columns_carry_their_unit_and_clause_and_the_about_sheet_says_what_is_live(stored):
    header = {column[0]: column[2:] for column in zip(*stored["nerp_2_workings"][:4], strict=True)}
    assert header["residue_n_kg"] == ("kg N", "Table 8")
    about = {row[0]: row[1] for row in stored["about"]}
    assert list(stored)[:2] == ["claim", "about"]
    assert "kept_rank" in about["Fixed"]
    roles = {(row[0], row[2]): row[3] for row in stored["columns"]}
    assert roles["applications", "rate"] == "input"
    assert roles["applications", "rate_unit"] == roles["nerp_2_baseline_years", "kept_rank"] == "fixed"
    assert roles["totals", "issuable_t"] == roles["claims", "status"] == "formula"


def test_users_text_stays_text(path, book):
    assert set(shown_fleet.AWKWARD) <= {row["field_id"] for row in book.rows("claims")}
    with zipfile.ZipFile(path) as archive:
        sheets = b"".join(archive.read(name) for name in archive.namelist() if "worksheets/" in name)
    assert b"<t>=1+1</t>" in sheets
    assert not re.search(rb"<f>[^<]*1\+1|<b>x|\x1b", sheets)


@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [
        ("MOST_ROWS", 3, "The claims sheet would have"),
        ("MOST_ROWS", 150, "The (factors|seasons) sheet would have"),
        ("MOST_CELLS", 100, "cells or more"),
        ("MOST_FORMULA_CHARACTERS", 50, "The formula for"),
        ("MOST_NESTING", 2, "The formula for"),
        ("MOST_TEXT_CHARACTERS", 5, "longer than"),
    ],
)
def test_past_a_limit_it_is_refused_before_anything_is_written(run, tmp_path, monkeypatch, limit, value, message):
    monkeypatch.setattr(limits, limit, value)
    monkeypatch.setattr(workbook, "write_file", None)
    with pytest.raises(NitroledgerError, match=message):
        write_workbook(run, tmp_path / "big.xlsx")
    assert not list(tmp_path.iterdir())


def test_an_empty_scope_or_a_folder_is_refused(run, tmp_path):
    with pytest.raises(NitroledgerError, match="no claims for project nowhere, year 2020"):
        write_workbook(run, tmp_path / "x.xlsx", project="nowhere", year=2020)
    with pytest.raises(NitroledgerError, match="is a folder"):
        write_workbook(run, tmp_path)


def test_a_failure_while_writing_leaves_nothing(run, tmp_path, monkeypatch):
    def fill_the_disk(path, *rest):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(workbook, "write_file", fill_the_disk)
    with pytest.raises(NitroledgerError, match="No space left"):
        write_workbook(run, tmp_path / "book.xlsx", farm="till")
    assert not list(tmp_path.iterdir())


def test_another_versions_run_keeps_its_own_figures(run, tmp_path):
    old = pipeline.open_run(shutil.copytree(run.path, tmp_path / "old"))
    for file in table_files(old, "nerp_2_workings"):
        pl.read_parquet(file.read_bytes()).drop("modifier", "fails_evidence_missing").write_parquet(file)
    (old.path / "manifest.json").write_text(json.dumps({**old.manifest, "package_version": "0.0.1"}))
    write_workbook(pipeline.open_run(old.path), tmp_path / "old.xlsx", farm="waiting")
    book = Book(tmp_path / "old.xlsx")
    assert_agrees(book, run, "farms", farm_id="waiting")
    about = str(book.rows("about", first=2))
    assert "0.0.1" in about
    assert "nerp_2_workings.own_hold" in about
    assert "statuses" in about.partition("Note")[2].partition("What is live")[0]


def test_the_front_page_follows_the_claim_that_is_picked_under_every_protocol(run, path):
    book = Book(path)
    for field_id, year in (("mixed", 2020), ("draft", 2020), ("corn", 2021), ("till", 2010), ("millar", 2020)):
        lines = book.front(field_id=field_id, year=year)
        values = {line[0]: line[1] for line in lines}
        tonnes = one(run, "credits", field_id=field_id, year=year)["credited_t_co2e"]
        assert values["Credited"] == values["Net reduction"] == pytest.approx(tonnes)
        labels = [line[0] for line in lines]
        if field_id == "corn":
            order = ("Synthetic N applied, dry", "Synthetic N carried over", "Project synthetic N rate", "The cut in")
            places = [next(at for at, label in enumerate(labels) if label.startswith(start)) for start in order]
            assert places == sorted(places)
            assert "Project total N rate" not in labels
        bars = lines[labels.index("From baseline to net") + 1 : labels.index("Net reduction")]
        assert sum(line[1] for line in bars) == pytest.approx(tonnes)
        assert not {"fails", "#REF!", "#VALUE!", "#N/A"} & {cell for line in lines for cell in line}
    assert ["Fails if the crop is not grain corn", "passes"] in [line[:2] for line in lines]
    invalid = book.front(field_id="beside-faulty")
    assert ["Status", "invalid"] in [line[:2] for line in invalid]
    assert invalid[-1][0].endswith("rate = 'lots')")


def test_the_front_page_notes_the_misprints_that_its_claim_depends_on_and_no_other(path):
    book = Book(path)

    def notes(field_id, year):
        text = " ".join(f"{line[0]} {line[3] or ''}" for line in book.front(field_id=field_id, year=year))
        return " ".join(text.split())

    plain, mixed = notes("plain", 2020), notes("mixed", 2020)
    assert "For canola: Table E-1, whose 0.1 for below-ground N is a misprint; 0.01 is from Appendix F" in plain
    assert plain.count("misprint") == 1
    assert "Table 8 multiplies diesel's" in mixed
    assert "gasoline's" not in mixed
    assert "Eq. 5.32 gives fuel emissions for the whole field" in notes("corn", 2021)
    assert "misprint" not in (notes("corn", 2020) + notes("till", 2010)).lower()
    assert "Fails if UAN was applied in fall" in plain
    assert "Fails if Dynamic Baseline Two needs" in plain
    entry = book.one("factors", protocol="nerp-2", applies_to="crop canola", value=0.01)
    assert "0.1 for below-ground N is a misprint" in entry["clause"]


def test_the_front_page_names_each_records_cell_and_follows_a_change_to_it(fleet, path):
    book = Book(path)
    (urea,) = (line for line in book.front(farm_id="Oak") if line[0].startswith("Applied"))
    row = shown_fleet.file_row(fleet, "applications", farm_id="Oak", year=2020)
    assert urea[:4] == ["Applied: urea, 2020-05-05", 100, "kg N/ha", f"applications.csv row {row}, rate (D{row})"]
    sheet, cell = urea[4].split("!")
    book.model.update_cell_with_number(book.sheets.index(sheet), *coordinate_to_tuple(cell), 106)
    values = {line[0]: line[1] for line in book.front(farm_id="Oak")}
    assert (values["Status"], values["Credited"], values["Area of the field"]) == ("ineligible", 0, 50)
    assert values["Fails if over 5% more synthetic N was applied than the advisor recommended"] == "fails"
    assert book.one("claims", farm_id="Elm")["status"] == "credited"


def test_a_doubt_holds_its_claim_and_each_claim_carries_its_remarks(run, path, tmp_path):
    book = Book(path)
    total = book.one("totals", project_id="doubts")
    assert (total["issuable_t"], total["in_doubt_t"]) == pytest.approx((37, 37.721), abs=0.001)
    assert "Doubt: 200 kg N/ha of synthetic N" in str(book.front(field_id="doubted"))
    assert "Confirmed by the agronomist: repeated_application" in str(book.front(field_id="vouched"))
    assert "Warning: A default N content" in str(book.front(field_id="mixed", year=2020))
    assert "Warning: A default N content" not in str(book.front(field_id="mixed", year=2021))
    write_workbook(run, tmp_path / "doubts.xlsx", project="doubts")
    book = Book(tmp_path / "doubts.xlsx")
    assert [row["field_id"] for row in book.rows("doubts")] == ["doubted"] * 2
    assert [row["evidence"] for row in book.rows("confirmations")] == ["<b>two</b> tickets"] * 2
    warned = {(row["farm_id"], row["code"]) for row in book.rows("findings")}
    assert warned == {("doubted", "short_yield_history"), ("vouched", "short_yield_history")}


def test_an_estimated_loss_comes_off_the_issuable_tonnes(book):
    """The field with gasoline is an estimate, as the settings lack that factor: 14.651 − 10,000 L × 2.4213 kg."""
    total = book.one("totals", project_id="estimated-loss")
    assert (total["issuable_t"], total["estimated_negative_t"]) == pytest.approx((5, 9.562), abs=0.001)


def test_the_trials_behind_a_farms_lowest_ecodistrict_get_a_sheet(tmp_path):
    fleet = Fleet()
    fleet.settings = "[nerp-2]\nlowest_ecodistrict = true\n"
    for name, ecodistrict in (("east", 737), ("west", 730)):
        add_field(fleet, name, "farm")
        fleet.change("fields", {"field_id": name}, ecodistrict=ecodistrict)
    run = fleet.credit(tmp_path)
    write_workbook(run, tmp_path / "lowest.xlsx")
    book = Book(tmp_path / "lowest.xlsx")
    assert_agrees(book, run)
    assert sorted(row["ecodistrict"] for row in book.rows("nerp_2_ecodistrict_trials")) == [730, 730, 737, 737]
