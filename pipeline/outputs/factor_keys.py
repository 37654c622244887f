"""Finds which row of a protocol's table a factor came from, by the run's copy of the reference data."""

import csv
from collections.abc import Iterable
from functools import cache
from itertools import takewhile
from pathlib import Path

from pipeline.equations import Factor
from pipeline.runs.run import Run, data_folder
from schemas.columns import Column


def factor_key(run: Run, factor: Factor, columns: Iterable[Column]) -> tuple[str, ...] | None:
    """Those of `columns` that pick the factor: none for a constant or a setting, and None if that is not known."""
    if factor.value is not None or factor.clause == "Settings":
        return ()
    could_be_key = {column.name for column in columns if not isinstance(column, Factor)}
    for header in _headers(data_folder(run)):
        # A table's keys come first, and its factors after them.
        if factor.name in header and (key := tuple(takewhile(could_be_key.__contains__, header))):
            return key
    return None


@cache
def _headers(data: Path) -> list[list[str]]:
    headers = []
    for path in sorted((data / "reference_data").glob("*/*.csv")):
        with path.open(encoding="utf-8", errors="replace", newline="") as file:
            headers.append(next(csv.reader(file), []))
    return headers
