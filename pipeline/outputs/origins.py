"""Where a record's values stand in the grower's own sheet: their heading and their cell."""

from collections.abc import Mapping
from typing import Any

from pipeline.findings import place_of
from pipeline.outputs.plain_words import heading_of, in_words
from pipeline.places import Origin, origin_of, with_merged_cells
from pipeline.runs.formats import RunView

_UNKNOWN = Origin(None, {}, {})


class Origins:
    """Finds the headings and cells of a run's records."""

    def __init__(self, run: RunView) -> None:
        self._sources = run.table("sources")
        self._merged = run.scan("merged_cells").select("record_key", "column", "row_key").collect()

    def of(self, row_key: int | None) -> Origin:
        if row_key is None:
            return _UNKNOWN
        origin = origin_of(self._sources, row_key)
        if self._merged.is_empty():
            return origin
        start, end = (self._merged["record_key"].search_sorted(key, "left") for key in (row_key, row_key + 1))
        return with_merged_cells(origin, self._sources, self._merged[start:end])

    def cell(self, row_key: int | None, column: str | None) -> dict[str, Any]:
        """Give a value's heading and cell, or None for both. One from another row has its file, sheet and row too."""
        origin = self.of(row_key)
        heading, cell = origin.cells.get(column or "", (None, None))
        return {"heading": heading, "cell": cell, **origin.elsewhere.get(column or "", {})}

    def wanted(self, task: Mapping[str, Any]) -> str:
        """Say where to put what a row of `to_do` asks for: in a cell, a new column or a new row."""
        if not task["file"]:
            return f"add to {in_words(task['table_name'])}"
        origin, column = self.of(task["row_key"]), task["column"]
        if not (column and origin.cells) or column in origin.cells:
            return cell_place({**task, **self.cell(task["row_key"], column)})
        sheet = place_of({**task, "row": None, "column": None, "heading": None, "value": None})
        part = f" for {origin.part}" if origin.part else ""
        return f"add a column “{heading_of(column)}”{part} to {sheet}, and fill in row {task['row']}"


def cell_place(row: Mapping[str, Any]) -> str:
    """Put a cell's place in words, as in `hazel.xlsx sheet 2025 row 7, Sidedress date (F7)`."""
    place = place_of({**row, "value": None, "cell": None})
    return f"{place} ({row['cell']})" if row.get("cell") else place
