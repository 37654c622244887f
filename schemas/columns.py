"""Column and table descriptions. Templates, the data dictionary and the pandera schemas are made from them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import Any

import polars as pl

# Far above any real value, and finite: infinity and NaN fail a two-sided bound, where `>= 0` passes both.
LARGEST = 1e12


class Kind(StrEnum):
    TEXT = "text"  # kept as typed
    CODE = "code"  # text, often digits, which a spreadsheet may turn into a number
    NAME = "name"  # text with few distinct values
    WORD = "word"  # one of a fixed list
    NUMBER = "number"
    INTEGER = "integer"
    FLAG = "flag"
    DATE = "date"
    LIST = "list"


_DTYPES: dict[Kind, pl.DataType] = {
    Kind.TEXT: pl.String(),
    Kind.CODE: pl.String(),
    Kind.NAME: pl.Categorical(),
    Kind.NUMBER: pl.Float64(),
    Kind.INTEGER: pl.Int64(),
    Kind.FLAG: pl.Boolean(),
    Kind.DATE: pl.Date(),
    Kind.LIST: pl.List(pl.String),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Column:
    name: str
    meaning: str
    kind: Kind = Kind.NUMBER
    unit: str = ""
    words: tuple[str, ...] = ()
    digits: int = 0  # a CODE of exactly this many digits, whose leading zeros can be restored
    low: float = -LARGEST
    high: float = LARGEST
    above_low: bool = False  # `low` itself is not allowed
    required: bool = False  # must be there, and filled in
    may_be_blank: bool = False  # a required column whose blanks a later check judges
    may_be_dated: bool = False  # a flag for which the day that it was done means yes
    default: Any = None  # what a blank means; None leaves it unknown

    @cached_property
    def dtype(self) -> pl.DataType:
        return pl.Enum(self.words) if self.kind is Kind.WORD else _DTYPES[self.kind]

    @property
    def numeric(self) -> bool:
        return self.kind in (Kind.NUMBER, Kind.INTEGER)

    def allows(self, value: float) -> bool:
        return (self.low < value if self.above_low else self.low <= value) and value <= self.high

    def holds(self, values: pl.Series) -> bool:
        """Whether every value that is there is finite and within bounds."""
        if not self.numeric or values.null_count() == len(values):
            return True
        # min and max pass over NaN; a sum does not.
        if self.kind is Kind.NUMBER and not math.isfinite(values.sum()):
            return False
        extremes = ((values.min, self.low), (values.max, self.high))
        return all(self.allows(extreme()) for extreme, bound in extremes if math.isfinite(bound))  # type: ignore[arg-type]

    def within_bounds(self, value: pl.Expr) -> pl.Expr:
        return value.is_between(self.low, self.high, closed="right" if self.above_low else "both")

    def values_in_words(self) -> str:
        """What a cell may hold, for templates and the data dictionary."""
        if self.kind is Kind.FLAG:
            blank = {True: "yes", False: "no", None: "not known yet"}[self.default]
            return f"yes or no; blank is {blank}"
        if self.numeric:
            kind = "whole number" if self.kind is Kind.INTEGER else "number"
            return ", ".join(
                filter(None, [f"{kind} {self.bounds_in_words()}".strip(), self.unit and f"in {self.unit}"])
            )
        return ", ".join(self.words) or {Kind.DATE: "date", Kind.LIST: "list"}.get(self.kind, "text")

    def bounds_in_words(self) -> str:
        if self.above_low:
            return f"above {self.low:,g}" + (f" and at most {self.high:,.0f}" if self.high < LARGEST else "")
        if self.high < LARGEST:
            return f"from {self.low:g} to {self.high:g}"
        return f"{self.low:g} or more" if self.low > -LARGEST else ""


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    grain: str  # what one row is
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    required: bool = False

    @cached_property
    def wide(self) -> bool:
        """Whether it has worked-out columns, of which there are too many for a check on each."""
        return any(type(column) is not Column for column in self.columns)

    @cached_property
    def by_name(self) -> dict[str, Column]:
        return {column.name: column for column in self.columns}

    def __post_init__(self) -> None:
        if len(self.by_name) != len(self.columns):
            names = [column.name for column in self.columns]
            raise ValueError(f"{self.name} declares {sorted({n for n in names if names.count(n) > 1})} twice")

    def __getitem__(self, name: str) -> Column:
        return self.by_name[name]

    def empty(self) -> pl.DataFrame:
        return pl.DataFrame(schema={column.name: column.dtype for column in self.columns})


def text(name: str, meaning: str, **options: Any) -> Column:
    return Column(name=name, meaning=meaning, kind=Kind.TEXT, **options)


def code(name: str, meaning: str, **options: Any) -> Column:
    return Column(name=name, meaning=meaning, kind=Kind.CODE, **options)


def word(name: str, meaning: str, words: Iterable[str], **options: Any) -> Column:
    return Column(name=name, meaning=meaning, kind=Kind.WORD, words=tuple(words), **options)


def number(name: str, meaning: str, unit: str = "", **options: Any) -> Column:
    return Column(name=name, meaning=meaning, unit=unit, **options)


def amount(name: str, meaning: str, unit: str = "", **options: Any) -> Column:
    return number(name, meaning, unit, **{"low": 0, **options})


def percent(name: str, meaning: str, **options: Any) -> Column:
    return number(name, meaning, "%", low=0, high=100, **options)


def integer(name: str, meaning: str, **options: Any) -> Column:
    return Column(name=name, meaning=meaning, kind=Kind.INTEGER, **{"low": 0, **options})


def year(name: str, meaning: str, **options: Any) -> Column:
    return integer(name, meaning, low=1800, high=2200, **options)


def flag(name: str, meaning: str, default: bool | None = False, **options: Any) -> Column:
    return Column(name=name, meaning=meaning, kind=Kind.FLAG, default=default, **options)


def date(name: str, meaning: str, **options: Any) -> Column:
    return Column(name=name, meaning=meaning, kind=Kind.DATE, **options)
