"""A run's corrections, each in a sentence."""

import polars as pl
from polars import col

from pipeline.runs.formats import RunView
from schemas.answers import CORRECTIONS, MADE

_RECORD = pl.concat_str(
    "table", pl.coalesce("field_id", "farm_id"), "year", "product", "date", separator=" ", ignore_nulls=True
)
_CHANGE = (
    pl.when(col.column.str.to_lowercase() == MADE)
    .then(pl.format("made: {}", col.value))
    .otherwise(pl.format("{} {} → {}", col.column, col.was.cast(pl.String).fill_null("blank"), col.value))
)
# Over rows of `corrections`. A faulty one may lack a part, and has an error that says so.
IN_WORDS = pl.concat_str(
    _RECORD, ", " + _CHANGE, ", by " + col.corrected_by, ": " + col.reason, separator="", ignore_nulls=True
)


def changed_corrections(before: RunView, after: RunView) -> list[str]:
    """List the corrections that only one of two runs has."""
    old, new = (set(run.scan(CORRECTIONS.name).select(IN_WORDS).collect().to_series()) for run in (before, after))
    return [f"added: {text}" for text in sorted(new - old)] + [f"removed: {text}" for text in sorted(old - new)]
