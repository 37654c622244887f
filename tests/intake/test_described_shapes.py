"""Sheets that are read as the settings describe them."""

import pytest

from pipeline.intake.files import delimited
from tests.intake.inboxes import BASE, TWO_PRODUCTS, TWO_TIMES, TWO_YEARS, Read

DESCRIBED = {
    "own headings with labels": (
        "Paddock,Go A what,Go A amt,Go B what,Go B amt\nA,urea,200,MAP,50\nB,urea,100,,",
        """constants = { year = 2023 }
        columns = { Paddock = "field_id", "Go {n} what" = "product", "Go {n} amt" = "rate (lb/ac)" }""",
        TWO_PRODUCTS,
    ),
    "own headings as ours": (
        "Field,Year,White,Grey\nA,2023,200,50\nB,2023,100,",
        'columns = { White = "urea (lb/ac)", Grey = "MAP (lb/ac)" }',
        TWO_PRODUCTS,
    ),
    "two headings for the rate": (
        "Field,Year,Early,Late\nA,2023,30,120\nB,2023,,90",
        'columns = { Early = "rate (lb N/ac)", Late = "rate (lb N/ac)" }',
        TWO_TIMES,
    ),
    "bare years": (
        "Field,2022,2023\nA,200,150\nB,100,",
        'columns = { "{year}" = "rate (lb/ac)" }\nconstants = { product = "urea" }',
        TWO_YEARS,
    ),
    "fields across": (
        "Year,Product,A,B\n2022,urea,200,100\n2023,urea,150,",
        'columns = { "{field_id}" = "rate (lb/ac)" }',
        TWO_YEARS,
    ),
    "a row for each item": (
        "Field,Item,2022,2023\nA,Urea,200,150\nA,Seed,32000,34000\nB,Urea,100,",
        """[[files.rows]]
        table = "applications"
        where = { Item = "urea" }
        columns = { "{year}" = "rate (lb/ac)" }
        constants = { product = "urea" }""",
        TWO_YEARS,
    ),
    "blanks that mean the same": (
        "Field,Year,Product,Rate (lb/ac)\nA,2022,urea,200\n,2023,urea,150\n,,,\nB,2022,urea,100",
        'fill_down = ["Field"]',
        TWO_YEARS,
    ),
}


@pytest.mark.parametrize("size", ["small", "large"])
@pytest.mark.parametrize("shape", DESCRIBED)
def test_settings_describe_any_other_shape(tmp_path, monkeypatch, shape, size):
    if size == "large":
        monkeypatch.setattr(delimited.DelimitedGrid, "rows", lambda *_: None)
    text, settings, expected = DESCRIBED[shape]
    read = Read(tmp_path, {"odd/one.csv": text, "settings.toml": f'[[files]]\nmatch = "odd/*"\n{settings}'})
    assert read.passes == expected
    assert read.findings.is_empty()


def test_constants_fill_only_what_a_file_lacks(tmp_path):
    settings = """
        [constants.applications]
        source = "synthetic"
        rate_unit = "lb N/ac"
        [constants.enrollments]
        protocol = "millar-2010"
        project_id = "P"
        start_year = 2023"""
    files = {
        "one.csv": "Field,Year,N rate\nA,2021,100",
        "two.csv": "Field,Year,Product,Rate (ton/ac)\nA,2022,hog manure,5",
        "enrollments.csv": None,
    }
    read = Read(tmp_path, {**BASE, **files, "settings.toml": settings})
    # The manure's own source stands.
    assert read.lines("applications", "year rate_unit source") == ["2021 lb N/ac synthetic", "2022 ton/ac -"]
    assert read.lines("enrollments", "field_id project_id start_year") == ["A P 2023", "B P 2023"]
