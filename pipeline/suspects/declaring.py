"""Declare a doubt once: its code, its test, the claims that gain by it, and what to check."""

import inspect
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import IntFlag, auto
from functools import cached_property
from types import ModuleType
from typing import NamedTuple

import polars as pl

from pipeline.equations import Tables
from pipeline.findings import Check, rows_of
from schemas.results import FINDINGS

# What tells whose claims gain. `claim_year` and `claim_protocol`, where a row has them, narrow those claims.
# `beyond_belief` is true where no confirmation can end the doubt.
# `n_change_kg_ha` is the N that undoing the slip would add to its season, where the doubt can tell.
# `season_year` is for a doubt that is confirmed once and reaches several seasons, and so has no `year`.
KEYS = {
    "field_key": pl.Int64,
    "farm_key": pl.Int64,
    "season_year": pl.Int64,
    "claim_year": pl.Int64,
    "claim_protocol": pl.String,
    "is_synthetic": pl.Boolean,
    "beyond_belief": pl.Boolean,
    "n_change_kg_ha": pl.Float64,
}
_CANNOT_BE_CONFIRMED = " This cannot be confirmed: correct the records."
_FEW = 16  # under one row in so many, picking the rows out is quicker than testing them all


class Gain(IntFlag):
    """What the record does if it is a slip. Each protocol's `gainers` turns that into claims."""

    LESS_N = auto()  # understates its season's N
    MORE_N = auto()
    MISPLACED_N = auto()  # takes N from the field's season in `claim_year`
    LESS_YIELD = auto()  # understates its season's dry yield
    MORE_YIELD = auto()
    MOISTURE = auto()  # with either of those: it does so through the moisture, and not the weight
    WEIGHT = auto()  # gives its season too much weight in a baseline
    MORE_ADVICE = auto()  # overstates its season's recommended rate
    PRACTICE = auto()  # lets its season pass a 4R rule
    FAILURE = auto()  # may be a failed crop, which would have earned nothing
    BASELINE = auto()  # raises the baseline of its season's crop
    SEASON = auto()  # raises its season's claims
    FIELD = auto()  # raises its field's claims
    FARM = auto()  # raises its farm's claims


def has(gain: Gain) -> pl.Expr:
    """Test whether a suspect has any of these gains."""
    return (pl.col("gains") & int(gain)) > 0


class Excuse(NamedTuple):
    """A reason to believe a suspect record after all."""

    when: pl.Expr
    sentence: str
    # A yield that is true, and not usual for its field, may still be that of a failed crop.
    leaves: int = Gain.FAILURE


def excused(found: pl.DataFrame, excuses: Sequence[Excuse]) -> pl.DataFrame:
    """Take away the gains of the suspects that have an excuse, and end their messages with the first that applies.

    They stay as warnings, so a confirmation of one still matches.
    """
    if not excuses:
        return found
    kept = pl.col("gains")
    for each in excuses:
        kept = pl.when(each.when).then(kept & int(each.leaves)).otherwise(kept)
    sentence = pl.coalesce(pl.when(each.when).then(pl.lit(each.sentence)) for each in excuses)
    applies = pl.col("gains") != kept
    return found.with_columns(
        gains=kept,
        message=pl.when(applies).then(pl.format("{} {}", "message", sentence)).otherwise("message"),
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class Doubt:
    code: str
    table: str
    column: str | None
    meaning: str
    test: Callable[[], pl.Expr]
    gains: Gain
    # What a confirmation must repeat. By default, the column's cell.
    value: pl.Expr | None
    # What was seen and what was expected, in the grower's unit.
    saw: pl.Expr | str
    check: str
    # A quick test that every failing row passes. Where few rows do, `test` is spared on the rest.
    only: pl.Expr | None
    # Where the record cannot be right, whoever confirms it.
    beyond_belief: pl.Expr | None
    excuses: Sequence[Excuse]
    n_change_kg_ha: pl.Expr | None

    @cached_property
    def as_check(self) -> Check:
        saw = pl.lit(self.saw) if isinstance(self.saw, str) else self.saw.fill_null(self.meaning)
        message = saw + f". {self.check}"
        if self.beyond_belief is not None:
            message = pl.when(self.beyond_belief).then(message + _CANNOT_BE_CONFIRMED).otherwise(message)
        return Check("doubt", self.code, self.column, self.test(), message, self.value)


@dataclass(frozen=True, eq=False, kw_only=True)
class DoubtRules:
    """What a protocol must say about slips, so that no claim of its own gains by one unseen."""

    # The doubts that only its workings show.
    declared: tuple[Doubt, ...]
    # Finds their suspects, given the workings and all the tables.
    find: Callable[[pl.DataFrame, Tables], list[pl.DataFrame]]
    # Given any doubts' suspects, the workings and all the tables, pairs each `suspect` with the `season_key` of every
    # claim that its gains raise. The gains SEASON, FIELD and FARM are paired for it.
    gainers: Callable[[pl.LazyFrame, pl.LazyFrame, Tables], list[pl.LazyFrame]]
    # Over the workings and `reduction_t_co2e`: a slip could hide a loss here, so it holds the farm's whole year.
    may_hide_loss: pl.Expr


def doubt(
    table: str,
    column: str | None,
    gains: Gain,
    *,
    saw: pl.Expr | str,
    check: str,
    value: pl.Expr | None = None,
    code: str = "",
    only: pl.Expr | None = None,
    beyond_belief: pl.Expr | None = None,
    excuses: Sequence[Excuse] = (),
    n_change_kg_ha: pl.Expr | None = None,
) -> Callable[[Callable[[], pl.Expr]], Doubt]:
    """Declare the doubt that the function tests for. Its name is the code, and its docstring the meaning."""

    def declare(test: Callable[[], pl.Expr]) -> Doubt:
        meaning = " ".join((inspect.getdoc(test) or "").split()).removesuffix(".")
        described = {"code": code or test.__name__, "table": table, "column": column, "meaning": meaning}
        options = {"only": only, "beyond_belief": beyond_belief, "excuses": excuses, "n_change_kg_ha": n_change_kg_ha}
        return Doubt(**described, **options, test=test, gains=gains, value=value, saw=saw, check=check)  # type: ignore[arg-type]

    return declare


def doubts_in(*modules: ModuleType) -> tuple[Doubt, ...]:
    return tuple(value for module in modules for value in vars(module).values() if isinstance(value, Doubt))


def suspects(
    rows: pl.DataFrame,
    doubts: Iterable[Doubt],
    described: Callable[[pl.DataFrame], pl.DataFrame] = lambda failing: failing,
) -> list[pl.DataFrame]:
    """Find the rows that fail each doubt's test, as findings with the `KEYS` and `gains`.

    Few rows fail, so `described` adds to those alone the columns that only a message, a value or a key needs.
    """
    if rows.is_empty():
        return []
    failing = [(doubt, _failing(rows, doubt)) for doubt in doubts]
    return [_findings(doubt, described(rows[positions])) for doubt, positions in failing if len(positions)]


def _failing(rows: pl.DataFrame, doubt: Doubt) -> pl.Series:
    test = doubt.as_check.when
    if doubt.only is not None:
        possible = rows.select(doubt.only).to_series()
        if possible.sum() * _FEW < len(rows):
            positions = possible.arg_true()
            if positions.is_empty():
                return positions
            few = rows.select(set(test.meta.root_names()))[positions]
            return positions.filter(few.select(test).to_series())
    return rows.select(test).to_series().arg_true()


def _findings(doubt: Doubt, rows: pl.DataFrame) -> pl.DataFrame:
    found = rows_of(doubt.table, rows, doubt.as_check, pl.repeat(True, len(rows), eager=True))
    declared = {"beyond_belief": doubt.beyond_belief, "n_change_kg_ha": doubt.n_change_kg_ha}
    rows = rows.with_columns(value.alias(name) for name, value in declared.items() if value is not None)
    keys = rows.select(name for name in KEYS if name in rows.columns)
    blanks = {name: None for name in KEYS if name not in rows.columns}
    found = found.with_columns(*keys, **blanks, gains=pl.lit(int(doubt.gains), pl.Int64))
    found = excused(found, [each._replace(when=pl.lit(rows.select(each.when).to_series())) for each in doubt.excuses])
    return found.cast(KEYS).select(*FINDINGS.by_name, *KEYS, "gains")  # type: ignore[arg-type]
