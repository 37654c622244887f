"""DuckDB over a run's tables, for reading only."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, Literal, Self

import duckdb

from pipeline.errors import NitroledgerError
from pipeline.runs.run import StoredRun, damaged, table_files

if TYPE_CHECKING:
    import polars as pl

# CREATE and DROP reach only the session's own memory. MULTI is what a PIVOT becomes.
_ALLOWED = ("SELECT", "EXPLAIN", "CREATE", "DROP", "MULTI")
# A SELECT can hold a COPY, or hand one to a function. DuckDB's plan shows either, however it is spelled.
_WRITING_OPERATORS = re.compile(r'"name": "((?:BATCH_)?COPY_\w+|CREATE_SECRET|JSON_EXECUTE_SERIALIZED_SQL)')
_CATALOG_OPERATORS = re.compile(r'"name": "DUCKDB_(COLUMNS|VIEWS)')


class Session:
    """An in-memory database with a view for each table. It holds no lock on the run."""

    def __init__(self, run: StoredRun) -> None:
        self.run = run
        # No spill folder: DuckDB would put it in the working directory, which may be the run.
        self.connection = duckdb.connect(config={"autoinstall_known_extensions": False, "temp_directory": ""})
        self.create_views()
        # Logging and profiling write files, and a function in a query can turn them on.
        self.connection.execute("SET lock_configuration = true")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.connection.close()

    def create_views(self) -> None:
        self._commented = False
        for name in self.run.tables:
            try:
                relation(self.connection, self.run, name).create_view(name, replace=True)
            except duckdb.Error as cause:
                raise damaged(self.run, f"its table {name} cannot be read") from cause

    @contextmanager
    def result(self, query: str) -> Iterator[duckdb.DuckDBPyConnection]:
        """Run the statements; the cursor holds the last one's rows."""
        with _duckdb_errors():
            yield self.connection.execute(self._last_statement(query))

    def interrupt(self) -> None:
        self.connection.interrupt()

    def frame(self, query: str) -> "pl.DataFrame":
        with _duckdb_errors():
            return self.connection.sql(self._last_statement(query)).pl()

    def _last_statement(self, query: str) -> Any:
        """Check every statement, and run all but the last."""
        statements = self.connection.extract_statements(query)
        if not statements:
            raise NitroledgerError("The query is empty. Try: SELECT * FROM projects")
        for statement in statements:
            self._prepare(statement)
            if statement is not statements[-1]:
                self.connection.execute(statement)
        return statements[-1]

    def _prepare(self, statement: Any) -> None:
        """Refuse a statement that would write. Add the columns' comments, which is slow, only if it can see them."""
        kind = statement.type.name
        if kind not in _ALLOWED:
            raise _read_only(kind)
        if kind == "EXPLAIN":
            return self._prepare(self._explained_statement(statement.query))
        # Merely planning a PIVOT runs a query for its columns, so its parts are judged first.
        if kind == "MULTI" and "COPY" in self._kinds_in_brackets(statement.query):
            raise _read_only("COPY")
        plan = self._plan(statement.query)
        if operator := _WRITING_OPERATORS.search(plan):
            raise _read_only(operator[1])
        if not self._commented and _CATALOG_OPERATORS.search(plan):
            add_comments(self.connection, self.run, "VIEW")
            self._commented = True

    def _plan(self, query: str) -> str:
        try:
            return str(self.connection.execute(f"EXPLAIN (FORMAT json)\n{query}").fetchall()[0][1])
        except duckdb.Error as cause:
            # The user's query began on our second line.
            raise NitroledgerError(re.sub(r"(?m)^LINE (\d+)", lambda m: f"LINE {int(m[1]) - 1}", str(cause))) from cause

    def _kinds_in_brackets(self, query: str) -> Iterator[str]:
        text, opened = query.encode(), []
        for start, _ in duckdb.tokenize(query):
            if text.startswith(b"(", start):
                opened.append(start + 1)
            elif text.startswith(b")", start) and opened:
                with suppress(duckdb.Error):
                    inside = text[opened.pop() : start].decode()
                    yield from (part.type.name for part in self.connection.extract_statements(inside))

    def _explained_statement(self, query: str) -> Any:
        """Find what follows EXPLAIN and its options: the longest ending that is a statement of another kind."""
        for start, _ in duckdb.tokenize(query)[1:]:
            with suppress(duckdb.ParserException):
                (statement,) = self.connection.extract_statements(query.encode()[start:].decode())
                return statement
        raise _read_only("this EXPLAIN")


def add_comments(connection: duckdb.DuckDBPyConnection, run: StoredRun, kind: Literal["TABLE", "VIEW"]) -> None:
    """Give each table and column its meaning and unit as a comment."""
    from pipeline.runs.dictionary import described_tables  # imports every protocol, which most queries do without

    for table in described_tables(run):
        comments = {f'{kind} "{table.name}"': f"One row per {table.grain}"}
        for column in table.columns:
            unit = f" ({column.unit})" if column.unit else ""
            comments[f'COLUMN "{table.name}"."{column.name}"'] = column.meaning + unit
        literals = {target: duckdb.ConstantExpression(text) for target, text in comments.items()}
        # The user may have dropped a view, or made another of its name.
        with suppress(duckdb.CatalogException, duckdb.BinderException):
            connection.execute(";".join(f"COMMENT ON {target} IS {text}" for target, text in literals.items()))


def _read_only(what: str) -> NitroledgerError:
    return NitroledgerError(f"A run is read-only, so {what} is not allowed. To save rows, use --csv.")


def relation(connection: duckdb.DuckDBPyConnection, run: StoredRun, name: str) -> duckdb.DuckDBPyRelation:
    # DuckDB reads a path as a pattern.
    files = [re.sub(r"([*?\[])", r"[\1]", str(path)) for path in table_files(run, name)]
    return connection.read_parquet(files, hive_partitioning=False)


@contextmanager
def _duckdb_errors() -> Iterator[None]:
    try:
        yield
    except duckdb.Error as cause:
        raise NitroledgerError(str(cause)) from cause
