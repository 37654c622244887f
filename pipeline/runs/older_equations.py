"""Fits today's terms to a run that an earlier version wrote.

A stored value is never changed. A term that the run lacks is worked out as that version would have had it, and a
term is shown as live only if it then gives the stored values. Any other becomes a plain value.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import polars as pl

from pipeline.equations import Equation, Factor, Lookup, Match, Rule, Step, Term, Total
from pipeline.equations.graph import Place, sources, upstream
from pipeline.equations.terms import Link
from schemas.columns import Column, Kind, Table

_TOLERANCE = 1e-9


@dataclass
class Fitted:
    tables: dict[str, Table]
    rows: dict[str, pl.DataFrame]
    # The stored terms that today's declarations do not give.
    unexplained: list[Place]


def fit(tables: Mapping[str, Table], stored: Mapping[str, pl.DataFrame], added: set[Place]) -> Fitted:
    """Work out the `added` columns, which the run lacks, and turn each term that does not fit into a plain value."""
    rows = dict(stored)
    places = upstream(tables, [(name, column) for name, table in tables.items() for column in table.by_name])
    columns = {(name, column): tables[name][column] for name, column in places}
    # A key that is new, such as a baseline's own start, told no rows apart before.
    no_keys = {place for place in added if not isinstance(columns[place], Equation | Link)}
    for place, link in columns.items():
        if isinstance(link, Link):
            on = tuple(pair for pair in link.on if not {(place[0], pair[0]), (link.table, pair[1])} & no_keys)
            columns[place] = link if on == link.on else replace(link, on=on) if on else _as_plain_value(link)
    for name, column in (place for place in places if place in added):
        term = columns[name, column]
        values = None if isinstance(term, Rule) else _worked_out(name, term, rows)
        if values is None:
            # A rule that did not exist failed no claim.
            blank = pl.lit(False if isinstance(term, Rule) else term.default, _dtype(term))
            columns[name, column] = _as_plain_value(term) if isinstance(term, Term) else term
        rows[name] = rows[name].with_columns((blank if values is None else values).alias(column))
    unexplained = [
        (name, column)
        for (name, column), term in columns.items()
        if isinstance(term, Equation | Link)
        and (name, column) not in added
        and not _agree(_worked_out(name, term, rows), rows[name][column])
    ]
    columns |= {place: _as_plain_value(columns[place]) for place in unexplained}
    fitted = {
        name: Table(name, table.grain, tuple(columns[name, c] for c in table.by_name), table.key)
        for name, table in tables.items()
    }
    return Fitted(fitted, rows, unexplained)


def _worked_out(table: str, term: Column, rows: Mapping[str, pl.DataFrame]) -> pl.Series | None:
    """Work a term out from the stored rows. None if that cannot be done."""
    own = rows[table]
    if any(name not in rows for name, _ in sources(table, term)):
        return None
    if isinstance(term, Factor) and term.value is not None:
        return pl.repeat(term.value, len(own), dtype=term.dtype, eager=True)
    if not isinstance(term, Equation | Link):
        return None
    if own.is_empty():
        return pl.Series(dtype=_dtype(term))
    if isinstance(term, Equation):
        return own.with_columns(term.expr.cast(_dtype(term)).alias(term.name))[term.name]
    other = rows[term.table]
    match = Match(own, other, dict(term.on))
    if isinstance(term, Total):
        return match.total(*(other[name] if name else None for name in (term.column, term.where))).cast(_dtype(term))
    assert isinstance(term, Lookup)
    return None if (match.counts > 1).any() else match.value(other[term.column])


def _agree(ours: pl.Series | None, stored: pl.Series) -> bool:
    if ours is None or stored.is_empty():
        return ours is not None
    if not stored.dtype.is_float():
        return bool(ours.eq_missing(stored).all())
    close = (ours - stored).abs() <= _TOLERANCE * (1 + stored.abs())
    return ours.is_null().equals(stored.is_null()) and bool(close.all())


def _dtype(column: Column) -> pl.DataType:
    """Give a column's type, with words as plain text, since an earlier version may have had other lists of them."""
    return pl.String() if column.kind in (Kind.WORD, Kind.NAME) else column.dtype


def _as_plain_value(term: Column) -> Step:
    return Step(**{name: getattr(term, name) for name in ("name", "meaning", "kind", "unit", "words", "clause")})
