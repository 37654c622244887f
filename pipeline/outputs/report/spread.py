"""The spread of tonnes per hectare across farms, and the claims that stand out."""

from dataclasses import dataclass

import polars as pl
from polars import col

from pipeline.equations import exact_sum, settled
from pipeline.outputs.report.scope import Listing, Scope, capped

_BINS = 24
_MOST_OUTLIERS = 12
FEWEST_PEERS = 20
FENCE_IQRS = 3
# Where peers are nearly all alike, as under a protocol with one rate per region, any difference would stand out.
LEAST_IQR_OF_MEDIAN = 0.25
_SEASON = ("farm_id", "field_id", "year")
_PEERS = ("protocol", "crop")
_OUTLIERS_SQL = (
    "WITH c AS (SELECT *, credited_t_co2e / area_ha AS t_ha FROM credits WHERE status = 'credited'), "
    "p AS (SELECT protocol, crop, quantile_cont(t_ha, [0.25, 0.5, 0.75]) AS q FROM c GROUP BY ALL "
    f"HAVING count(*) >= {FEWEST_PEERS}) SELECT c.* FROM c JOIN p USING (protocol, crop) "
    f"WHERE round(greatest(t_ha - q[3], q[1] - t_ha) - {FENCE_IQRS} * "
    f"greatest(q[3] - q[1], {LEAST_IQR_OF_MEDIAN} * abs(q[2])), 9) > 0"
)


@dataclass(frozen=True)
class Spread:
    """Farms' credited tonnes per hectare and year, under one protocol and basis."""

    protocol: str
    basis: str
    farms: int
    lowest: float
    median: float
    highest: float
    # Farms in each of equal steps from the lowest to the highest.
    counts: list[int]
    negative_farms: int
    largest_farm: str
    largest_t: float


def spreads(scope: Scope) -> list[Spread]:
    farms = (
        _credited(scope)
        .group_by("protocol", "basis", "farm_id")
        .agg(t=exact_sum(col.credited_t_co2e), ha=exact_sum(col.area_ha))
        .with_columns(t_ha=col.t / col.ha)
        .sort("protocol", "basis", "t", "farm_id", descending=[False, False, True, False])
    )
    return [_spread(group) for group in farms.collect().partition_by("protocol", "basis")]


def _spread(farms: pl.DataFrame) -> Spread:
    lowest, median, highest = farms.select(a=col.t_ha.min(), b=col.t_ha.median(), c=col.t_ha.max()).row(0)
    step = (highest - lowest) / _BINS if highest - lowest > 1e-9 else 1
    bins = ((farms["t_ha"] - lowest) / step).floor().clip(0, _BINS - 1)
    largest = farms.row(0, named=True)
    return Spread(
        *(largest["protocol"], largest["basis"], len(farms), lowest, median, highest),
        counts=[int((bins == index).sum()) for index in range(_BINS)],
        negative_farms=int((farms["t"] < 0).sum()),
        largest_farm=largest["farm_id"],
        largest_t=largest["t"],
    )


def outliers(scope: Scope) -> Listing:
    """List the claims far outside the quartiles of their protocol and crop, with most tonnes at stake first."""
    claims = _credited(scope).with_columns(t_ha=col.credited_t_co2e / col.area_ha)
    peers = claims.group_by(_PEERS).agg(
        peers=pl.len(),
        low=col.t_ha.quantile(0.25, "linear"),
        median=col.t_ha.median(),
        high=col.t_ha.quantile(0.75, "linear"),
    )
    iqr = pl.max_horizontal(col.high - col.low, LEAST_IQR_OF_MEDIAN * col.median.abs())
    beyond = pl.max_horizontal(col.t_ha - col.high, col.low - col.t_ha)
    rows = (
        claims.join(peers, on=_PEERS)
        .filter(col.peers >= FEWEST_PEERS, settled(beyond - FENCE_IQRS * iqr) > 0)
        .join(scope.scan("seasons").select(*_SEASON, "irrigated"), on=_SEASON, how="left")
        .with_columns(at_stake_t=((col.t_ha - col.median) * col.area_ha).abs())
        .sort(-col.at_stake_t, *_SEASON, "protocol")
    )
    return capped(rows, _MOST_OUTLIERS, _OUTLIERS_SQL)


def _credited(scope: Scope) -> pl.LazyFrame:
    return scope.scan("credits").filter(col.status == "credited", col.area_ha > 0)
