"""What every table goes through: absent columns, blank flags, order and repeated keys."""

from dataclasses import replace

import polars as pl

from pipeline.equations import Match, Sheet
from pipeline.findings import error, run_checks
from pipeline.normalize.repeats import repeated_key_cure
from schemas import records
from schemas.columns import Column, Table
from schemas.figures import LOADS
from schemas.keys import FARM_KEY, FIELD_KEY, OWNING_FARM, ROW_KEY, SEASON_KEY

_KEY_FOR = {"field_id": "field_key", "farm_id": "farm_key"}


def key_columns(table: Table) -> tuple[Column, ...]:
    """The integer keys that a table's rows get when they are matched to their fields or farms."""
    if table in records.SEASON_TABLES:
        return (replace(SEASON_KEY, required=False), FIELD_KEY, FARM_KEY)
    if table is LOADS:
        return (FARM_KEY, replace(FIELD_KEY, required=False))
    if table in records.FARM_TABLES:
        return (FARM_KEY,)
    return () if table in records.REFERENCE_TABLES else (FIELD_KEY, FARM_KEY)


def _own_columns(table: Table) -> tuple[Column, ...]:
    """The farm that a row names has done its work once the row is matched to its field."""
    return tuple(column for column in table.columns if column is not OWNING_FARM)


def record_columns(table: Table) -> tuple[Column, ...]:
    """List a normalized table's own columns. Any may be null, since a faulty row is kept."""
    return (*(replace(column, required=False) for column in _own_columns(table)), ROW_KEY, *key_columns(table))


def integer_key(table: Table) -> tuple[str, ...]:
    if table in records.SEASON_TABLES and table.key:
        return ("season_key", *table.key[2:])
    # A field's key stands for its farm too.
    named = table.key[1:] if table is records.FIELDS else table.key
    return tuple(_KEY_FOR.get(name, name) for name in named)


def plain_sheet(table: Table, *terms: Column) -> Sheet:
    return Sheet(table.name, table.grain, (*record_columns(table), *terms), integer_key(table))


def completed(table: Table, frame: pl.DataFrame) -> pl.DataFrame:
    """Add each absent column as a blank one, and give each blank flag its default."""
    have = set(frame.columns)
    return frame.with_columns(
        pl.col(c.name).fill_null(c.default) if c.name in have else pl.lit(c.default, c.dtype).alias(c.name)
        for c in _own_columns(table)
        if c.name not in have or c.default is not None
    )


def unique_rows(table: Table, frame: pl.DataFrame, findings: list[pl.DataFrame]) -> pl.DataFrame:
    """Sort by key. Rows that repeat a key are errors, and one stands in for them on the invalid claim."""
    key = integer_key(table) or (key_columns(table)[0].name,)
    if len(key) > 1 or not frame[key[0]].is_sorted():
        frame = frame.sort(key, maintain_order=True)
    if not table.key or frame.select(pl.any_horizontal(pl.col(key) != pl.col(key).shift()).all()).item():
        return frame
    repeated = Match(frame, frame, key).counts > 1
    if not repeated.any():
        return frame
    findings += repeated_key_findings(table, frame.filter(repeated))
    # The stand-in is chosen by content, so that row order changes nothing.
    chosen = frame.filter(repeated).sort([c.name for c in _own_columns(table)]).unique(key, keep="first")
    return pl.concat([frame.filter(~repeated), chosen]).sort(key, maintain_order=True)


def repeated_key_findings(table: Table, rows: pl.DataFrame) -> list[pl.DataFrame]:
    message = repeated_key_cure(table, rows)
    return run_checks(table.name, rows, [error("repeated_key", table.key[-1], pl.col.row_key >= 0, message)])
