"""Every filled cell is read, harmless, waived or asked about, in a sheet of any size."""

import datetime

import polars as pl
import pytest

from pipeline import NitroledgerError
from pipeline.intake.files import delimited, grid
from tests.intake.inboxes import EARLIER_ROWS, RECORDS, ROW, TWO_HOMES, Read, answered, as_parquet, refusal
from tests.intake.saving import HEADER

NEVER = pl.Series([2**63 - 1]).cast(pl.Datetime("us"))


def last_row_with(saved, heading, cell, usual=""):
    return saved(f"{HEADER},{heading}", f"{ROW},{usual}", f"B,2022,urea,9,lb/ac,{cell}")


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Tank 2", "30"),
        ("Boost (gal/ac)", "10"),
        ("Manure N credit (lb/ac)", "40"),
        ("% of field", "50"),
        ("Deleted", "1"),
        ("Nachdüngung", "30"),
        ("Planned date", "2023-06-01"),
        ("field_key", "7"),
        ("Applicator (lb/ac)", "30"),
        ("Cost of 30 lb N", "21"),
        ("#REF!", "30"),
    ],
)
def test_a_column_of_figures_is_a_doubt_on_its_rows_until_it_is_waived(tmp_path, saved, heading, cell):
    read = Read(tmp_path, last_row_with(saved, heading, cell))
    assert read.doubts == [f"{heading}: - B 2022"]
    assert len(read.passes) == EARLIER_ROWS + 1
    assert Read(tmp_path, {"settings.toml": read.answers}).doubts == read.doubts
    waived = Read(tmp_path, {"settings.toml": answered(read.answers, f'columns = {{ "{heading}" = "ignore"')})
    assert (waived.doubts, waived.unread("waived")) == ([], [heading])


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Notes", "+30N at V6"),
        ("Notes", "postponed"),
        ("Remarque", "reporté"),
        ("Status", "Open"),
        ("Applied?", "no"),
        ("Applicator", "not applied"),
        ("Supplier", "plus 40 lb N in June"),
    ],
)
def test_free_text_is_waived_value_by_value(tmp_path, saved, heading, cell):
    read = Read(tmp_path, last_row_with(saved, heading, cell))
    assert read.doubts == [f"{cell}: - B 2022"]
    settings = {"settings.toml": answered(read.answers, "harmless")}
    assert Read(tmp_path, settings).doubts == []
    assert Read(tmp_path, last_row_with(saved, heading, "30 lb N more", cell)).doubts == ["30 lb N more: - B 2022"]


def test_later_answers_add_to_earlier_ones(tmp_path):
    answer = '[[files]]\nheadings = ["Notes"]\nharmless = ["{}"]\n'.format
    files = {
        "north.csv": f"{HEADER},Notes\n{ROW},Windy\nB,2023,MAP,1,t,wet",
        "settings.toml": answer("windy") + answer("wet"),
    }
    assert Read(tmp_path, files).doubts == []


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Invoice No", "88123"),
        ("Cost/ac", "112.4"),
        ("P2O5 (lb/ac)", "40"),
        ("Wind (mph)", "7"),
        ("Soil N (lb/ac)", "20"),
        ("Applicator", "Co-op"),
        ("Tractor", "2"),
        ("payment_status", "pending"),
        ("Fournisseur", "Coop"),
    ],
)
def test_a_listed_heading_is_harmless(tmp_path, saved, heading, cell):
    read = Read(tmp_path, last_row_with(saved, heading, cell))
    assert read.unread("harmless") == [heading]
    assert read.account.findings.is_empty()


@pytest.mark.parametrize("cell", ["", "-", "n/a"])
def test_a_blank_column_raises_no_question(tmp_path, saved, cell):
    assert Read(tmp_path, last_row_with(saved, "Notes", cell)).account.table.is_empty()


def test_a_column_with_no_heading_is_named_by_its_number(tmp_path):
    read = Read(tmp_path, {"north.csv": f"{HEADER},\n{ROW},40"})
    assert read.doubts == ["column 6: - A 2023"]
    assert Read(tmp_path, {"settings.toml": answered(read.answers, 'columns = { "column 6" = "ig')}).doubts == []


@pytest.mark.parametrize(("numbers", "standing"), [("0123", "harmless"), ("1234", "harmless"), ("1235", "open")])
def test_row_numbers_are_no_rates(tmp_path, numbers, standing):
    rows = "".join(f"\n{number},A,202{number},urea,9,lb/ac" for number in numbers)
    assert Read(tmp_path, {"north.csv": f",{HEADER}{rows}"}).unread(standing) == ["column 1"]


@pytest.mark.parametrize(
    ("heading", "start", "expected"),
    [
        ("Rig N (lb/ac)", 'columns = { "Rig N (lb/ac)" = "synthetic', "A 2023 - 40 lb N/ac"),
        ("Boost (gal/ac)", 'columns = { "Boost (gal/ac)" = "UAN', "A 2023 UAN 32 40 gal/ac"),
    ],
)
def test_the_printed_settings_read_a_further_pass(tmp_path, heading, start, expected):
    answers = Read(tmp_path, {"north.csv": f"{HEADER},{heading}\n{ROW},40"}).answers
    read = Read(tmp_path, {"settings.toml": answered(answers, start)})
    assert (read.passes, read.doubts) == ([expected, "A 2023 urea 200 lb/ac"], [])


def test_a_word_for_passes_never_made_does_not_waive_the_other_notes(tmp_path, saved):
    last = "A,2022,MAP,9,t,Postponed\nB,2022,MAP,9,t,+30N"
    settings = '[[files]]\nmatch = "applications.*"\nnot_made = { Notes = "postponed" }'
    read = Read(tmp_path, saved(f"{HEADER},Notes", f"{ROW},Applied", last) | {"settings.toml": settings})
    assert read.doubts == ["+30N: - B 2022"]
    assert len(read.passes) == EARLIER_ROWS + 1


def test_alike_sheets_make_one_question(tmp_path):
    files = {f"{farm}.csv": f"{HEADER},Tank 2\nHome,2023,urea,1,t,30" for farm in ("Smith", "Jones")}
    read = Read(tmp_path, files, TWO_HOMES)
    assert read.doubts == ["Tank 2: Jones Home 2023", "Tank 2: Smith Farms Home 2023"]
    assert read.account.table["question"].to_list() == [1, 1]
    next_year = {
        "settings.toml": answered(read.answers, 'columns = { "Tank 2" = "ig'),
        "Jones 2024.csv": files["Jones.csv"],
    }
    assert Read(tmp_path, next_year, TWO_HOMES).doubts == []


@pytest.mark.parametrize(
    ("name", "content", "doubt"),
    [
        ("fields.csv", "Grower,Field,Acres,Notes\nJones,Home,40,rented\nJones,East,40,", "rented: Jones Home -"),
        ("Jones.csv", "Field,Year,Urea (lb/ac),Notes\nHome,2023,9,\nEast,2023,,some", "some: Jones East -"),
        ("Jones.csv", f"{HEADER}\nEast,2023,urea,9,t\nNote: more in June", "Note: more in June: Jones - -"),
        ("Jones.csv", f"Dazu 30 im Juni\n{HEADER}\nEast,2023,urea,9,t", "Dazu 30 im Juni: Jones - -"),
        ("Jones.csv", f"{HEADER}\nEast,2023,urea,9,t\nTotal,,,39,", "Total, 39: Jones - -"),
        ("Jones.xlsx", {"Lists": "Where,How much\nEast,30"}, "Jones.xlsx sheet Lists: Jones - -"),
        ("Smith.xlsx", {"Lists": "Where,How much\nEast,30"}, "Smith.xlsx sheet Lists: - - -"),
        ("Jones sidedress.pdf", b"%PDF", "Jones sidedress.pdf: Jones - -"),
        ("Jones/2022.csv", b"", "Jones/2022.csv: Jones - -"),
        ("Jones/records.numbers", b"?", "Jones/records.numbers: Jones - -"),
        ("other.csv", "Where,How much\nHome,30", "other.csv: - - -"),
    ],
)
def test_a_doubt_falls_on_its_field_else_its_farm_else_the_fleet(tmp_path, name, content, doubt):
    assert Read(tmp_path, {name: content}, TWO_HOMES).doubts == [doubt]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("more.zip", b"PK\x03\x04"),
        ("reply.eml", "Subject: Re: records"),
        ("more.json", '[{"field": "A", "product": "UAN 32", "rate": 50}]'),
        ("notes.txt", "A got another 40 lb of urea in June 2023"),
        ("book.xlsx", {"Sheet2": "A,2023,urea,200"}),
        ("book.xlsx", {"About": "Records for nitroledger\nA got 30 more"}),
        ("book.xlsx", {"Summary": "Severity,What to do,Tank\n,,30"}),
        ("north.csv", f"Paddock A,urea,150\n\n{RECORDS}"),
        ("north.csv", f"{HEADER},Analysis\nA,2022,beef manure,9,ton/ac,12"),
        ("north.csv", f"{HEADER}\nB,2021,MAP,1,t\n\nNot applied\n{HEADER}\nB,2021,urea,1,t"),
        ("north.csv", "Field,Product,Rate (lb/ac)\n2021\nB,MAP,9\n2022 and 30 more in June\nB,MAP,9"),
        ("north.csv", "Field,Year,Product,Rate,Unit,Product 2,Rate 2\nA,2023,urea,9,lb/ac,MAP,9"),
        ("seasons.csv", "Field,Year,Crop,Manure applied?\nA,2023,Corn,yes"),
        ("Hagie.csv", "Field,Date,GPA\nA,6/20/2023,14"),
        ("Spraying.csv", f"{HEADER}\nA,2023,Liberty,32,oz/ac"),
        ("Fall 2022.csv", "Field,Product,Rate (lb/ac)\nA,urea,1"),
        ("lab.csv", "Sample,Total N (lb/ton)\nBarn 2,50"),
        ("bills.csv", "Field,Date,Product,Cost\nA,2023-06-01,urea,900"),
        ("_applications.csv", f"{HEADER}\nB,2021,urea,1,t"),
        (".sidedress.csv", f"{HEADER}\nB,2021,urea,1,t"),
        ("north.csv", "Year,Data Item,Value\n2023,UAN on A,30"),
        ("north.csv", f"{HEADER},Field Name\nB,2021,urea,1,t,Back +30N"),
        ("north.csv", f"{HEADER},Product 2,Rate 2,Unit 2\nB,2021,urea,1,t,,,30 lb N"),
        ("north.csv", f"{HEADER}\nB,2021,urea,1,t\nCreated second pass 30 June"),
        ("north.csv", f"{HEADER}\nB,2021,urea,1,t\nPrinted by the advisor who put on thirty more"),
        ("north.csv", f"{HEADER}\nB,2021,urea,1,t\nTotal plus 30 later,,,1,"),
    ],
)
def test_what_may_change_a_claim_is_asked_about_and_the_run_goes_on(tmp_path, name, content):
    read = Read(tmp_path, {"applications.csv": RECORDS, name: content})
    assert set(read.account.findings.filter(severity="doubt")["file"]) == {name}
    assert "A 2023 urea 200 lb/ac" in read.passes


@pytest.mark.parametrize(
    ("name", "content", "start"),
    [
        ("_applications.csv", RECORDS, "table"),
        ("Spraying.csv", f"{HEADER}\nA,2023,Blue bag,200,lb/ac", "table"),
        ("north.csv", "Paddock,When,Stuff,How much,Per\nA,2023,urea,200,lb/ac", None),
    ],
)
def test_the_printed_settings_read_a_sheet(tmp_path, name, content, start):
    answers = Read(tmp_path, {name: content}).answers
    read = Read(tmp_path, {"settings.toml": answered(answers, start) if start else answers})
    assert (len(read.passes), read.doubts) == (1, [])


def test_a_column_is_suggested_for_the_field_by_its_cells(tmp_path):
    text = "Crew,Paddock,Year,Product,Rate (lb/ac)\nred,A,2023,urea,9\nblue,B,2023,urea,9"
    assert 'columns = { "Paddock" = "field_id" }' in Read(tmp_path, {"north.csv": text}).answers
    assert "field_id?" not in refusal(tmp_path, {"applications.csv": text.replace(",A,", ",x,").replace(",B,", ",y,")})


@pytest.mark.parametrize(("heading", "hint"), [("Notes", None), ("Comments", None), ("placment", "placement")])
def test_only_a_likely_misspelling_gets_a_hint(tmp_path, heading, hint):
    message = Read(tmp_path, {"north.csv": f"{HEADER},{heading}\n{ROW},band"}).account.table["message"].item()
    assert f"Did you mean {hint}?" in message if hint else "Did you mean" not in message


@pytest.mark.parametrize(
    "text",
    [
        f"Fertilizer records 2021-2023\nPrinted 01/15/2024 10:32\nCall (515) 555-0142\nAccount #4471\n{RECORDS}",
        f"{RECORDS}\nB,2023,urea,100,lb/ac\nTotal,,,300,\nAverage,,,150,",
        f"{RECORDS}\nPage 1 of 1\n(2 rows)\nPrinted on 2024-01-15 10:32",
        f'{RECORDS}\nSubtotal,,,200,\nB,2023,urea,1200.5,lb/ac\nSubtotal,,,1201,\nTotal,,,"1,400.5",',
        f"Field Name,{HEADER}\nNorth 80,{ROW}",
        f"Farm,Grower Name,{HEADER}\nHome place,F,{ROW}",
        f"{HEADER},Product 2,Rate 2,Unit 2\n{ROW},,,lb/ac",
    ],
)
def test_titles_checked_totals_and_second_names_are_read(tmp_path, text):
    assert Read(tmp_path, {"north.csv": text}).account.table.is_empty()


PAPERS = {
    "soil tests.csv": ("Field,Sample date,pH,OM %,NO3-N (ppm)\nA,2021-04-01,7,3.1,12", "harmless"),
    "fertilizer prices.csv": ("year,product,price ($/t)\n2021,urea,700", "harmless"),
    "contacts.csv": ("Name,Role\nAdvisor,signs the plan", "warning"),
    "blank form.csv": ("Paddock,Stuff 1,Stuff 2", "warning"),
    "purchases.pdf": ("%PDF", "warning"),
    "urea label.pdf": ("%PDF", "warning"),
    "applications.txt": ("Ask about the fall rates.", "warning"),
    "_seasons.csv": ("Field,Year,Crop\nA,2023,Oats", "warning"),
    "9A1C-44F0.csv": ("Year,County ANSI,Data Item,Value\n2021,169,CORN,190", "warning"),
    "county_yields.csv": ("FIPS,Crop,Year,Yield (bu/ac),CV\n19169,Corn,2021,190,1.5", "warning"),
}


def test_a_farms_other_papers_are_named_and_hold_nothing(tmp_path):
    read = Read(tmp_path, {"applications.csv": RECORDS} | {name: text for name, (text, _) in PAPERS.items()})
    standings = dict(read.account.table.select("file", "standing").rows())
    assert standings == {name: standing for name, (_, standing) in PAPERS.items()}
    messages = dict(read.account.findings.filter(severity="warning").select("file", "message").rows())
    assert messages.keys() == {name for name in PAPERS if standings[name] == "warning"}
    assert "Did you mean county_yields?" in messages["9A1C-44F0.csv"]


def test_rows_that_no_description_takes_are_asked_about_by_their_kind(tmp_path):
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
    text = "Field,Item,2022,2023\nB,Crop,Corn,Oats\nB,Urea,200,\nB,Lime,,"
    read = Read(tmp_path, {"items.csv": text, "settings.toml": settings})
    assert read.lines("seasons", "field_id crop") == ["A corn_grain", "B corn_grain", "B oats"]
    assert (read.passes, read.doubts) == (["B 2022 urea 200 lb/ac"], [])
    assert Read(tmp_path, {"items.csv": text + "\nB,Blue bag,50,50"}).doubts == ["Blue bag: F B -"]


def test_the_settings_keep_only_some_rows_and_name_a_mark_for_missing(tmp_path, saved):
    files = saved(f"{HEADER},n_pct,Section,Notes", "C,2023,urea,9,t,46,2,other plot", f"{ROW},*,1,*")
    settings = '[formats]\nmissing = ["*"]\n[[files]]\nmatch = "applications.*"\nonly = { Section = "1" }'
    read = Read(tmp_path, files | {"settings.toml": settings})
    assert read.lines("applications", "field_id n_pct") == ["A -"]
    assert (read.findings.is_empty(), read.doubts) == (True, [])


def test_rows_are_not_kept_by_a_column_that_the_sheet_lacks(tmp_path):
    settings = '[[files]]\nmatch = "applications.csv"\nonly = { Section = "1" }'
    assert "lacks the column Section" in refusal(tmp_path, {"applications.csv": RECORDS, "settings.toml": settings})


def one_pass_with(others):
    return as_parquet(pl.read_csv(RECORDS.encode()).hstack(pl.DataFrame(others)))


def test_a_frames_other_columns_are_asked_about_whatever_their_type(tmp_path):
    types = (pl.Duration, pl.Time, pl.Date, pl.Datetime("ms", "UTC"), pl.Decimal(9, 2), pl.Float32, pl.UInt8)
    others = {f"other {letter}": pl.Series([5]).cast(dtype) for letter, dtype in zip("qrtuvwz", types, strict=True)}
    others |= {"geometry": [b"\xff\x01"], "tags": [["a"]], "wet": [False], "meta": [{"a": 1}], "step": [b"Planned"]}
    others |= {"outline": ["POLYGON ((" + "1 2, " * 9000], "valid_to": NEVER, "app_start": [datetime.time(7, 5)]}
    read = Read(tmp_path, one_pass_with(others | {"nothing": [None]}))
    assert read.passes == ["A 2023 urea 200 lb/ac"]
    assert read.unread("open") == list(others)


@pytest.mark.parametrize("never", [NEVER, pl.Series([2**31 - 1]).cast(pl.Date)])
def test_a_databases_infinity_is_no_date(tmp_path, never):
    read = Read(tmp_path, one_pass_with({"date": never, "Planned date": never}))
    assert read.lines("applications", "date") == ["-"]
    assert read.errors["column"].to_list() == ["date"]


def test_a_header_below_the_limit_is_told_the_limit(tmp_path):
    text = "A title\n" * 100 + RECORDS
    assert "within the first 100 rows" in Read(tmp_path, {"north.csv": text}).account.table["message"].item()
    for name in ("applications.csv", "fields.csv"):
        assert "within the first 100 rows" in refusal(tmp_path / name[:5], {name: text})


@pytest.mark.parametrize("small_cells", [grid.SMALL_CELLS, 10])
@pytest.mark.parametrize("top", ["", "Topdress"])
@pytest.mark.parametrize("name", ["topdress.xlsx", "applications.xlsx", "north.csv"])
def test_empty_rows_do_not_hide_a_table(tmp_path, monkeypatch, name, top, small_cells):
    for module in (grid, delimited):
        monkeypatch.setattr(module, "SMALL_CELLS", small_cells)
    text = f"{top},\n" + ",\n" * 150 + RECORDS
    try:
        said = Read(tmp_path, {name: text if "csv" in name else {"Sheet1": text}}).account.findings
        said = said.filter(severity="doubt")["message"].item()
    except NitroledgerError as refused:
        said = str(refused)
    assert "within the first 100 rows" in said
