"""Doubts about a rate unlike the farm's others of the product. These see slips too small to move a season's N far."""

from functools import partial

import polars as pl
from polars import col

from pipeline.doubts.applications import APPLIED, NAMING
from pipeline.doubts.excuses import is_known_ratio
from pipeline.doubts.peers import (
    CROP_PEERS,
    ON_ZONE_KG_HA,
    PRODUCT_PEERS,
    PRODUCTS,
    positions_among,
    spread,
    with_runners_up,
)
from pipeline.doubts.seasons import ALL_N_KG_HA
from pipeline.equations import Tables, settled, with_lookup
from pipeline.suspects.declaring import Excuse, Gain, doubt, suspects
from pipeline.suspects.figures import about
from pipeline.suspects.rows import with_field, with_season
from pipeline.suspects.thresholds import LIMIT

_NAMING = ("row_key", "field_id", "year", "field_key", "is_synthetic", *NAMING)
_SAW = pl.format(
    "{}, where this farm's other rates of it are about {}",
    APPLIED,
    about(col.middle * pl.coalesce("rate", "stated_n") / col.n_on_zone_kg_ha, 2),
)
_CHECK = "Check the rate, its decimal point and its unit."
# A product that took over from another, or gave way to one, is no slip: the season's N is as usual already.
_CHANGE_KG_HA = (col.middle - col.n_on_zone_kg_ha) * col.treated_fraction
_MENDED_KG_HA = col.season_kg_ha + _CHANGE_KG_HA
_RATIO = pl.max_horizontal(col.middle / col.n_on_zone_kg_ha, col.n_on_zone_kg_ha / col.middle)
_IS_SMALL = settled(1 + _CHANGE_KG_HA.abs() / col.usual_season_kg_ha) <= LIMIT.material_n
_EXCUSE = Excuse(_IS_SMALL & ~is_known_ratio(_RATIO), "The difference is a small part of the season's N.")
_lone_rate = partial(
    doubt,
    "applications",
    "rate",
    code="lone_rate",
    value=APPLIED,
    saw=_SAW,
    check=_CHECK,
    n_change_kg_ha=_CHANGE_KG_HA,
    excuses=[_EXCUSE],
)


@_lone_rate(Gain.LESS_N)
def rate_far_below_others() -> pl.Expr:
    """The rate is far below every other of the product on the farm, and the usual one would suit the season."""
    suits = (col.usual_season_kg_ha * (1 + LIMIT.mended_spread) >= _MENDED_KG_HA) | ~col.is_synthetic
    return (col.n_on_zone_kg_ha * LIMIT.lone_rate_gap < col.second_least) & suits


@_lone_rate(Gain.MORE_N)
def rate_far_above_others() -> pl.Expr:
    """The rate is far above every other of the product on the farm, and the usual one would suit the season."""
    suits = col.usual_season_kg_ha * (1 - LIMIT.mended_spread) <= _MENDED_KG_HA
    return (col.n_on_zone_kg_ha > col.second_most * LIMIT.lone_rate_gap) & suits


DOUBTS = (rate_far_below_others, rate_far_above_others)


def find(tables: Tables) -> list[pl.DataFrame]:
    applications = tables["applications"]
    wide = tables[PRODUCTS].filter(spread("n_on_zone_kg_ha") > LIMIT.lone_rate_gap, col.rows >= LIMIT.rate_peers)
    if wide.is_empty():
        return []
    positions = positions_among(applications, PRODUCT_PEERS, wide["peers"])
    rows = applications.select("season_key", peers=PRODUCT_PEERS * 2, n_on_zone_kg_ha=ON_ZONE_KG_HA)[positions]
    rows = rows.with_columns(position=positions).drop_nulls("n_on_zone_kg_ha")
    rows = with_season(rows, tables, "needs_applications")
    # A pulse gets a touch of what another crop gets in full.
    rows = with_runners_up(rows.with_columns(col.peers + col.needs_applications), "n_on_zone_kg_ha")
    others = (col.second_least / LIMIT.lone_rate_gap, col.second_most * LIMIT.lone_rate_gap)
    lone = rows.filter(~col.n_on_zone_kg_ha.is_between(*others), col.peer_count >= LIMIT.rate_peers)
    if lone.is_empty():
        return []
    lone = lone.hstack(applications.select(*_NAMING, "farm_key", "treated_fraction")[lone["position"]])
    return suspects(_with_season_n(with_field(lone, tables, "farm_id"), tables["seasons"]), DOUBTS)


def _with_season_n(rows: pl.DataFrame, seasons: pl.DataFrame) -> pl.DataFrame:
    """Add the season's total N, and the median of the farm's other seasons of the crop."""
    own = seasons.lazy().filter(col.farm_key.is_in(rows["farm_key"].implode()), col.application_rows > 0)
    totals = own.select("season_key", season_kg_ha=ALL_N_KG_HA, peers=CROP_PEERS).collect()
    others = col.season_kg_ha.filter(~col.season_key.is_in(rows["season_key"].implode()))
    totals = totals.with_columns(usual_season_kg_ha=others.median().over("peers"))
    return with_lookup(rows, totals, ["season_key"], ["season_kg_ha", "usual_season_kg_ha"])
