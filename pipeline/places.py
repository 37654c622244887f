"""From a record's `row_key` back to its file, sheet and row."""

import polars as pl
from polars import col

from schemas.keys import PLACE, ROWS_PER_SOURCE_KEY


def with_places(rows: pl.DataFrame, sources: pl.DataFrame) -> pl.DataFrame:
    """Adds `file`, `sheet` and `row` to a table that has `row_key`."""
    if "row_key" not in rows.columns:
        return rows
    names = sources.select(col(column.name).cast(column.dtype) for column in PLACE[:2])
    return rows.with_columns(*names.gather(_source_keys(rows)), row=col.row_key % ROWS_PER_SOURCE_KEY)


def located(findings: pl.DataFrame, sources: pl.DataFrame) -> pl.DataFrame:
    """Fills in the file, sheet and row of each finding that has a `row_key`."""
    places = sources.select("file", "sheet").gather(_source_keys(findings))
    return findings.with_columns(
        *(col(names.name).fill_null(names) for names in places),
        row=pl.coalesce("row", col.row_key % ROWS_PER_SOURCE_KEY),
    )


def _source_keys(rows: pl.DataFrame) -> pl.Series:
    """Sources are numbered from 0, in order."""
    return rows["row_key"] // ROWS_PER_SOURCE_KEY
