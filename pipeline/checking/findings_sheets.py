"""Writes a fleet's findings as two sheets of a workbook: a summary, and a row for each."""

from typing import Any

import polars as pl
from polars import col

from pipeline import markers
from pipeline.checking.finding import grouped
from pipeline.checking.question_sheet import HEADER, TEXT, WRAPPED

MOST_FINDINGS = 200_000
_WIDTHS = {
    **dict.fromkeys(("file", "column", "heading", "field_id"), 22),
    **{"message": 80, "value": 24, "farm_id": 14, "examples": 30},
}
_TITLES = {"message": "What to do", "field_id": "Field", "farm_id": "Farm", "count": "Rows"}


def write_findings(book: Any, findings: pl.DataFrame) -> None:
    """Add the sheets. The summary counts every finding, and the list has the first `MOST_FINDINGS`."""

    def given(*names: str) -> list[str]:
        return [name for name in names if findings[name].is_not_null().any()]

    place = ("severity", "file", *given("sheet"))
    found = ("row", "column", "value", "farm_id", "field_id", "year", "message", *given("heading", "cell"))
    summary = grouped(findings).select(*place, "column", "count", "message", examples=col("values").list.join(", "))
    for name, rows in zip(markers.FINDINGS_SHEETS, (summary, findings.select(*place, *found)), strict=True):
        _write_sheet(book, name, rows.head(MOST_FINDINGS))


def _write_sheet(book: Any, name: str, rows: pl.DataFrame) -> None:
    sheet, header = book.add_worksheet(name), book.add_format(HEADER)
    for index, values in enumerate(rows):
        is_numeric = values.dtype.is_numeric()
        sheet.set_column(index, index, _WIDTHS.get(values.name, 10), book.add_format(WRAPPED if is_numeric else TEXT))
        sheet.write_string(0, index, _TITLES.get(values.name, values.name.capitalize()), header)
        # write_string keeps text as text, even where it looks like a formula or a link.
        write = sheet.write_number if is_numeric else sheet.write_string
        for row, value in enumerate(values, 1):
            if value is not None:
                write(row, index, value)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(rows), rows.width - 1)
