"""Rows of one key on several sheets make one record. No sheet gives way, and each cell keeps its own place."""

import pytest

import pipeline
from tests.intake.inboxes import Read, write

SEASON = {"seasons.csv": "Field,Year,Crop,Yield (bu/ac),Plan signed\nA,2023,Corn,200,yes"}


@pytest.mark.parametrize(
    ("name", "text", "column", "values"),
    [
        ("advisor.csv", "Field,Year,Crop,Plan signed\nA,2023,Corn,no", "plan_signed", ("yes", "no")),
        ("4R plan.csv", "Field,Year,Crop,Plan signed\nA,2023,Corn,no", "plan_signed", ("yes", "no")),
        ("fertilizer.csv", "Field,Year,Crop,Urea (lb/ac)\nA,2023,Oats,9", "crop", ("corn_grain", "oats")),
        ("yields.csv", "Field,Year,Yield (t/ha)\nA,2023,9.5", "yield", ("200 bu/ac", "9.5 t/ha")),
    ],
)
def test_a_disagreement_shows_both_values_and_places(tmp_path, name, text, column, values):
    read = Read(tmp_path, {**SEASON, name: text})
    assert len(read.table("seasons")) == 1
    error = read.errors.row(0, named=True)
    assert (len(read.errors), error["code"], error["column"], error["field_id"]) == (1, "rows_disagree", column, "A")
    assert f"seasons.csv row 2 has {values[0]}, and {name} row 2 has {values[1]}." in error["message"]


def test_two_crops_beside_one_seasons_passes_disagree(tmp_path):
    text = "Field,Year,Crop,Product,Rate (lb/ac)\nA,2023,Corn,urea,9\nA,2023,Corn,MAP,9\nA,2023,Oats,urea,9"
    read = Read(tmp_path, {"seasons.csv": text})
    read.table("seasons")
    assert read.errors.select("code", "row", "value").rows() == [("rows_disagree", 4, "oats")]


def test_what_only_an_advisors_sheet_says_is_kept(tmp_path):
    read = Read(tmp_path, {**SEASON, "advisor.csv": "Field,Year,Crop,Grazed\nA,2023,Corn,yes"})
    assert read.lines("seasons", "yield grazed") == ["200 True"]
    assert read.findings.is_empty()


def test_a_county_beside_the_passes_is_compared_with_the_fields_own(tmp_path):
    files = {
        "fields.csv": "Grower,Field,Acres,FIPS\nF,A,80,19169",
        "retail.csv": "Field,Acres,FIPS,Year,Urea (lb/ac)\nA,40,19015,2023,9",
    }
    read = Read(tmp_path, files)
    assert read.lines("fields", "area") == ["80"]
    assert read.errors.select("code", "column", "value").rows() == [("rows_disagree", "county_fips", "19015")]


def test_a_merged_record_cites_each_cells_own_file_and_row(tmp_path):
    files = {
        "fields.csv": "Grower,Field,Acres,FIPS,Protocol,Project,Start year\nF,A,80,19169,millar-2010,P,2023",
        "seasons.csv": "Field,Year,Crop\nA,2022,Corn\nA,2023,Corn",
        "yields.csv": "Field,Year,Yield (bu/ac),Moisture\nA,2023,201,15\nA,2022,9000,15",
    }
    with pytest.warns(UserWarning):
        run = pipeline.credit(write(tmp_path / "fleet", files), tmp_path / "run")
    errors = run.table("findings").filter(severity="error", column="yield")
    assert errors.select("file", "row", "cell").rows() == [("yields.csv", 3, "C3")]
    cells = run.table("merged_cells").filter(column="yield")
    assert cells.select("file", "row").rows() == [("yields.csv", 3), ("yields.csv", 2)]


@pytest.mark.parametrize(("cell", "year"), [("2022-10-15", 2022), ("", 2023)])
def test_a_harvest_date_comes_before_the_year_in_a_name(tmp_path, cell, year):
    files = {"seasons.csv": None, "Harvest 2023.csv": f"Field,Crop,Harvest date\nA,Corn,{cell}"}
    assert Read(tmp_path, files).lines("seasons", "year") == [str(year)]
