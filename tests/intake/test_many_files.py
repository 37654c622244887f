"""An inbox of many files: whose each is, and whom a faulty one costs."""

import pytest

from pipeline.intake import names
from pipeline.intake.files import open_grids, prefetch
from pipeline.templates import write_templates
from tests.intake.inboxes import LIST, TWO_HOMES, Read, pasted, refusal, write
from tests.intake.saving import HEADER

ENROLLED = "Field,Protocol,Project,Start year\nHome,millar-2010,P,2023"


def sheets(rate):
    return {
        "Fields": "Field,Acres\nHome,80",
        "Enrollments": ENROLLED,
        "Crops": "Field,Year,Crop\nHome,2023,Corn",
        "Fertilizer": f"Field,Year,Product,Rate (lb/ac)\nHome,2023,urea,{rate}",
    }


def in_folder(folder, rate):
    return {f"{folder}/{name}.csv": text for name, text in sheets(rate).items()}


def owned(read):
    return read.lines("applications", "farm_id year rate")


@pytest.mark.parametrize(
    ("name", "words", "year"),
    [
        ("Smith Farms - Fields 2023 (1)", "Smith Farms", "2023"),
        ("Copy of O'Neil fertilizer records", "O'Neil", None),
        ("applications_2024-01-15", None, None),
        ("Old Place 2018-2023", "Old Place", None),
        ("export 7", None, None),
        ("1042", "1042", None),
        ("AB-1961 FY2023", "AB-1961", "2023"),
        ("Grower 2010", "Grower 2010", None),
    ],
)
def test_what_a_name_says(name, words, year):
    assert (names.own_words(name), names.year_in(name)) == (words, year)


@pytest.mark.parametrize(
    ("path", "farm"),
    [
        ("2023/smith_fertilizer.csv", "Smith Farms Ltd"),
        ("Smith Jr/book.xlsx", "Smith Jr"),
        ("Grower G1.xlsx", "G1"),
        ("G10.xlsx", "G10"),
        ("applications (1).csv", None),
        ("G1 and G10.xlsx", None),
        ("energy.csv", None),
    ],
)
def test_the_farm_in_a_path(path, farm):
    assert names.Farms(["Smith Farms Ltd", "Smith Jr", "G1", "G10", "1", "energy"]).named_by(path) == farm


@pytest.mark.parametrize(
    "files",
    [
        {"Smith.xlsx": sheets(1), "Jones 2024 records.xlsx": sheets(2)},
        {"received/Smith.xlsx": sheets(1), "received/Jones.xlsx": sheets(2)},
        {**in_folder("Smith", 1), **in_folder("growers/Jones", 2)},
        {
            "a1.xlsx": sheets(1) | {"Fields": "Grower,Field,Acres\nSmith,Home,80"},
            "a2.xlsx": sheets(2) | {"Fields": "Grower:,Jones\nField,Acres\nHome,80"},
        },
    ],
)
def test_each_grower_lists_their_own_fields(tmp_path, files):
    read = Read(tmp_path, files, base={})
    assert read.lines("fields", "farm_id field_id") == ["Jones Home", "Smith Home"]
    assert owned(read) == ["Jones 2023 2", "Smith 2023 1"]
    assert read.findings.is_empty()


def test_names_give_the_farm_and_the_year(tmp_path):
    one = "Field,Product,Rate (lb/ac)\nHome,urea,{}".format
    files = {
        "smith/2019.csv": one(1),
        "2020/Jones fertilizer.csv": one(2),
        "Jones 2018.xlsx": {"2021": one(3), "N 2022": one(4)},
        "co-op 2017.xlsx": {"Jones": one(5), "Smith Farms": one(6)},
        "co-op 2016.csv": f"Grower: Jones\n{one(7)}\nGrower: Brown\n{one(8)}",
        "Jones 2015.csv": "Field,Date,Product,Rate (lb/ac)\nHome,2015-10-20,urea,9\nHome,,urea,10",
        "x77-14.csv": one(11),
        "settings.toml": '[[files]]\nmatch = "x77-*"\nconstants = { farm_id = "Jones", year = 2014 }',
    }
    assert owned(Read(tmp_path, files, TWO_HOMES)) == [
        *("Brown 2016 8", "Jones 2014 11", "Jones 2015 10", "Jones 2016 7", "Jones 2016 9", "Jones 2017 5"),
        *("Jones 2020 2", "Jones 2021 3", "Jones 2022 4", "Smith Farms 2017 6", "Smith Farms 2019 1"),
    ]


def test_a_pattern_takes_cells_from_a_path(tmp_path):
    files = {"in/Jones_FY2021.csv": "Field,Product,Rate (lb/ac)\nHome,urea,1"}
    files["settings.toml"] = '[[files]]\nmatch = "in/{farm_id}_FY{year}.csv"\n[[files]]\nmatch = "gone.csv"'
    read = Read(tmp_path, files, TWO_HOMES)
    assert owned(read) == ["Jones 2021 1"]
    assert read.findings.select("code", "value").rows() == [("unused_setting", "gone.csv")]


def test_a_falls_sheet_does_not_say_its_crop_year(tmp_path):
    read = Read(tmp_path, {"Fall 2022.csv": "Field,Product,Rate (lb/ac)\nA,urea,1"})
    assert "lacks the column year" in read.account.findings.filter(severity="doubt")["message"].item()


def test_a_tables_only_file_is_every_farms(tmp_path):
    files = {"fields.csv": "Grower,Field,Acres\nG1,A,8\nG2,B,8", "G1 - Applications.csv": f"{HEADER}\nB,2023,urea,1,t"}
    assert owned(Read(tmp_path, files)) == ["- 2023 1"]


def test_each_file_has_its_own_dates_and_decimals(tmp_path):
    dated = "Field;Year;Product;Rate (kg/ha);Date\nA;{0};urea;1.250;03/05/{0}\nB;{0};urea;{1};{2}/{0}".format
    files = {
        "one.csv": dated(2021, "2,5", "25/05"),
        "two.csv": dated(2022, "2.5", "05/25"),
        "three.csv": dated(2023, 2, "05/05"),
    }
    read = Read(tmp_path, files)
    lines = read.lines("applications", "field_id year rate date")
    assert lines[:3] == ["A 2021 1250 2021-05-03", "A 2022 1.25 2022-03-05", "A 2023 - -"]
    assert set(read.errors["file"]) == {"three.csv"}


DAMAGED = b"PK\x03\x04 cut short"


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("Jones 2022.xlsx", DAMAGED),
        ("Jones/applications.csv", b""),
        ("Jones.csv", "Field,Year,Product,Rate (lb/ac),Year\nHome,2023,urea,9,2022"),
    ],
)
def test_one_growers_unreadable_file_is_that_growers_error(tmp_path, name, content):
    read = Read(tmp_path, {name: content, "Smith.csv": f"{HEADER}\nHome,2023,urea,1,t"}, TWO_HOMES)
    assert read.errors.select("farm_id", "file", "field_id").rows() == [("Jones", name, None)]
    assert "Smith Farms 2023 1" in owned(read)


def test_an_unreadable_file_that_could_be_anyones_stops_the_run(tmp_path):
    message = refusal(tmp_path, {"in/Co-op.xlsx": DAMAGED}, TWO_HOMES)
    assert message.startswith("in/Co-op.xlsx is damaged")
    assert refusal(tmp_path, {"settings.toml": pasted(message)}, TWO_HOMES) == message
    settings = pasted(message).replace("# ignore", "ignore")
    assert Read(tmp_path, {"settings.toml": settings}, TWO_HOMES).unread("waived") == ["in/Co-op.xlsx"]


@pytest.mark.parametrize(
    ("neighbours", "name"),
    [(["Smith", "Brown"], "Jones"), (["G1"], "G2"), (["Smith"], "Jones Farms")],
)
def test_a_damaged_workbook_is_not_taken_for_a_growers_by_its_neighbours_names(tmp_path, neighbours, name):
    files = {f"{other}.xlsx": sheets(1) for other in neighbours} | {f"{name}.xlsx": DAMAGED}
    read = Read(tmp_path, files, base={})
    assert read.errors.select("code", "farm_id").rows() == [("unknown_farm", name)]
    assert read.doubts == [f"{name}.xlsx: - - -"]


def test_a_fault_in_a_sheet_of_several_growers_is_not_blamed_on_the_one_that_it_is_named_for(tmp_path):
    rows = "\nJones,Home,2023,150,30,120\nSmith Farms,Home,2023,150,30,120"
    text = "Grower,Field,Year,N (lb/ac),Starter N (lb/ac),Sidedress N (lb/ac)" + rows
    assert refusal(tmp_path, {"Jones.csv": text}, TWO_HOMES).startswith("Jones.csv has a column")
    own = Read(tmp_path, {"Jones.csv": text.replace("Smith Farms,Home", "Jones,East")}, TWO_HOMES)
    assert own.errors["farm_id"].to_list() == ["Jones"]


def test_the_settings_can_say_whose_a_damaged_workbook_is(tmp_path):
    errors = Read(tmp_path, {"Smith.xlsx": sheets(1), "Jones.xlsx": DAMAGED}, base={}).errors
    assert errors["code"].to_list() == ["unknown_farm"]
    told = Read(tmp_path, {"settings.toml": pasted(errors["message"][0])}, base={})
    assert told.errors.select("code", "farm_id").rows() == [("unreadable_file", "Jones")]
    assert told.doubts == []


@pytest.mark.parametrize("name", ["{}.csv", "{}/applications.csv"])
def test_the_passes_of_a_grower_who_is_not_in_the_fleet_go_to_no_namesake(tmp_path, name):
    files = {
        name.format("Jones"): f"{HEADER}\nEast,2023,urea,1,t",
        name.format("Brown"): f"{HEADER}\nEast,2022,MAP,1,t",
    }
    assert "the fleet has no farm 'Brown'" in refusal(tmp_path, files, TWO_HOMES)


def test_an_account_that_holds_our_farms_names_the_grower(tmp_path):
    text = f"Account,{HEADER}\nJones,East,2023,urea,1,t\nBrown,East,2023,urea,2,t"
    assert owned(Read(tmp_path, {"applications.csv": text}, TWO_HOMES)) == ["Brown 2023 2", "Jones 2023 1"]


def test_a_grower_whose_fields_are_unreadable_gives_no_rows_to_a_namesake(tmp_path):
    files = {**in_folder("Smith", 1), **in_folder("Jones", 2), "Jones/Fields.csv": None, "Jones/Fields.xlsx": DAMAGED}
    read = Read(tmp_path, files, base={})
    assert owned(read) == ["Smith 2023 1"]
    assert read.errors.select("code", "farm_id").rows() == [("unknown_farm", "Jones")]
    named = Read(tmp_path, {"energy.csv": "Grower,Field,Year,Fuel,Increase,Unit\nJones,East,2023,diesel,1,L"}, base={})
    assert named.errors.select("code", "farm_id").rows() == [("unreadable_file", "Jones")]


def test_a_farm_that_either_of_two_names_could_be_gets_a_warning(tmp_path):
    read = Read(tmp_path, {"Smith.xlsx": sheets(1), "March/Jones.xlsx": sheets(2)}, base={})
    assert read.findings.select("code", "value").rows() == [("farm_from_name", "March")]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("Co-op.xlsx", DAMAGED),
        ("Nutrien.xlsx", DAMAGED),
        ("Acme fertilizer.xlsx", DAMAGED),
    ],
)
def test_what_may_be_a_retailers_is_not_taken_for_a_new_growers(tmp_path, name, content):
    assert refusal(tmp_path, {"Smith.xlsx": sheets(1), name: content}, base={}).startswith(name)


def test_a_retailers_file_makes_no_farm_of_its_own(tmp_path):
    retail = "Field,Acres,Year,Crop,Product,Rate (lb/ac)\nHome,80,2023,Corn,MAP,5"
    read = Read(tmp_path, {"Smith.xlsx": sheets(1), "Co-op.csv": retail}, base={})
    assert read.lines("fields", "farm_id") == ["Smith"]
    assert owned(read) == ["- 2023 5", "Smith 2023 1"]


def test_two_growers_farms_named_home_are_not_made_one(tmp_path):
    files = {
        f"{name}.xlsx": sheets(1) | {"Fields": "Farm,Field,Acres\nHome place,Home,80"} for name in ("Smith", "Jones")
    }
    message = refusal(tmp_path, files, base={})
    assert Read(tmp_path, {"settings.toml": pasted(message)}, {}).lines("fields", "farm_id") == ["Jones", "Smith"]


def test_a_run_in_the_fleet_is_not_read_again(tmp_path):
    files = {"run/manifest.json": "{}", "run/data-0a0a0a0a/inputs/applications.csv": LIST, "~$fields.xlsx": b"lock"}
    read = Read(tmp_path, files)
    assert (read.passes, read.unread("ours")) == ([], ["run/manifest.json"])


@pytest.mark.parametrize(
    "files",
    [
        {"export/applications.csv": f"{HEADER},row_key\nA,2023,urea,1,t,2"},
        {"audit.xlsx": {"totals": "", "claims": "", "factors": "", "applications": f"{HEADER}\nA,2023,urea,1,t"}},
    ],
)
def test_a_file_that_only_looks_like_an_export_is_read(tmp_path, files):
    assert Read(tmp_path, files).passes == ["A 2023 urea 1 t"]


def test_a_blank_template_lies_beside_the_filled_table(tmp_path):
    (tmp_path / "blank").mkdir()
    write_templates(tmp_path / "blank", None)
    read = Read(tmp_path, {"Applications.txt": LIST, "book.xlsx": {"Fields": "", "Spare": ""}})
    assert len(read.passes) == 3
    standings = read.account.table.select("sheet", "standing").rows()
    assert standings == [("About", "ours"), ("Lists", "ours"), ("Fields", "warning")]
    assert read.account.findings["code"].to_list() == ["empty_sheet"]


def test_other_tables_may_be_spread_over_files_too(tmp_path):
    stats = 'Year,State ANSI,County ANSI,Data Item,Value\n2021,19,{},"CORN, GRAIN - YIELD, MEASURED IN BU / ACRE",190'
    files = {
        "county yields/a.csv": stats.format(169),
        "county yields/b.csv": stats.format(171),
        "county_yields.csv": "FIPS,Crop,Year,Yield (bu/ac)\n19169,Corn,2021,190",
        "Jones.xlsx": {"Purchases": "Year,N used (lb)\n2023,9000"},
    }
    read = Read(tmp_path, files, TWO_HOMES)
    assert read.lines("county_yields", "county_fips yield") == ["19169 190", "19171 190"]
    assert read.lines("purchases", "farm_id n_used") == ["Jones 9000"]
    assert "lacks the column farm_id" in refusal(tmp_path, {"purchases.csv": "Year,N used (lb)\n2023,9000"}, TWO_HOMES)


def test_workbooks_read_ahead_give_the_same_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(prefetch, "FEWEST_WORKBOOKS", 1)
    monkeypatch.setattr(prefetch.os, "cpu_count", lambda: 2)
    # Ten decimals need the workbook itself, and a decimal comma needs its cells' types.
    files = {"A1.xlsx": sheets(1), "A2.xlsx": DAMAGED, "A3.xlsx": sheets(0.1234567891), "A4.xlsx": sheets('"2,5"')}
    read = Read(tmp_path, files, base={})
    assert read.table("applications")["rate"].to_list() == [1, 0.1234567891, 2.5]
    assert read.errors.select("code", "farm_id").rows() == [("unknown_farm", "A2")]
    paths = [tmp_path / name for name in files]
    with prefetch.reading_ahead(paths) as take:
        ready = take(paths[3])
    assert open_grids(paths[3], ready=ready)[-1].rows()[1] == ready.sheets["Fertilizer"][1][1]
    # What was read from other bytes is not used.
    assert open_grids(paths[0], ready=ready)[-1].rows()[1] == ["Home", "2023", "urea", "1"]


def test_what_is_no_fleet(tmp_path):
    assert "lacks fields. Add or rename each, as in fields.csv. Not read: notes.txt." in refusal(
        tmp_path, {"fields.csv": None, "notes.txt": "Call Monday"}
    )
    assert "Give a folder of tables" in refusal(tmp_path / "seasons.csv", base={})
    write(tmp_path, {"Smith.xlsx": DAMAGED})
    assert "Smith.xlsx is damaged" in refusal(tmp_path, base={})
