"""Prints a query's result, and runs the interactive SQL prompt."""

import contextlib
import csv
import io
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import duckdb

from pipeline.cli.streams import output_failure
from pipeline.cli.terminal import console, print_csv, print_lines, print_table
from pipeline.errors import NitroledgerError
from pipeline.runs.run import StoredRun
from pipeline.runs.sql import Session

_MOST_ROWS = 100
_MOST_RECORDS = 10
_POLL_S = 0.05


def answer(session: Session, query: str, as_csv: bool) -> None:
    """Print a query's result from another thread, since one that is busy in DuckDB may not see Ctrl-C."""
    with ThreadPoolExecutor(1) as thread:
        printing = thread.submit(_print_result, session, query, as_csv)
        try:
            # On Windows, only a wait with a time limit lets Ctrl-C through.
            while not printing.done():
                wait([printing], _POLL_S)
        finally:
            while not printing.done():
                session.interrupt()
                wait([printing], _POLL_S)
    printing.result()


def _print_result(session: Session, query: str, as_csv: bool) -> None:
    with session.result(query) as cursor:
        header = [column[0] for column in cursor.description or ()]
        if as_csv:
            _print_as_csv([header])
            while not output_failure() and (rows := cursor.fetchmany(10_000)):
                _print_as_csv(rows)
        elif header == ["explain_key", "explain_value"]:
            print_lines("\n".join(plan for _, plan in cursor.fetchall()))
        else:
            _print_rows(header, cursor.fetchmany(_MOST_ROWS + 1))


def prompt(session: Session, as_csv: bool) -> bool:
    """Answer statements until the input ends. False if a piped statement failed."""
    typing = sys.stdin.isatty()
    if typing:
        with contextlib.suppress(ImportError):  # Windows has line editing without it
            import readline  # noqa: F401
        console().print("End each query with ;   Try: FROM projects;   SHOW TABLES;   To leave: exit")
    succeeded, ended = True, False
    while not ended:
        try:
            text, ended = _read_statement(typing)
            if text:
                succeeded &= _answer_latest(session, text, as_csv)
        except KeyboardInterrupt:
            if not typing:
                raise
            print()
    return succeeded or typing


def _read_statement(typing: bool) -> tuple[str, bool]:
    """Read the text up to a semicolon, and tell whether the input has ended."""
    text = ""
    while not _is_complete(text):
        try:
            line = input(("  ...> " if text else "sql> ") if typing else "")
        except EOFError:
            return text if duckdb.tokenize(text) else "", True
        if not text and line.strip().strip(".;").lower() in ("exit", "quit"):
            return "", True
        # Only the first line is trimmed: a later one may be inside a quoted text.
        text = f"{text}\n{line}" if text else line.lstrip()
    return text, False


def _is_complete(text: str) -> bool:
    tokens = duckdb.tokenize(text)
    return bool(tokens) and text.encode()[tokens[-1][0] :].startswith(b";")


def _answer_latest(session: Session, query: str, as_csv: bool) -> bool:
    try:
        if (run := StoredRun(session.run.path)).manifest["data"] != session.run.manifest["data"]:
            print("The run was replaced. This is the new one.", file=sys.stderr)
            session.run = run
            session.create_views()
        answer(session, query, as_csv)
    except NitroledgerError as error:
        print_lines(str(error), sys.stderr)
        return False
    return True


def _print_rows(header: list[str], rows: list[tuple[Any, ...]]) -> None:
    """Print the first rows as a table, or a record at a time if that is too wide for the screen."""
    widths = (max(min(len(str(text)), 30) for text in column) + 2 for column in zip(header, *rows, strict=True))
    as_records = sys.stdout.isatty() and len(header) > 8 and sum(widths) > console().width and bool(rows)
    most = _MOST_RECORDS if as_records else _MOST_ROWS
    if as_records:
        for number, row in enumerate(rows[:most], 1):
            print_table([f"Row {number}", ""], zip(header, row, strict=True))
    else:
        print_table(header, rows[:most])
    if len(rows) > most:
        print(f"The first {most} rows are shown. Narrow the query, or use --csv for them all.")


def _print_as_csv(rows: Sequence[Sequence[Any]]) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([_csv_cell(value) for value in row] for row in rows)
    print_csv(text.getvalue())


def _csv_cell(value: object) -> object:
    if isinstance(value, bool):
        return "true" if value else "false"
    return " ".join(str(item) for item in value) if isinstance(value, list) else value
