"""A ledger's tables as queries and Python see them: those of today's format, and the balances that they come to."""

from pathlib import Path

import duckdb
import polars as pl
from polars import col

from pipeline.ledger import store
from pipeline.ledger.balances import balances_table
from schemas.ledger import BALANCES, TABLES


def read_tables(path: Path) -> dict[str, pl.DataFrame]:
    """Check a ledger's chain, and give its tables by name."""
    book = store.open_book(path)
    # The entries that a ledger of format 1 only implies are numbered below 0.
    tables = {name: rows.filter(col.entry > 0) if "entry" in rows else rows for name, rows in book.tables.items()}
    return tables | {BALANCES.name: balances_table(book)}


def attach(path: Path, connection: duckdb.DuckDBPyConnection) -> None:
    """Give a connection a copy of the tables, as `ledger.TABLE`. No query can then reach or lock the file."""
    tables = read_tables(path)
    connection.execute("ATTACH ':memory:' AS ledger")
    for table in (*TABLES, BALANCES):
        store.create_table(connection, table, tables[table.name], within="ledger")
