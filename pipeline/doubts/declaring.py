"""Declare a doubt once: its code, its test, the claims that gain by it, and what to check."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import IntFlag, auto
from functools import cached_property
from types import ModuleType

import polars as pl

from pipeline.findings import Check, rows_of

# Where the record is and, for `Gain.FIELD` and `Gain.FARM`, the one year or protocol whose claims gain.
KEYS = {"field_key": pl.Int64, "farm_key": pl.Int64, "claim_year": pl.Int64, "claim_protocol": pl.String}


class Gain(IntFlag):
    """What the record overstates or understates if it is a slip. `gains.py` turns each into claims."""

    LESS_N = auto()
    MORE_N = auto()
    LESS_YIELD = auto()
    MORE_YIELD = auto()
    SEASON = auto()
    FIELD = auto()
    FARM = auto()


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

    @cached_property
    def as_check(self) -> Check:
        saw = pl.lit(self.saw) if isinstance(self.saw, str) else self.saw.fill_null(self.meaning)
        return Check("doubt", self.code, self.column, self.test(), saw + f". {self.check}", self.value)


def doubt(
    table: str,
    column: str | None,
    gains: Gain,
    *,
    saw: pl.Expr | str,
    check: str,
    value: pl.Expr | None = None,
    code: str = "",
) -> Callable[[Callable[[], pl.Expr]], Doubt]:
    """Declare the doubt that the function tests for. Its name is the code, and its docstring the meaning."""

    def declare(test: Callable[[], pl.Expr]) -> Doubt:
        meaning = " ".join((inspect.getdoc(test) or "").split()).removesuffix(".")
        described = {"code": code or test.__name__, "table": table, "column": column, "meaning": meaning}
        return Doubt(**described, test=test, gains=gains, value=value, saw=saw, check=check)  # type: ignore[arg-type]

    return declare


def doubts_in(*modules: ModuleType) -> tuple[Doubt, ...]:
    return tuple(value for module in modules for value in vars(module).values() if isinstance(value, Doubt))


def suspects(rows: pl.DataFrame, doubts: Iterable[Doubt]) -> list[pl.DataFrame]:
    """The rows that fail each test, as findings with the `KEYS` and `gains`. Only these get a message."""
    doubts = tuple(doubts)
    if rows.is_empty():
        return []
    masks = rows.select(doubt.as_check.when.alias(str(index)) for index, doubt in enumerate(doubts))
    keys = [(pl.col(name) if name in rows.columns else pl.lit(None)).cast(t).alias(name) for name, t in KEYS.items()]
    return [
        rows_of(doubt.table, rows, doubt.as_check, mask)
        .hstack(rows.select(keys).filter(mask))
        .with_columns(gains=pl.lit(int(doubt.gains), pl.Int64))
        for doubt, mask in zip(doubts, masks, strict=True)
        if mask.any()
    ]
