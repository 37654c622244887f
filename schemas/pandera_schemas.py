"""The pandera schemas that each stage of the pipeline is held to, made from the column descriptions."""

import math
from typing import Any

import pandera.polars as pa
import polars as pl
from pandera.errors import SchemaErrors

from schemas.caching import once
from schemas.columns import Column, Kind, Table

_MOST_FAILURES_NAMED = 5


def failures(table: Table, frame: pl.DataFrame, as_read: bool) -> list[str]:
    """List the first few ways in which the frame breaks its table's schema."""
    if as_read:
        return _failures_of(_as_read_schema(table, frozenset(frame.columns)), frame)
    if not (table.wide or frame.is_empty()):
        return _failures_of(full_schema(table), frame)
    try:
        _check_types(table, tuple(frame.schema.items()))
        if not frame.is_empty():
            _frame_wide_schema(table).validate(frame, lazy=True)
    except SchemaErrors as errors:
        # A check on the whole frame cannot say where it failed.
        return _failures_of(full_schema(table), frame) or [str(errors)]
    return []


def described(column: Column, dtype: Any, **options: Any) -> pa.Column:
    """A pandera column that carries the column's meaning and unit."""
    return pa.Column(dtype, description=column.meaning, metadata={"unit": column.unit}, **options)


def bounds(column: Column) -> list[pa.Check]:
    """Give the checks of a column's range. They are two-sided, since infinity and NaN both pass `>= 0`."""
    if not column.numeric or (column.kind is Kind.INTEGER and _unbounded(column)):
        return []
    low, high = column.low, column.high
    if column.kind is Kind.INTEGER:
        low, high = (int(bound) if math.isfinite(bound) else bound for bound in (low, high))
    return [pa.Check.in_range(low, high, math.isfinite(low) and not column.above_low, math.isfinite(high))]


def may_be_blank(column: Column) -> bool:
    return not column.required or column.may_be_blank


@once
def full_schema(table: Table) -> pa.DataFrameSchema:
    """Give the schema that checks each column's type, blanks, bounds and words, and the table's key."""
    columns = {c.name: described(c, c.dtype, checks=bounds(c), nullable=may_be_blank(c)) for c in table.columns}
    # Faulty rows are kept, and their keys may be blank, which `unique` would take for repeats.
    blanks = any(may_be_blank(table[name]) for name in table.key)
    key: dict[str, Any] = {"checks": _key_checks(table)} if blanks else {"unique": list(table.key) or None}
    return pa.DataFrameSchema(columns, name=table.name, description=f"One row per {table.grain}", **key)


@once
def _as_read_schema(table: Table, present: frozenset[str]) -> pa.DataFrameSchema:
    """Give the schema of records as they were read, which allows blanks and repeated keys.

    A faulty cell is blank by now, and has its finding. Repeated keys become findings later.
    """
    columns = {
        c.name: described(c, c.dtype, checks=bounds(c), nullable=True) for c in table.columns if c.name in present
    }
    return pa.DataFrameSchema(columns, name=table.name)


@once
def _check_types(table: Table, types: tuple[tuple[str, pl.DataType], ...]) -> None:
    """Check the columns' types. They do not depend on rows, so those that passed for one shard pass for the next."""
    columns = {c.name: pa.Column(c.dtype, nullable=True) for c in table.columns}
    pa.DataFrameSchema(columns, name=table.name).validate(pl.DataFrame(schema=types), lazy=True)


@once
def _frame_wide_schema(table: Table) -> pa.DataFrameSchema:
    """Give a schema that checks the bounds and blanks of all the columns, in one check each.

    pandera spends about a millisecond on a check however few the rows, and a run has a thousand columns.
    """
    bounded = [column for column in table.columns if bounds(column)]
    required = [column.name for column in table.columns if not may_be_blank(column)]
    checks = [
        pa.Check(_are_within_bounds, name="within_bounds", columns=bounded),
        pa.Check(_are_filled_in, name="not_blank", names=required),
    ]
    return pa.DataFrameSchema(checks=[*checks, *_key_checks(table)], name=table.name)


def _unbounded(column: Column) -> bool:
    return math.isinf(column.low) and math.isinf(column.high)


def _collected(data: pa.PolarsData) -> pl.DataFrame:
    return data.lazyframe.collect(engine="in-memory")


def _are_within_bounds(data: pa.PolarsData, columns: list[Column]) -> bool:
    frame = _collected(data)
    return all(column.holds(frame[column.name]) for column in columns)


def _are_filled_in(data: pa.PolarsData, names: list[str]) -> bool:
    frame = _collected(data)
    return not any(frame[name].has_nulls() for name in names)


def _key_checks(table: Table) -> list[pa.Check]:
    return [pa.Check(_has_no_repeats, name=f"unique({', '.join(table.key)})", key=table.key)] if table.key else []


def _has_no_repeats(data: pa.PolarsData, key: tuple[str, ...]) -> bool | pl.LazyFrame:
    keys = data.lazyframe.select(key).collect(engine="in-memory")
    known = keys.drop_nulls()
    # Most tables are in order of one integer, which shows at once that none repeats.
    first = known.to_series()
    if first.dtype.is_integer() and (first.diff() > 0).all():
        return True
    if known.hash_rows().n_unique() == len(known):
        return True
    blank = keys.select(pl.any_horizontal(pl.all().is_null())).to_series()
    return (blank | keys.is_unique()).to_frame().lazy()


def _failures_of(schema: pa.DataFrameSchema, frame: pl.DataFrame) -> list[str]:
    try:
        schema.validate(frame, lazy=True)
    except SchemaErrors as errors:
        cases = errors.failure_cases.head(_MOST_FAILURES_NAMED).to_dicts()
        return [_in_words(case) for case in cases] or [str(errors)]
    return []


def _in_words(case: dict[str, Any]) -> str:
    row = "" if case["index"] is None else f" at index {case['index']}"
    return f"{case['column']} fails {case['check']}{row}: {str(case['failure_case'])[:200]}"
