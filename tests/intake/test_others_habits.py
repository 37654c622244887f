"""How insurers, advisors and retailers write things, on synthetic sheets."""

import pytest

from tests.intake.inboxes import Read

PLACED = {"fields.csv": "farm_id,field_id,area,area_unit,legal_land\nF,A,80,ac,NW-3-51-14-W4\nF,B,40,ac,SE-4-51-14-W4"}
SALES = """Invoice No,Invoice Date,Customer Name,Ship To / Field,Description,Qty,UOM,Unit Price
    1,2023-05-13,F,a,UREA 46-0-0,12,MT,810
    1,2023-05-13,F,a,BLENDING CHARGE,1,EA,85
    2,2023-05-29,F,a,UREA 46-0-0,-0.5,MT,810
    3,2023-05-29,F,b,UREA 46-0-0,-0.5,MT,810"""
AS_PASSES = """[[files]]
    match = "sales.csv"
    table = ["invoices", "applications"]
    [files.columns.applications]
    "Ship To / Field" = "field_id"
    "Invoice Date" = "date"
    Description = "product"
    Qty = "rate"
    """


def test_a_legal_description_in_five_columns_names_its_field(tmp_path):
    text = "Part,Sec,Twp,Rge,Mer,Year,Crop\nSE,4,51,14,4,2022,Barley\nNW,03,51,14,W4,2022,Oats"
    read = Read(tmp_path, PLACED | {"insurer.csv": text})
    assert read.lines("seasons", "field_id year crop") == ["A 2022 oats", "A 2023 corn_grain", "B 2022 barley"]
    assert read.doubts == []


def test_a_day_with_no_year_takes_the_crop_year_only_where_no_other_could_be_meant(tmp_path):
    days = ("May 14", "3 June", "Oct 24", "May-14", "5/6")
    text = "Field,Year,Product,Rate (lb/ac),Date\n" + "\n".join(f"A,2023,urea,10,{day}" for day in days)
    read = Read(tmp_path, {"applications.csv": text})
    assert read.lines("applications", "date") == ["-", "-", "-", "2023-05-14", "2023-06-03"]
    assert read.errors["value"].to_list() == list(days[2:])


def test_a_date_is_a_yes_only_near_its_crop_year(tmp_path):
    rows = ((2020, "2019-10-18"), (2021, "2015-10-18"), (2022, "2023-03-01"), (2023, "no"))
    text = "Field,Year,Crop,Soil tested\n" + "\n".join(f"A,{year},corn,{cell}" for year, cell in rows)
    read = Read(tmp_path, {"seasons.csv": text})
    assert read.lines("seasons", "year soil_tested") == ["2020 True", "2021 -", "2022 -", "2023 False"]
    assert read.errors["year"].to_list() == [2021, 2022]


@pytest.mark.parametrize(("year", "expected"), [(2022, ["2022 oats 90"]), (2021, ["2021 oats -"])])
def test_a_crop_under_the_sheets_own_year_goes_with_its_plain_yield(tmp_path, year, expected):
    read = Read(tmp_path, {"B 2022.csv": f"Field,{year} Crop,Yield (bu/ac)\nB,oats,90"})
    assert [line for line in read.lines("seasons", "year crop yield") if "oats" in line] == expected


def test_invoices_that_give_the_passes_lose_their_charges_and_net_their_returns(tmp_path):
    read = Read(tmp_path, {"sales.csv": SALES, "settings.toml": AS_PASSES})
    assert read.passes == ["A 2023 UREA 46-0-0 11.5 t", "B 2023 UREA 46-0-0 - t"]
    assert sorted(read.findings.select("code", "row").rows()) == [("out_of_range", 5), ("return_netted", 2)]
    assert len(read.table("invoices")) == 4


def test_a_correction_supplies_a_date(tmp_path):
    files = {
        "applications.csv": "Field,Year,Product,Rate (lb/ac)\nA,2023,urea,10",
        "corrections.csv": """table,farm_id,field_id,year,column,value,corrected_by,reason
            applications,F,A,2023,date,2023-05-12,Records desk,Diary""",
    }
    assert Read(tmp_path, files).lines("applications", "date") == ["2023-05-12"]


def test_a_heading_with_a_unit_for_the_whole_field_is_asked_about(tmp_path):
    read = Read(tmp_path, {"applications.csv": "Field,Year,Fall NH3 (lb N)\nA,2023,85"})
    assert [(each.code, each.heading) for each in read.inbox.questions()] == [("whole_field_rate", "Fall NH3 (lb N)")]
