"""A format 1 run explains, reports and exports whole. `tests.released` lists its tonnes."""

import re

import pytest

from pipeline.outputs.explain import explain, explanation_text
from pipeline.outputs.report import write_report
from pipeline.outputs.workbook import write_workbook
from pipeline.runs.formats import RunView
from tests.outputs.books import Book, assert_agrees
from tests.outputs.reading import Page
from tests.released import released


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return RunView(released(tmp_path_factory.mktemp("released")).run)


@pytest.mark.parametrize(
    ("claim", "tonnes", "phrases"),
    [
        (("Home", 2020, "nerp-2"), "14.651", ("In 2017, 2018 and 2019, the farm's canola", "Used: 2017, 2018, 2019.")),
        (("Flats", 2020), "10.395", ("residue_n_kg = dry_mass_kg ×",)),
        (("Home", 2010), "40.900", ("soil_t_co2e = area_ha × soil_t_ha × assurance",)),
        (("North 80", 2021), "20.000", ("the mean of this field's corn grain in", "primary_t = factor_t_ac × area_ac")),
        (("Bottom", 2020), "52.258", ("net_t_co2e = reduction_t_co2e_ha × area_ha",)),
    ],
)
def test_it_explains_every_step(run, claim, tonnes, phrases):
    text = " ".join(explanation_text(explain(run, *claim)).split())
    assert f"CREDITED: {tonnes} t CO2e" in text
    assert f"Net reduction {tonnes} t CO2e" in text
    assert "seasons.csv row" in text
    # Only rules have changed since, so only they may be shown as plain values.
    assert not re.search(r"_(workings|baselines|years|seasons|history)\.(?!fails_)\w", text.partition("CREDITED")[0])
    assert all(phrase in text for phrase in phrases)


def test_a_rule_that_came_later_is_not_listed(run):
    codes = {rule["code"] for rule in explain(run, "Home", 2020, "nerp-2")["claims"][0]["rules"]}
    assert "not_banded" in codes
    assert "farm_total_unknown" not in codes


def test_it_reports_with_a_to_do_list_by_reason(run, tmp_path):
    write_report(run, tmp_path / "report.html")
    page = Page((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert page.text("issuable") == str(run.table("projects")["issuable_t"].sum())
    assert "evidence_missing" in page.text("to-do")
    assert "did not look for doubts" in page.text("doubts")
    write_report(run, tmp_path / "statement.html", farm="Cedar")
    assert "2020: Coulee" in Page((tmp_path / "statement.html").read_text(encoding="utf-8")).text("tasks")


def test_its_workbook_is_live_from_a_baseline_rate_to_the_total(run, tmp_path):
    write_workbook(run, tmp_path / "old.xlsx")
    book = Book(tmp_path / "old.xlsx")
    assert_agrees(book, run)
    before = book.one("totals", project_id="prairie-n", year=2020)["issuable_t"]
    book.set("applications", {"field_id": "Slough", "year": 2018}, "rate", 200)
    assert book.one("totals", project_id="prairie-n", year=2020)["issuable_t"] > before == 43
    assert {row["file"] for row in book.rows("applications")} == {"applications.csv"}


def test_a_factor_that_only_the_settings_give_is_in_one_cell(run, tmp_path):
    write_workbook(run, tmp_path / "old.xlsx", project="prairie-n")
    factor = Book(tmp_path / "old.xlsx").one("factors", factor="handbook_diesel_kg_co2e_per_l")
    assert factor["clause"] == "Settings or handbook_factors"
