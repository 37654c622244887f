"""A table whose declared terms work out its own columns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from graphlib import TopologicalSorter

import polars as pl

from pipeline.equations.matching import Match
from pipeline.equations.terms import Equation, Factor, Link, Lookup, Rule, Term, Total
from schemas.columns import Column, Table
from schemas.validation import validate

Tables = Mapping[str, pl.DataFrame]


def merged(table: str, columns: Iterable[Column]) -> tuple[Column, ...]:
    """The columns, with each term that says `replaces` in the place of the earlier one of its name."""
    by_name: dict[str, Column] = {}
    for column in columns:
        if isinstance(column, Term) and column.replaces:
            if column.name not in by_name:
                raise ValueError(f"{table}: {column.name} says that it replaces a column, but none has that name")
            by_name[column.name] = replace(column, replaces=False)
        elif column.name in by_name:
            raise ValueError(f"{table} declares {column.name} twice. Rename one, or give the later replaces=True.")
        else:
            by_name[column.name] = column
    return tuple(by_name.values())


@dataclass(frozen=True, eq=False)
class Sheet(Table):
    """A table of a run. Its plain columns are keys or records; its terms are derived from them."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "columns", merged(self.name, self.columns))
        super().__post_init__()

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        """The terms, each after those that it needs."""
        terms = {column.name: column for column in self.columns if isinstance(column, Term)}
        graph = {name: sorted(self._needs(term)) for name, term in terms.items()}
        if lacking := [f"{name} needs {need}" for name in graph for need in graph[name] if need not in self.by_name]:
            raise ValueError(f"{self.name}: {'; '.join(lacking)}, which it does not declare")
        return tuple(terms[name] for name in TopologicalSorter(graph).static_order() if name in terms)

    @cached_property
    def rules(self) -> tuple[Rule, ...]:
        return tuple(column for column in self.columns if isinstance(column, Rule))

    def extend(self, frame: pl.DataFrame, tables: Tables | None = None) -> pl.DataFrame:
        """Add every term that the frame lacks and that its columns and `tables` are enough for.

        A column that is already there is kept, which is how a setting replaces a constant. Links to
        this same sheet use the frame itself, unless `tables` has an entry under the sheet's name.
        """
        tables = tables or {}
        have = set(frame.columns)
        waiting = [term for term in self.terms if term.name not in have]
        matches: dict[object, Match] = {}
        while ready := [term for term in waiting if self._ready(term, have, tables)]:
            computed: list[pl.Expr] = []
            linked: list[pl.Series] = []
            for term in ready:
                if isinstance(term, Link):
                    other = tables.get(term.table, frame)
                    if (term.table, term.on) not in matches:
                        matches[term.table, term.on] = Match(frame, other, dict(term.on))
                    linked.append(_linked(term, matches[term.table, term.on], other))
                elif isinstance(term, Equation):
                    computed.append(term.expr.cast(term.dtype).alias(term.name))
                elif isinstance(term, Factor):
                    computed.append(pl.lit(term.value, term.dtype).alias(term.name))
            frame = (frame.with_columns(computed) if computed else frame).hstack(linked)
            have.update(term.name for term in ready)
            waiting = [term for term in waiting if term.name not in have]
        return frame

    def finish(self, frame: pl.DataFrame, tables: Tables | None = None) -> pl.DataFrame:
        """Work out what is left, keep just the declared columns, and validate them."""
        frame = self.extend(frame, tables)
        if absent := self.by_name.keys() - frame.columns:
            raise ValueError(f"{self.name}: {'; '.join(self._missing_inputs(absent, tables or {}))}")
        return validate(self, frame.select(list(self.by_name)))

    def _missing_inputs(self, absent: set[str], tables: Tables) -> Iterable[str]:
        """Name the inputs that are missing. A term that only waits for another absent one is left out."""
        for name, column in self.by_name.items():
            if name not in absent or (isinstance(column, Term) and self._needs(column) & absent):
                continue
            if not isinstance(column, Link):
                users = [term.name for term in self.terms if name in self._needs(term)]
                yield f"{name} was not given" + (f", and is needed by {', '.join(users)}" if users else "")
            elif column.table in tables:
                lacking = sorted(_drawn_on(column) - set(tables[column.table].columns))
                yield f"{name} needs {', '.join(lacking)}, which {column.table} lacks"
            else:
                yield f"{name} needs the table {column.table}, which was not given"

    def _needs(self, term: Term) -> frozenset[str]:
        own_total = isinstance(term, Total) and term.table == self.name
        return term.needs | _drawn_on(term) if own_total else term.needs

    def _ready(self, term: Term, have: set[str], tables: Tables) -> bool:
        if not term.needs <= have:
            return False
        if isinstance(term, Link):
            if term.table in tables:
                return _drawn_on(term) <= set(tables[term.table].columns)
            return term.table == self.name and _drawn_on(term) <= have
        return isinstance(term, Equation) or (isinstance(term, Factor) and term.value is not None)


def _drawn_on(term: Term) -> frozenset[str]:
    """The columns that a link reads in the other table."""
    assert isinstance(term, Lookup | Total)
    names = (term.column, term.where if isinstance(term, Total) else None, *(theirs for _, theirs in term.on))
    return frozenset(name for name in names if name)


def _linked(term: Link, match: Match, other: pl.DataFrame) -> pl.Series:
    if isinstance(term, Lookup):
        return match.value(other[term.column]).alias(term.name)
    assert isinstance(term, Total)
    values, where = (other[name] if name else None for name in (term.column, term.where))
    return match.total(values, where).cast(term.dtype).alias(term.name)
