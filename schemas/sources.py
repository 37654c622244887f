"""The tables that say how each input file was understood, and what was not read."""

from schemas.columns import Column, Kind, Table, integer, text, word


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

_FILE, _SHEET = SOURCES["file"], SOURCES["sheet"]
LAYOUTS = Table(
    "layouts",
    "header that was read, with the rows under it",
    (
        *(_FILE, _SHEET),
        integer("header_row", "The row of the header", required=True),
        integer("first_row", "The first row of records", required=True),
        text("layout", "All that decided how the rows were read, as JSON", required=True),
    ),
)
MERGED_CELLS = Table(
    "merged_cells",
    "cell of a record that came from another row than the record's own",
    (
        integer("record_key", "The record's `row_key`", required=True),
        text("column", "The column", required=True),
        integer("row_key", "The source and row that gave the cell", required=True),
    ),
    key=("record_key", "column"),
)

STANDINGS = ("open", "warning", "waived", "harmless", "ours")
UNREAD = Table(
    "unread",
    "column, sheet, file or set of rows that gave no value",
    (
        *(_FILE, _SHEET),
        text("heading", "The column's heading, if it is a column"),
        word("standing", "An open one is a doubt. The others hold no claim", STANDINGS, required=True),
        text("code", "The kind of thing, as in its findings", required=True),
        integer("cells", "How many filled cells or rows it has, where they were counted"),
        _list("examples", "Up to three of them"),
        text("message", "Why it stands so, or what to find out", required=True),
        integer("question", "The same number for open things that one answer settles"),
        text("answer", "The settings that would settle the question, on its first row"),
    ),
)
