"""Finds the sheets that two runs both read, and read in different ways."""

import json
from collections.abc import Iterator
from typing import Any

import polars as pl
from polars import col

from pipeline.runs.formats import RunView

_SHEET = ["file", "sheet"]


def changed_layouts(before: RunView, after: RunView) -> dict[str, list[str]]:
    """Say for each such sheet what was dropped from its reading and what was added. Older runs stored no layouts."""
    old, new = (run.scan("layouts").group_by(_SHEET).agg(col.layout.unique().sort()) for run in (before, after))
    both = old.join(new, on=_SHEET, nulls_equal=True).filter(col.layout != col.layout_right).sort(_SHEET)
    place = pl.concat_str("file", "sheet " + col.sheet, separator=" ", ignore_nulls=True)
    changes = {}
    for name, earlier, later in both.select(place, "layout", "layout_right").collect().iter_rows():
        was, now = ({line: None for layout in each for line in _lines(json.loads(layout))} for each in (earlier, later))
        lines = [f"was: {line}" for line in was if line not in now]
        lines += [f"now: {line}" for line in now if line not in was]
        if lines:
            changes[name] = lines
    return changes


def _lines(layout: dict[str, Any]) -> Iterator[str]:
    """List each thing that a stored layout says."""
    for part in layout.pop("parts", ()):
        table = part.pop("table")
        yield from (f"{table} {ours} from {theirs!r}" for ours, theirs in part.pop("columns", {}).items())
        yield from (f"{table} {name} = {value}" for name, value in part.pop("constants", {}).items())
        yield from (f"{table} {name} {json.dumps(value, ensure_ascii=False)}" for name, value in part.items())
    yield from (f"{heading!r} ignored" for heading in layout.pop("ignored", ()))
    yield from (f"{name} {json.dumps(value, ensure_ascii=False)}" for name, value in layout.items())
