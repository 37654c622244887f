"""The table that says how each input file was understood."""

from schemas.columns import Table, integer, text

SOURCES = Table(
    "sources",
    "file, sheet or group of columns that gave rows of an input table",
    (
        integer("source_key", "The source's number within this run", required=True),
        text("table_name", "The input table that it gave rows to", required=True),
        text("file", "The input file, by its path in the fleet", required=True),
        text("sheet", "The sheet, in a workbook"),
    ),
    key=("source_key",),
)
