"""Single rows of one farm's tables: what they link to, where they came from, and which branches they took."""

from calendar import month_abbr
from collections import defaultdict
from functools import cached_property
from typing import Any

import polars as pl

from pipeline.equations import Lookup
from pipeline.equations.terms import Link
from pipeline.equations.tree import Call, Name, Node, part_of_equation
from pipeline.outputs.factor_keys import key_in_words
from pipeline.outputs.farm_slice import INTEGER_KEYS, PROTOCOL_OF_SHEET, PROTOCOL_OF_WORKINGS, FarmSlice
from schemas.columns import Column


class FarmRows:
    def __init__(self, tables: FarmSlice) -> None:
        self.slice = tables
        self._indexes: dict[tuple[str, ...], dict[tuple[Any, ...], list[int]]] = {}
        self._rows: dict[tuple[str, int], Row] = {}

    def find(self, table: str, **cells: Any) -> list["Row"]:
        """Find the rows that have these values. A blank matches nothing."""
        if None in cells.values():
            return []
        if (key := (table, *cells)) not in self._indexes:
            self._indexes[key] = defaultdict(list)
            for position, values in enumerate(self.slice.rows(table).select(*cells).iter_rows()):
                self._indexes[key][values].append(position)
        positions = self._indexes[key].get(tuple(cells.values()), [])
        return [self._rows.setdefault((table, at), Row(self, table, at)) for at in positions]


class Row:
    def __init__(self, farm: FarmRows, table: str, position: int) -> None:
        self.farm, self.position = farm, position
        self.table = farm.slice.tables[table]
        self._tested: dict[Node, Any] = {}

    @cached_property
    def values(self) -> dict[str, Any]:
        return self.farm.slice.rows(self.table.name).row(self.position, named=True)

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    def get(self, name: str) -> Any:
        """Give a value, or None if this table has no such column."""
        return self.values.get(name)

    @property
    def frame(self) -> pl.DataFrame:
        return self.farm.slice.rows(self.table.name).slice(self.position, 1)

    @property
    def settings(self) -> dict[str, Any]:
        """The settings that the user gave for this claim's protocol."""
        return self.farm.slice.run.manifest["settings"].get(self["protocol"], {})

    @property
    def is_record(self) -> bool:
        return self.table.name not in PROTOCOL_OF_SHEET

    @property
    def is_claim(self) -> bool:
        return self.table.name in PROTOCOL_OF_WORKINGS

    def linked(self, link: Link) -> list["Row"]:
        return self.farm.find(link.table, **{theirs: self[ours] for ours, theirs in link.on})

    def of_season(self, table: str) -> list["Row"]:
        return self.farm.find(table, season_key=self["season_key"])

    def origin(self, name: str) -> tuple["Row", Column]:
        """Find the cell that this one repeats, through any number of lookups."""
        column = self.table[name]
        if isinstance(column, Lookup) and (found := self.linked(column)):
            return found[0].origin(column.column)
        return self, column

    def value_of(self, node: Node) -> Any:
        """Work out a part of one of the row's equations."""
        if not isinstance(node, Call):
            return self[node.name] if isinstance(node, Name) else node.value
        if node not in self._tested:
            self._tested[node] = self.frame.select(part_of_equation(node)).item()
        return self._tested[node]

    def label(self, field_id: str) -> str:
        """Say how to find the row, to someone who is reading about this field."""
        other = self.values.get("field_id", field_id)
        field = "" if other == field_id else f"field {other}, "
        if self.is_record:
            sheet = f" sheet {self['sheet']}" if self["sheet"] else ""
            # One row of a wide sheet can give several records.
            part = self.farm.slice.origins.of(self.get("row_key")).part
            return f"{field}{self['file']}{sheet} row {self['row']}{f', {part}' if part else ''}"
        if "row" in self.values:
            return self._record_behind().label(field_id)
        if "calendar_year" in self.values:
            return f"{month_abbr[self['month']]} {self['calendar_year']}"
        if "year" in self.values:
            return field + (f"the {self['year']} claim" if self.is_claim else str(self["year"]))
        return ", ".join(key_in_words(name, self[name]) for name in self.table.key if name not in INTEGER_KEYS)

    def _record_behind(self) -> "Row":
        lookups = (c for c in self.table.columns if isinstance(c, Lookup) and c.on == (("row_key", "row_key"),))
        found = [row for lookup in lookups for row in self.linked(lookup)]
        return found[0] if found else self.farm.find("seasons", season_key=self["season_key"])[0]
