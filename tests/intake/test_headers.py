from datetime import date

import pytest

import reference_data
from pipeline import NitroledgerError, spellings
from pipeline.intake.headers import read_heading
from pipeline.intake.settings import read_settings
from schemas import spellings as tables
from schemas.records import TABLES
from tests.intake.saving import HEADER, places, read_text


@pytest.mark.parametrize(
    ("table", "text", "column", "unit"),
    [
        ("fields", "Grower", "farm_id", None),
        ("fields", " FIELD-ID * ", "field_id", None),
        ("fields", "Acres", "area", "ac"),
        ("fields", "Area (ac)", "area", "ac"),
        ("fields", "areaHa", "area", "ha"),
        ("fields", "Area in hectares", "area", "ha"),
        ("seasons", "Crop Year", "year", None),
        ("seasons", "yield_bu_ac", "yield", "bu/ac"),
        ("seasons", "Moisture (%)", "moisture_pct", None),
        ("seasons", "Irrigated? (Y/N)", "irrigated", None),
        ("applications", "N rate, lb/ac", "rate", "lb N/ac"),
        ("applications", "Rate (lbs N per acre)", "rate", "lb N/ac"),
        ("applications", "Rate [kg/ha]", "rate", "kg/ha"),
        ("applications", "lb N/ac", "rate", "lb N/ac"),
        ("applications", "N (%)", "n_pct", None),
        ("purchases", "N used (t)", "n_used", "t"),
        ("seasons", "Crop (previous)", None, None),
        ("seasons", "Yield goal", None, None),
        ("applications", "N rate (gal/ac)", None, None),
        ("applications", "P rate (lb/ac)", None, None),
        ("county_benchmarks", "Yield (bu/ac)", None, None),
        ("monthly_weather", "Precipitation", None, None),
    ],
)
def test_headings(table, text, column, unit):
    found = read_heading(TABLES[table], text, {})
    assert (found and found.column.name, found and found.unit) == (column, unit)


def test_every_column_and_word_is_read_as_itself():
    for table in TABLES.values():
        for column in table.columns:
            assert read_heading(table, column.name.replace("_", " ").title(), {}).column is column
            assert all(spellings.meanings(word.upper(), column.words) == [word] for word in column.words)


def test_each_listed_heading_names_its_column():
    for row in reference_data.load("spellings", tables.HEADINGS).iter_rows(named=True):
        having = [t for t in TABLES.values() if row["column"] in t.by_name and row["table"] in (None, t.name)]
        assert having, row
        for text in row["spellings"].split(";"):
            assert {read_heading(table, text, {}).column.name for table in having} == {row["column"]}, text


def test_a_headings_unit_fills_blanks_and_is_not_contradicted(tmp_path):
    cells = "".join(f"A,2021,urea,9,{unit}\n" for unit in ("", "lb N/ac", "lb/ac", "kg N/ha", "sacks"))
    rows, findings = read_text(tmp_path, f"Field,Year,Product,N rate (lb/ac),Unit\n{cells}")
    assert rows["rate_unit"].to_list() == ["lb N/ac"] * 3 + [None] * 2
    assert places(findings) == [("unit_conflict", 5, "rate_unit"), ("unknown_word", 6, "rate_unit")]


def test_a_rate_headed_n_cannot_be_of_product(tmp_path):
    _, findings = read_text(tmp_path, "Field,Year,Product,N rate,Unit\nA,2021,urea,9,lb/ac\nA,2021,urea,9,lb N/ac\n")
    assert places(findings) == [("unit_conflict", 2, "rate_unit")]


def test_units_in_a_second_row_or_other_than_the_columns_own(tmp_path):
    header = "Field,Year,Product,Rate,Opener width (in),Soil temp 1 (°F),Date (dd/mm/yyyy)"
    rows, findings = read_text(tmp_path, f"{header}\n,,,kg/ha,,,\nA,2021,urea,9,2,50,03/05/2021\n")
    assert rows.select("row", "rate_unit", "opener_width_cm", "soil_temp_1_c", "date").rows() == [
        (3, "kg/ha", 5.08, 10, date(2021, 5, 3))
    ]
    assert findings.is_empty()


def test_columns_that_are_not_read_are_named(tmp_path):
    _, findings = read_text(tmp_path, f"{HEADER},placment,Field Name,,\nA,2021,urea,9,kg,band,Home,x,\n")
    messages = dict(findings.select("column", "message").iter_rows())
    assert list(messages) == ["placment", "column 8"]
    assert "Did you mean placement?" in messages["placment"]


def load(folder, text, encoding="utf-8"):
    (folder / "settings.toml").write_text(text, encoding=encoding)
    return read_settings(folder / "settings.toml", {})


def test_a_firms_own_names_and_words(tmp_path):
    text = """
        [columns]
        Paddock = "field_id"
        [columns.applications]
        "Qté" = "rate (lb N/ac)"
        Rate = "ignore"
        [words.product]
        "Blue bag" = "urea"
    """
    settings = load(tmp_path, text, "utf-16")
    rows, findings = read_text(tmp_path, "PADDOCK,Year,Product,Qté,Rate\nA,2021,blue bag,9,$5\n", settings=settings)
    assert rows.rows() == [(2, "A", 2021, "urea", 9, "lb N/ac")]
    assert findings.is_empty()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[columns.feilds]\na = "area"', "names no table"),
        ('[columns.fields]\narea = "Superficie totale"', "your heading on the left"),
        ("[columns]\na = 3", "is no column"),
        ('[words.crop]\nw = "wheat"', "one of: barley"),
        ('[words.area]\nw = "1"', "no column of words"),
        ('[formats]\ndate_order = "dmy"', "'day_first' or"),
        ('[formats]\nencoding = "hex"', "Give a code page"),
        ("[format]", "is not a section"),
        ("a = ", "not valid TOML"),
    ],
)
def test_faulty_settings(tmp_path, text, words):
    with pytest.raises(NitroledgerError, match=words):
        load(tmp_path, text)


@pytest.mark.parametrize("heading", ["Rate/ac", "Rate per acre"])
def test_a_heading_may_give_just_the_area(tmp_path, heading):
    units = ["lbs", "lb N", "lb/ac", "kg/ha"]
    text = f"Field,Year,Product,{heading},Unit\n" + "".join(f"A,2021,urea,90,{unit}\n" for unit in units)
    rows, findings = read_text(tmp_path, text)
    assert rows["rate_unit"].to_list()[:3] == ["lb/ac", "lb N/ac", "lb/ac"]
    assert places(findings) == [("unit_conflict", 5, "rate_unit")]


@pytest.mark.parametrize("heading", ["Client", "Grower Name", "Customer name"])
def test_a_clients_farm_is_not_taken_for_the_grower(tmp_path, heading):
    # Many clients have a farm named Home, and they must not share a baseline.
    rows, findings = read_text(tmp_path, f"Farm,{heading},Field,Acres\nHome,Smith,A,100\n", "fields")
    assert rows["farm_id"].to_list() == ["Smith"]
    assert findings.is_empty()
    with pytest.raises(NitroledgerError, match="two columns for farm_id"):
        read_text(tmp_path, "Client,Grower,Field,Acres\nSmith,Jones,A,100\n", "fields")
