"""Turns a batch of text into typed columns, and reports each cell that cannot be used."""

import polars as pl

from pipeline.findings import Check, error, run_checks
from schemas.columns import LARGEST, Column, Kind, Table

_FLAGS = {"yes": True, "no": False, "true": True, "false": False}


def typed(table: Table, text: pl.DataFrame) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    columns = [table[name] for name in text.columns if name != "row"]
    text = text.with_columns(pl.col(c.name).str.strip_chars().replace("", None) for c in columns)
    text = text.filter(pl.any_horizontal(pl.col(c.name).is_not_null() for c in columns))
    both = text.select(
        "row",
        *(pl.col(c.name).alias(f"{c.name} as typed") for c in columns),
        *(_parsed(c).alias(c.name) for c in columns),
    )
    findings = run_checks(table.name, both, (check for column in columns for check in _checks(column)))
    usable = (pl.when(_in_range(c)).then(pl.col(c.name)) if c.numeric else pl.col(c.name) for c in columns)
    return both.select("row", *usable), findings


def _parsed(column: Column) -> pl.Expr:
    cell = pl.col(column.name)
    if column.kind is Kind.FLAG:
        return cell.replace_strict(_FLAGS, default=None, return_dtype=pl.Boolean)
    if column.kind is Kind.DATE:
        return pl.when(cell.str.len_bytes() == 10).then(cell).str.to_date("%Y-%m-%d", strict=False)
    if column.digits:
        return pl.when(cell.str.contains(r"^[0-9]{4,5}$")).then(cell.str.zfill(column.digits))
    return cell.cast(column.dtype, strict=False)


def _in_range(column: Column) -> pl.Expr:
    value = pl.col(column.name)
    # Dividing by a number this close to 0 would overflow.
    return column.within_bounds(value) & ((value == 0) | (value.abs() >= 1 / LARGEST))


def _checks(column: Column) -> list[Check]:
    name, cell = column.name, pl.col(f"{column.name} as typed")
    unread = cell.is_not_null() & pl.col(name).is_null()
    if column.kind is Kind.WORD:
        checks = [error("unknown_word", name, unread, f"Use one of: {', '.join(column.words)}.", value=cell)]
    else:
        checks = [error("unreadable", name, unread, f"This cannot be read. Give a {column.kind}.", value=cell)]
    if column.numeric:
        message = f"This is out of range. Give a number {column.bounds_in_words()}."
        checks.append(error("out_of_range", name, ~_in_range(column), message, value=cell))
    if column.required and not column.may_be_blank:
        checks.append(error("blank", name, cell.is_null(), "This is blank. Fill it in."))
    return checks
