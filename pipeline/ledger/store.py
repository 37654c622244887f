"""The ledger file: a DuckDB database that is only ever added to."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb
import polars as pl
from filelock import FileLock, Timeout

from pipeline.databases import database
from pipeline.errors import NitroledgerError
from pipeline.ledger import format_1
from pipeline.ledger.book import Book, Tables, shaped
from pipeline.ledger.hash_chain import first_broken_link
from pipeline.paths import move_into_place
from pipeline.runs.manifest import refuse_within_run
from schemas.columns import Kind, Table
from schemas.ledger import TABLES

FORMAT_VERSION = 2
_TABLES_BY_FORMAT = {1: format_1.TABLES, FORMAT_VERSION: TABLES}
_PATIENCE_S = 120
_TYPES = {Kind.TEXT: "VARCHAR", Kind.INTEGER: "BIGINT", Kind.NUMBER: "DOUBLE"}


def check_place(path: Path) -> None:
    """Refuse at once what cannot be a ledger, and leave no lock file beside it."""
    refuse_within_run(path, "--ledger")
    if path.is_dir():
        raise _not_a_ledger(path)
    # Windows denies reading a ledger that another process is adding to.
    with suppress(FileNotFoundError, PermissionError), path.open("rb") as file:
        if file.read(12)[8:] != b"DUCK":
            raise _not_a_ledger(path)


def unmerged_log(path: Path) -> Path | None:
    """Give the second file in which DuckDB keeps what was added, if the disk had no room to merge it."""
    log = _beside(path.resolve(), "wal")
    return log if log.exists() else None


def open_book(path: Path) -> Book:
    """Load a ledger to read it. This changes no file and makes none, so a ledger on a read-only disk opens too."""
    check_place(path)
    if not path.exists():
        raise NitroledgerError(f"There is no ledger at {path}. Check the path; `nitroledger issue` starts one.")
    if not os.access(_beside(path.resolve(), "lock"), os.W_OK):
        return load(path)
    with locked(path):
        return load(path)


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep other processes from the ledger. Two names for one file share the lock."""
    try:
        with FileLock(_beside(path.resolve(), "lock"), timeout=_PATIENCE_S):
            yield
    except Timeout:
        raise NitroledgerError(f"Another process has had {path} for {_PATIENCE_S} s. Try again later.") from None


def load(path: Path) -> Book:
    """Read a ledger, check its chain and bring it up to date. If there is no file, give an empty one."""
    if not path.exists():
        return Book()
    with _explained(f"{path} cannot be opened"), database(path, read_only=True) as connection:
        try:
            [(version,)] = connection.sql("SELECT max(version) FROM main.ledger_format").fetchall()
        except duckdb.CatalogException:
            raise _not_a_ledger(path) from None
        if version not in _TABLES_BY_FORMAT:
            raise NitroledgerError(f"{path} has format version {version}. Upgrade nitroledger to open it.")
        stored = {**Book().tables, **{table.name: _read(connection, table) for table in _TABLES_BY_FORMAT[version]}}
    if broken := first_broken_link(stored):
        raise NitroledgerError(f"{path} was edited at or before {broken}. Restore it from a copy.")
    return Book(format_1.with_implied_rows(stored), version)


def save(path: Path, before: Book, after: Book) -> list[str]:
    """Record what `after` adds, wholly or not at all, and give any cautions. The caller holds the lock."""
    with _explained(f"Nothing was recorded in {path}"):
        if before.format_version == FORMAT_VERSION:
            with database(path) as connection:
                connection.begin()
                for name, rows in after.tables.items():
                    _insert(connection, name, rows.slice(len(before.tables[name])))
                connection.commit()
            return []
        _write_anew(path.resolve(), format_1.without_implied_rows(after.tables))
    if before.format_version is None:
        return []
    return [f"{path} now has format {FORMAT_VERSION}, which earlier versions cannot add to."]


def upgrade(path: Path) -> None:
    """Rewrite a ledger of an older format, as its next issuance would."""
    if open_book(path).format_version != FORMAT_VERSION:
        with locked(path):
            book = load(path)
            save(path, book, book)


def _write_anew(path: Path, stored: Tables) -> None:
    """Write a whole ledger in the present format. One rename switches to it, so a kill spoils nothing."""
    draft = _beside(path, "partial")
    for leftover in (draft, _beside(draft, "wal")):
        leftover.unlink(missing_ok=True)
    with database(draft) as connection:
        connection.execute(f"CREATE TABLE ledger_format AS SELECT {FORMAT_VERSION} AS version")
        for table in TABLES:
            _create(connection, table)
            _insert(connection, table.name, stored[table.name])
        connection.execute("CHECKPOINT")  # closing would do it too, but fail silently
    if path.exists():
        # This fails if the file is read-only or open elsewhere, and merges a log that the new file must not inherit.
        with database(path) as connection:
            connection.execute("CHECKPOINT")
        shutil.copymode(path, draft)
    _beside(path, "wal").unlink(missing_ok=True)
    move_into_place(draft, path)


def _create(connection: duckdb.DuckDBPyConnection, table: Table) -> None:
    # Format 1 gave `issuance` the narrower type.
    types = {c.name: "INTEGER" if c.name == "issuance" else _TYPES[c.kind] for c in table.columns}
    columns = ", ".join(f'"{c.name}" {types[c.name]}{" NOT NULL" if c.required else ""}' for c in table.columns)
    connection.execute(f"CREATE TABLE {table.name} ({columns})")
    for column in table.columns:
        meaning = ", in ".join(filter(None, [column.meaning, column.unit])).replace("'", "''")
        connection.execute(f"COMMENT ON COLUMN {table.name}.\"{column.name}\" IS '{meaning}'")


def _read(connection: duckdb.DuckDBPyConnection, table: Table) -> pl.DataFrame:
    return shaped(table, connection.sql(f"FROM main.{table.name}").pl())


def _insert(connection: duckdb.DuckDBPyConnection, name: str, rows: pl.DataFrame) -> None:
    if len(rows):
        connection.register("new_rows", rows.to_arrow())
        connection.execute(f"INSERT INTO main.{name} FROM new_rows")


@contextmanager
def _explained(what: str) -> Iterator[None]:
    try:
        yield
    except duckdb.Error as cause:
        cure = "Close any program that has it open, and check the disk's space. If it is damaged, restore it."
        raise NitroledgerError(f"{what}: {str(cause).splitlines()[0]}\n{cure}") from cause


def _beside(path: Path, suffix: str) -> Path:
    return path.with_name(f"{path.name}.{suffix}")


def _not_a_ledger(path: Path) -> NitroledgerError:
    return NitroledgerError(f"{path} is not a ledger. Give an earlier ledger, or to start one, a new file's name.")
