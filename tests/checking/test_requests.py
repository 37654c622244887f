"""Requests to synthetic growers, and their way back into the fleet."""

import shutil
from datetime import date

import openpyxl
import pytest

import pipeline
from pipeline.checking.task_ways import CONFIRMED
from pipeline.protocols import PROTOCOLS
from pipeline.requesting.farm_requests import FarmRequest
from pipeline.requesting.request_workbook import request_workbook
from pipeline.requesting.writing import write_requests
from tests.checking.workbooks import Book, ask
from tests.intake.inboxes import Read, write

FLEET = {
    "fields.csv": "Grower,Field,Acres,Ecodistrict\nAsh,Home,160,737\nAsh,007,80,737\n=Birch/2,Home,160,737",
    "enrollments.csv": """Grower,Field,Protocol,Project,Start year,Baseline
        Ash,Home,nerp-2,P,2024,dynamic-1
        Ash,007,nerp-2,P,2024,dynamic-1
        =Birch/2,Home,nerp-2,P,2024,dynamic-1""",
    "advisor.csv": """Grower,Field,Year,4R level,Plan signed,Soil tested,Rec N (lb/ac)
        Ash,Home,2024,basic,yes,yes,95
        Ash,007,2024,basic,yes,yes,70""",
    "records.csv": """Grower,Field,Year,Crop,Yield (bu/ac),Product,Rate (lb/ac),Date,Placement
        Ash,Home,2024,canola,45,urea,200,2024-05-05,
        Ash,007,2024,barley,80,urea,150,2024-05-06,band""",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("requests")
    assert write_requests(write(folder / "fleet", FLEET), 2025, folder / "out", None, None, lambda stage: None) == 2
    return folder


def fill(sheet, row, cells):
    headings = [cell.value for cell in sheet[1]]
    for heading, value in cells.items():
        sheet.cell(row, headings.index(heading) + 1, value)


def test_a_request_has_the_growers_fields_units_questions_and_documents(folder):
    book = Book(folder / "out" / "Ash 2025 request.xlsx")
    home = next(row for row in book.book["Fertilizer"].iter_rows(values_only=True) if row[1] == "Home")
    assert home[:8] == ("Ash", "Home", "2025", "urea, 200 lb/ac, 2024-05-05", None, None, None, "lb/ac")
    assert book.texts("Question") == ["We need the placement of the urea on Home, 2024."]
    assert book.book["Documents owed"].max_row > 5
    other = openpyxl.load_workbook(folder / "out" / "Birch 2 2025 request.xlsx")
    assert (other["Crops"]["A2"].value, other["Crops"]["A2"].data_type) == ("=Birch/2", "s")


def test_it_comes_back_with_rows_added_and_blank_rows_change_nothing(folder, tmp_path):
    fleet = shutil.copytree(folder / "fleet", tmp_path / "fleet")
    shutil.copy(folder / "out" / "Birch 2 2025 request.xlsx", fleet)
    book = Book(folder / "out" / "Ash 2025 request.xlsx")
    fill(book.book["Crops"], 2, {"Crop": "spring wheat", "Yield": 60, "Grazed": "no"})
    fill(book.book["Fertilizer"], 2, {"Product": "urea", "Rate": 180, "Date": date(2025, 5, 4)})
    fill(book.book["Fertilizer"], 30, {"Field": "007", "Product": "map", "Rate": 50, "Rate unit": "lb/ac"})
    book.choose("band", "placement")
    book.save(fleet / "returned.xlsx")
    read = Read(fleet, base={})
    assert [
        line for line in read.lines("seasons", "farm_id field_id year crop yield yield_unit") if "2025" in line
    ] == ["Ash 007 2025 spring_wheat 60 bu/ac"]
    assert [line for line in read.passes if "2025" in line] == ["007 2025 map 50 lb/ac", "007 2025 urea 180 lb/ac"]
    assert (read.doubts, read.findings["code"].to_list()) == ([], [])
    run = pipeline.credit(fleet, tmp_path / "run")
    assert run.table("credits").filter(year=2024)["status"].to_list() == ["credited"] * 2
    assert run.verify()


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_every_heading_of_a_request_is_read_back_as_its_column(tmp_path, protocol):
    content = request_workbook(FarmRequest("F", ["A"], [protocol], is_in_acres=True), 2024, [])
    sources = Read(tmp_path, {"request.xlsx": content}).inbox.sources.filter(file="request.xlsx")
    read = {f"{table}.{name}" for table, names in sources.select("table_name", "columns").rows() for name in names}
    keys = {f"{table}.{name}" for table in sources["table_name"] for name in ("farm_id", "field_id", "year")}
    assert read - keys == set(PROTOCOLS[protocol].grower_columns)


def test_a_grower_may_correct_a_figure_in_doubt_but_not_confirm_it(tmp_path):
    records = """Grower,Field,Year,Crop,Yield (bu/ac),Moisture,Product,Rate (lb/ac),Date,Placement
        Ash,Home,2024,canola,45,0,urea,200,2024-05-05,band
        Ash,007,2024,barley,80,13,urea,150,2024-05-06,band"""
    fleet = write(tmp_path / "fleet", FLEET | {"records.csv": records})
    write_requests(fleet, 2025, tmp_path / "out", None, None, lambda stage: None)
    request, office = Book(tmp_path / "out" / "Ash 2025 request.xlsx"), ask(fleet)
    assert CONFIRMED in office.choices(office.row("Home", "0% moisture"))
    offered = request.choices(request.row("Home", "0% moisture"))
    assert offered
    assert CONFIRMED not in offered
