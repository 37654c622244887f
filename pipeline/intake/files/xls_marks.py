"""Scans the sheets of an old xls workbook for their marks."""

import io
import struct
from collections import defaultdict
from collections.abc import Iterator

import xlrd
from xlrd.compdoc import CompDoc, CompDocError

from pipeline.intake.files.number_formats import changes_meaning
from pipeline.intake.files.sheet_marks import LOWEST_ROW_PT, Cell, Marks

_TWIPS_PER_PT = 20
_UNFILLED = (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK)
# The kinds of record that are looked at. Only a program that calculates writes the last.
_FORMULA, _SHEET, _CALCULATOR = 0x0006, 0x0085, 0x01C1
_WORKSHEET, _EMPTY_TEXT = 0, 3


def xls_marks(content: bytes) -> dict[str, Marks]:
    """Give the marks of each sheet, by its name."""
    try:
        book = xlrd.open_workbook(
            file_contents=content,
            formatting_info=True,
            ragged_rows=True,
            ignore_workbook_corruption=True,
            logfile=io.StringIO(),
        )
        uncalculated = _uncalculated(content)
    except (xlrd.XLRDError, CompDocError, struct.error, AssertionError) as cause:
        raise ValueError(str(cause)) from cause
    sheets = {sheet.name: _marks(book, sheet) for sheet in book.sheets()}
    for number, marks in enumerate(sheets.values()):
        marks.uncalculated = uncalculated.get(number, [])
    return sheets


def _marks(book: xlrd.Book, sheet: xlrd.sheet.Sheet) -> Marks:
    marks = Marks(is_hidden=bool(sheet.visibility))
    marks.merges = [(top, left, bottom - 1, right - 1) for top, bottom, left, right in sheet.merged_cells]
    marks.hidden_rows = [
        row for row, info in sheet.rowinfo_map.items() if info.hidden or info.height < LOWEST_ROW_PT * _TWIPS_PER_PT
    ]
    codes = {key: each.format_str for key, each in book.format_map.items() if changes_meaning(each.format_str or "")}
    struck_fonts = {number for number, font in enumerate(book.font_list) if font.struck_out}
    for row in range(sheet.nrows):
        fonts = set()
        for column, cell in enumerate(sheet.row(row)):
            if cell.ctype in _UNFILLED:
                continue
            marks.height, marks.width = row + 1, max(marks.width, column + 1)
            style = book.xf_list[cell.xf_index]
            if cell.ctype == xlrd.XL_CELL_NUMBER and style.format_key in codes:
                marks.formatted[codes[style.format_key]].append((row, column))
            if cell.value != "":
                runs = sheet.rich_text_runlist_map.get((row, column), ())
                fonts |= {style.font_index, *(font for _, font in runs)}
        if fonts & struck_fonts:
            marks.struck_rows.append(row)
    return marks


def _uncalculated(content: bytes) -> dict[int, list[Cell]]:
    """Give the formulas of each worksheet, by its number, if the workbook was never calculated.

    A program that cannot calculate stores empty text for every result. xlrd does not say which cells are formulas.
    """
    starts: dict[int, int] = {}
    formulas: dict[int, list[Cell]] = defaultdict(list)
    sheet = -1
    for position, kind, data in _records(content):
        sheet = starts.get(position, sheet)
        if kind == _SHEET and data[5] == _WORKSHEET:
            starts[int.from_bytes(data[:4], "little")] = len(starts)
        elif kind == _CALCULATOR:
            return {}
        elif kind == _FORMULA:
            row, column, result_kind, not_a_number = struct.unpack_from("<HH2xB5xH", data)
            if (result_kind, not_a_number) != (_EMPTY_TEXT, 0xFFFF):
                return {}
            formulas[sheet].append((row, column))
    return formulas


def _records(content: bytes) -> Iterator[tuple[int, int, bytes]]:
    """Give the position, kind and data of each record of the workbook."""
    document = CompDoc(content, logfile=io.StringIO(), ignore_workbook_corruption=True)
    stream = document.get_named_stream("Workbook") or document.get_named_stream("Book")
    position = 0
    while position + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, position)
        yield position, kind, stream[position + 4 : position + 4 + size]
        position += 4 + size
