"""Finds which row of a protocol's table a factor came from, by the run's copy of the reference data."""

import csv
from collections.abc import Iterable
from functools import cache
from itertools import takewhile
from pathlib import Path

from pipeline.equations import Factor
from pipeline.runs.run import Run, data_folder
from schemas.columns import Column, Kind


def factor_key(run: Run, factor: Factor, columns: Iterable[Column]) -> tuple[str, ...] | None:
    """Those of `columns` that pick the factor: none for a constant or a setting, and None if that is not known."""
    if factor.value is not None or factor.clause == "Settings":
        return ()
    could_be_key = {column.name for column in columns if column.name != factor.name and not _is_figure(column)}
    # A table's keys come first, and its factors after them.
    keys = (tuple(takewhile(could_be_key.__contains__, rows[0])) for rows in _tables_with(run, factor))
    return next(filter(None, keys), None)


def factor_tables(run: Run, factor: Factor, key: tuple[str, ...]) -> list[dict[tuple[str, ...], float | None]]:
    """Every entry for the factor, by its key as text, in each table that has it."""
    return [
        {tuple(row[name] for name in key): float(row[factor.name]) if row[factor.name] else None for row in rows}
        for rows in _tables_with(run, factor)
        if set(key) <= set(rows[0])
    ]


def _tables_with(run: Run, factor: Factor) -> list[list[dict[str, str]]]:
    return [rows for rows in _tables(data_folder(run)) if rows and factor.name in rows[0]]


def _is_figure(column: Column) -> bool:
    return isinstance(column, Factor) and column.kind in (Kind.NUMBER, Kind.FLAG)


@cache
def _tables(data: Path) -> list[list[dict[str, str]]]:
    tables = []
    for path in sorted((data / "reference_data").glob("*/*.csv")):
        with path.open(encoding="utf-8", errors="replace", newline="") as file:
            tables.append(list(csv.DictReader(file)))
    return tables
