"""Reads a table that lies outside any fleet, such as a list of payees, with the same ease as a fleet's own."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl

from pipeline.errors import NitroledgerError
from pipeline.findings import IS_ERROR, combined, place_of
from pipeline.intake.reading import read_batches
from pipeline.intake.sources import Source
from pipeline.wording import counted
from schemas.columns import Table

_MOST_ERRORS_SHOWN = 10


def read_side_table(
    path: Path, table: Table, settings: Mapping[str, Any] | None = None
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """`row` and all the table's columns, typed, and the findings on them.

    A cell that cannot be read is null and has an error. Defaults are not filled in, and keys are not checked.
    A fault in the file as a whole raises.
    """
    if not path.is_file():
        raise NitroledgerError(f"{path}: no such file. Check the path.")
    batches = list(read_batches(Source(table.name, path), settings or {}, table))
    rows = pl.concat([table.empty(), *(rows for rows, _ in batches)], how="diagonal")
    return rows, combined(part for _, found in batches for part in found).with_columns(file=pl.lit(path.name))


def stop_on_errors(path: Path, findings: pl.DataFrame) -> None:
    """Raise if any of the findings on this file is an error, and list the first few."""
    errors = findings.filter(IS_ERROR).with_columns(file=pl.lit(path.name), row=pl.coalesce("row", "row_key"))
    if not errors.is_empty():
        first = errors.sort("row", maintain_order=True).head(_MOST_ERRORS_SHOWN)
        lines = [f"{place_of(row)}: {row['message']}" for row in first.to_dicts()]
        raise NitroledgerError("\n  ".join([f"{path.name} has {counted(len(errors), 'error')}:", *lines]))
