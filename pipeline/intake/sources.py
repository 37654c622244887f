"""The run's tables `sources` and `layouts`, which say how each file was understood."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from pipeline.intake.read.sheets import LaidSheet, NumberedPart
from pipeline.places import column_letters
from schemas.columns import Kind, Table
from schemas.sources import LAYOUTS, SOURCES

_BETWEEN = "\x1f"  # white space, which no text holds once it is tidied


def sources_table(sources: Sequence[NumberedPart], row_counts: Mapping[int, int]) -> pl.DataFrame:
    return table_of(SOURCES, [_row(source) | {"rows": row_counts.get(source.key)} for source in sources])


def layouts_table(sheets: Sequence[LaidSheet]) -> pl.DataFrame:
    layouts = (sheet.layout for sheet in sheets if sheet.layout.parts)
    rows = [(each.file, each.sheet, each.header_row, each.first_row, each.as_json()) for each in layouts]
    return pl.DataFrame(rows, LAYOUTS.empty().schema, orient="row")


def table_of(table: Table, rows: Sequence[dict[str, Any]]) -> pl.DataFrame:
    """Make a frame of rows that hold lists. polars is slow to take many small lists, so each goes in as one text."""
    lists = [column.name for column in table.columns if column.kind is Kind.LIST]
    joined = [row | {name: _BETWEEN.join(row[name]) if row[name] else None for name in lists} for row in rows]
    frame = pl.DataFrame(joined, schema={**table.empty().schema, **dict.fromkeys(lists, pl.String)})
    return frame.with_columns(pl.col(lists).str.split(_BETWEEN).fill_null([]))


def _row(source: NumberedPart) -> dict[str, Any]:
    layout, part = source.layout, source.part
    positions = sorted(part.positions.items(), key=lambda each: each[1])
    return {
        "source_key": source.key,
        "table_name": part.table.name,
        "file": layout.file,
        "sheet": layout.sheet,
        "part": part.name,
        "shape": part.shape,
        "header_row": layout.header_row,
        "columns": [name for name, _ in positions],
        "headings": [layout.heading(at)[:200] for _, at in positions],
        "letters": [str(at + 1) if layout.transposed else column_letters(at) for _, at in positions],
        "units": [part.headings[name].unit or "" for name, _ in positions],
        "given": [f"{name} = {given.value}, from {given.origin}" for name, given in part.given.items() if given.origin],
    }
