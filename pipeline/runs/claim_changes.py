"""The claims and doubts that differ between two runs."""

from typing import Any

import polars as pl
import polars.selectors as cs
from polars import col

from pipeline.runs.formats import RunView
from pipeline.runs.run import StoredRun

CLAIM = ("field", "protocol", "year")
_WORDS = ("project_id", "farm_id", "crop", "status", "reasons", "basis")
_NUMBERS = ("area_ha", "reduction_t_co2e", "credited_t_co2e")
_DOUBT_KEY = ["farm_id", "doubt_number"]
# What tells one doubt from another across runs, where its number may change.
_DOUBT = ["farm_id", "code", "record_field", "record_year", "value"]
_STATE = ("confirmed", "confirmed_by", "evidence")


def changed_claims(before: StoredRun, after: StoredRun) -> pl.DataFrame:
    """List the claims that were added, removed or changed. The earlier run's columns end in `_before`."""
    field = field_label(before, after)
    old = _claims(before, field).rename(lambda name: name if name in CLAIM else f"{name}_before")
    both = old.join(_claims(after, field), on=CLAIM, how="full", coalesce=True)
    differs = pl.any_horizontal(
        *(col(name).ne_missing(col(f"{name}_before")) for name in _WORDS),
        *(numbers_differ(col(name), col(f"{name}_before")) for name in _NUMBERS),
    )
    change = (
        pl.when(col.status_before.is_null())
        .then(pl.lit("added"))
        .when(col.status.is_null())
        .then(pl.lit("removed"))
        .otherwise(pl.lit("changed"))
    )
    gain_t = col.credited_t_co2e.fill_null(0) - col.credited_t_co2e_before.fill_null(0)
    changes = both.filter(differs).with_columns(change=change, change_t_co2e=gain_t).sort(CLAIM)
    named = ("field_id", "field_id_before")
    return changes.select(pl.coalesce(named), pl.exclude(*named, "field"), "field").collect()


def field_label(*runs: StoredRun) -> pl.Expr:
    """Label each field by its name, and by its farm too if the name is shared in one of these runs.

    So a field that moves to another farm is still that field, and one stays itself when a namesake joins.
    """
    names = (run.scan("fields").select("field_id").filter(col.field_id.is_duplicated()) for run in runs)
    shared = pl.concat(names).unique().collect()["field_id"]
    if shared.is_empty():
        return col.field_id
    with_farm = col.field_id + " of " + col.farm_id.fill_null("no farm")
    return pl.when(col.field_id.is_in(shared.implode())).then(with_farm).otherwise(col.field_id)


def changed_details(change: dict[str, Any], suffix: str) -> list[str]:
    """Word a changed claim's project, farm, crop and area where they differ, for the run that `suffix` picks."""
    if change["change"] != "changed":
        return []
    names = (n for n in ("project_id", "farm_id", "crop", "area_ha") if change[n] != change[f"{n}_before"])
    values = ((name, change[name + suffix]) for name in names)
    return [f"[{n} {v:,.3f}]" if isinstance(v, float) else f"[{n} {v or 'blank'}]" for n, v in values]


def numbers_differ(one: pl.Expr, other: pl.Expr) -> pl.Expr:
    """Tell whether two numbers differ by more than another machine's last digits could."""
    return (~one.is_close(other, rel_tol=1e-11, abs_tol=1e-9)).fill_null(one.is_null() != other.is_null())


def _claims(run: StoredRun, field: pl.Expr) -> pl.LazyFrame:
    claims = run.scan("credits").with_columns(
        cs.enum().cast(pl.String), col.reasons.list.sort().list.join(" ").replace("", None), field=field
    )
    return claims.select(*CLAIM, "field_id", *_WORDS, *_NUMBERS)


def changed_doubts(before: RunView, after: RunView) -> pl.DataFrame:
    """List each changed doubt with each claim that it bears on: its `cause`, and if it is `about_confirmation`."""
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
    doubts = run.scan("doubts").select(*_DOUBT_KEY, "code", "value", *_STATE, record_field=field, record_year="year")
    claims = run.scan("doubted_claims").select(*_DOUBT_KEY, "year", col.protocol.cast(pl.String), field=field)
    return claims.join(doubts, on=_DOUBT_KEY).select(*CLAIM, *_DOUBT, *_STATE).unique()
