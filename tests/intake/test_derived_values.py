"""What follows from the rest of a row, and many files typed at once."""

import random
from datetime import date

import polars as pl
import pytest

from pipeline.findings import combined
from pipeline.intake.cells.conventions import Conventions, alike
from pipeline.intake.headers import read_heading
from pipeline.intake.read.typist import Typist, follows
from schemas.records import TABLES


def headings_of(table, texts):
    return {heading.column.name: heading for heading in (read_heading(table, text, {}) for text in texts)}


def type_cells(table, headings, cells, form=","):
    conventions = Conventions.of_cells(cells, [table[name] for name in headings], form, {})
    typist = Typist(table, headings, "a.csv", conventions, {})
    rows, findings = typist.finish(typist.read(cells))
    return rows, combined(findings)


def typed(table_name, columns, *wanted):
    """For each row, the wanted values, or the code of its error."""
    table = TABLES[table_name]
    headings = headings_of(table, columns)
    cells = pl.DataFrame(list(columns.values()), schema=dict.fromkeys(headings, pl.String), orient="col")
    rows, findings = type_cells(table, headings, cells.with_columns(row=pl.int_range(pl.len())))
    errors = dict(findings.filter(severity="error").select("row", "code").iter_rows())
    return [errors.get(number, values) for number, values in enumerate(rows.select(wanted).rows())]


def test_the_unit_in_the_cell():
    cases = {
        "390 lb/ac": (390, "lb/ac"),
        "150lbs N/acre": (150, "lb N/ac"),
        "1,200 kg ha-1": (1200, "kg/ha"),
        "4 000 gal/ac": (4000, "gal/ac"),
        "1000 gal/ac": (1000, "gal/ac"),
        "4 1000 gal/ac": (4, "1000 gal/ac"),
        "40 m³/ha": (40, "m3/ha"),
        "12.5 t": (12.5, "t"),
        "90#/A": (90, "lb/ac"),
        "1.5E+02": (150, None),
        "-5 lb/ac": "out_of_range",
        **dict.fromkeys(["100-120 lb/ac", "about 90 lb/ac", "90 units", "3 T/A", "90 lb/ac x 2"], "unreadable"),
    }
    assert typed("applications", {"rate": list(cases)}, "rate", "rate_unit") == list(cases.values())


@pytest.mark.parametrize(
    ("table", "name", "cell", "unit_name", "expected"),
    [
        ("fields", "area", "80 acres", "area_unit", (80, "ac")),
        ("seasons", "yield", "52 bu/ac", "yield_unit", (52, "bu/ac")),
        ("seasons", "recommended_n", "90 lb N/ac", "recommended_n_unit", (90, "lb N/ac")),
        ("applications", "density", "10.66 lb/gal", "density_unit", (10.66, "lb/gal")),
        ("energy", "increase", "-3 L/ha", "unit", (-3, "L/ha")),
        ("purchases", "n_used", "12 tonnes", "unit", (12, "t")),
    ],
)
def test_every_quantity_may_hold_its_unit(table, name, cell, unit_name, expected):
    assert typed(table, {name: [cell]}, name, unit_name) == [expected]


def test_a_cells_unit_must_agree_with_the_others():
    units = {"rate": ["90 lb/ac", "90 lb", "90 kg/ha", "90"], "rate_unit": ["lbs/acre"] * 4}
    assert typed("applications", units, "rate", "rate_unit") == [*[(90, "lb/ac")] * 2, "unit_conflict", (90, "lb/ac")]
    heading = {"N rate (lb/ac)": ["90 lb/ac", "90 lbs", "90 kg/ha"]}
    assert typed("applications", heading, "rate", "rate_unit") == [(90, "lb N/ac"), (90, "lb N/ac"), "unit_conflict"]
    assert typed("applications", {"N rate": ["90 lb/ac"]}, "rate_unit") == [("lb N/ac",)]
    assert typed("applications", {"Rate/ac": ["90 lb"]}, "rate_unit") == [("lb/ac",)]


def test_a_cell_is_converted_from_its_own_unit_and_not_the_headings():
    cells = {"Precipitation (in)": ["2", "12 mm", "3 cm", '1"', "2 kg"]}
    assert typed("monthly_weather", cells, "precipitation_mm") == [(50.8,), (12,), (30,), (25.4,), "unreadable"]


def test_the_crop_year_from_a_date():
    days = ["2022-01-01", "2022-07-31", "2022-08-01", "2022-08-31", "2022-09-01", "12/31/22", None]
    expected = [(2022,), (2022,), "which_crop_year", "which_crop_year", (2023,), (2023,), "blank"]
    assert typed("applications", {"date": days}, "year") == expected
    given = {"year": ["2023", None, "soon"], "date": ["2022-08-20", "2022-10-20", "2022-05-01"]}
    assert typed("applications", given, "year") == [(2023,), (2023,), "unreadable"]
    seasons = {"planting_date": ["2021-09-20", None, None], "harvest_date": [None, "2022-10-20", "2023-04-02"]}
    assert typed("seasons", seasons, "year") == [(2022,), (2022,), "which_crop_year"]


def test_which_columns_may_be_absent():
    def absent(**columns):
        table = TABLES["applications"]
        headings = headings_of(table, columns)
        return follows(table, dict(zip(headings, columns.values(), strict=True)), headings)

    assert absent(rate=["390 lb/ac"], date=[]) == {"rate_unit", "year"}
    assert absent(rate=["390", "2 passes"]) == set()
    assert absent(rate=["90 lb N/ac"]) == {"rate_unit", "product"}
    assert absent(product=["urea", "80-30-0-10"]) == {"rate", "rate_unit"}
    assert absent(product=["urea", "30-20-0-10"]) == set()
    assert absent(n_rate=["90"]) == {"product"}


def test_no_file_settles_anothers_dates_or_numbers():
    cells = pl.DataFrame(
        [
            *((0, "03/05/2021", "1,250"), (0, "25/05/2021", "2,5 t")),
            *((1, "03/05/2021", "1,250"), (1, "05/25/2021", "2.5")),
            (2, "03/05/2021", "7"),
        ],
        schema=["source_key", "date", "rate"],
        orient="row",
    )
    rows = pooled(cells.with_columns(row=pl.int_range(5)), ";")[0]
    assert rows["date"].to_list()[::2] == [date(2021, 5, 3), date(2021, 3, 5), None]
    assert rows["rate"].to_list() == [1.25, 2.5, 1250, 2.5, 7]


def pooled(cells, form, split=alike, order=None):
    table = TABLES["applications"]
    headings = headings_of(table, ["date (dd/mm/yyyy)" if order else "date", "rate"])
    parts = split(cells, [table["date"], table["rate"]], form, {}, {"date": order})
    results = [type_cells(table, headings, part, form) for part in parts]
    rows, findings = (pl.concat(frames).sort("row") for frames in zip(*results, strict=True))
    return rows, sorted(findings.select("row", "code").rows())


@pytest.mark.parametrize("order", [None, "day_first"])
@pytest.mark.parametrize("form", [",", ";", "workbook"])
def test_files_typed_together_read_as_they_do_alone(form, order):
    dice = random.Random(form)
    days = ["03/05/2021", "25/05/2021", "05/25/2021", "2021-03-05 00:00:00", "2021-03-25 00:00:00", None]
    rates = ["1,250", "1.250", "2,5", "2.5", "7", "1.250 kg", "1,234.5"]
    if order:  # with no commas and no real dates, fewer signs set files apart
        days, rates = days[:3], [rate for rate in rates if "," not in rate]
    rows = [(source, dice.choice(days), dice.choice(rates)) for source in range(24) for _ in range(2)]
    cells = pl.DataFrame(rows, schema=["source_key", "date", "rate"], orient="row").with_columns(row=pl.int_range(48))
    together = pooled(cells, form, order=order)
    alone = pooled(cells, form, lambda cells, *_: cells.partition_by("source_key"), order)
    assert together[0].equals(alone[0])
    assert together[1] == alone[1]
