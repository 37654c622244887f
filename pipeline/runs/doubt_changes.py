"""The doubts that were raised, ended or confirmed between two runs."""

import polars as pl
from polars import col

from pipeline.runs.claim_changes import CLAIM, field_label
from pipeline.runs.formats import RunView

_NUMBER = ["farm_id", "doubt_number"]
_DOUBT = ["farm_id", "code", "record_field", "record_year", "value"]
_STATE = ("confirmed", "confirmed_by", "evidence")


def changed_doubts(before: RunView, after: RunView) -> pl.DataFrame:
    """A row for each changed doubt and claim that it bears on: `cause`, and whether it is `about_confirmation`."""
    field = field_label(before, after)
    old, new = (_doubts(run, field) for run in (before, after))
    both = old.join(new, on=[*CLAIM, *_DOUBT], how="full", coalesce=True, nulls_equal=True, suffix="_now")
    was, now = col.confirmed, col.confirmed_now
    what = (
        pl.when(now)
        .then(pl.format("confirmed by {} ({})", "confirmed_by_now", "evidence_now"))
        .when(was & now.is_not_null())
        .then(pl.format("no longer confirmed by {}", "confirmed_by"))
        .when(was)
        .then(pl.format("no longer arises; {} had confirmed it", "confirmed_by"))
        .when(was.is_null())
        .then(pl.lit("raised"))
        .otherwise(pl.lit("no longer arises"))
    )
    record = pl.concat_str(pl.coalesce("record_field", "farm_id"), "record_year", separator=" ", ignore_nulls=True)
    value = pl.format(" = {}", "value").fill_null("")
    changed = both.filter(pl.any_horizontal(col(name).ne_missing(col(f"{name}_now")) for name in _STATE))
    return changed.select(
        *CLAIM,
        cause=pl.format("doubt {} on {}{}: {}", "code", record, value, what),
        about_confirmation=was.fill_null(False) | now.fill_null(False),
    ).collect()


def _doubts(run: RunView, field: pl.Expr) -> pl.LazyFrame:
    doubts = run.scan("doubts").select(*_NUMBER, "code", "value", *_STATE, record_field=field, record_year="year")
    claims = run.scan("doubted_claims").select(*_NUMBER, "year", col.protocol.cast(pl.String), field=field)
    return claims.join(doubts, on=_NUMBER).select(*CLAIM, *_DOUBT, *_STATE).unique()
