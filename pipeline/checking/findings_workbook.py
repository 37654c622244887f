"""Findings as a workbook to send back to a grower."""

import io
from pathlib import Path
from typing import Any

import polars as pl
import xlsxwriter
from polars import col

from pipeline.checking.finding import grouped
from pipeline.errors import NitroledgerError

MOST_ROWS = 200_000
_WIDTHS = {"message": 90, "file": 20, "column": 20, "value": 20, "field_id": 20, "farm_id": 16, "examples": 30}
_TITLES = {"message": "What to do", "field_id": "Field", "farm_id": "Farm", "count": "Rows"}


def write_findings(findings: pl.DataFrame, out: Path) -> None:
    if len(findings) > MOST_ROWS:
        raise NitroledgerError(f"{len(findings):,} findings are over a workbook's limit of {MOST_ROWS:,}. Use --farm.")
    place = ("severity", "file", *(["sheet"] if findings["sheet"].is_not_null().any() else []))
    sheets = {
        "Summary": grouped(findings).select(
            *place, "column", "count", "message", examples=col("values").list.join(", ")
        ),
        "Findings": findings.select(*place, "row", "column", "value", "farm_id", "field_id", "year", "message"),
    }

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        for name, rows in sheets.items():
            _write_sheet(book, name, rows)
    out.write_bytes(content.getvalue())


def _write_sheet(book: Any, name: str, rows: pl.DataFrame) -> None:
    sheet = book.add_worksheet(name)
    header = book.add_format({"bold": True, "font_color": "white", "bg_color": "#1F4E3D"})
    wrapped = book.add_format({"text_wrap": True, "valign": "top"})
    for index, values in enumerate(rows):
        sheet.set_column(index, index, _WIDTHS.get(values.name, 10), wrapped)
        sheet.write_string(0, index, _TITLES.get(values.name, values.name.capitalize()), header)
        # write_string keeps text as text, even where it looks like a formula or a link.
        write = sheet.write_number if values.dtype.is_numeric() else sheet.write_string
        for row, value in enumerate(values, 1):
            if value is not None:
                write(row, index, value)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(rows), rows.width - 1)
