"""The table that says how each input file was understood."""

from schemas.columns import Column, Kind, Table, integer, text


def _list(name: str, meaning: str) -> Column:
    return Column(name=name, meaning=meaning, kind=Kind.LIST)


SOURCES = Table(
    "sources",
    "file, sheet or group of columns that gave rows of an input table",
    (
        integer("source_key", "The source's number within this run", required=True),
        text("table_name", "The input table that it gave rows to", required=True),
        text("file", "The input file, by its path in the fleet", required=True),
        text("sheet", "The sheet, in a workbook"),
        text("part", "Which group of a wide sheet's columns, such as a year or sidedress"),
        text("shape", "How the sheet is laid out"),
        integer("header_row", "The row of its header"),
        integer("rows", "The rows that it gave, not counting those that repeat another source's"),
        _list("columns", "Our names for the columns that were read"),
        _list("headings", "Their headings in the file, in the same order"),
        _list("letters", "Their letters in a spreadsheet; in a transposed sheet, their row numbers"),
        _list("units", "The unit that each heading gives, or nothing"),
        _list("given", "The cells that hold for every row, and where each came from"),
    ),
    key=("source_key",),
)
