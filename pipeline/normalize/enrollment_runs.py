"""A field may have several runs of years in one protocol, as when it moves to another project."""

from collections.abc import Collection

import polars as pl
from polars import col

from pipeline.equations import step
from pipeline.findings import error, run_checks
from schemas import records, words
from schemas.columns import Kind, integer
from schemas.keys import YEARS_PER_FIELD_KEY

LAST_YEAR = 9999

ENROLLMENT_KEY = integer("enrollment_key", "One number for the field, the protocol and start_year", high=1e17)
KEY = (ENROLLMENT_KEY.name,)
COLUMNS = (
    ENROLLMENT_KEY,
    step("first_start_year", "The start of the field's first run of years in this protocol", kind=Kind.INTEGER),
)

_FIELD_AND_PROTOCOL = col.field_key * len(words.PROTOCOLS) + col.protocol.to_physical().cast(pl.Int64)
_LATER_RUN = (_FIELD_AND_PROTOCOL.shift() == _FIELD_AND_PROTOCOL).fill_null(False)
_CHECKS = (
    error(
        "repeated_key",
        "protocol",
        col.may_return & col.start_year.is_not_null(),
        "This field has another row for this protocol, and their years overlap. "
        "Give the earlier row an end_year before the later row's start_year, or keep one row.",
    ),
    error(
        "repeated_key",
        "protocol",
        ~col.may_return,
        "This field has another row for this protocol, under which a field cannot leave and return, "
        "or move to another project. Keep one row, with the year in which the field first started.",
    ),
)


def enrollment_key() -> pl.Expr:
    return _FIELD_AND_PROTOCOL * YEARS_PER_FIELD_KEY + col.start_year.fill_null(0)


def covers(year: pl.Expr) -> pl.Expr:
    """The enrollment's run includes this year. A start that could not be read covers every year up to the end."""
    return year.is_between(col.start_year.fill_null(0), col.end_year.fill_null(LAST_YEAR))


def in_runs(enrollments: pl.DataFrame, may_return: Collection[str], findings: list[pl.DataFrame]) -> pl.DataFrame:
    """Sort the rows, add `COLUMNS`, and leave no year in two runs. Only protocols that `may_return` take several."""
    rows = enrollments.sort("field_key", "protocol", "start_year", maintain_order=True)
    if not rows.select(_LATER_RUN.any()).item():
        return rows.with_columns(enrollment_key=enrollment_key(), first_start_year="start_year")
    rows = rows.with_columns(may_return=col.protocol.is_in(list(may_return)))
    overlaps = (col.start_year <= col.end_year.fill_null(LAST_YEAR).shift()).fill_null(True)
    unknown_start = col.start_year.shift().is_null()
    clash = _LATER_RUN & (overlaps | unknown_start | ~col.may_return)
    rows = rows.with_columns(clash=clash).with_columns(col.clash.any().over(_FIELD_AND_PROTOCOL))
    if rows["clash"].any():
        findings += run_checks("enrollments", rows.filter("clash"), _CHECKS)
        rows = pl.concat([rows.filter(~col.clash), _stand_ins(rows.filter("clash"))])
        rows = rows.sort("field_key", "protocol", "start_year", maintain_order=True)
    first_start = pl.when(_LATER_RUN).then(col.start_year.first().over(_FIELD_AND_PROTOCOL)).otherwise(col.start_year)
    return rows.drop("clash", "may_return").with_columns(enrollment_key=enrollment_key(), first_start_year=first_start)


def _stand_ins(rows: pl.DataFrame) -> pl.DataFrame:
    """Runs that no longer clash and cover the same years, so that each season is one invalid claim.

    Where the protocol takes several, each ends as the next starts. Otherwise one row spans them all.
    """
    run = pl.struct(_FIELD_AND_PROTOCOL, pl.when(col.may_return).then(col.start_year))
    # Chosen by content, so that row order changes nothing.
    content = [column.name for column in records.ENROLLMENTS.columns if column.name in rows.columns]
    rows = rows.with_columns(col.end_year.fill_null(LAST_YEAR).max().over(run)).sort("start_year", *content)
    until = pl.min_horizontal(col.end_year.cum_max(), col.start_year.shift(-1) - 1).over(_FIELD_AND_PROTOCOL)
    return rows.filter(run.is_first_distinct()).with_columns(end_year=pl.when(until < LAST_YEAR).then(until))
