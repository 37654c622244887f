"""What a run's tables and columns mean."""

from dataclasses import replace

import polars as pl

from pipeline.engine.crediting import STORED_TABLES
from pipeline.runs.run import StoredRun, scan_stored
from schemas.columns import Column, Kind, Table

_HEADINGS = ("table_name", "one_row_per", "column_name", "unit", "clause", "meaning")


def described_table(run: StoredRun, name: str) -> Table:
    """Describe the columns that the run stores of a table."""
    stored = scan_stored(run, name).collect_schema()
    table = STORED_TABLES.get(name, Table(name, "record", ()))
    columns = tuple(_as_stored(column, stored[column.name]) for column in table.columns if column.name in stored)
    return Table(name, table.grain, columns, table.key if set(table.key) <= set(stored) else ())


def described_tables(run: StoredRun) -> list[Table]:
    return [described_table(run, name) for name in run.tables if name in STORED_TABLES]


def dictionary(tables: list[Table]) -> pl.DataFrame:
    """Make the data dictionary: a row for each column of these tables."""
    rows = [
        (table.name, table.grain, c.name, c.unit or None, getattr(c, "clause", "") or None, c.meaning)
        for table in tables
        for c in table.columns
    ]
    return pl.DataFrame(rows, schema=dict.fromkeys(_HEADINGS, pl.String), orient="row")


def _as_stored(column: Column, dtype: pl.DataType) -> Column:
    """Give a column the list of words that the run stores, since such lists grow between releases."""
    if column.kind is Kind.WORD and isinstance(dtype, pl.Enum) and dtype != column.dtype:
        return replace(column, words=tuple(dtype.categories))
    return column
