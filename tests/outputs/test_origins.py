"""Outputs point at the grower's own file, heading and cell, also where one row gives two applications."""

import pytest

import pipeline
from pipeline.outputs.explain import explain, explanation_text
from pipeline.outputs.report import write_report
from pipeline.outputs.workbook import write_workbook
from tests.fleets import Fleet
from tests.outputs.books import Book
from tests.outputs.reading import Page
from tests.protocols.nerp.farms import add_field

WIDE = """Field,Year,Product 1,Rate 1 (kg N/ha),Date 1,Placement 1,Product 2,Rate 2 (kg N/ha),Date 2,Placement 2
Home,2020,urea,60,2020-05-05,band,esn,40,,band
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    fleet, folder = Fleet(), tmp_path_factory.mktemp("origins")
    add_field(fleet, "Home", "Aspen")
    fleet.remove("applications", year=2020)
    (fleet.write(folder / "fleet") / "late").mkdir()
    (folder / "fleet" / "late" / "applications.csv").write_text(WIDE, encoding="utf-8")
    return pipeline.credit(folder / "fleet", folder / "run")


def test_explain_tells_the_two_records_of_one_row_apart(run):
    explanation = explain(run, "Home")
    urea, esn = (record for record in explanation["claims"][0]["records"] if record["table"] == "applications")
    assert (urea["file"], urea["row"]) == (esn["file"], esn["row"]) == ("late/applications.csv", 2)
    assert esn["cells"]["rate"] == {"heading": "Rate 2 (kg N/ha)", "cell": "H2"}
    text = " ".join(explanation_text(explanation).split())
    assert "rate D2 “Rate 1 (kg N/ha)”" in text
    assert "the date of the esn on Home, 2020: late/applications.csv row 2, Date 2 (I2)" in text


def test_the_statement_and_the_workbook_name_the_growers_cell(run, tmp_path):
    write_report(run, tmp_path / "statement.html", farm="Aspen")
    (task,) = Page((tmp_path / "statement.html").read_text(encoding="utf-8")).rows("tasks")
    assert task[0] == "The date of the esn on Home, 2020: late/applications.csv row 2, Date 2 (I2)"
    write_workbook(run, tmp_path / "book.xlsx")
    book = Book(tmp_path / "book.xlsx")
    assert {row["year"]: row["file"] for row in book.rows("applications")}[2020] == "late/applications.csv"
    esn = ["Applied: esn", 40, "kg N/ha", "late/applications.csv row 2, Rate 2 (kg N/ha) (H2)"]
    assert esn in [line[:4] for line in book.front(field_id="Home")]
