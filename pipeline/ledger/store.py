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
from pipeline.ledger import format_1, format_2
from pipeline.ledger.book import NO_ROWS, Book, Tables, shaped
from pipeline.ledger.hash_chain import first_broken_link
from pipeline.paths import move_into_place
from pipeline.runs.manifest import refuse_within_run
from schemas.columns import Column, Kind, Table
from schemas.ledger import TABLES, DecimalColumn

FORMAT_VERSION = 3
_TABLES_BY_FORMAT = {1: format_1.TABLES, 2: format_2.TABLES, FORMAT_VERSION: TABLES}
_PATIENCE_S = 120
_TYPES = {Kind.TEXT: "VARCHAR", Kind.INTEGER: "BIGINT", Kind.NUMBER: "DOUBLE", Kind.FLAG: "BOOLEAN"}


def check_place(path: Path) -> None:
    """Refuse at once what cannot be a ledger, and leave no lock file beside it."""
    refuse_within_run(path, "--ledger")
    if path.is_dir():
        raise _not_a_ledger(path)
    # Windows denies reading a ledger that another process is adding to.
    with suppress(FileNotFoundError, PermissionError), path.open("rb") as file:
        if file.read(12)[8:] != b"DUCK":
            raise _not_a_ledger(path)


def open_book(path: Path) -> Book:
    """Load a ledger to read it. A whole one is left as it is, and no file is made, so a read-only disk will do."""
    _refuse_missing(path)
    if not os.access(_beside(path.resolve(), "lock"), os.W_OK):
        return load(path)
    with locked(path):
        return load(path)


@contextmanager
def changing(path: Path) -> Iterator[Book]:
    """Load a ledger that is there, and hold its lock so that it can be saved."""
    _refuse_missing(path)
    with locked(path):
        yield load(path)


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
    stored, version = _stored(path)
    if broken := first_broken_link(stored):
        raise NitroledgerError(f"{path} was edited at or before {broken}. Restore it from a copy.")
    _merge_log(path.resolve())
    return Book(format_2.with_implied_pools(format_1.with_implied_rows(stored)), version)


def save(path: Path, before: Book, after: Book) -> list[str]:
    """Record what `after` adds, wholly or not at all, and give any cautions. The caller holds the lock.

    The rows are added to a draft, and one rename switches to it. So at every moment the one file is the whole ledger.
    """
    target = path.resolve()
    draft = _beside(target, "partial")
    added = {name: rows.slice(len(before.tables[name])) for name, rows in after.tables.items()}
    try:
        with _explained(f"Nothing was recorded in {path}"):
            _write_draft(draft, target, before.format_version, added)
            if target.exists():
                # This fails if the file is read-only, or another program has it open.
                with database(target):
                    shutil.copymode(target, draft)
            _beside(target, "wal").unlink(missing_ok=True)
            move_into_place(draft, target)
    finally:
        _remove_draft(draft)
    if before.format_version in (None, FORMAT_VERSION):
        return []
    return [f"{path} now has format {FORMAT_VERSION}, which earlier versions cannot open."]


def upgrade(path: Path) -> None:
    """Rewrite a ledger of an older format, as its next entry would."""
    if open_book(path).format_version != FORMAT_VERSION:
        with changing(path) as book:
            save(path, book, book)


def create_table(connection: duckdb.DuckDBPyConnection, table: Table, rows: pl.DataFrame, within: str = "main") -> None:
    """Make a table of these rows, with each column's meaning as its comment."""
    name = f"{within}.{table.name}"
    columns = ", ".join(f'"{c.name}" {_type_of(c)}{" NOT NULL" if c.required else ""}' for c in table.columns)
    statements = [f"CREATE TABLE {name} ({columns})"]
    for column in table.columns:
        meaning = ", in ".join(filter(None, [column.meaning, column.unit])).replace("'", "''")
        statements.append(f"COMMENT ON COLUMN {name}.\"{column.name}\" IS '{meaning}'")
    connection.execute(";".join(statements))
    _insert(connection, name, rows)


def _refuse_missing(path: Path) -> None:
    check_place(path)
    if not path.exists():
        raise NitroledgerError(f"There is no ledger at {path}. Check the path; `nitroledger issue` starts one.")


def _stored(path: Path) -> tuple[Tables, int]:
    """Give the file's tables and its format. A table that the format lacks is empty."""
    with _explained(f"{path} cannot be opened"), database(path, read_only=True) as connection:
        try:
            [(version,)] = connection.sql("SELECT max(version) FROM main.ledger_format").fetchall()
        except duckdb.CatalogException:
            raise _not_a_ledger(path) from None
        if version not in _TABLES_BY_FORMAT:
            raise NitroledgerError(f"{path} has format version {version}. Upgrade nitroledger to open it.")
        return {**NO_ROWS, **{t.name: _read(connection, t) for t in _TABLES_BY_FORMAT[version]}}, version


def _merge_log(path: Path) -> None:
    """Merge the second file in which a program that was killed, such as an earlier release, left its last rows."""
    log = _beside(path, "wal")
    if log.exists():
        what = (
            f"Part of the ledger is in {log}, and could not be merged. Keep the two files together, where you can write"
        )
        with _explained(what), database(path) as connection:
            connection.execute("CHECKPOINT")


def _write_draft(draft: Path, ledger: Path, version: int | None, added: Tables) -> None:
    """Write the ledger with the added rows, in the present format."""
    _remove_draft(draft)
    if version == FORMAT_VERSION:
        shutil.copyfile(ledger, draft)
    with database(draft) as connection:
        connection.begin()
        if version != FORMAT_VERSION:
            stored = _stored(ledger)[0] if version else NO_ROWS
            connection.execute(f"CREATE TABLE ledger_format AS SELECT {FORMAT_VERSION} AS version")
            for table in TABLES:
                create_table(connection, table, stored[table.name])
        for name, rows in added.items():
            _insert(connection, name, rows)
        connection.commit()
        connection.execute("CHECKPOINT")  # closing would do it too, but fail silently
    with draft.open("r+b") as file:
        os.fsync(file.fileno())


def _remove_draft(draft: Path) -> None:
    for leftover in (draft, _beside(draft, "wal")):
        leftover.unlink(missing_ok=True)


def _type_of(column: Column) -> str:
    if isinstance(column, DecimalColumn):
        return f"DECIMAL(24, {column.decimals})"
    # Format 1 gave `issuance` the narrower type.
    return "INTEGER" if column.name == "issuance" else _TYPES[column.kind]


def _read(connection: duckdb.DuckDBPyConnection, table: Table) -> pl.DataFrame:
    return shaped(table, connection.sql(f"FROM main.{table.name}").pl())


def _insert(connection: duckdb.DuckDBPyConnection, name: str, rows: pl.DataFrame) -> None:
    if len(rows):
        connection.register("new_rows", rows.to_arrow())
        connection.execute(f"INSERT INTO {name} FROM new_rows")
        connection.unregister("new_rows")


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
