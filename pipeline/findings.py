"""Problems in the records: checks that find them, as rows of the `findings` table."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from schemas.doubts import CONFIRMATIONS
from schemas.evidence import DOCUMENTS
from schemas.results import FINDINGS

IS_ERROR = pl.col("severity") == "error"
IS_DOUBT = pl.col("severity") == "doubt"
_CONTEXT = ("row_key", "row", "field_id", "farm_id", "year")


@dataclass(frozen=True, eq=False)
class Check:
    """Reports each row for which `when` is true. The message says how to mend it.

    Keep the row's value out of the message, so that thousands of rows with one fault group as one.
    """

    severity: str
    code: str
    column: str | None
    when: pl.Expr
    message: str | pl.Expr
    value: pl.Expr | None = None  # by default, the column's


def error(code: str, column: str | None, when: pl.Expr, message: str | pl.Expr, **options: Any) -> Check:
    return Check("error", code, column, when, message, **options)


def warning(code: str, column: str | None, when: pl.Expr, message: str | pl.Expr, **options: Any) -> Check:
    return Check("warning", code, column, when, message, **options)


def run_checks(table_name: str, frame: pl.DataFrame, checks: Iterable[Check]) -> list[pl.DataFrame]:
    """Run checks on a frame whose `row_key`, or within intake `row`, names rows of the input table `table_name`."""
    checks = tuple(checks)
    if frame.is_empty() or not checks:
        return []
    masks = frame.select(check.when.alias(str(index)) for index, check in enumerate(checks))
    return [rows_of(table_name, frame, c, mask) for c, mask in zip(checks, masks, strict=True) if mask.any()]


def finding(severity: str, code: str, message: str, **place: Any) -> pl.DataFrame:
    """Make one finding that is about no particular row. `place` fills in other columns of `findings`."""
    values = {"severity": severity, "code": code, "message": message, **place}
    return pl.DataFrame([pl.Series(c.name, [values.get(c.name)], c.dtype) for c in FINDINGS.columns])


def combined(parts: Iterable[pl.DataFrame]) -> pl.DataFrame:
    return pl.concat([FINDINGS.empty(), *parts])


def place_of(row: Mapping[str, Any]) -> str:
    """Put a finding's place in words, as in `seasons.csv row 12, yield = '-3'`."""
    where = [row["file"], row["sheet"] and f"sheet {row['sheet']}", row["row"] and f"row {row['row']}"]
    value = "" if row["value"] is None else repr(row["value"][:60])
    cell = " = ".join(filter(None, [row.get("heading") or row["column"], value]))
    return ", ".join(filter(None, [" ".join(filter(None, where)), cell]))


def rows_of(table_name: str, frame: pl.DataFrame, check: Check, mask: pl.Series) -> pl.DataFrame:
    """Make the check's findings on the rows that `mask` picks."""
    values: dict[str, pl.Expr] = {name: pl.col(name) for name in _CONTEXT if name in frame.columns}
    values["message"] = pl.lit(check.message) if isinstance(check.message, str) else check.message
    if check.value is not None:
        values["value"] = check.value
    elif check.column in frame.columns:
        values["value"] = _as_typed(check.column, frame[check.column].dtype)
    # A faulty confirmation or document does not count. It cannot raise a credit, so it makes no claim invalid.
    is_lenient = table_name in (CONFIRMATIONS.name, DOCUMENTS.name)
    severity = "warning" if is_lenient and check.severity == "error" else check.severity
    fixed = {"severity": severity, "code": check.code, "table_name": table_name, "column": check.column}
    needed = {name for value in values.values() for name in value.meta.root_names()}
    rows = frame.select(sorted(needed)).filter(mask)
    shaped = {c.name: values.get(c.name, pl.lit(fixed.get(c.name))).cast(c.dtype) for c in FINDINGS.columns}
    return rows.with_columns(**shaped).select(list(shaped))


def _as_typed(name: str, dtype: pl.DataType) -> pl.Expr:
    if dtype == pl.Boolean:
        return pl.when(pl.col(name)).then(pl.lit("yes")).when(~pl.col(name)).then(pl.lit("no"))
    text = pl.col(name).cast(pl.String)
    return text.str.strip_suffix(".0") if dtype.is_float() else text
