"""The run's table `sources`, which says how each file was understood."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from pipeline.intake.shapes.labels import NUMBER, TIMING
from pipeline.intake.shapes.sheets import Source
from pipeline.intake.sorting.walking import SETTINGS_FILE
from pipeline.places import column_letters
from schemas.columns import Kind
from schemas.sources import SOURCES

__all__ = ["SETTINGS_FILE", "sources_table"]

_BETWEEN = "\x1f"  # white space, which no heading holds once it is tidied
_SHAPES = {
    "year": "years across",
    "product": "products across",
    "crop": "crops across",
    "field_id": "fields across",
    NUMBER: "numbered columns",
    "repeat": "repeated columns",
    TIMING: "several N columns",
    "source": "several N columns",
}


def sources_table(sources: Sequence[Source], row_counts: Mapping[int, int]) -> pl.DataFrame:
    tables: dict[object, set[str]] = {}
    for source in sources:
        tables.setdefault(source.block, set()).add(source.table.name)
    rows: list[dict[str, Any]] = [
        _row(source, len(tables[source.block]) > 1) | {"rows": row_counts.get(source.key)} for source in sources
    ]
    # Polars is slow to take many small lists from Python, so each goes in as one text.
    lists = [column.name for column in SOURCES.columns if column.kind is Kind.LIST]
    joined = [row | {name: _BETWEEN.join(row[name]) if row[name] else None for name in lists} for row in rows]
    frame = pl.DataFrame(joined, schema={**SOURCES.empty().schema, **dict.fromkeys(lists, pl.String)})
    return frame.with_columns(pl.col(lists).str.split(_BETWEEN).fill_null([]))


def _row(source: Source, shared: bool) -> dict[str, Any]:
    block, group, page = source.block, source.group, source.page
    positions = sorted(group.positions.items(), key=lambda each: each[1])
    shapes = [_SHAPES.get(kind, "groups of columns") for kind, _ in sorted(group.labels)]
    shapes += ["several tables on a row"] * shared + ["transposed"] * block.transposed
    shapes = ["USDA Quick Stats"] if group.quick_stats else shapes
    return {
        "source_key": source.key,
        "table_name": source.table.name,
        "file": page.file,
        "sheet": page.name,
        "part": group.name,
        "shape": page.description.get("name") or ", ".join(dict.fromkeys(shapes)) or "one row per record",
        "header_row": block.header_row,
        "columns": [name for name, _ in positions],
        "headings": [block.heading(at)[:200] for _, at in positions],
        "letters": [str(at + 1) if block.transposed else column_letters(at) for _, at in positions],
        "units": [group.headings[name].unit or "" for name, _ in positions],
        "given": [
            f"{name} = {given.value}, from {given.origin}" for name, given in source.given.items() if given.origin
        ],
    }
