"""The kinds of column that a sheet of workings can have, each with its unit and clause."""

import csv
import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from types import ModuleType
from typing import Any, Literal

import polars as pl

import reference_data
from pipeline.equations.matching import KeyColumns, key_pairs
from schemas import reference
from schemas.columns import Column, Kind, Table

# Products of valid inputs can pass the inputs' own bounds, so a term need only be finite.
_FINITE: dict[str, Any] = {"low": -math.inf, "high": math.inf}
# Whose claims a failure reaches: its own, or all the farm's of that crop type and year.
Reach = Literal["claim", "crop_type", "crop_type_even_from_failure"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Term(Column):
    clause: str = ""
    # It takes the place of an earlier column of its name. Without this, a name declared twice raises.
    replaces: bool = False

    @property
    def needs(self) -> frozenset[str]:
        """The columns of its own row that it is worked out from."""
        return frozenset()


@dataclass(frozen=True, eq=False, kw_only=True)
class Factor(Term):
    """A figure from a protocol's table or the settings. With a `value`, it is the same in every row."""

    value: float | None = None


class UserFactor(Factor):
    """A factor that comes from the user's settings, and so from no table."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Step(Term):
    """The result of plain code, such as a ranking of years. Its meaning says how it is found."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Equation(Term):
    """An expression over other columns of the same row."""

    formula: Callable[[], pl.Expr]

    @cached_property
    def expr(self) -> pl.Expr:
        return self.formula()

    @cached_property
    def needs(self) -> frozenset[str]:
        return frozenset(self.expr.meta.root_names())


@dataclass(frozen=True, eq=False, kw_only=True)
class Rule(Equation):
    """True where a claim fails. Null means that the rule could not be tested, and is never a pass."""

    code: str
    status: str
    cure: str
    # A protocol whose faults spread makes each rule say how far.
    reach: Reach | None = None
    # A claim that fails it has no tonnes, in a protocol that gathers such rules.
    no_tonnes: bool = False
    # True where the records gave the rule something to test. It changes no verdict.
    tested: Callable[[], pl.Expr] | None = None

    @property
    def outcome(self) -> pl.Expr:
        """Over the workings: `fails`, `passes` or `not tested`."""
        fails = pl.col(self.name)
        passes = ~fails if self.tested is None else ~fails & self.tested()
        return pl.when(fails).then(pl.lit("fails")).when(passes).then(pl.lit("passes")).otherwise(pl.lit("not tested"))


@dataclass(frozen=True, eq=False, kw_only=True)
class Link(Term):
    """Draws on the rows of `table` that match this one; `on` pairs our key columns with theirs."""

    table: str
    on: tuple[tuple[str, str], ...]

    @property
    def needs(self) -> frozenset[str]:
        return frozenset(ours for ours, _ in self.on)


@dataclass(frozen=True, eq=False, kw_only=True)
class Lookup(Link):
    """`column` of the one matching row; null if there is none."""

    column: str


@dataclass(frozen=True, eq=False, kw_only=True)
class Total(Link):
    """The sum of `column` over the matching rows whose flag `where` is true, or with no column their count.

    It is 0 over no rows, and null if a value that it takes, or any row's flag, is null.
    """

    column: str | None
    where: str | None


def equation(
    unit: str = "", clause: str = "", kind: Kind = Kind.NUMBER, **options: Any
) -> Callable[[Callable[[], pl.Expr]], Equation]:
    """Declare the column that the function is named for. Its docstring is the column's meaning."""

    def declare(formula: Callable[[], pl.Expr]) -> Equation:
        _refuse_to_hide(formula)
        meaning = _sentence(formula)
        described = {"name": formula.__name__, "meaning": meaning, "unit": unit, **_FINITE, **options}
        return Equation(formula=formula, clause=clause, kind=kind, **described)

    return declare


def rule(
    status: Literal["invalid", "not_claimed", "ineligible", "held"], clause: str, cure: str = "", **options: Any
) -> Callable[[Callable[[], pl.Expr]], Rule]:
    """Declare the reason code that the function is named for, as the column `fails_<code>`.

    The options are `reach`, `no_tonnes`, `tested` and `replaces`.
    """

    def declare(formula: Callable[[], pl.Expr]) -> Rule:
        _refuse_to_hide(formula)
        code = formula.__name__
        return Rule(
            name=f"fails_{code}",
            meaning=_sentence(formula),
            kind=Kind.FLAG,
            formula=formula,
            clause=clause,
            code=code,
            status=status,
            cure=cure,
            **options,
        )

    return declare


def step(name: str, meaning: str, clause: str = "", kind: Kind = Kind.NUMBER, **options: Any) -> Step:
    return Step(name=name, meaning=meaning, clause=clause, kind=kind, **{**_FINITE, **options})


def lookup(table: Table, column: str, on: KeyColumns, name: str = "", meaning: str = "", clause: str = "") -> Lookup:
    described = _described(table[column], name=name or column)
    described["meaning"] = meaning or described["meaning"]
    return Lookup(table=table.name, column=column, on=key_pairs(on), clause=clause, **described)


def carried(table: Table, *columns: str) -> tuple[Lookup, ...]:
    """Columns taken unchanged from the row of `table` that has the same key."""
    return tuple(lookup(table, column, table.key) for column in columns)


def total(
    name: str, meaning: str, table: str, column: str, on: KeyColumns, where: str | None = None, **options: Any
) -> Total:
    options = {**_FINITE, **options}
    return Total(name=name, meaning=meaning, table=table, column=column, on=key_pairs(on), where=where, **options)


def count(name: str, meaning: str, table: str, on: KeyColumns, where: str | None = None, clause: str = "") -> Total:
    links: dict[str, Any] = {"table": table, "column": None, "on": key_pairs(on), "where": where}
    return Total(name=name, meaning=meaning, kind=Kind.INTEGER, low=0, clause=clause, **links)


def factors(table: Table, clause: str, *columns: str) -> tuple[Factor, ...]:
    """Describe columns that `with_lookup` joins in from a table of reference data."""
    return tuple(Factor(clause=clause, **_described(table[name])) for name in columns)


def constants(folder: str) -> dict[str, Factor]:
    """The single-valued factors in a folder of reference data, by name.

    They are read with `csv`, as importing a protocol should not cost pandera's start-up. The tests
    hold each file to its schema, and a run checks the values in its workings.
    """
    path = reference_data.ROOT / folder / f"{reference.CONSTANTS.name}.csv"
    with path.open(encoding="utf-8", newline="") as file:
        return {
            row["name"]: Factor(
                name=row["name"],
                meaning=row["meaning"],
                unit=row["unit"],
                clause=row["source"],
                value=float(row["value"]),
            )
            for row in csv.DictReader(file)
        }


def declared_in(*modules: ModuleType) -> tuple[Term, ...]:
    """The terms at the top level of these modules, alone or in tuples, in the order written."""
    items: list[object] = []
    for module in modules:
        for value in vars(module).values():
            items += value if isinstance(value, tuple) else [value]
    return tuple(dict.fromkeys(item for item in items if isinstance(item, Term)))


def settled(value: pl.Expr) -> pl.Expr:
    """Round away floating-point noise before a threshold: 160 to 120 is a 25% cut in any unit."""
    return value.round(9)


def _refuse_to_hide(formula: Callable[[], pl.Expr]) -> None:
    """Raise if a second `def` would hide an earlier term of its name, which Python allows without a word."""
    name = formula.__name__
    earlier = formula.__globals__.get(name) if formula.__qualname__ == name else None
    if not isinstance(earlier, Equation):
        return
    places = {(each.__code__.co_filename, each.__code__.co_firstlineno) for each in (earlier.formula, formula)}
    if len(places) > 1:  # else the module is being reloaded
        raise ValueError(f"{formula.__module__} declares {name} twice. Rename one.")


def _sentence(formula: Callable[[], pl.Expr]) -> str:
    return " ".join((inspect.getdoc(formula) or "").split()).removesuffix(".")


def _described(column: Column, **changes: Any) -> dict[str, Any]:
    return {field.name: getattr(column, field.name) for field in fields(Column)} | {"required": False, **changes}
