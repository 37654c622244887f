from datetime import date, datetime

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pipeline
from pipeline import spellings
from pipeline.intake.files import parquet
from pipeline.intake.frames import save_frames
from schemas import words
from tests.intake.saving import places, read, read_column

FEW = settings(max_examples=15)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("cells")


@FEW
@given(
    st.lists(st.decimals(0, 10**7, places=3) | st.integers(0, 10**7), min_size=1, max_size=20),
    st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), ("\u00a0", ","), (" ", ","), ("'", ".")]),
    st.sampled_from(",;\t"),
)
def test_numbers_round_trip(folder, numbers, marks, separator):
    numbers = [*numbers, 0.5]
    cells = [f"{number:,}".translate({ord(","): marks[0], ord("."): marks[1]}) for number in numbers]
    values, codes = read_column(folder, "rate", cells, separator=separator)
    assert values == [float(number) for number in numbers]
    assert not any(codes)


@FEW
@given(st.lists(st.dates(date(2020, 1, 1), date(2021, 12, 31)), max_size=10), st.data())
def test_dates_round_trip(folder, days, data):
    numeric = data.draw(st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%m-%d-%y", "%m/%d/%Y %I:%M %p"]))
    plain = ["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%b %d, %Y", "%d %B %Y", "%d-%b-%y", "%d%b%Y", "%A, %B %d, %Y"]
    days = [*days, date(2021, 5, 31)]
    forms = [numeric, *plain, "%Y-%m-%dT23:30:00-06:00"]
    values, codes = read_column(folder, "date", [day.strftime(form) for day in days for form in forms])
    assert values == [day for day in days for _ in forms]
    assert not any(codes)


_AMOUNTS = {
    **{"kg": ["kgs", "Kilograms"], "lb": ["lbs.", "Pounds", "#"], "t": ["tonnes", "MT"], "ton": ["tons", "short ton"]},
    **{"L": ["l", "litres"], "US gal": ["U.S. gallons", "gal (US)"], "imp gal": ["Imperial gallons"], "gal": ["gals"]},
}


@given(st.data())
def test_units_round_trip(data):
    def draw(options):
        return data.draw(st.sampled_from(list(options)))

    amount = draw(_AMOUNTS)
    nitrogen = draw(["", " N", "N", " of N", " actual N"]) if amount in ("kg", "lb") else ""
    area, per = draw([("", ""), ("/ac", "/acre"), ("/ac", " per acre"), ("/ha", " / Ha"), ("/ha", " ha⁻¹")])
    typed = draw([amount, *_AMOUNTS[amount]]) + nitrogen + per
    assert spellings.meanings(typed, words.RATE_UNITS) == [amount + " N" * bool(nitrogen) + area]


@pytest.mark.parametrize("typed", ["T/A", "tn", "lb/1000 gal", "lb P/ac", "kg/", "units", "oz/ac", "kg/m2", "lb/ac?"])
def test_a_doubtful_unit_is_not_guessed(typed):
    assert spellings.meanings(typed, words.RATE_UNITS) == []


def check(folder, name, cases, **options):
    """Each cell gives a value and no finding, or else just a finding's code, written with a leading !."""
    values, codes = read_column(folder, name, list(cases), **options)
    got = [f"!{code}" if code else value for value, code in zip(values, codes, strict=True)]
    assert dict(zip(cases, got, strict=True)) == cases


def test_numbers(folder):
    cases = {" 12 ": 12, "−3": -3, "(4.5)": -4.5, "6-": -6, "1.5E+02": 150, "１２": 12, "1,234.5": 1234.5}
    cases |= dict.fromkeys(["about 5", "5-6", "12%", "1 2", "1,2,3", "#N/A", "5 kg", "<5", "14-Jan"], "!unreadable")
    cases |= dict.fromkeys(["inf", "NaN", "1e300", "1e-300"], "!out_of_range") | {"NA": "!blank"}
    check(folder, "increase", cases, table="energy")
    check(folder, "year", {"2021.0": 2021, "2,021": 2021, "2021.5": "!unreadable", "21": "!out_of_range"})
    percents = {"12%": 12, "12,5 %": 12.5, "0.5%": 0.5, "0.14": "!fraction_as_percent", "-": None, "n/a": None}
    check(folder, "moisture_pct", percents | {"101": "!out_of_range"}, table="seasons")


def test_a_mark_that_nothing_settles_is_an_error(folder):
    check(folder, "rate", {"1,250": "!ambiguous_number", "7": 7}, separator=";")
    check(folder, "rate", {"1.250": "!ambiguous_number", "7": 7}, separator=";")
    check(folder, "rate", {"1,250": "!ambiguous_number", "1.5": 1.5, "2,5": 2.5})
    check(folder, "rate", {"1,250": 1250, "1.250": 1.25})
    check(folder, "rate", {"1,250": 1.25}, separator=";", settings={"formats": {"decimal_mark": ","}})


def test_dates(folder):
    may_3 = date(2021, 5, 3)
    cases = {"3 mai 2021": may_3, "May 3rd, 2021": may_3, "44319": may_3, "05/05/2021": date(2021, 5, 5), "-": None}
    cases["3-May"] = may_3
    cases |= dict.fromkeys(["03/05/2021", "42857"], "!ambiguous_date")
    cases |= dict.fromkeys(["2021-02-30", "May 2021", "3-Oct", "2021", "spring", "0021-05-03"], "!unreadable")
    check(folder, "date", cases)
    check(folder, "date", {"21-05-13": "!ambiguous_date"})
    check(
        folder, "date", {"03/05/2021": "!ambiguous_date", "31/05/2021": date(2021, 5, 31), "5/30/21": date(2021, 5, 30)}
    )
    for order, cell in (("day_first", "3/5/2021"), ("month_first", "5/3/2021"), ("year_first", "21/05/03")):
        check(folder, "date", {cell: may_3}, settings={"formats": {"date_order": order}})


def test_identifiers_stay_as_typed(folder):
    cases = {cell: cell for cell in ("007", "NE-12-34-5-W4", "NA", "12E3", "1.10", "MAR-01", "a b")}
    cases |= {" A\u00a0": "A", "1.2E+11": "!mangled_identifier", "4-Mar": "!identifier_like_date", "": "!blank"}
    check(folder, "field_id", cases)


def test_codes(folder):
    cases = {"1047": "01047", "1047.0": "01047", "17019": "17019", "47": "!unreadable", "NA": None}
    check(folder, "county_fips", cases, table="fields")
    check(folder, "county", {"n/a": None, "Story ": "Story"}, table="fields")
    check(folder, "risk_area", {"07": "7", "7.0": "7", "7A": "7A", "0": "0"}, table="fields")


def test_words_and_flags(folder):
    crops = {"Corn (Grain)": "corn_grain", "CWRS": "spring_wheat", "Maïs": "corn_grain", "Canola.": "canola"}
    check(folder, "crop", crops | {"Wheat": "!ambiguous_word", "canloa": "!unknown_word"}, table="seasons")
    flags = {"Y": True, "TRUE": True, "1": True, "oui": True, "✓": True, "No": False, "0": False, "N/A": None}
    check(folder, "cool_soil", flags | dict.fromkeys(["?", "unknown", "yes?", "2", "-1", "1-", "y/n"], "!unreadable"))
    check(folder, "eef", {"None": "none", "Slow-Release": "slow_release", "inhibitor": "!ambiguous_word"})
    check(folder, "crop", {"cnl": "canola"}, table="seasons", settings={"words": {"crop": {"CNL": "canola"}}})


def test_typed_frames(tmp_path, monkeypatch):
    monkeypatch.setattr(parquet, "BATCH_ROWS", 2)
    frame = pl.DataFrame(
        {
            "Field": [101.0, 102.0, 103.0],
            "year": [2021.0, 2021.5, float("nan")],
            "product": pl.Series(["urea"] * 3, dtype=pl.Categorical),
            "rate": pl.Series([46.2, float("nan"), 1], dtype=pl.Float32),
            "rate_unit": pl.Series(["lbs/ac"] * 3, dtype=pl.Enum(["lbs/ac"])),
            "date": pl.Series([datetime(2021, 5, 3, 23)] * 3).dt.replace_time_zone("America/Edmonton"),
            "cool_soil": [True, False, None],
            "cover_crop": [1, 0, None],
            "n_pct": [None] * 3,
            "shape": [[1.0]] * 3,
        }
    )
    frame.write_parquet(tmp_path / "any name")
    rows, findings = read(tmp_path / "any name")
    first = rows.select("field_id", "year", "rate", "rate_unit", "date", "cool_soil", "cover_crop", "n_pct").row(0)
    assert first == ("101", 2021, 46.2, "lb/ac", date(2021, 5, 3), True, True, None)
    assert rows["year"].to_list() == [2021, None, 2021]
    expected = [("out_of_range", 2, "rate"), ("unknown_column", None, "shape")]
    assert places(findings) == [*expected, ("unreadable", 2, "year")]


def test_frames_that_cannot_be_saved_are_explained(tmp_path):
    sound = dict.fromkeys(("fields", "enrollments", "seasons"), pl.DataFrame({"a": [1]}))
    with pytest.raises(pipeline.NitroledgerError, match="applications cannot be read"):
        save_frames(sound | {"applications": pl.LazyFrame({"a": [1]}).select("b")}, tmp_path / "fleet")


def test_a_blank_or_an_error_is_never_a_unit(tmp_path):
    assert read_column(tmp_path, "area_unit", ["N/A", "NA", "nan"], "fields")[0] == [None] * 3
    assert read_column(tmp_path, "rate_unit", ["#N/A", "lb N/A"]) == ([None, "lb N/ac"], ["unknown_word", None])


def test_the_words_of_a_name_come_in_any_order(tmp_path):
    crops = ["Wheat - Hard Red Spring", "Wheat (HRW)", "Canola, RR", "Wheat, Red", "Corn/Soybeans"]
    assert read_column(tmp_path, "crop", crops, "seasons")[0] == ["spring_wheat", "winter_wheat", "canola", None, None]
    assert read_column(tmp_path, "density_unit", ["gal/lb"])[0] == [None]


def test_a_time_zone_is_dropped_with_the_time(tmp_path):
    cells = ["05/13/2021 11:30 PM CDT", "May 13, 2021 at 2:30 PM", "2021-05-13 23:30 GMT-06:00"]
    assert read_column(tmp_path, "date", cells)[0] == [date(2021, 5, 13)] * 3
