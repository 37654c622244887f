"""The pandera schemas that users hold their own input tables to."""

from functools import partial
from typing import Any

import pandera.polars as pa
import polars as pl
from pandera.api.parsers import Parser

from schemas.columns import Column, Kind, Table
from schemas.pandera_schemas import bounds, described, may_be_blank

_FLAG_WORDS = ("yes", "no")
_DTYPES: dict[Kind, pl.DataType] = {Kind.NUMBER: pl.Float64(), Kind.INTEGER: pl.Int64()}


def input_schema(table: Table) -> pa.DataFrameSchema:
    """Make the schema of a table in our own words and layout, with the types that `polars.read_csv` infers."""
    columns = {
        column.name: described(
            column,
            _DTYPES.get(column.kind, pl.String()),
            checks=_checks(column),
            nullable=may_be_blank(column),
            required=column.required,
        )
        for column in table.columns
    }
    owner = ["farm_id"] if "farm_id" in columns and "farm_id" not in table.key else []
    return pa.DataFrameSchema(
        columns,
        parsers=[Parser(partial(_as_typed, table))],
        coerce=True,
        unique=[*owner, *table.key] if table.key else None,
        name=table.name,
        description=f"One row per {table.grain}",
    )


def _checks(column: Column) -> list[pa.Check]:
    if column.kind is Kind.FLAG or column.words:
        return [pa.Check.isin(list(column.words or _FLAG_WORDS))]
    if column.kind is Kind.DATE:
        return [pa.Check(_is_date, name="date as YYYY-MM-DD")]
    return [pa.Check.str_matches(rf"^\d{{{column.digits}}}$")] if column.digits else bounds(column)


def _is_date(data: pa.PolarsData) -> pl.LazyFrame:
    """Check that text is a date. pandera cannot coerce text to one, so dates stay text."""
    text = pl.col(data.key)
    return data.lazyframe.select(text.is_null() | text.str.to_date("%Y-%m-%d", strict=False).is_not_null())


def _as_typed(table: Table, frame: Any) -> Any:
    """Undo what inference does to cells, where a plain cast would hide a fault or make one."""
    mended = []
    for name, dtype in frame.collect_schema().items():
        if (column := table.by_name.get(name)) is None:
            continue
        text = pl.col(name).cast(pl.String)
        if dtype.is_float():
            text = text.str.strip_suffix(".0")
        if dtype == pl.Boolean:
            mended.append(text.replace({"true": "yes", "false": "no"}))
        elif dtype.is_temporal() and column.kind is Kind.DATE:
            mended.append(pl.col(name).cast(pl.Date))
        elif column.digits:
            # Only a state's code has a leading zero to lose.
            mended.append(
                pl.when(text.str.len_chars() == column.digits - 1).then("0" + text).otherwise(text).alias(name)
            )
        elif dtype.is_float() and column.kind is not Kind.NUMBER:
            mended.append(text)  # a cast would make 2021.5 a year
    return frame.with_columns(mended)
