"""Undoes likely slips in the normalized seasons, to estimate what they cost the grower. No claim rests on this."""

import polars as pl
from polars import col

from pipeline.doubts.peers import CROP_PEERS
from pipeline.doubts.seasons import ALL_N_KG_HA
from pipeline.equations import exact_sum, settled, with_lookup
from pipeline.normalize.units import HA_PER_AC, KG_PER_LB
from pipeline.suspects.declaring import Gain, has
from pipeline.suspects.thresholds import LIMIT
from schemas.keys import YEARS_PER_FIELD_KEY

# What the commonest slips multiply a figure by: pounds or urea, acres, and decimal points.
_SLIP_RATIOS = (1 / KG_PER_LB, 1 / HA_PER_AC, 10, 100, 1000)
_N, _YIELD = Gain.LESS_N | Gain.MORE_N, Gain.LESS_YIELD | Gain.MORE_YIELD


def can_be_undone() -> pl.Expr:
    """Test whether a suspect says which way its season's N or yield is wrong."""
    ways = (Gain.LESS_N, Gain.MORE_N, Gain.LESS_YIELD, Gain.MORE_YIELD)
    return (col.gains & int(_N | _YIELD)).is_in(list(map(int, ways))) & ~has(Gain.MISPLACED_N) & col.year.is_not_null()


def with_slips_undone(seasons: pl.DataFrame, slips: pl.DataFrame) -> pl.DataFrame:
    """Give some whole farms' seasons with the likely N, yield and moisture in place of the suspect ones."""
    by_weight, of_row = ~has(Gain.MOISTURE), col.table_name == "applications"
    # Two doubts about one row undo it once.
    is_exact = of_row & col.n_change_kg_ha.is_not_null()
    slips = slips.sort("code").with_columns(is_exact=is_exact & pl.struct("row_key", is_exact).is_first_distinct())
    known = slips.group_by(season_key=col.field_key * YEARS_PER_FIELD_KEY + col.year).agg(
        n_way=_way(has(Gain.LESS_N), has(Gain.MORE_N)),
        yield_way=_way(has(Gain.LESS_YIELD) & by_weight, has(Gain.MORE_YIELD) & by_weight),
        of_moisture=(col("column") == "moisture_pct").any(),
        of_manure=(~col.is_synthetic).any(),
        exact_kg_ha=pl.when(col.is_exact.any()).then(exact_sum(col.n_change_kg_ha.filter("is_exact"))),
    )
    rows = with_lookup(seasons, known, ["season_key"], known.columns[1:]).with_columns(peers=CROP_PEERS)
    usual_n = ALL_N_KG_HA.filter(col.n_way.fill_null(0) == 0, col.application_rows > 0).median().over("peers")
    usual_yield = col.yield_kg_ha.filter(col.yield_way.fill_null(0) == 0, ~col.crop_failure).median().over("peers")
    change = pl.coalesce("exact_kg_ha", _likely(ALL_N_KG_HA, usual_n, col.n_way) - ALL_N_KG_HA, 0)
    rows = rows.with_columns(change_kg_ha=change, of_manure=col.of_manure.fill_null(False))
    rows = rows.with_columns(
        (col.synthetic_n_kg_ha + pl.when("of_manure").then(0).otherwise("change_kg_ha")).clip(0),
        (col.manure_n_kg_ha + pl.when("of_manure").then("change_kg_ha").otherwise(0)).clip(0),
        yield_kg_ha=pl.coalesce(_likely(col.yield_kg_ha, usual_yield, col.yield_way), "yield_kg_ha"),
        moisture_pct=pl.when(~col.of_moisture.fill_null(False)).then("moisture_pct"),
    )
    return rows.with_columns(synthetic_n_kg=col.synthetic_n_kg_ha * col.area_ha).select(seasons.columns)


def _way(too_low: pl.Expr, too_high: pl.Expr) -> pl.Expr:
    """For `agg`: 1 if the figure should rise, -1 if it should fall, and otherwise 0."""
    return too_low.any().cast(pl.Int64) - too_high.any().cast(pl.Int64)


def _likely(figure: pl.Expr, usual: pl.Expr, way: pl.Expr) -> pl.Expr:
    """Undo the known slip that brings a figure nearest to the usual, or else take the usual. Null if it is not far."""
    distance = (usual / figure).log() * way
    misses = [(distance - pl.lit(ratio).log()).abs() for ratio in _SLIP_RATIOS]
    fits = (
        pl.when(miss == pl.min_horizontal(misses), miss.exp() <= 1 + LIMIT.mended_spread).then(
            figure * pl.lit(float(ratio)).pow(way)
        )
        for miss, ratio in zip(misses, _SLIP_RATIOS, strict=True)
    )
    is_far = (usual > 0) & (way != 0) & (settled(distance.exp()) > 1 + LIMIT.mended_spread)
    return pl.when(is_far).then(pl.coalesce(*fits, usual))
