"""Finds which row of a protocol's table a factor came from, by the run's copy of the reference data."""

import csv
from collections.abc import Iterable, Mapping
from functools import cache
from itertools import takewhile
from pathlib import Path
from typing import Any

from pipeline.equations import Factor
from pipeline.equations.terms import UserFactor
from pipeline.equations.text import value_text
from pipeline.outputs.farm_slice import PROTOCOL_OF_SHEET
from pipeline.runs.formats import RunView
from pipeline.runs.run import data_folder
from schemas.columns import Column, Kind


def factor_key(run: RunView, factor: Factor, columns: Iterable[Column]) -> tuple[str, ...] | None:
    """Name those of `columns` that pick the factor: none for a constant or a setting, and None if it is not known."""
    if factor.value is not None or isinstance(factor, UserFactor):
        return ()
    could_be_key = {column.name for column in columns if column.name != factor.name and not _is_figure(column)}
    # A table's keys come first, and its factors after them.
    keys = (tuple(takewhile(could_be_key.__contains__, rows[0])) for rows in _tables_with(run, factor))
    return next(filter(None, keys), None)


def factor_tables(run: RunView, factor: Factor, key: tuple[str, ...]) -> list[dict[tuple[str, ...], float | None]]:
    """Give every entry for the factor, by its key as text, in each table that has it."""
    return [
        {tuple(row[name] for name in key): float(row[factor.name]) if row[factor.name] else None for row in rows}
        for rows in _tables_with(run, factor)
        if set(key) <= set(rows[0])
    ]


def factor_source(run: RunView, table: str, factor: Factor, key: Mapping[str, Any], value: Any) -> str:
    """Give the source in the factor's own row, which may note a correction. `table` is the one that uses it."""
    folder = PROTOCOL_OF_SHEET[table].name.replace("-", "_") if table in PROTOCOL_OF_SHEET else "common"
    rows = (row for rows in _tables_with(run, factor, folder) for row in rows)
    own = (row for row in rows if all(row.get(name) == value_text(part) for name, part in key.items()))
    return next((row.get("source", "") for row in own if _says(row[factor.name], value)), "")


def key_in_words(name: str, value: Any) -> str:
    """Word one part of a key, as in `canola`, `not irrigated` or `ecodistrict 737`."""
    if isinstance(value, bool):
        return name if value else f"not {name}"
    return value_text(value) if name in ("crop", "year") else f"{name} {value_text(value)}"


def _says(text: str, value: Any) -> bool:
    return bool(text) and float(text) == value if isinstance(value, float) else text == value_text(value)


def _tables_with(run: RunView, factor: Factor, folder: str = "*") -> list[list[dict[str, str]]]:
    return [rows for rows in _tables(data_folder(run), folder) if rows and factor.name in rows[0]]


def _is_figure(column: Column) -> bool:
    return isinstance(column, Factor) and column.kind in (Kind.NUMBER, Kind.FLAG)


@cache
def _tables(data: Path, folder: str) -> list[list[dict[str, str]]]:
    tables = []
    for path in sorted((data / "reference_data").glob(f"{folder}/*.csv")):
        with path.open(encoding="utf-8", errors="replace", newline="") as file:
            tables.append(list(csv.DictReader(file)))
    return tables
