"""The claims that differ between two runs."""

from typing import Any

import polars as pl
import polars.selectors as cs
from polars import col

from pipeline.runs.run import Run

CLAIM = ("field_id", "protocol", "year")
_WORDS = ("project_id", "farm_id", "crop", "status", "reasons", "basis")
_NUMBERS = ("area_ha", "reduction_t_co2e", "credited_t_co2e")


def changed_claims(before: Run, after: Run) -> pl.DataFrame:
    """A row per claim that was added, removed or changed. The earlier run's columns end in `_before`."""
    old = _claims(before).rename(lambda name: name if name in CLAIM else f"{name}_before")
    both = old.join(_claims(after), on=CLAIM, how="full", coalesce=True)
    differs = pl.any_horizontal(
        *(col(name).ne_missing(col(f"{name}_before")) for name in _WORDS),
        *(apart(col(name), col(f"{name}_before")) for name in _NUMBERS),
    )
    change = (
        pl.when(col.status_before.is_null())
        .then(pl.lit("added"))
        .when(col.status.is_null())
        .then(pl.lit("removed"))
        .otherwise(pl.lit("changed"))
    )
    gain_t = col.credited_t_co2e.fill_null(0) - col.credited_t_co2e_before.fill_null(0)
    return both.filter(differs).with_columns(change=change, change_t_co2e=gain_t).sort(CLAIM).collect()


def moved_context(change: dict[str, Any], suffix: str) -> list[str]:
    """One side of what differs in a changed claim, besides its verdict and tonnes."""
    if change["change"] != "changed":
        return []
    names = (n for n in ("project_id", "farm_id", "crop", "area_ha") if change[n] != change[f"{n}_before"])
    values = ((name, change[name + suffix]) for name in names)
    return [f"[{n} {v:,.3f}]" if isinstance(v, float) else f"[{n} {v or 'blank'}]" for n, v in values]


def apart(one: pl.Expr, other: pl.Expr) -> pl.Expr:
    """Two numbers differ by more than another machine's last digits could."""
    return (~one.is_close(other, rel_tol=1e-11, abs_tol=1e-9)).fill_null(one.is_null() != other.is_null())


def _claims(run: Run) -> pl.LazyFrame:
    claims = run.scan("credits").with_columns(
        cs.enum().cast(pl.String), col.reasons.list.sort().list.join(" ").replace("", None)
    )
    return claims.select(*CLAIM, *_WORDS, *_NUMBERS)
