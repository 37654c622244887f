"""DuckDB over a run's tables, for reading only."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Self

import duckdb

from pipeline.errors import NitroledgerError
from pipeline.runs.run import Run, damaged, table_files

if TYPE_CHECKING:
    import polars as pl

# CREATE reaches only the session's own memory. MULTI is what a PIVOT becomes.
_ALLOWED = ("SELECT", "CREATE", "DROP", "MULTI")
# COPY can sit inside a SELECT, and these functions run text as SQL.
_WRITING = re.compile(rb'copy\b|"?(query|json_execute_serialized_sql)"?\s*\(', re.IGNORECASE)


class Session:
    """An in-memory database with a view for each table. It holds no lock on the run."""

    def __init__(self, run: Run) -> None:
        self.run = run
        # No spill folder: DuckDB would put it in the working directory, which may be the run.
        self._connection = duckdb.connect(config={"autoinstall_known_extensions": False, "temp_directory": ""})
        self.create_views()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self._connection.close()

    def create_views(self) -> None:
        for name in self.run.tables:
            try:
                relation(self._connection, self.run, name).create_view(name, replace=True)
            except duckdb.Error as cause:
                raise damaged(self.run, f"its table {name} cannot be read") from cause

    @contextmanager
    def result(self, query: str) -> Iterator[duckdb.DuckDBPyConnection]:
        """Run the statements; the cursor holds the last one's rows."""
        with _explained():
            yield self._connection.execute(self._last_statement(query))

    def interrupt(self) -> None:
        self._connection.interrupt()

    def frame(self, query: str) -> "pl.DataFrame":
        with _explained():
            return self._connection.sql(self._last_statement(query)).pl()

    def _last_statement(self, query: str) -> Any:
        """Check every statement, and run all but the last."""
        statements = self._connection.extract_statements(query)
        if not statements:
            raise NitroledgerError("The query is empty. Try: SELECT * FROM projects")
        refused = [statement.type.name for statement in statements if statement.type.name not in _ALLOWED]
        words = (_WRITING.match(query.encode(), start) for start, _ in duckdb.tokenize(query))
        if refused := refused or [word[0].decode().upper().strip('"( ') for word in words if word]:
            raise NitroledgerError(f"A run is read-only, so {refused[0]} is not allowed. To save rows, use --csv.")
        for statement in statements[:-1]:
            self._connection.execute(statement)
        return statements[-1]


def relation(connection: duckdb.DuckDBPyConnection, run: Run, name: str) -> duckdb.DuckDBPyRelation:
    # DuckDB reads a path as a pattern.
    files = [re.sub(r"([*?\[])", r"[\1]", str(path)) for path in table_files(run, name)]
    return connection.read_parquet(files, hive_partitioning=False)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except duckdb.Error as cause:
        raise NitroledgerError(str(cause)) from cause
