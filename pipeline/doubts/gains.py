"""From suspect records to the claims that they hold."""

from collections.abc import Mapping

import polars as pl
from polars import col

from pipeline.doubts.declaring import Gain, has
from pipeline.doubts.protocols import BY_PROTOCOL, nerp
from pipeline.doubts.protocols.shared import PAIR, own_claims
from pipeline.protocols import PROTOCOLS
from pipeline.protocols.protocol import Tables
from schemas.keys import YEARS_PER_FIELD_KEY

_CLAIM = ("field_id", "project_id", "protocol", "year", "reduction_t_co2e", "position")
_NO_PAIR = (pl.lit(0, pl.UInt32).alias("suspect"), pl.lit(True).alias("gains"))


def held_claims(suspects: pl.DataFrame, credits: Mapping[str, pl.DataFrame], tables: Tables) -> pl.DataFrame:
    """A row for each `suspect` and claim that it holds, with `gains` and the claim's `position` in its credits."""
    by_season = _by_season(suspects)
    return pl.concat(_under(name, by_season, claims, tables) for name, claims in credits.items())


def _by_season(suspects: pl.DataFrame) -> pl.DataFrame:
    """N that is filed under the wrong year is also N that the right year lacks."""
    misplaced = suspects.filter(has(Gain.MISPLACED_N)).with_columns(
        year="claim_year", gains=pl.lit(int(Gain.LESS_N), pl.Int64)
    )
    return pl.concat([suspects, misplaced]).select(
        *("suspect", "gains", "field_key", "farm_key", "claim_year", "claim_protocol", "is_synthetic"),
        season_key=col.field_key * YEARS_PER_FIELD_KEY + col.year,
    )


def _under(name: str, suspects: pl.DataFrame, credits: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    suspects = suspects.filter(col.claim_protocol.fill_null(name) == name)
    workings = tables[PROTOCOLS[name].workings.name]
    positions = workings["farm_key"].is_in(suspects["farm_key"].unique().implode()).arg_true()
    if positions.is_empty():
        return credits.clear().with_row_index("position").select(*_NO_PAIR, *_CLAIM)
    claims = workings[positions].with_columns(credits["reduction_t_co2e"].gather(positions), position=positions).lazy()
    rows = suspects.lazy()
    pairs = pl.concat(
        [
            own_claims(rows, Gain.SEASON, claims),
            *_of_whole(rows.filter(has(Gain.FIELD)), claims, "field_key"),
            *_of_whole(rows.filter(has(Gain.FARM)), claims, "farm_key"),
            *BY_PROTOCOL[name].gainers(name, rows, claims, tables),
        ]
    )
    # A claim with no tonnes has nothing to gain yet.
    claims = claims.drop_nulls("reduction_t_co2e")
    held = pairs.unique().join(claims, on="season_key", how="semi").with_columns(gains=True).collect().lazy()
    if BY_PROTOCOL[name] is nerp:
        held = _with_rest_of_year(held, claims.filter(nerp.shares_baseline(name)))
    return held.join(claims, on="season_key").select("suspect", "gains", *_CLAIM).collect()


def _of_whole(suspects: pl.LazyFrame, claims: pl.LazyFrame, key: str) -> list[pl.LazyFrame]:
    rows = suspects.select("suspect", key, year="claim_year").unique()
    every_year = rows.filter(col.year.is_null()).join(claims, on=key)
    return [every_year.select(PAIR), rows.join(claims, on=[key, "year"]).select(PAIR)]


def _with_rest_of_year(held: pl.LazyFrame, claims: pl.LazyFrame) -> pl.LazyFrame:
    """What the slip hides may be a loss, which the farm's other claims would have had to bear."""
    farm_year = ["farm_key", "year"]
    years = held.join(claims, on="season_key").select("suspect", *farm_year).unique()
    rest = years.join(claims, on=farm_year).select(PAIR).join(held, on=PAIR, how="anti")
    return pl.concat([held, rest.with_columns(gains=False)])
