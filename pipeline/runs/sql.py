"""DuckDB over a run's tables, for reading only."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Self

import duckdb

from pipeline.errors import NitroledgerError
from pipeline.runs.run import Run, table_files

if TYPE_CHECKING:
    import polars as pl

# CREATE can reach only the session's own memory, since ATTACH and COPY are not among these.
_ALLOWED = (duckdb.StatementType.SELECT, duckdb.StatementType.CREATE, duckdb.StatementType.DROP)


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
        with _explained():
            for name in self.run.tables:
                # DuckDB reads a path as a pattern.
                files = [re.sub(r"([*?\[])", r"[\1]", str(path)) for path in table_files(self.run, name)]
                self._connection.read_parquet(files, hive_partitioning=False).create_view(name, replace=True)

    @contextmanager
    def result(self, query: str) -> Iterator[duckdb.DuckDBPyConnection]:
        """Run the statements; the cursor holds the last one's rows."""
        with _explained():
            statements = self._connection.extract_statements(query)
            if not statements:
                raise NitroledgerError("The query is empty. Try: SELECT * FROM projects")
            if refused := [s.type.name for s in statements if s.type not in _ALLOWED]:
                raise NitroledgerError(
                    f"A run is read-only, so {refused[0]} is not allowed. To save a result, use --csv > FILE."
                )
            for statement in statements:
                self._connection.execute(statement)
            yield self._connection

    def frame(self, query: str) -> "pl.DataFrame":
        import polars as pl

        with self.result(query) as cursor:
            return pl.DataFrame(cursor.to_arrow_table())


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except duckdb.Error as cause:
        raise NitroledgerError(str(cause)) from cause
