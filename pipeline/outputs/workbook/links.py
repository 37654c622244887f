"""Which rows a link draws on. They are found once, here, so that a formula can point straight at them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import polars as pl

from pipeline.equations import Equation, Factor, Lookup, Term, Total
from pipeline.equations.graph import read_by
from pipeline.equations.terms import Link
from schemas.columns import Kind, Table

# The first and last position of rows that are next to each other.
Span = tuple[int, int]
Pairs = tuple[tuple[str, str], ...]


def fixed_keys(tables: Mapping[str, Table], table: str, link: Link) -> Pairs:
    """Give a link's keys, less those that a change of rate or factor could move, which its formula must match."""
    if not isinstance(link, Lookup):
        return link.on
    return tuple((ours, theirs) for ours, theirs in link.on if not _follows_an_input(tables, table, ours, set()))


def runs_of_rows(rows: pl.DataFrame, key: Sequence[str]) -> dict[tuple[object, ...], list[Span]]:
    """Find where the rows with each key are. A key with a blank in it matches nothing."""
    if not key:
        return {(): [(0, len(rows) - 1)]}
    runs = defaultdict(list)
    first = 0
    for length, *values in rows.select(pl.struct(*key).rle().alias(" ")).unnest(" ").unnest("value").iter_rows():
        if None not in values:
            runs[tuple(values)].append((first, first + length - 1))
        first += length
    return runs


def _follows_an_input(tables: Mapping[str, Table], table: str, name: str, seen: set[tuple[str, str]]) -> bool:
    if (table, name) in seen:
        return False
    seen.add((table, name))
    column = tables[table][name]
    if isinstance(column, Equation):
        return any(_follows_an_input(tables, table, need, seen) for need in column.needs)
    if isinstance(column, Lookup | Total):
        return any(_follows_an_input(tables, column.table, theirs, seen) for theirs in read_by(column))
    return column.kind is Kind.NUMBER and (isinstance(column, Factor) or not isinstance(column, Term))
