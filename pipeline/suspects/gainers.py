"""Helpers for a protocol's `gainers`, which pair each suspect with the claims that gain by it."""

from collections.abc import Sequence

import polars as pl
from polars import col

from pipeline.suspects.declaring import Gain, has
from pipeline.suspects.rows import SEASON

# What `gainers` gives: a suspect's number, and a claim that gains by it.
PAIR = ("suspect", "season_key")
MOST_LISTED = 50


def own_claims(suspects: pl.LazyFrame, gain: Gain, claims: pl.LazyFrame, *where: pl.Expr) -> pl.LazyFrame:
    """Pair each suspect that has this gain with the claim of its own season."""
    return of_gain(suspects, gain).join(claims.filter(*where) if where else claims, on=SEASON).select(PAIR)


def sharing(suspects: pl.LazyFrame, claims: pl.LazyFrame, on: Sequence[str]) -> pl.LazyFrame:
    """Pair each suspect with the claims that share these columns, such as a baseline's or a farm's year's.

    On a vast farm with a slip in every row, all the pairs would not fit in memory. So only a group's first suspects
    are paired with all its claims, and the others with one claim a year. Open doubts are numbered before confirmed
    ones, so the same claims are held.
    """
    rows = suspects.select("suspect", *on).unique().with_columns(among_first=col.suspect.rank().over(on) <= MOST_LISTED)
    claims = claims.drop_nulls("reduction_t_co2e")
    one_a_year = claims.filter(col.season_key == col.season_key.min().over(list(dict.fromkeys((*on, "year")))))
    return pl.concat(
        rows.filter(among_first=first).join(paired, on=on).select(PAIR)
        for first, paired in ((True, claims), (False, one_a_year))
    )


def of_gain(suspects: pl.LazyFrame, gain: Gain, *columns: str) -> pl.LazyFrame:
    return suspects.filter(has(gain)).select(*PAIR, *columns)
