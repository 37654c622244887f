"""Sheets as growers and retailers lay them out, each with the rows that it must give."""

import pytest
import xlsxwriter

from pipeline.intake.files import delimited
from tests.intake.inboxes import TWO_PRODUCTS, TWO_TIMES, TWO_YEARS, Read

PASSES = {
    "numbered from the second": (
        """Field,Year,Product,Rate,Unit,Product 2,Rate 2,Unit 2
        A,2023,urea,200,lb/ac,MAP,50,lb/ac
        B,2023,urea,100,lb/ac,,,lb/ac""",
        TWO_PRODUCTS,
    ),
    "numbered, with one unit for all": (
        """Field,Year,Fert 1,Rate 1,Fert 2,Rate 2,Unit
        A,2023,urea,200,MAP,50,lb/ac
        B,2023,urea,100,-,-,lb/ac""",
        TWO_PRODUCTS,
    ),
    "numbers within the headings": (
        """Field,Year,Fertilizer #1,Fertilizer #1 Rate (lb/ac),2nd Product,2nd Rate (lb/ac)
        A,2023,urea,200,MAP,50
        B,2023,,,urea,100""",
        TWO_PRODUCTS,
    ),
    "the product's name in each heading": (
        """Field,Year,Fert 1,Fert 1 rate,Fert 1 unit,Fert 2 type,Fert 2 rate,Fert 2 unit
        A,2023,urea,200,lb/ac,MAP,50,lb/ac
        B,2023,urea,100,lb/ac,,,""",
        TWO_PRODUCTS,
    ),
    "a plan beside what was done": (
        """,,Planned,,Actual,
        Field,Year,Product,Rate (lb/ac),Product,Rate (lb/ac)
        A,2023,urea,220,urea,200""",
        ["A 2023 urea 200 lb/ac"],
    ),
    "a field named Field": (
        "Field,Year,Product,Rate,Unit\nfield,2022,urea,9,lb N/ac\nfield,2023,urea,8,lb N/ac",
        ["field 2022 urea 9 lb N/ac", "field 2023 urea 8 lb N/ac"],
    ),
    "lettered, and numbered in brackets": (
        """Field,Year,Product A,Rate A,Unit A,Product (2),Rate (2),Unit (2)
        A,2023,urea,200,lb/ac,MAP,50,lb/ac
        B,2023,urea,100,lb/ac,,,""",
        TWO_PRODUCTS,
    ),
    "a product and its rate in one cell": (
        "Field,Year,Fert 1,Fert 2\nA,2023,urea @ 200 lb/ac,50 lb/ac MAP\nB,2023,urea 100 lb/ac,",
        TWO_PRODUCTS,
    ),
    "a source for each timing": (
        """Field,Year,Preplant (lb/ac),Preplant source,Starter (lb/ac),Starter source
        A,2023,200,urea,50,MAP
        B,2023,100,urea,,""",
        TWO_PRODUCTS,
    ),
    "numbered amounts": ("Field,Year,Fert 1 (lb N/ac),Fert 2 (lb N/ac)\nA,2023,30,120\nB,2023,90,", TWO_TIMES),
    "a number that is the product's": (
        "Field,Year,Sidedress UAN 28 (gal/ac)\nA,2023,15",
        ["A 2023 UAN 28 15 gal/ac"],
    ),
    "bare years beside a product": ("Field,Product,Unit,2022,2023\nA,urea,lb/ac,200,150\nB,urea,lb/ac,100,", TWO_YEARS),
    "numbers run on": (
        "field,year,product1,rate1,product_2,rate_2\nA,2023,urea,200 lb/ac,MAP,50 lb/ac\nB,2023,urea,100 lb/ac,,",
        TWO_PRODUCTS,
    ),
    "the same headings again": (
        """Field,Year,Product,Rate,Unit,Product,Rate,Unit
        A,2023,urea,200,lb/ac,MAP,50,lb/ac
        B,2023,urea,100,lb/ac,,,""",
        TWO_PRODUCTS,
    ),
    "a banner over each product": (
        """,,Application 1,,Application 2,
        Field,Year,Product,Rate (lb/ac),Product,Rate (lb/ac)
        A,2023,urea,200,MAP,50
        B,2023,urea,100,,""",
        TWO_PRODUCTS,
    ),
    "a product for each timing": (
        """Field,Year,Preplant,Preplant rate (lb/ac),Starter product,Starter rate (lb/ac)
        A,2023,urea,200,MAP,50
        B,2023,urea,100,,""",
        TWO_PRODUCTS,
    ),
    "products across the top": (
        """Field,Year,urea (lb/ac),MAP lb/ac,Potash (lb/ac)
        A,2023,200,50,100
        B,2023,100,,100
        Total,,300,50,200""",
        TWO_PRODUCTS,
    ),
    "several N columns": (
        """Field,Year,Starter N (lb/ac),Side-dress N (lb/ac),P (lb/ac),Total N (lb/ac)
        A,2023,30,120,20,150
        B,2023,,90,20,90""",
        TWO_TIMES,
    ),
    "timings over units": (
        "Field,Year,Fall N,Spring N\n,,lb/ac,lb/ac\nA,2023,30,120\nB,2023,,90",
        TWO_TIMES,
    ),
    "a column of zeros": (
        "Field,Year,Urea (lb/ac),UAN 32 (gal/ac)\nA,2023,200,0",
        ["A 2023 Urea 200 lb/ac", "A 2023 none 0 gal/ac"],
    ),
    "a unit after each number": (
        """Clients,Farms,Fields,Products,Area Applied,Unit,Rate,Unit,Total Applied,Unit,Target Rate,Unit,Last Applied
        F,Home,A,urea,80,ac,200,lb/ac,8,ton,210,lb/ac,10/25/2021
        F,Home,A,urea,80,ac,150,lb/ac,6,ton,150,lb/ac,4/25/2023
        F,Home,B,urea,40,ac,100,lb/ac,2,ton,100,lb/ac,5/1/2022""",
        TWO_YEARS,
    ),
    "years in the headings": (
        """Field,2022 Product,2022 Rate (lb/ac),Product 2023,Rate 2023 (lb/ac)
        A,urea,200,urea,150
        B,urea,100,,
        Total,,300,,150""",
        TWO_YEARS,
    ),
    "years over the headings": (
        """Field,2022,,,2023,,
        ,Product,Rate,Unit,Product,Rate,Unit
        A,urea,200,lb/ac,urea,150,lb/ac
        B,urea,100,lb/ac,,,""",
        TWO_YEARS,
    ),
    "bare years under a title": (
        "N applied (lb/ac)\nField,2022,2023\nA,180,150\nAverage,180,150",
        ["A 2022 - 180 lb N/ac", "A 2023 - 150 lb N/ac"],
    ),
    "a block for each year": (
        """2022 fertilizer,,
        Field,Product,Rate (lb/ac)
        A,urea,200
        B,urea,100
        ,,
        2023 fertilizer,,
        Product,Field,Rate (lb/ac)
        urea,A,150""",
        TWO_YEARS,
    ),
    "a line for each year": (
        "Field,Product,Rate (lb/ac)\n2022,,\nA,urea,200\nB,urea,100\nCrop year: 2023,,\nA,urea,150",
        TWO_YEARS,
    ),
    "a block for each field": (
        "Field:,A,\nYear,Product,Rate (lb/ac)\n2022,urea,200\n2023,urea,150\nField:,B,\n2022,urea,100",
        TWO_YEARS,
    ),
    "a record in each column": (
        "Field,A,A,B\nYear,2022,2023,2022\nProduct,urea,urea,urea\nRate (lb/ac),200,150,100",
        TWO_YEARS,
    ),
}
# These need the whole sheet at once.
SMALL_ONLY = ("a block for each year", "a line for each year", "a block for each field", "a record in each column")


@pytest.fixture
def large(monkeypatch):
    """Text files are read in batches, as large ones are."""
    monkeypatch.setattr(delimited.DelimitedGrid, "rows", lambda *_: None)


@pytest.mark.parametrize("shape", PASSES)
def test_passes(tmp_path, shape):
    text, expected = PASSES[shape]
    read = Read(tmp_path, {"Nutrients.csv": text})
    assert read.passes == expected
    assert read.errors.is_empty()


@pytest.mark.parametrize("shape", [shape for shape in PASSES if shape not in SMALL_ONLY][::3])
def test_a_large_file_has_the_same_shapes(tmp_path, large, shape):
    test_passes(tmp_path, shape)


def test_what_a_second_pass_shares_with_the_first(tmp_path):
    text = """Field,Year,Product,Rate (lb/ac),N %,Placement,Product 2,Rate 2 (lb/ac),Fall N (lb/ac),Manure N (lb/ac)
        A,2023,blend,200,30,band,MAP,50,40,60"""
    assert Read(tmp_path, {"applications.csv": text}).lines("applications", "rate n_pct placement product") == [
        *("200 30 band blend", "40 - - -", "50 - band MAP", "60 - - manure")
    ]


@pytest.mark.parametrize(
    ("heading", "cell", "expected"),
    [
        ("N (lb/ton)", "10", "10 lb/ton - -"),
        ("Total N (lbs/1,000 gal)", "50", "50 lb/1000 gal - -"),
        ("Lb N/ton", "10", "10 lb/ton - -"),
        ('N content","N content unit', "12,lb/ton", "12 lb/ton - -"),
        ("Fertilizer N (lb/ac)", "92", "- - 92 lb N/ac"),
        ("Actual N (lb/ac)", "92", "- - 92 lb N/ac"),
    ],
)
def test_an_n_column_beside_a_rate_is_no_second_pass(tmp_path, heading, cell, expected):
    read = Read(tmp_path, {"applications.csv": f'Field,Year,Product,Rate,Unit,"{heading}"\nA,2023,x,9,ton/ac,{cell}'})
    assert read.lines("applications", "n_test n_test_unit stated_n stated_n_unit") == [expected]


def test_a_manures_test_is_not_taken_for_the_fertilizers(tmp_path):
    text = "Field,Year,Product,Rate (lb/ac),Manure type,Manure (ton/ac),N (lb/ton)\nA,2023,urea,200,beef manure,9,12"
    lines = Read(tmp_path, {"applications.csv": text}).lines("applications", "product rate n_test")
    assert lines == ["beef manure 9 12", "urea 200 -"]


def test_two_tables_on_one_sheet(tmp_path):
    text = "Field,Year,Yield (bu/ac)\nA,2023,200\n\nFertilizer\nField,Year,Product,Rate (lb/ac)\nA,2023,urea,9"
    read = Read(tmp_path, {"book.csv": text})
    assert read.lines("seasons", "crop yield") == ["corn_grain 200"]
    assert read.passes == ["A 2023 urea 9 lb/ac"]


SEASONS = {
    "a rotation": {
        "Rotation.csv": "Field,2022,2023\nA,Soybeans,Corn",
        "Yields (bu per ac).csv": "Field,2022,2023\nA,55,200",
    },
    "years in the headings": {
        "book.csv": "Field,Crop 2022,Yield 2022 (bu/ac),Crop 2023,Yield 2023 (bu/ac)\nA,Soybeans,55,Corn,200"
    },
    "crops in the headings": {
        "book.csv": "Field,Year,Corn yield (bu/ac),Soybean yield (bu/ac)\nA,2022,,55\nA,2023,200,"
    },
    "short years": {"book.csv": "Field,Crop '22,Yield '22,Crop '23,Yield '23\nA,Soybeans,55 bu/ac,Corn,200 bu/ac"},
    "years under the headings": {
        "book.csv": ",Crop,,Yield (bu/ac),\nField,2022,2023,2022,2023\nA,Soybeans,Corn,55,200"
    },
    "a sheet for each year": {
        "Harvest.xlsx": {
            "2022": "Field,Crop,Yield,Unit\nA,Soybeans,55,bu/ac",
            "2023 crop": "Field,Crop,bu/ac\nA,Corn,200",
        }
    },
    "a sheet for each field": {"book.xlsx": {"A": "Year,Crop,Yield (bu/ac)\n2022,Soybeans,55\n2023,Corn,200"}},
    "repeated on each pass": {
        "book.csv": """Field,Year,Crop,Yield,Unit,Product,Rate,Unit
        A,2022,Soybeans,55,bu/ac,,,
        A,2023,Corn,200,bu/ac,urea,200,lb/ac
        A,2023,Corn,200,bu/ac,MAP,50,lb/ac
        A,2023,,,,UAN 32,10,gal/ac"""
    },
}


@pytest.mark.parametrize("shape", SEASONS)
def test_seasons(tmp_path, shape):
    read = Read(tmp_path, {"seasons.csv": None, **SEASONS[shape]})
    expected = ["A 2022 soybeans 55 bu/ac", "A 2023 corn_grain 200 bu/ac"]
    assert read.lines("seasons", "field_id year crop yield yield_unit") == expected
    assert read.errors.is_empty()


def test_every_table_from_one_sheet(tmp_path):
    text = """Grower,Field,Acres,FIPS,Protocol,Project,Start year,Year,Crop,Product,Rate,Unit
        F,A,80,19169,millar-2010,P,2023,2022,Corn,urea,200,lb/ac
        F,A,80,19169,millar-2010,P,2023,2023,Corn,urea,150,lb/ac"""
    read = Read(tmp_path, {"everything.csv": text}, base={})
    assert read.lines("fields", "farm_id field_id area area_unit county_fips") == ["F A 80 ac 19169"]
    assert read.lines("enrollments", "field_id protocol start_year") == ["A millar-2010 2023"]
    assert read.lines("seasons", "year crop") == ["2022 corn_grain", "2023 corn_grain"]
    assert read.passes == TWO_YEARS[:2]
    assert read.findings.is_empty()


def test_a_second_crop_is_not_lost(tmp_path):
    read = Read(tmp_path, {"seasons.csv": "Field,Year,Crop 1,Crop 2\nA,2023,Corn,Oats"})
    assert read.lines("seasons", "crop") == ["corn_grain", "oats"]


@pytest.mark.parametrize(("rest", "doubts"), [("", ["stover: - A 2023"]), (', "*" = "ignore"', [])])
def test_a_stated_crop_is_not_guessed_at_again(tmp_path, rest, doubts):
    settings = f'[[files]]\nmatch = "seasons.csv"\ncolumns = {{ "crop1" = "crop"{rest} }}'
    read = Read(tmp_path, {"seasons.csv": "Field,Year,crop1,crop2\nA,2023,Corn,stover", "settings.toml": settings})
    assert (read.lines("seasons", "crop"), read.doubts) == (["corn_grain"], doubts)


def test_a_crop_and_an_area_beside_a_pass_make_no_field_and_no_season(tmp_path):
    text = (
        "Grower,Field,Year,Crop,Acres,Product,Rate,Unit\nF,A,2023,Corn,30,urea,9,lb/ac\nF,A,2024,Corn,80,urea,9,lb/ac"
    )
    read = Read(tmp_path, {"applications.csv": text + "\nF,Typo,2023,,80,urea,9,lb/ac"})
    assert read.lines("fields", "field_id area") == ["A 80", "B 40"]
    assert read.lines("seasons", "field_id year crop") == ["A 2023 corn_grain"]
    assert read.lines("applications", "treated_area") == ["30", "80", "80"]
    assert read.findings.select("severity", "code", "row").rows() == [("warning", "season_not_made", 3)]


def test_a_yield_for_no_season_is_an_error(tmp_path):
    read = Read(tmp_path, {"yields.csv": "Field,Year,Yield (bu/ac @ 15.5%)\nA,2023,200\nA,2032,190"})
    assert read.lines("seasons", "year crop yield standard_moisture_pct") == [
        "2023 corn_grain 200 15.5",
        "2032 - 190 15.5",
    ]
    assert read.errors.select("file", "row", "column").rows() == [("yields.csv", 3, "crop")]


def test_cells_merged_over_a_seasons_passes(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Field", "Year", "Crop", "Yield (bu/ac)", "Product", "Rate (lb/ac)"])
        for column, cell in enumerate(["A", 2023, "Corn", 200]):
            sheet.merge_range(1, column, 2, column, cell)
        sheet.write_column(1, 4, ["urea", "MAP"])
        sheet.merge_range(1, 5, 2, 5, 250)
    read = Read(tmp_path, {"seasons.csv": None})
    assert read.lines("seasons", "year yield") == ["2023 200"]
    assert read.passes == ["A 2023 MAP - lb/ac", "A 2023 urea 250 lb/ac"]
    assert read.errors["cell"].to_list() == ["F3"]


def test_a_finding_names_the_growers_own_cell(tmp_path):
    wide = "Title\n\nField,Year,Product,Rate (lb/ac),Product 2,Rate 2 (lb/ac)\nA,2023,urea,9,MAP,lots"
    turned = "Field,A,B\nYear,2021,2021\nProduct,urea,urea\nRate (lb/ac),9,some"
    read = Read(tmp_path, {"F/book.xlsx": {"Wide": wide, "Turned": turned}})
    read.table("applications")
    assert sorted(read.errors.select("file", "sheet", "column", "heading", "cell", "value").rows()) == [
        ("F/book.xlsx", "Turned", "rate", "Rate (lb/ac)", "C4", "some"),
        ("F/book.xlsx", "Wide", "rate", "Rate 2 (lb/ac)", "F4", "lots"),
    ]
