"""Works out which claims gain by each suspect record, and so are held."""

from collections.abc import Mapping

import polars as pl
from polars import col

from pipeline.equations import Tables, exact_sum
from pipeline.protocols import PROTOCOLS
from pipeline.suspects.declaring import Gain, has
from pipeline.suspects.gainers import PAIR, own_claims, sharing
from schemas.keys import YEARS_PER_FIELD_KEY

_CLAIM = ("field_id", "project_id", "protocol", "year", "position")
_FARM_YEAR = ("farm_key", "year")
_SIZE = {"claims": pl.len().cast(pl.Int64), "held_t": exact_sum(col.reduction_t_co2e)}


def held_claims(
    suspects: pl.DataFrame, credits: Mapping[str, pl.DataFrame], tables: Tables
) -> tuple[pl.DataFrame, pl.DataFrame] | None:
    """Find the claims that each `suspect` holds, or None if there are none.

    Gives the pairs, with `gains` and the claim's `position` in the credits, and each suspect's count and tonnes.
    """
    by_season = _by_season(suspects)
    parts = [part for name, claims in credits.items() if (part := _under(name, by_season, claims, tables))]
    if not parts:
        return None
    held, sizes = (pl.concat(frames) for frames in zip(*parts, strict=True))
    return held, sizes.group_by("suspect").agg(col.claims.sum(), exact_sum(col.held_t))


def _by_season(suspects: pl.DataFrame) -> pl.DataFrame:
    """Key the suspects by season. N that is filed under the wrong year also counts as N that the right year lacks."""
    misplaced = suspects.filter(has(Gain.MISPLACED_N)).with_columns(
        year="claim_year", gains=pl.lit(int(Gain.LESS_N), pl.Int64)
    )
    return pl.concat([suspects, misplaced]).select(
        *("suspect", "gains", "field_key", "farm_key", "claim_year", "claim_protocol", "is_synthetic"),
        season_key=col.field_key * YEARS_PER_FIELD_KEY + pl.coalesce("season_year", "year"),
    )


def _under(name: str, suspects: pl.DataFrame, credits: pl.DataFrame, tables: Tables) -> list[pl.DataFrame]:
    """Find one protocol's held claims, and each suspect's count and tonnes. Empty if no suspect is on its farms."""
    suspects = suspects.filter(col.claim_protocol.fill_null(name) == name)
    protocol = PROTOCOLS[name]
    workings = tables[protocol.workings.name]
    positions = workings["farm_key"].is_in(suspects["farm_key"].unique().implode()).arg_true()
    if positions.is_empty():
        return []
    claims = workings[positions].with_columns(credits["reduction_t_co2e"].gather(positions), position=positions).lazy()
    rows = suspects.lazy()
    # Each query has a fixed cost, so those that no suspect needs are left out.
    present = Gain(suspects["gains"].bitwise_or())  # type: ignore[arg-type]
    parts = [own_claims(rows, Gain.SEASON, claims)]
    for gain, key in ((Gain.FIELD, "field_key"), (Gain.FARM, "farm_key")):
        if gain in present:
            parts += _of_whole(rows.filter(has(gain)), claims, key)
    if present & ~(Gain.SEASON | Gain.FIELD | Gain.FARM):
        parts += protocol.doubts.gainers(rows, claims, tables)
    pairs = pl.concat(parts)
    # A claim with no tonnes has nothing to gain yet.
    claims = claims.drop_nulls("reduction_t_co2e")
    claims = _now(
        claims.select("season_key", "farm_key", "reduction_t_co2e", *_CLAIM, pooled=protocol.doubts.may_hide_loss)
    ).lazy()
    gaining = _now(pairs.unique().join(claims, on="season_key")).lazy()

    # Where claims can be losses the slip may hide one, which the rest of the farm's year would have had to bear.
    years, pools = gaining.filter("pooled").select("suspect", *_FARM_YEAR).unique(), claims.filter("pooled")
    rest = sharing(years, pools, _FARM_YEAR).join(gaining, on=PAIR, how="anti").join(claims, on="season_key")
    held = (part.select("suspect", *_CLAIM, gains=gains) for part, gains in ((gaining, True), (rest, False)))
    sizes = (
        gaining.filter(~col.pooled).group_by("suspect").agg(**_SIZE),
        years.join(pools.group_by(_FARM_YEAR).agg(**_SIZE), on=_FARM_YEAR).drop(_FARM_YEAR),
    )
    return [_now(pl.concat(held)), _now(pl.concat(sizes))]


def _now(query: pl.LazyFrame) -> pl.DataFrame:
    """Collect in memory. The streaming engine takes several times as long to start on so few rows."""
    return query.collect(engine="in-memory")


def _of_whole(suspects: pl.LazyFrame, claims: pl.LazyFrame, key: str) -> list[pl.LazyFrame]:
    """Pair each suspect with all its field's or farm's claims, or just those of its `claim_year`."""
    rows = suspects.select("suspect", key, year="claim_year")
    return [sharing(rows.filter(col.year.is_null()), claims, [key]), sharing(rows.drop_nulls(), claims, [key, "year"])]
