"""What the protocols' doubts share."""

import polars as pl
from polars import col

from pipeline.doubts.declaring import Gain, has
from pipeline.doubts.figures import SEASON, with_n_unit, with_season
from pipeline.protocols.protocol import Tables

# What `gainers` gives: a suspect's number, and a claim that gains by it.
PAIR = ("suspect", "season_key")
TOO_GOOD = "Check the baseline's rates and yields, this season's, and their units."


def own_claims(suspects: pl.LazyFrame, gain: Gain, claims: pl.LazyFrame, *where: pl.Expr) -> pl.LazyFrame:
    """The claim of the suspect's own season."""
    return of_gain(suspects, gain).join(claims.filter(*where) if where else claims, on=SEASON).select(PAIR)


def of_gain(suspects: pl.LazyFrame, gain: Gain, *columns: str) -> pl.LazyFrame:
    return suspects.filter(has(gain)).select(*PAIR, *columns)


def as_seasons(claims: pl.DataFrame, tables: Tables, *columns: str) -> pl.DataFrame:
    """Claims with their season's row. A doubt on the workings is about that protocol's claim alone."""
    claims = with_n_unit(with_season(claims, tables, "row_key", *columns), tables)
    return claims.with_columns(claim_protocol=col.protocol)


def as_fields(claims: pl.DataFrame, row_key: pl.Series | pl.Expr) -> pl.DataFrame:
    """Claims as their field's one row of a table, for a doubt that is confirmed once for all years."""
    no_year = pl.lit(None, pl.Int64)
    return claims.with_columns(row_key=row_key, claim_year="year", claim_protocol=col.protocol, year=no_year)
