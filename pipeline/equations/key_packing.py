"""Packs the key columns of two tables into one integer, which is equal where all the keys are equal."""

from typing import NamedTuple

import polars as pl

_MOST_KEYS = 2**62
_CODED = (pl.Enum, pl.Categorical, pl.Date)


class Keys(NamedTuple):
    """Two tables' packed keys, from 0 to below `span`, and null where any part is null."""

    ours: pl.Series
    theirs: pl.Series
    span: int


def packed(pairs: list[tuple[pl.Series, pl.Series]]) -> Keys:
    keys = _integers(*pairs[0])
    for pair in pairs[1:]:
        more = _integers(*pair)
        if keys.span * more.span >= _MOST_KEYS:
            keys, more = _ranked(keys.ours, keys.theirs), _ranked(more.ours, more.theirs)
        keys = Keys(keys.ours * more.span + more.ours, keys.theirs * more.span + more.theirs, keys.span * more.span)
    return keys


def _integers(ours: pl.Series, theirs: pl.Series) -> Keys:
    if isinstance(ours.dtype, pl.Enum):
        theirs = theirs if theirs.dtype == ours.dtype else theirs.cast(pl.String).cast(ours.dtype, strict=False)
    elif ours.dtype in (pl.String, pl.Categorical):
        ours, theirs = ours.cast(pl.Categorical), theirs.cast(pl.Categorical)
    elif ours.dtype.is_float() or theirs.dtype.is_float():
        return _ranked(ours.cast(pl.Float64), theirs.cast(pl.Float64))
    codes = (keys.to_physical() if keys.dtype in _CODED else keys for keys in (ours, theirs))
    return _from_zero(*(keys.cast(pl.Int64, wrap_numerical=True) for keys in codes))


def _from_zero(ours: pl.Series, theirs: pl.Series) -> Keys:
    ends = [end for keys in (ours, theirs) for end in (keys.min(), keys.max()) if isinstance(end, int)] or [0]
    low, span = min(ends), max(ends) - min(ends) + 1
    if span >= _MOST_KEYS:
        return _ranked(ours, theirs)
    return Keys(ours - low, theirs - low, span) if low else Keys(ours, theirs, span)


def _ranked(ours: pl.Series, theirs: pl.Series) -> Keys:
    ranks = pl.concat([ours, theirs]).rank("dense").cast(pl.Int64)
    return _from_zero(ranks.head(len(ours)), ranks.slice(len(ours)))
