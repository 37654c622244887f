"""The to-do list, doubts and confirmations, in the report and in a grower's statement. A plain claim is 14.651 t."""

import re

import pytest

from pipeline.outputs.report import to_do, write_report
from pipeline.outputs.report.grower import for_grower
from tests.outputs import shown_fleet
from tests.outputs.reading import Page
from tests.outputs.shown_fleet import file_row

FLEET = shown_fleet.build()


@pytest.fixture(scope="module")
def page_of(shown_run, tmp_path_factory):
    def page(farm=None, run=shown_run):
        out = tmp_path_factory.mktemp("page") / "page.html"
        write_report(run, out, farm=farm)
        return Page(out.read_text(encoding="utf-8"))

    return page


@pytest.fixture(scope="module")
def report(page_of):
    return page_of()


def test_the_missing_cell_is_named_and_its_neighbours_are_folded_under_it(report, page_of):
    row = file_row(FLEET, "applications", field_id="waits", year=2020)
    cell = f"The placement of the urea on waits, 2020: applications.csv row {row}, placement (F{row})"
    neighbours = "Also waiting for this: waits-three, waits-too"
    assert page_of("waiting").rows("tasks") == [[cell, "1", "14.65"], [neighbours, "2", "29.30"]]
    rows = report.rows("to-do")
    assert rows[rows.index(["waiting", cell, "1", "14.7"]) + 1] == ["", neighbours, "2", "29.3"]
    assert "crop_type_held" not in report.text("to-do")


def test_a_missing_row_is_a_task_though_its_own_field_has_no_claim(page_of):
    task, neighbours = page_of("half-reported").rows("tasks")
    assert re.search(r"unsown, 2020.*: add to seasons", task[0])
    assert neighbours == ["Also waiting for this: sown", "1", "14.65"]


def test_a_long_list_says_how_many_tasks_it_left_out(page_of, monkeypatch):
    monkeypatch.setattr(to_do, "_MOST_TASKS", 1)
    monkeypatch.setattr(to_do, "_MOST_OWN_TASKS", 1)
    first, rest = page_of("doubted").rows("tasks")
    assert first[0].startswith("Correct or confirm: 200 kg N/ha of synthetic N")
    assert rest == ["And 1 more task."]


def test_tonnes_in_doubt_are_shown_once_however_many_doubts_hold_them(report, page_of, shown_run):
    assert page_of("doubted").text("in-doubt") == "37.72"
    assert report.text("in-doubt") == f"{shown_run.table('projects')['in_doubt_t'].sum():.1f}"
    assert ["repeated_application", "1", "1", "1", "37.7"] in report.rows("doubt-kinds")
    assert ["doubts", "2020", "1 of 2", "100", "37.7", "0", "37", "0", "37.7", "37.7"] in report.rows("vintages")
    assert page_of("plain").find("in-doubt") is None


def test_every_confirmation_is_listed_and_no_doubt_is_a_warning(report, page_of, shown_run):
    for page in (report, page_of("vouched")):
        assert [row[-3] for row in page.rows("confirmations")] == ["the agronomist <b>two</b> tickets"] * 2
        assert "is in the season 2 times" not in page.text("warnings")
    assert "vouched" not in report.text("open-doubts")
    warnings = shown_run.sql(report.queries("findings")[-1])
    assert len(warnings) == sum(int(row[1]) for row in report.rows("warnings"))


def test_a_statement_is_in_the_growers_unit_and_keeps_to_its_own_home(page_of):
    oak, elm = page_of("Oak"), page_of("Elm")
    assert oak.rows("claims") == [["2020", "Home", "canola", "50.0", "credited", "2.96", "", ""]]
    assert not re.search(r"\bha\b", oak.text())
    assert "acres" not in elm.text()
    assert elm.rows("claims")[0][3] == "100.0"
    assert "Net reduction 14.65" in elm.text("baseline-to-net")


def test_fields_of_one_name_are_counted_and_charted_apart(report):
    fields = len(FLEET.rows["fields"]) - 1  # One has no season since its start.
    assert f"{fields} fields" in report.text()
    assert "Not explained" not in report.text()


@pytest.mark.parametrize("farm", ["estimated-loss", "faulty", "doubted", "draft"])
def test_a_statement_has_none_of_the_aggregators_tools(page_of, farm):
    text = page_of(farm).text()
    assert not re.search(r"settings|nitroledger (sql|explain|verify)|FROM |gwp_n2o", text)


@pytest.mark.parametrize(
    ("message", "kept"),
    [
        ("This is not known. Correct it, or add it to settings.toml:\n[products]\nx = 1", "This is not known. "),
        ("Add county_benchmarks, from `nitroledger benchmarks`.", ""),
    ],
)
def test_advice_for_the_aggregator_is_kept_from_the_grower(message, kept):
    assert for_grower(message) == f"{kept}Your aggregator can help with this."
    assert for_grower("Give 1.5 t. Check it.") == "Give 1.5 t. Check it."


def test_an_input_whose_name_is_not_utf_8_is_listed(page_of, shown_run, monkeypatch):
    monkeypatch.setitem(shown_run.manifest["inputs"], "inputs/caf\udce9.csv", "0" * 64)
    assert re.search(r"caf.+\.csv ?0{64}", page_of().text("inputs"))
