"""Fills in a prospect's blanks with the good conduct that a protocol would need."""

import polars as pl
from polars import col

from pipeline.equations import Tables, with_lookup
from pipeline.normalize import normalize
from pipeline.normalize.enrollment_runs import covers
from pipeline.protocols import TRAITS
from pipeline.protocols.conduct import Assumption
from pipeline.protocols.protocol import Protocol
from schemas.records import SEASONS, TABLES


def with_good_conduct(typed: Tables, protocol: Protocol) -> tuple[dict[str, pl.DataFrame], list[str]]:
    """Give the records with their blanks filled in, and in words each assumption that filled one."""
    records, assumed = dict(typed), []
    for assumption in protocol.good_conduct:
        if (rows := _assuming(records, assumption)) is not None:
            records[assumption.table_name] = rows
            assumed.append(assumption.in_words)
    return records, assumed


def _assuming(records: Tables, assumption: Assumption) -> pl.DataFrame | None:
    """Give the assumption's table as filled in, or None if it fills no blank."""
    table, typed = TABLES[assumption.table_name], records[assumption.table_name]
    read = {name for value in assumption.cells.values() for name in value.meta.root_names()}
    lacking = [name for name in (*assumption.cells, *read) if name not in typed.columns]
    typed = typed.with_columns(pl.lit(None, table[name].dtype).alias(name) for name in lacking if name in table.by_name)
    rows = with_lookup(typed, records["enrollments"], ["field_key"], ["start_year", "end_year"])
    if worked_out := [name for name in lacking if name not in table.by_name]:
        rows = with_lookup(rows, normalize(records, TRAITS)[0][SEASONS.name], ["season_key"], worked_out)
    first, value = next(iter(assumption.cells.items()))
    is_due = pl.lit(True) if assumption.in_every_year else col.start_year.is_not_null() & covers(col.year)
    is_filled = rows.select((is_due & col(first).is_null() & value.is_not_null()).fill_null(False)).to_series()
    if not is_filled.any():
        return None
    return rows.with_columns(
        pl.when(is_filled).then(each.cast(table[name].dtype)).otherwise(name).alias(name)
        for name, each in assumption.cells.items()
    ).select(typed.columns)
