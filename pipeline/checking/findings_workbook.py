"""Findings as a workbook to send to a grower, with a sheet on which to confirm the doubts."""

import io
from pathlib import Path
from typing import Any

import polars as pl
import xlsxwriter
from polars import col

from pipeline.checking.finding import grouped
from pipeline.errors import NitroledgerError
from schemas.doubts import CONFIRMATIONS

MOST_ROWS = 200_000
_WIDTHS = {
    **dict.fromkeys(("file", "column", "heading", "field_id", "code", "place", "confirmed_by"), 22),
    **{"message": 80, "value": 24, "farm_id": 14, "examples": 30, "evidence": 36},
}
_TITLES = {"message": "What to do", "field_id": "Field", "farm_id": "Farm", "count": "Rows"}
_TO_FILL_IN = ("confirmed_by", "evidence")


def write_findings(findings: pl.DataFrame, out: Path, doubts: pl.DataFrame | None = None) -> None:
    """`doubts` are the run's table of that name, with their places."""
    if len(findings) > MOST_ROWS:
        raise NitroledgerError(f"{len(findings):,} findings are over a workbook's limit of {MOST_ROWS:,}. Use --farm.")

    def given(*names: str) -> list[str]:
        return [name for name in names if findings[name].is_not_null().any()]

    place = ("severity", "file", *given("sheet"))
    found = ("row", "column", "value", "farm_id", "field_id", "year", "message", *given("heading", "cell"))
    sheets = {
        "Summary": grouped(findings).select(
            *place, "column", "count", "message", examples=col("values").list.join(", ")
        ),
        "Findings": findings.select(*place, *found),
        CONFIRMATIONS.name: CONFIRMATIONS.empty() if doubts is None or doubts.is_empty() else _to_confirm(doubts),
    }

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        for name, rows in sheets.items():
            _write_sheet(book, name, rows)
    out.write_bytes(content.getvalue())


def _to_confirm(doubts: pl.DataFrame) -> pl.DataFrame:
    """Doubts that are confirmed already stay, so that this sheet can take the place of an earlier one."""
    place = pl.concat_str(
        "file", "sheet " + col.sheet.cast(pl.String), pl.format("row {}", "row"), separator=" ", ignore_nulls=True
    )
    rows = doubts.sort("confirmed", "farm_id", "doubt_number").with_columns(col.held_t.round(1), place=place)
    return rows.select(list(CONFIRMATIONS.by_name))


def _write_sheet(book: Any, name: str, rows: pl.DataFrame) -> None:
    sheet = book.add_worksheet(name)
    header = book.add_format({"bold": True, "font_color": "white", "bg_color": "#1F4E3D"})
    wrapped = {"text_wrap": True, "valign": "top"}
    for index, values in enumerate(rows):
        # A text cell stays as it is when someone edits it, where a spreadsheet would make 007 a number.
        style = wrapped if values.dtype.is_numeric() else {**wrapped, "num_format": "@"}
        sheet.set_column(index, index, _WIDTHS.get(values.name, 10), book.add_format(style))
        # The sheet that goes back into the fleet keeps the input table's headings.
        title = values.name if name == CONFIRMATIONS.name else _TITLES.get(values.name, values.name.capitalize())
        sheet.write_string(0, index, title, header)
        marked = book.add_format({**style, "bg_color": "#FFF6D5"}) if values.name in _TO_FILL_IN else None
        # write_string keeps text as text, even where it looks like a formula or a link.
        write = sheet.write_number if values.dtype.is_numeric() else sheet.write_string
        for row, value in enumerate(values, 1):
            if value is not None:
                write(row, index, value, marked)
            elif marked:
                sheet.write_blank(row, index, None, marked)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(rows), rows.width - 1)
    if name == CONFIRMATIONS.name and not rows.is_empty():
        sheet.activate()
