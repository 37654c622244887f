"""Puts the pages in an `.xlsx` file, with each formula's value stored beside it."""

from pathlib import Path
from typing import Any

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError
from xlsxwriter.utility import quote_sheetname

from pipeline.equations.terms import Link, Term
from pipeline.equations.text import term_text
from pipeline.outputs.workbook import claim_lines, front_page
from pipeline.outputs.workbook.about import AboutLine
from pipeline.outputs.workbook.cells import Cells
from pipeline.outputs.workbook.page import HEADER_ROWS, TablePage
from pipeline.outputs.workbook.styles import FILLS, Styles, stored
from schemas.columns import Column, Kind

_WRAPPED = {"text_wrap": True, "valign": "top"}
_ABOUT_WIDTH = 105


def write_file(path: Path, about: list[AboutLine], cells: Cells, first: front_page.FrontPage) -> None:
    # Rows go to the disk as they are written, so memory does not grow with the workbook.
    book = xlsxwriter.Workbook(path, {"constant_memory": True, "tmpdir": path.parent, "use_zip64": True})
    styles = Styles(book)
    try:
        first.write(book.add_worksheet(front_page.NAME), styles)
        _write_about(book.add_worksheet("about"), about, styles)
        for page in cells.pages.values():
            _write_page(book.add_worksheet(page.title), page, cells, styles)
        _write_columns(book.add_worksheet("columns"), cells, styles)
        first.write_lines(book.add_worksheet(claim_lines.NAME), styles)
        book.close()
    except FileCreateError as error:
        raise error.args[0] from None
    finally:
        # Windows will not remove the scratch folder while the sheets' own files are open.
        for sheet in book.worksheets():
            sheet.row_data_fh.close()


def _write_about(sheet: Any, about: list[AboutLine], styles: Styles) -> None:
    sheet.hide_gridlines(2)
    sheet.set_column(0, 0, 30)
    sheet.set_column(1, 1, _ABOUT_WIDTH)
    sheet.fit_to_pages(1, 0)
    for row, (label, text, style) in enumerate(about):
        if style in ("title", "heading"):
            sheet.set_row(row, 30)
            sheet.write_string(row, 0, label, styles(bold=True, font_size=16 if style == "title" else 13))
            continue
        sheet.set_row(row, 15 * (1 + len(text) // _ABOUT_WIDTH))
        if style == "link":
            link = styles(font_color="#0563C1", underline=1, valign="top")
            sheet.write_url(row, 0, f"internal:{quote_sheetname(label)}!A1", link, label)
        else:
            fill = {"bg_color": FILLS[style]} if style in FILLS else {}
            sheet.write_string(row, 0, label, styles(bold=True, **_WRAPPED, **fill))
        sheet.write_string(row, 1, text, styles(**_WRAPPED))


def _write_page(sheet: Any, page: TablePage, cells: Cells, styles: Styles) -> None:
    roles = [_role(page, column, cells) for column in page.columns]
    for index, column in enumerate(page.columns):
        sheet.set_column(index, index, _width(page, column))
    sheet.freeze_panes(HEADER_ROWS, 1)
    sheet.set_row(1, 52)
    for row, part in enumerate(("name", "meaning", "unit", "clause")):
        look = {"bold": True} if part == "name" else {"font_size": 9, "bottom": int(part == "clause"), **_WRAPPED}
        for index, (column, role) in enumerate(zip(page.columns, roles, strict=True)):
            align = "right" if column.numeric else "left"
            style = styles(bg_color=FILLS[role], right=1, right_color="#FFFFFF", align=align, **look)
            text = _clause(column) if part == "clause" else getattr(column, part)
            sheet.write_string(row, index, text, style)
    looks = [styles(**_look(column, role)) for column, role in zip(page.columns, roles, strict=True)]
    formulas = [cells.formulas.get((page.name, column.name)) for column in page.columns]
    for position, values in enumerate(page.rows.select(column.name for column in page.columns).iter_rows()):
        row = HEADER_ROWS + position
        for index, (value, formula, style) in enumerate(zip(map(stored, values), formulas, looks, strict=True)):
            if formula and (text := formula(position)):
                sheet.write_formula(row, index, text, style, value)
            elif value == "":
                sheet.write_blank(row, index, None, style)
            elif isinstance(value, str):
                # Never `write`, which would take a field named =1+1 for a formula.
                sheet.write_string(row, index, value, style)
            else:
                sheet.write_number(row, index, value, style)


def _write_columns(sheet: Any, cells: Cells, styles: Styles) -> None:
    widths = {"sheet": 26, "at": 5, "column": 34, "is": 9, "unit": 14, "clause": 18, "meaning": 55, "equation": 90}
    for index, (name, width) in enumerate(widths.items()):
        sheet.set_column(index, index, width)
        sheet.write_string(0, index, name, styles(bold=True, bg_color=FILLS["fixed"], bottom=1))
    sheet.freeze_panes(1, 0)
    row = 0
    for page in cells.pages.values():
        for column, letter in zip(page.columns, page.letters().values(), strict=True):
            row += 1
            role = _role(page, column, cells).replace("live", "formula")
            clause, how = _clause(column), term_text(column) if isinstance(column, Term) else ""
            for index, text in enumerate(
                (page.title, letter, column.name, role, column.unit, clause, column.meaning, how)
            ):
                sheet.write_string(row, index, text, styles(**_WRAPPED))
    sheet.autofilter(0, 0, row, len(widths) - 1)


def _clause(column: Column) -> str:
    """Give a column's clause. One that only repeats or adds up another table's has none, so name that table."""
    if isinstance(column, Link) and not column.clause:
        return f"From {column.table}"
    return column.clause if isinstance(column, Term) else ""


def _role(page: TablePage, column: Column, cells: Cells) -> str:
    if (page.name, column.name) in cells.formulas:
        return "live"
    return "input" if (page.name, column.name) in cells.inputs else "fixed"


def _width(page: TablePage, column: Column) -> int:
    values = page.rows[column.name]
    longest = values.cast(str).str.len_chars().max() if not column.numeric else 0
    return min(max(len(column.name) + 3, int(longest or 0) + 2, 14), 70)  # type: ignore[arg-type]


def _look(column: Column, role: str) -> dict[str, Any]:
    look: dict[str, Any] = {"bg_color": "#FFFBEB", "font_color": "#0000C0"} if role == "input" else {}
    if column.kind is Kind.DATE:
        look["num_format"] = "yyyy-mm-dd"
    elif column.unit == "t CO2e":
        look["num_format"] = "#,##0" if column.kind is Kind.INTEGER else "#,##0.000"
    elif role != "live" and column.kind in (Kind.TEXT, Kind.CODE, Kind.NAME):
        # Text stays text even when someone edits the cell.
        look["num_format"] = "@"
    return look if column.numeric else {**look, "align": "left", "indent": 1}
