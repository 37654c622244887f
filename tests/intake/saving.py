"""Saves a table's text in a file, and reads it back as a run would."""

import polars as pl
import xlsxwriter

from pipeline.intake.side_tables import read_one_table
from schemas.records import TABLES

HEADER = "field_id,year,product,rate,rate_unit"


def read(path, table="applications", settings=None, sheet=None):
    """The typed rows and the findings."""
    return read_one_table(path, TABLES[table], settings or {}, sheet)


def read_text(folder, content, table="applications", settings=None):
    path = folder / f"{table}.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read(path, table, settings)


def read_column(folder, name, cells, table="applications", separator=",", settings=None):
    """One column's values and each row's codes, among cells that are otherwise sound."""
    sound = {
        "applications": {"field_id": "A", "year": "2021", "product": "urea", "rate": "1", "rate_unit": "kg/ha"},
        "seasons": {"field_id": "A", "year": "2021", "crop": "oats"},
        "fields": {"field_id": "A", "farm_id": "F", "area": "1", "area_unit": "ha"},
        "energy": {"field_id": "A", "year": "2021", "source": "diesel", "increase": "1", "unit": "L"},
    }[table]
    text = pl.DataFrame([sound | {name: cell} for cell in cells]).write_csv(separator=separator)
    rows, findings = read_text(folder, text, table, settings)
    codes = dict(findings.select("row", "code").iter_rows())
    return rows[name].to_list(), [codes.get(row) for row in rows["row"]]


def places(findings):
    return sorted(findings.select("code", "row", "column").rows(), key=str)


def write_workbook(path, **sheets):
    with xlsxwriter.Workbook(path) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return path
