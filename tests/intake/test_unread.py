"""Nothing that could change a claim is ignored, and a farm's other papers cause no fuss."""

import pytest

from pipeline.intake.files import delimited, grid
from tests.intake.inboxes import Read, pasted, refusal
from tests.intake.saving import HEADER

ROW = "A,2023,urea,200,lb/ac"
RECORDS = f"{HEADER}\n{ROW}"


@pytest.fixture(params=["small", "large"])
def _either_size(request, monkeypatch):
    if request.param == "large":
        monkeypatch.setattr(delimited.DelimitedGrid, "rows", lambda *_: None)


@pytest.mark.usefixtures("_either_size")
@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Boost (gal/ac)", "10"),
        ("Available N (lb/ac)", "40"),
        ("Hog barn manure", "3000"),
        ("Notes", "plus 40 lb N in June"),
        ("", "40"),
        ("% of field", "50"),
        ("Status", "Open"),
        ("Type", "Planned"),
        ("Applied?", "no"),
        ("Notes", "never applied - too wet"),
        ("Notes", "rained out"),
        ("Stage", "Work order"),
        ("Deleted", "1"),
        ("V6", "50"),
        ("Lab result", "50"),
        ("Available N (lb/ton)", "20"),
    ],
)
def test_a_column_stops_the_run_until_the_settings_ignore_it(tmp_path, heading, cell):
    message = refusal(tmp_path, {"applications.csv": f"{HEADER},{heading}\n{ROW},{cell}"})
    assert repr(cell) in message
    settings = f'[columns]\n"{heading or "column 6"}" = "ignore"'
    assert len(Read(tmp_path, {"settings.toml": settings}).passes) == 1
    assert pasted(message)


@pytest.mark.usefixtures("_either_size")
def test_harmless_columns_are_only_named(tmp_path):
    columns = {
        **{"P2O5 (lb/ac)": "40", "Seeding rate": "32000", "Soil N (lb/ac)": "20", "Fertilizer cost ($/ac)": "95"},
        **{"Target rate": "210", "Total applied": "8", "Ticket": "1041", "Fertilizer dealer": "Co-op 4"},
        **{"Notes": "went on as planned", "Status": "Completed", "Boost (gal/ac)": "0", "Description": "Urea 46-0-0"},
    }
    read = Read(tmp_path, {"applications.csv": f"{HEADER},{','.join(columns)}\n{ROW},{','.join(columns.values())}"})
    assert len(read.passes) == 1
    assert read.findings.select("code", "column").rows() == [("unknown_column", name) for name in columns]


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        (
            {"applications.csv": f"{HEADER},Status\n{ROW},Done\nA,2023,MAP,9,t,Planned"},
            ["A 2023 urea 200 lb/ac"],
        ),
        (
            {"applications.csv": f"{HEADER},Rig N (lb/ac)\n{ROW},40"},
            ["A 2023 - 40 lb N/ac", "A 2023 urea 200 lb/ac"],
        ),
        (
            {"applications.csv": "Field,Year,N (lb/ac),Starter N (lb/ac),Sidedress N (lb/ac)\nA,2023,150,30,120"},
            ["A 2023 - 120 lb N/ac", "A 2023 - 30 lb N/ac"],
        ),
        (
            {"applications.csv": f"{HEADER},Manure N (lb/ac)\nA,2023,hog manure,5,ton/ac,56"},
            ["A 2023 hog manure 5 ton/ac"],
        ),
        (
            {"north.csv": "Field,Fall 2022 N (lb/ac),Spring 2023 N (lb/ac)\nA,100,50"},
            ["A 2023 - 100 lb N/ac", "A 2023 - 50 lb N/ac"],
        ),
        (
            {"north.csv": "Paddock,When,Stuff,How much,Per\nA,2023,urea,200,lb/ac"},
            ["A 2023 urea 200 lb/ac"],
        ),
        (
            {"applications.csv": f"{HEADER},Bob's rig\n{ROW},40\nA,2022,urea,9,lb/ac,"},
            ["A 2022 urea 9 lb/ac", "A 2023 - 40 lb N/ac", "A 2023 urea 200 lb/ac"],
        ),
        (
            {"applications.csv": f"{HEADER},Sidedress,MESZ\n{ROW},40,12"},
            ["A 2023 - 40 lb N/ac", "A 2023 MESZ 12 lb N/ac", "A 2023 urea 200 lb/ac"],
        ),
        (
            {"applications.csv": f"{HEADER},Planned date,Date\n{ROW},2023-05-01,2023-05-02\n{ROW},2023-06-01,"},
            ["A 2023 urea 200 lb/ac"],
        ),
        (
            {"book.xlsx": {"4R plan": RECORDS}},
            ["A 2023 urea 200 lb/ac"],
        ),
        (
            {"_applications.csv": RECORDS},
            ["A 2023 urea 200 lb/ac"],
        ),
        (
            {"applications.csv": HEADER + "\nA,2021,urea,1,t\n,,MAP,2,t" * 3},
            ["A 2021 MAP 2 t"] * 3 + ["A 2021 urea 1 t"] * 3,
        ),
    ],
)
def test_the_printed_settings_mend_the_fleet(tmp_path, files, expected):
    read = Read(tmp_path, {"settings.toml": pasted(refusal(tmp_path, files))})
    assert read.passes == expected
    assert read.errors.is_empty()


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("applications.numbers", b"?"),
        ("more.zip", b"PK\x03\x04"),
        ("fertilizer invoices.csv", RECORDS),
        ("north.csv", f"Paddock A,urea,150\n\n{RECORDS}"),
        ("north.csv", f"{HEADER},Analysis\nA,2022,beef manure,9,ton/ac,12"),
        ("north.csv", f"{HEADER}\nB,2021,MAP,1,t\nPLANNED\nB,2021,urea,1,t"),
        ("north.csv", f"{HEADER}\nB,2021,MAP,1,t\n\nNot applied\n{HEADER}\nB,2021,urea,1,t"),
        ("north.csv", f"Client,Farm,{HEADER}\nF,Home,B,2021,MAP,1,t\nF,Rented,B,2021,urea,1,t"),
        ("book.xlsx", {"Example": f"{HEADER}\nB,2021,urea,1,t"}),
        ("sidedress 2023.pdf", b"%PDF"),
        ("sidedress.csv", b""),
        ("north.csv", f"{HEADER},Notes\nB,2021,MAP,1,t,côté\nPLANNED\nB,2021,urea,1,t,\n".encode("cp1252")),
        ("north.csv", f'{HEADER},Notes\nB,2021,MAP,1,t,"wet,\nlate"\nPLANNED\nB,2021,urea,1,t,'),
        ("more.json", '[{"field": "A", "product": "UAN 32", "rate": 50}]'),
        ("Sidedress.csv", "Where,When,How much\nA,2023,50"),
        ("Hagie.csv", "Field,Date,GPA\nA,6/20/2023,14"),
        ("Spraying.csv", f"{HEADER},Carrier\nA,2023,Liberty,32,oz/ac,UAN 32"),
        ("fertilizer 2022.csv", "Field,Year,Stuff,Qty\nA,2021,46-0-0,200"),
        ("applications.tsv", "Paddock\tWhen\tStuff\tHow much\nA\t2021\tOur blend\t200"),
        ("notes.txt", "A got another 40 lb of urea in June 2023"),
        ("book.xlsx", {"Sheet2": "A,2023,urea,200"}),
        ("north.csv", "Field,Year,Product,Rate,Unit,Product 2,Rate 2\nA,2023,urea,9,lb/ac,MAP,9"),
        ("seasons.csv", "Field,Year,Crop,Manure applied?\nA,2023,Corn,yes"),
        ("north/settings.toml", "[words.product]"),
    ],
)
def test_what_may_hold_n_is_not_left_lying(tmp_path, name, content):
    assert refusal(tmp_path, {"applications.csv": RECORDS, name: content}).startswith(name)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("aplications.csv", "A,2021,urea,1,t"),
        ("applications_old.csv", "A,2021,urea,1,t"),
        ("seed and fertilizer.csv", "A,2021,Our blend,200,lb/ac"),
        ("Price farm.csv", "A,2021,urea,1,t"),
        ("Black Soil Farms.csv", "A,2021,,90,lb N/ac"),
        ("Lime Creek.csv", "A,2021,Green bag,200,lb/ac"),
        ("spray.csv", "A,2021,UAN 28,2,gal/ac"),
    ],
)
def test_passes_are_read_whatever_their_file_is_called(tmp_path, name, text):
    assert len(Read(tmp_path, {"applications.csv": RECORDS, name: f"{HEADER}\n{text}"}).passes) == 2


def test_rows_that_no_description_takes(tmp_path):
    settings = """[[files]]
        match = "items.csv"
        [[files.rows]]
        table = "seasons"
        where = { Item = "Crop" }
        columns = { "{year}" = "crop" }
        [[files.rows]]
        table = "applications"
        where = { Item = "Urea" }
        columns = { "{year}" = "rate (lb/ac)" }
        constants = { product = "urea" }"""
    text = "Field,Item,2022,2023\nB,Crop,Corn,Oats\nB,Urea,200,"
    read = Read(tmp_path, {"items.csv": text, "settings.toml": settings})
    assert read.lines("seasons", "field_id crop") == ["A corn_grain", "B corn_grain", "B oats"]
    assert read.passes == ["B 2022 urea 200 lb/ac"]
    assert "'MAP' under 'Item'" in refusal(tmp_path, {"items.csv": text + "\nB,MAP,50,50"})


def test_a_labs_sheet_stops_the_run_only_while_a_manure_is_counted_at_its_default(tmp_path):
    files = {"lab.csv": "Sample,Total N (lb/ton)\nBarn 2,50", "applications.csv": f"{HEADER}\nA,2023,turkey litter,1,t"}
    assert refusal(tmp_path, files).startswith("lab.csv seems to hold manure tests")
    tested = f"{HEADER},N (lb/ton),NH4-N (lb/ton)\nA,2023,turkey litter,1,t,50,12"
    assert Read(tmp_path, {"applications.csv": tested}).lines("applications", "n_test") == ["50"]


@pytest.mark.parametrize(
    ("headings", "cells", "expected"),
    [
        ("Analysis", "beef manure,12 lb/ton", "- 12 lb/ton"),
        ("Analysis (lb N/ton)", "beef manure,12", "- 12 lb/ton"),
        ("Analysis,Analysis unit", "beef manure,12,lb/ton", "- 12 lb/ton"),
        ("N content,Basis", "beef manure,12,lb/ton", "- 12 lb/ton"),
        ("Analysis", "beef manure,0.6% N", "0.6 - -"),
        ("Grade", "MAP,10-50-0", "10 - -"),
        # These may be pounds in a ton, and pounds on an acre.
        ("Analysis", "beef manure,12-8-10", "- - -"),
        ("Analysis", "blend,80-30-0-10", "- - -"),
    ],
)
def test_a_products_n_content_under_a_vague_heading(tmp_path, headings, cells, expected):
    read = Read(tmp_path, {"north.csv": f"Field,Year,Rate (ton/ac),Product,{headings}\nA,2023,9,{cells}"})
    assert read.lines("applications", "n_pct n_test n_test_unit") == [expected]
    assert read.errors["code"].to_list() == ["unreadable"] * (expected == "- - -")


@pytest.mark.parametrize(
    "text",
    [
        "Field,Year,Fert 1,lbs/ac,Fert 2,lbs/ac\nA,2023,urea,200,MAP,50",
        "Field,Year,Product I,Rate I (lb/ac),Product II,Rate II (lb/ac)\nA,2023,urea,200,MAP,50",
        "Field,Year,Product,Planned rate,Actual rate,Unit\nA,2023,urea,9,200,lb/ac\nA,2023,MAP,9,50,lb/ac",
        "Field,Start date,Season,Product,Rate (lb/ac),Mg\nA,2022-10-20,Fall,MAP,50,5\nA,2023-04-20,Spring,urea,200,",
        "Field,Year,Description,Qty,UOM,Price,Amount\nA,2023,urea,200,lb/ac,0.3,60\nA,2023,MAP,50,lb/ac,0.4,20",
        "Field,Year,Crop,Product,Rate (lb/ac)\nA,2023,Corn,urea,200\nA,2023,,MAP,50",
    ],
)
def test_sheets_that_need_no_question(tmp_path, text):
    read = Read(tmp_path, {"seasons.csv" if "Crop" in text else "north.csv": text})
    assert read.passes == ["A 2023 MAP 50 lb/ac", "A 2023 urea 200 lb/ac"]
    assert read.lines("seasons", "crop") == ["corn_grain"]
    assert read.errors.is_empty()


def test_a_constant_does_not_make_a_credit_or_a_manure_synthetic(tmp_path):
    rows = "".join(f"\nA,2023,{name},30,lb N/ac" for name in ("Soybean credit", "Pit manure", "Capital blend"))
    files = {"north.csv": HEADER + rows, "settings.toml": '[constants.applications]\nsource = "synthetic"'}
    expected = ["Capital blend synthetic", "Pit manure -", "Soybean credit -"]
    assert Read(tmp_path, files).lines("applications", "product source") == expected


@pytest.mark.parametrize(
    "files",
    [
        {"north.csv": f"{HEADER},Notes\n{ROW},plus 40 lb N in June"},
        {"north.csv": f"{HEADER},Status\n{ROW},Delivered"},
        {"north.csv": RECORDS, "manure 2023.pdf": b"%PDF"},
    ],
)
def test_pasting_alone_drops_no_record(tmp_path, files):
    message = refusal(tmp_path, files)
    settings = "\n".join(line for line in message.splitlines() if line.startswith("    "))
    assert refusal(tmp_path, {"settings.toml": settings}) == message


def test_pasting_alone_does_not_make_a_plan_count(tmp_path):
    message = refusal(tmp_path, {"applications.csv": RECORDS, "2023 plan.csv": RECORDS.replace("200", "250")})
    assert refusal(tmp_path, {"settings.toml": message.partition("\n")[2]}) == message


def test_the_only_table_of_applications_is_no_plan(tmp_path):
    assert len(Read(tmp_path, {"4R plan.xlsx": {"applications": RECORDS}}).passes) == 1


def test_a_remark_that_tells_of_n_is_not_skipped(tmp_path):
    text = f"{RECORDS}\nNote: rates are in lb N/ac.\nNote: A got 40 lb of urea in June."
    read = Read(tmp_path, {"applications.csv": text})
    read.table("applications")
    assert read.findings.select("severity", "row").unique().sort("row").rows() == [("warning", 3), ("error", 4)]


PAPERS = {
    "soil tests.csv": "Field,Year,Analysis,N (lb/ac)\nA,2021,Nitrate,12",
    "soil nitrogen.csv": "Field,Year,N (lb/ac)\nA,2021,30",
    "Fertility.csv": "Field,Year,Date,pH\nA,2021,2021-04-01,7",
    "manure analysis.csv": "Field,Year,Source,N %\nA,2021,Hog manure,0.4",
    "herbicide applications.csv": f"{HEADER}\nA,2021,Liberty,0.67,L/ac",
    "inputs.csv": f"{HEADER}\nA,2021,Canola seed,5,lb/ac",
    "fertilizer prices.csv": "year,product,price\n2021,urea,700",
    "invoices.csv": "Farm,Year,Product,Qty,Unit\nF,2021,urea,20,t",
    "field operations.csv": "Field,Year,Operation,Hours\nA,2021,Harrow,4",
    "fuel.csv": "Field,Year,Fuel,Litres\nA,2021,diesel,400",
    "crop insurance.csv": "Field,Acres,Premium\nA,78,900",
    "purchases.pdf": "%PDF",
    "applications.txt": "Ask about the fall rates.",
    "tillage log.csv": "Field,Date,Implement,Fuel (gal/ac)\nA,2021-04-01,Disk,0.5",
    "urea label.pdf": "%PDF",
    "_seasons.csv": "Field,Year,Crop\nA,2023,Oats",
    "9A1C-44F0.csv": "Year,Data Item,Value",
}


def test_a_farms_other_papers_do_not_stop_the_run(tmp_path):
    read = Read(tmp_path, {**PAPERS, "applications.csv": RECORDS})
    assert sorted(read.inbox.sources["file"]) == ["applications.csv", "enrollments.csv", "fields.csv", "seasons.csv"]
    messages = dict(read.findings.select("file", "message").rows())
    assert messages.keys() == PAPERS.keys()
    assert "Did you mean county_yields?" in messages["9A1C-44F0.csv"]


@pytest.mark.parametrize("name", ["applications.csv", "fields.csv", "north.csv"])
def test_a_header_below_the_limit_is_told_the_limit(tmp_path, name):
    assert "within the first 100 rows" in refusal(tmp_path, {name: "A title\n" * 100 + RECORDS})


@pytest.mark.parametrize("small_cells", [grid.SMALL_CELLS, 10])
@pytest.mark.parametrize("top", ["", "Topdress"])
@pytest.mark.parametrize("name", ["topdress.xlsx", "applications.xlsx", "north.csv"])
def test_empty_rows_do_not_hide_a_table(tmp_path, monkeypatch, name, top, small_cells):
    for module in (grid, delimited):
        monkeypatch.setattr(module, "SMALL_CELLS", small_cells)
    text = f"{top},\n" + ",\n" * 150 + RECORDS
    assert "within the first 100 rows" in refusal(tmp_path, {name: text if "csv" in name else {"Sheet1": text}})


@pytest.mark.parametrize("heading", ["#REF!", "#N/A", "#NAME?", "#DIV/0!", grid.ERROR_CELL, grid.UNCALCULATED_CELL])
def test_a_heading_that_shows_an_error_could_be_any_of_ours(tmp_path, heading):
    seasons = f"Field,Year,Crop,{heading}\nA,2023,corn,"
    assert Read(tmp_path, {"seasons.csv": seasons}).errors.is_empty()
    assert "heading of column 4" in refusal(tmp_path, {"seasons.csv": seasons + "yes"})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[files]\nmatch = "a"', "two brackets"),
        ("[[files]]\nignore = true", "Say which files"),
        ('[[files]]\nmatch = "a"\nignor = true', "no setting `ignor`"),
        ('[[files]]\nmatch = "{grower}.csv"', "{grower}, which is no column"),
        ('[[files]]\nmatch = "*a*a*a*a*"', "which is the limit"),
        ('[[files]]\nmatch = "a"\n[[files.rows]]\ncolumns = {}', "table is None"),
        ('[constants.applications]\nsorce = "manure"', "`sorce`, which is no column"),
        ('[constants.applications]\nsource = "bagged"', "one of: synthetic"),
    ],
)
def test_faulty_descriptions(tmp_path, text, words):
    assert words in refusal(tmp_path, {"settings.toml": text})
