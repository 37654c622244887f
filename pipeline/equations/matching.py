"""Joins and sums that keep row order, keep unknowns unknown, and give the same bits in any order."""

from collections.abc import Iterable, Mapping
from functools import cached_property

import polars as pl

from pipeline.equations.key_packing import packed

# Floats are added as 128-bit integers at this scale, where the order of addition cannot matter.
_SCALE = 2.0**60
_INDEX = pl.get_index_type()
# The columns on which two tables match: names that they share, or a mapping from ours to theirs.
KeyColumns = Iterable[str] | Mapping[str, str]


def key_pairs(on: KeyColumns) -> tuple[tuple[str, str], ...]:
    return tuple(on.items()) if isinstance(on, Mapping) else tuple((name, name) for name in on)


def exact_sum(value: pl.Expr) -> pl.Expr:
    """A sum for `group_by().agg()` or `select()` that no row order changes. It skips nulls."""
    return from_fixed_point(to_fixed_point(value).sum())


def to_fixed_point(value: pl.Expr) -> pl.Expr:
    """Scale floats to integers. With many groups, doing so before grouping takes half the time of `exact_sum`."""
    return (value * _SCALE).cast(pl.Int128)


def from_fixed_point(value: pl.Expr) -> pl.Expr:
    return value.cast(pl.Float64) / _SCALE


class Match:
    """For each row of `frame`, the rows of `other` with the same keys. A null key matches nothing.

    The keys are packed into one integer and found by binary search. On our tables, which are mostly
    sorted already, that is several times faster than a hash join, and one search serves many columns.
    Rows are taken with `series[positions]`, which takes half the time of `gather`.
    """

    def __init__(self, frame: pl.DataFrame, other: pl.DataFrame, on: KeyColumns) -> None:
        self._height = len(frame)
        if frame.is_empty() or other.is_empty():
            ours, self._theirs, span = pl.zeros(len(frame), pl.Int64, eager=True), pl.Series(dtype=pl.Int64), 1
        else:
            ours, self._theirs, span = packed([(frame[ours], other[theirs]) for ours, theirs in key_pairs(on)])
        # Where there are few possible keys, each is searched for once, and the rows take their key's answer.
        self._spread = ours.cast(_INDEX, wrap_numerical=True) if span * 2 < len(ours) else None
        self._sought = ours if self._spread is None else pl.int_range(span, eager=True)

    def value(self, values: pl.Series) -> pl.Series:
        """A column of `other`, at each row's one match."""
        if values.null_count() == len(values):
            return pl.Series(values.name, [None], values.dtype).new_from_index(0, self._height)
        return self._spread_out(values.rechunk()[self._found])

    @cached_property
    def counts(self) -> pl.Series:
        return self._by_row(self._groups.sizes)

    def total(self, values: pl.Series | None, where: pl.Series | None = None) -> pl.Series:
        """The sum of `values`, or the count, over matching rows; null if a value or a flag is null."""
        if not self._height or (where is not None and not where.has_nulls() and not where.any()):
            return pl.zeros(self._height, pl.Int64 if values is None else values.dtype, eager=True)
        if where is not None and not where.has_nulls() and where.all():
            where = None
        if values is None:
            return self.counts if where is None else self._by_row(self._groups.sums(where.cast(pl.Int64)))
        if where is not None:
            taken = pl.when(pl.lit(where)).then(pl.lit(values)).when(~pl.lit(where)).then(0)
            values = pl.select(taken).to_series()
        if not values.dtype.is_float():
            return self._by_row(self._groups.sums(values.cast(pl.Int64)))
        sums = self._groups.sums((values * _SCALE).cast(pl.Int128, strict=False))
        return self._by_row(sums.cast(pl.Float64) * (1 / _SCALE))

    @cached_property
    def _groups(self) -> "_Groups":
        return _Groups(self._theirs)

    @cached_property
    def _group_of_key(self) -> pl.Series:
        return _searched(self._groups.keys, self._sought)

    @cached_property
    def _group_of_row(self) -> pl.Series:
        """Find each row's group. A row with no match gets the place after the last one."""
        groups = self._spread_out(self._group_of_key)
        return groups.fill_null(len(self._groups.keys)) if groups.has_nulls() else groups

    def _by_row(self, by_group: pl.Series) -> pl.Series:
        return pl.concat([by_group, pl.Series([0], dtype=by_group.dtype)], rechunk=True)[self._group_of_row]

    def _spread_out(self, by_key: pl.Series) -> pl.Series:
        return by_key if self._spread is None else by_key[self._spread]

    @cached_property
    def _found(self) -> pl.Series:
        """The position in `other` of each sought key's one match, or null."""
        if len(self._groups.keys) == len(self._theirs) and self._groups.in_order:
            return self._group_of_key
        if len(self._groups.keys) < len(self._theirs) - self._theirs.null_count() and (self.counts > 1).any():
            raise ValueError("a lookup found more than one row")
        return self._groups.last_rows[self._group_of_key]


class _Groups:
    """The rows that share each key, in order of key."""

    def __init__(self, keys: pl.Series) -> None:
        self.in_order = not keys.has_nulls() and keys.is_sorted()
        self._order = None if self.in_order else keys.arg_sort(nulls_last=True).slice(0, len(keys) - keys.null_count())
        keys = self._sorted(keys).rechunk()
        self._is_last = (keys[:-1] != keys[1:]).append(pl.Series([True])).rechunk()[: len(keys)]
        self.keys = keys.filter(self._is_last)

    @property
    def sizes(self) -> pl.Series:
        return _steps(pl.int_range(1, len(self._is_last) + 1, eager=True).filter(self._is_last))

    @property
    def last_rows(self) -> pl.Series:
        rows = pl.int_range(len(self._is_last), dtype=_INDEX, eager=True) if self._order is None else self._order
        return rows.filter(self._is_last)

    def sums(self, values: pl.Series) -> pl.Series:
        """Sum integers by group. A null makes its group's sum null."""
        if len(self.keys) == len(self._is_last):
            return self._sorted(values)
        if values.has_nulls():
            known = self.sums(values.is_null().cast(pl.Int64)) == 0
            return self.sums(values.fill_null(0)).zip_with(known, pl.Series([None], dtype=values.dtype))
        return _steps(self._sorted(values).cum_sum().filter(self._is_last))

    def _sorted(self, values: pl.Series) -> pl.Series:
        return values if self._order is None else values.rechunk()[self._order]


def _steps(running: pl.Series) -> pl.Series:
    return running[:1].append(running[1:] - running[:-1])


def _searched(keys: pl.Series, sought: pl.Series) -> pl.Series:
    """The place of each sought key among `keys`, which are in order and do not repeat, or null."""
    if keys.is_empty():
        return pl.Series([None], dtype=_INDEX).new_from_index(0, len(sought))
    sought = sought.fill_null(-1) if sought.has_nulls() else sought
    # With the last key left out, no place is past the end.
    found = keys[:-1].set_sorted().search_sorted(sought, "left")
    hit = keys[found] == sought
    return found if hit.all() else found.zip_with(hit, pl.Series([None], dtype=_INDEX))


def with_lookup(frame: pl.DataFrame, table: pl.DataFrame, on: KeyColumns, columns: Iterable[str]) -> pl.DataFrame:
    """Add `columns` from the one row of `table` with the same keys, or nulls where it has none."""
    match = Match(frame, table, on)
    return frame.with_columns(match.value(table[name]) for name in columns)
