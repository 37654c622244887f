"""Joins and sums that keep row order, keep unknowns unknown, and give the same bits in any order."""

from collections.abc import Iterable, Mapping
from functools import cached_property

import polars as pl

# Floats are added as 128-bit integers at this scale, where the order of addition cannot matter.
_SCALE = 2.0**60


def exact_sum(value: pl.Expr) -> pl.Expr:
    """A sum for `group_by().agg()` or `select()` that no row order changes. It skips nulls."""
    return (value * _SCALE).cast(pl.Int128).sum().cast(pl.Float64) / _SCALE


class Match:
    """For each row of `frame`, the rows of `other` with the same keys. A null key matches nothing.

    The keys are packed into one integer and found by binary search. On our tables, which are mostly
    sorted already, that is several times faster than a hash join, and one search serves many columns.
    """

    def __init__(self, frame: pl.DataFrame, other: pl.DataFrame, on: Iterable[tuple[str, str]]) -> None:
        self._height = len(frame)
        if frame.is_empty() or other.is_empty():
            ours, theirs = pl.zeros(len(frame), pl.Int64, eager=True), pl.Series(dtype=pl.Int64)
        else:
            ours, theirs = _packed([(frame[ours], other[theirs]) for ours, theirs in on])
        theirs = theirs.fill_null(-2) if theirs.has_nulls() else theirs
        self._order = None if theirs.is_sorted() else theirs.arg_sort()
        self._theirs = self._sorted(theirs).rechunk().set_sorted()
        # Where there are few possible keys, each is searched for once, and the rows take their key's answer.
        span = _largest(ours) + 1
        self._spread = ours if span * 2 < len(ours) else None
        if self._spread is not None:
            self._sought = pl.int_range(span, eager=True)
        else:
            self._sought = ours.fill_null(-1) if ours.has_nulls() else ours

    def _sorted(self, values: pl.Series) -> pl.Series:
        return values if self._order is None else values.gather(self._order)

    def _by_row(self, by_key: pl.Series) -> pl.Series:
        return by_key if self._spread is None else by_key.gather(self._spread)

    @cached_property
    def _first(self) -> pl.Series:
        return self._theirs.search_sorted(self._sought, "left")

    @cached_property
    def _end(self) -> pl.Series:
        return self._theirs.search_sorted(self._sought, "right")

    @cached_property
    def counts(self) -> pl.Series:
        return self._or_zero((self._end - self._first).cast(pl.Int64))

    @cached_property
    def _found(self) -> pl.Series:
        """The position in `other` of each key's one match, or null."""
        repeats = (self._theirs.slice(1) == self._theirs.head(-1)).any()
        if repeats and _largest(self.counts) > 1:
            raise ValueError("a lookup found more than one row")
        found = self._first
        if not (hit := self._theirs.gather(found, null_on_oob=True).eq_missing(self._sought)).all():
            found = pl.select(pl.when(hit).then(found)).to_series()
        return found if self._order is None else self._order.gather(found)

    def value(self, values: pl.Series) -> pl.Series:
        return self.values(values.to_frame())[0]

    def values(self, columns: pl.DataFrame) -> list[pl.Series]:
        """Each of these columns of `other`, at each row's one match."""
        blank = [values.name for values in columns if values.null_count() == len(values)]
        found = columns.drop(blank).gather(self._found) if len(blank) < columns.width else pl.DataFrame()
        found = found if self._spread is None or not found.width else found.gather(self._spread)
        return [columns[name].clear(self._height) if name in blank else found[name] for name in columns.columns]

    def total(self, values: pl.Series | None, where: pl.Series | None = None) -> pl.Series:
        """The sum of `values`, or the count, over matching rows; null if a value or a flag is null."""
        if not self._height or (where is not None and not where.has_nulls() and not where.any()):
            return pl.zeros(self._height, pl.Int64 if values is None else values.dtype, eager=True)
        if values is None:
            return self.counts if where is None else self._or_zero(self._add(where.cast(pl.Int64)))
        if where is not None:
            taken = pl.when(pl.lit(where)).then(pl.lit(values)).when(~pl.lit(where)).then(0)
            values = pl.select(taken).to_series()
        if not values.dtype.is_float():
            return self._or_zero(self._add(values.cast(pl.Int64)))
        return self._or_zero(self._add((values * _SCALE).cast(pl.Int128, strict=False)).cast(pl.Float64) * (1 / _SCALE))

    def _add(self, values: pl.Series) -> pl.Series:
        if values.has_nulls():
            known = self._add(values.is_null().cast(pl.Int64)) == 0
            return pl.select(pl.when(known).then(self._add(values.fill_null(0)))).to_series()
        running = pl.Series([0], dtype=values.dtype).append(self._sorted(values)).cum_sum()
        return running.gather(self._end) - running.gather(self._first)

    def _or_zero(self, by_key: pl.Series) -> pl.Series:
        """A total for each row, which is 0 for a null key."""
        if self._spread is None or not self._spread.has_nulls():
            return self._by_row(by_key)
        return pl.select(pl.when(self._spread.is_null()).then(0).otherwise(self._by_row(by_key))).to_series()


def with_lookup(
    frame: pl.DataFrame, table: pl.DataFrame, on: Iterable[str] | Mapping[str, str], columns: Iterable[str]
) -> pl.DataFrame:
    """Add `columns` from the one row of `table` with the same keys, or nulls where it has none."""
    match = Match(frame, table, on.items() if isinstance(on, Mapping) else ((name, name) for name in on))
    return frame.with_columns(match.values(table.select_seq(list(columns))))


def _packed(pairs: list[tuple[pl.Series, pl.Series]]) -> tuple[pl.Series, pl.Series]:
    ours, theirs = _integers(*pairs[0])
    for pair in pairs[1:]:
        more_ours, more_theirs = _integers(*pair)
        span = max(_largest(more_ours), _largest(more_theirs)) + 1
        if (max(_largest(ours), _largest(theirs)) + 1) * span >= 2**63:
            ours, theirs = _ranked(ours, theirs)
        ours, theirs = ours * span + more_ours, theirs * span + more_theirs
    return ours, theirs


def _integers(ours: pl.Series, theirs: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Both sides of a key as integers from 0 up, equal where the keys are equal."""
    if isinstance(ours.dtype, pl.Enum):
        theirs = theirs if theirs.dtype == ours.dtype else theirs.cast(pl.String).cast(ours.dtype, strict=False)
    elif ours.dtype in (pl.String, pl.Categorical):
        ours, theirs = ours.cast(pl.Categorical), theirs.cast(pl.Categorical)
    elif ours.dtype.is_float() or theirs.dtype.is_float():
        return _ranked(ours.cast(pl.Float64), theirs.cast(pl.Float64))
    signed = ours.dtype.is_signed_integer() or theirs.dtype.is_signed_integer()
    ours, theirs = (keys if keys.dtype == pl.Int64 else keys.to_physical().cast(pl.Int64) for keys in (ours, theirs))
    negative = signed and any(int(keys.min() or 0) < 0 for keys in (ours, theirs))  # type: ignore[arg-type]
    return _ranked(ours, theirs) if negative else (ours, theirs)


def _ranked(ours: pl.Series, theirs: pl.Series) -> tuple[pl.Series, pl.Series]:
    ranks = pl.concat([ours, theirs]).rank("dense").cast(pl.Int64)
    return ranks.head(len(ours)), ranks.slice(len(ours))


def _largest(values: pl.Series) -> int:
    return int(values.max() or 0)  # type: ignore[arg-type]
