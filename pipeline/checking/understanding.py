"""How a fleet's files were understood, in lines for a person to check."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import polars as pl

from pipeline.wording import counted


def files_in_words(sources: pl.DataFrame, most_files: int | None) -> Iterator[str]:
    """Each file, and under it each table that it gave, with its shape, rows, columns and units."""
    files = sources["file"].unique().sort()
    shown = sources.filter(pl.col.file.is_in(files[:most_files].implode()))
    ordered = shown.sort("file", "sheet", "header_row", "source_key").to_dicts()
    for (file, sheet), of_sheet in groupby(ordered, key=lambda source: (source["file"], source["sheet"])):
        yield file + (f" sheet {sheet}" if sheet else "")
        for _, parts in groupby(of_sheet, key=lambda source: (source["table_name"], source["header_row"])):
            yield from _table_in_words(list(parts))
    if most_files is not None and len(files) > most_files:
        yield f"{counted(len(files) - most_files, 'more file')} not shown. Use --all-files, or --farm."


def _table_in_words(parts: list[dict[str, Any]]) -> Iterator[str]:
    first = parts[0]
    if first["shape"] is None:
        shapes = counted(sum(part["rows"] or 0 for part in parts), "shape")
        named = zip(first["columns"] or (), first["headings"] or (), strict=True)
        yield "; ".join([f"  {first['table_name']}: a map of {shapes}", *(f"{a} = {b!r}" for a, b in named)])
        return
    # A fleet that is refused has had no rows read.
    rows = "" if first["rows"] is None else counted(sum(part["rows"] for part in parts), "row") + "; "
    shapes = ", ".join(dict.fromkeys(shape for part in parts for shape in part["shape"].split(", ")))
    shapes = shapes.replace("one row per record, ", "")
    yield f"  {first['table_name']}: {rows}{shapes}; header in row {first['header_row']}"
    readings = [_readings(part) for part in parts]
    shared = [reading for reading in readings[0] if all(reading in other for other in readings)]
    if shared:
        yield f"    {'; '.join(shared)}"
    for part, own in zip(parts, readings, strict=True):
        if rest := [reading for reading in own if reading not in shared]:
            rest = [reading for reading in rest if not reading.endswith("from the heading")] or rest
            count = "" if part["rows"] is None else f" ({counted(part['rows'], 'row')})"
            yield f"    {part['part'] or 'first'}{count}: {'; '.join(rest)}"


def _readings(source: dict[str, Any]) -> list[str]:
    columns = zip(source["columns"], source["headings"], source["letters"], source["units"], strict=True)
    readings = [
        name if heading == name else f"{name}{f' in {unit}' * bool(unit)} = {heading!r} ({letter})"
        for name, heading, letter, unit in columns
    ]
    return readings + source["given"]
