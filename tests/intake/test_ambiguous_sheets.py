"""What a sheet is taken for, and the sheets that could be read in two ways."""

import pytest

from tests.intake.inboxes import EARLIER_ROWS, RECORDS, ROW, Read, answered, pasted, refusal
from tests.intake.saving import HEADER

SUMMED = "Field,Year,N (lb/ac),Starter N (lb/ac),Sidedress N (lb/ac)"


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"applications.csv": f"{SUMMED}\nA,2023,150,30,120"}, ["A 2023 - 120 lb N/ac", "A 2023 - 30 lb N/ac"]),
        (
            {"applications.csv": f"{HEADER},Manure N (lb/ac)\nA,2023,hog manure,5,ton/ac,56"},
            ["A 2023 hog manure 5 ton/ac"],
        ),
        ({"applications.csv": "Paddock,When,Stuff,How much,Per\nA,2023,urea,200,lb/ac"}, ["A 2023 urea 200 lb/ac"]),
        ({"book.xlsx": {"4R plan": RECORDS}}, ["A 2023 urea 200 lb/ac"]),
    ],
)
def test_the_printed_settings_mend_the_fleet(tmp_path, files, expected):
    read = Read(tmp_path, {"settings.toml": pasted(refusal(tmp_path, files))})
    assert read.passes == expected
    assert read.errors.is_empty()


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("fertilizer invoices.csv", RECORDS),
        ("book.xlsx", {"Example": f"{HEADER}\nB,2021,urea,1,t"}),
        ("sidedress.xlsx", b"not a workbook"),
        ("applications.tsv", "Paddock\tWhen\tStuff\tHow much\nA\t2021\tOur blend\t200"),
        ("north/settings.toml", "[words.product]"),
    ],
)
def test_a_sheet_that_cannot_be_read_as_it_is_stops_the_run(tmp_path, name, content):
    assert refusal(tmp_path, {"applications.csv": RECORDS, name: content}).startswith(name)


@pytest.mark.parametrize(
    ("header", "harmless", "last", "named"),
    [
        (f"{HEADER},Manure N (lb/ac)", f"{ROW},", "A,2023,hog manure,5,ton/ac,56", "Manure N"),
        (f"Client,Farm,{HEADER}", f"F,Home,{ROW}", f"F,Rented,{ROW}", "'A'"),
        (SUMMED, "A,2022,,30,120", "A,2023,150,30,120", "sum"),
        (SUMMED, "A,2022,,30,-", "A,2023,150,30,120", "sum"),
    ],
)
def test_the_last_row_can_show_a_second_reading(tmp_path, saved, header, harmless, last, named):
    assert len(Read(tmp_path, saved(header, harmless, harmless)).passes) > EARLIER_ROWS
    assert named in refusal(tmp_path, saved(header, harmless, last))


@pytest.mark.parametrize("saved", ["large", "parquet"], indirect=True)
def test_pounds_in_a_ton_are_not_taken_for_a_percentage_unasked(tmp_path, saved):
    files = saved(f"{HEADER},N content,Basis", f"{ROW},,", "A,2022,beef manure,9,ton/ac,4,lb/ton")
    assert Read(tmp_path, files).doubts == ["lb/ton: - A 2022"]


def test_a_line_among_the_passes_is_asked_about(tmp_path):
    read = Read(tmp_path, {"north.csv": f"{RECORDS}\nPLANNED\nB,2021,urea,1,t"})
    assert read.doubts == ["PLANNED: - - -"]


def test_a_fall_column_is_offered_as_the_next_years_pass(tmp_path):
    text = "Field,Fall 2022 N (lb/ac),Spring 2023 N (lb/ac)\nA,100,50"
    answers = Read(tmp_path, {"north.csv": text}).answers
    read = Read(tmp_path, {"settings.toml": answered(answers, "columns")})
    assert read.passes == ["A 2023 - 100 lb N/ac", "A 2023 - 50 lb N/ac"]


def test_a_few_odd_rows_do_not_hide_that_a_flat_rate_is_a_sum(tmp_path, saved):
    assert "sum" in refusal(tmp_path, saved(SUMMED, "A,2022,100,20,80", "A,2023,110,20,80\nB,2023,105,20,80"))


def test_two_drivers_on_one_field_are_no_two_farms(tmp_path, saved):
    read = Read(tmp_path, saved(f"{HEADER},Operator", f"{ROW},crew 1", f"{ROW},crew 2"))
    assert read.lines("applications", "field_id farm_id") == ["A -"] * (EARLIER_ROWS + 1)
    assert read.errors.is_empty()


@pytest.mark.parametrize("heading", ["Farm", "Account"])
def test_a_strangers_passes_at_the_top_do_not_go_to_a_namesake(tmp_path, saved, heading):
    read = Read(tmp_path, saved(f"{heading},{HEADER}", f"Brown,{ROW}", f"F,{ROW}"))
    assert read.lines("applications", "farm_id") == ["Brown"] * EARLIER_ROWS + ["F"]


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
def test_sheets_that_need_no_settings(tmp_path, text):
    read = Read(tmp_path, {"seasons.csv" if "Crop" in text else "north.csv": text})
    assert read.passes == ["A 2023 MAP 50 lb/ac", "A 2023 urea 200 lb/ac"]
    assert read.lines("seasons", "crop") == ["corn_grain"]
    assert read.errors.is_empty()


def test_a_constant_does_not_make_a_credit_or_a_manure_synthetic(tmp_path):
    rows = "".join(f"\nA,2023,{name},30,lb N/ac" for name in ("Soybean credit", "Pit manure", "Capital blend"))
    files = {"north.csv": HEADER + rows, "settings.toml": '[constants.applications]\nsource = "synthetic"'}
    expected = ["Capital blend synthetic", "Pit manure -", "Soybean credit -"]
    assert Read(tmp_path, files).lines("applications", "product source") == expected


def test_pasting_alone_does_not_make_a_plan_count(tmp_path):
    message = refusal(tmp_path, {"applications.csv": RECORDS, "2023 plan.csv": RECORDS.replace("200", "250")})
    assert refusal(tmp_path, {"settings.toml": message.partition("\n")[2]}) == message


def test_the_only_table_of_applications_is_no_plan(tmp_path):
    assert len(Read(tmp_path, {"4R plan.xlsx": {"applications": RECORDS}}).passes) == 1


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


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("urea,200,46,0,0\nA,2023,MAP,50,11,52,0\nA,2023,Blend,90,20,10,10", ["11 -", "20 -", "46 -"]),
        # These are pounds on an acre, and with only a blend nothing shows which they are.
        ("urea,200,92,0,0\nA,2023,MAP,100,11,52,0", ["- 11", "- 92"]),
        ("Blend,90,20,10,10", ["- 20"]),
    ],
)
def test_n_beside_p_and_k_is_a_grade_only_if_the_products_bear_it_out(tmp_path, rows, expected):
    read = Read(tmp_path, {"north.csv": f"Field,Year,Product,Rate (lb/ac),N,P2O5,K2O\nA,2023,{rows}"})
    assert (read.lines("applications", "n_pct stated_n"), read.doubts) == (expected, [])


def test_a_dry_yield_stays_dry_when_the_settings_name_its_column(tmp_path):
    settings = '[columns.seasons]\n"Dry Yield" = "yield (bu/ac)"'
    read = Read(tmp_path, {"seasons.csv": "Field,Year,Crop,Dry Yield\nA,2023,Corn,200", "settings.toml": settings})
    assert read.lines("seasons", "yield yield_is_dry") == ["200 True"]
