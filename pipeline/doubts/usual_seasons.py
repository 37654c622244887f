"""A season against the farm's own seasons of the crop."""

import sys

import polars as pl
from polars import col

from pipeline.doubts.declaring import Doubt, Gain, doubt, doubts_in, suspects
from pipeline.doubts.figures import SEASON, as_n, as_yield, with_n_unit, with_season
from pipeline.doubts.peers import CROP_PEERS, spread_out, with_middles, with_runners_up
from pipeline.doubts.seasons import ALL_N_KG_HA, AS_N, AS_PRODUCT, CROP, ORGANIC_N_KG_HA, YIELD
from pipeline.doubts.thresholds import LIMIT
from pipeline.equations import Match, settled
from pipeline.normalize.ranges import of_crop
from pipeline.protocols.protocol import Tables

_NAMING = ("row_key", "field_id", "farm_id", "year", "crop", "field_key", "farm_key", "yield", "yield_unit")
_FAR = min(LIMIT.far_above, 1 / LIMIT.far_below)


def _beside_usual(seen: pl.Expr, usual: pl.Expr) -> pl.Expr:
    return pl.format("{}, where this farm's other {} is about {}", seen, CROP, usual)


@doubt(
    *("seasons", None, Gain.LESS_N),
    value=as_n(col.n_kg_ha, 4),
    saw=_beside_usual(as_n(col.n_kg_ha) + " in all", as_n(col.upper_middle, 2)),
    check=f"Look for a missing application, and check each rate. {AS_N}",
)
def n_far_below_farm() -> pl.Expr:
    """The season's total N is far below the farm's usual for the crop."""
    least = pl.when(col.country == "US").then(LIMIT.far_below_after_cut).otherwise(LIMIT.far_below)
    below = settled(col.n_kg_ha / col.upper_middle) < least
    # A farm that spreads manure in most years has a usual rate for the others too.
    unmanured = pl.when(~col.manured).then(col.n_kg_ha)
    as_in_other_years = (unmanured.count().over("peers") > LIMIT.unmanured_peers) & (
        settled(unmanured / unmanured.quantile(0.5, "higher").over("peers")) >= least
    )
    return below & (col.upper_middle - col.n_kg_ha > LIMIT.least_gap_kg_ha) & ~as_in_other_years.fill_null(False)


@doubt(
    *("seasons", None, Gain.MORE_N),
    value=as_n(col.synthetic_kg_ha, 4),
    saw=_beside_usual(as_n(col.synthetic_kg_ha) + " of synthetic N", as_n(col.lower_middle, 2)),
    check=f"Look for a row entered twice, and check each rate. {AS_PRODUCT}",
)
def n_far_above_farm() -> pl.Expr:
    """The season's synthetic N is far above the farm's usual for the crop."""
    above = settled(col.synthetic_kg_ha / col.lower_middle) > LIMIT.far_above
    # Where manure gives most seasons their N, a season without it needs more from the bag.
    replaces_manure = ~col.manured & (col.synthetic_kg_ha <= col.n_kg_ha.quantile(0.5, "lower").over("peers"))
    within_range = (col.synthetic_kg_ha <= of_crop("most_synthetic_n_kg_ha")).fill_null(True)
    return above & (col.synthetic_kg_ha - col.lower_middle > LIMIT.least_gap_kg_ha) & ~replaces_manure & within_range


@doubt(
    *("seasons", "yield", Gain.MORE_YIELD),
    value=YIELD,
    saw=_beside_usual(YIELD, as_yield(col.lower_middle)),
    check="Check the yield, its unit and the crop.",
)
def yield_far_above_farm() -> pl.Expr:
    """The yield is far above the farm's usual for the crop."""
    above = settled(col.yield_kg_ha / col.lower_middle) > LIMIT.far_above
    return above & (col.peer_count >= LIMIT.yield_peers)


@doubt(
    *("seasons", "yield", Gain.LESS_YIELD),
    value=YIELD,
    saw=_beside_usual(YIELD, as_yield(col.upper_middle)),
    check="Check the yield and its unit. If the crop failed, say so in crop_failure.",
)
def yield_far_below_farm() -> pl.Expr:
    """The yield is a small part of the farm's usual for the crop, with no crop_failure."""
    return settled(col.yield_kg_ha / col.upper_middle) < LIMIT.tiny_yield_share


@doubt(
    *("seasons", None, Gain.LESS_N),
    value=pl.format("{} of {} N", col.passes, col.kind),
    saw=pl.format(
        "Applications of {} N: {}, where each of this farm's {} other such seasons has at least {}",
        *(col.kind, col.passes, col.peer_count - 1, col.second_least),
    ),
    check="Look for a missing application.",
)
def fewer_applications() -> pl.Expr:
    """A claimed season has fewer applications of N than every other like it on the farm, claimed ones included."""
    in_project = col.claimed & (col.claimed.sum().over("peers") > 1)
    # Where the count varies from season to season, the least of them tells nothing.
    regular = (col.middle == col.second_least) & (col.peer_count > LIMIT.pattern_peers)
    return (col.passes < col.second_least) & regular & in_project


DOUBTS = doubts_in(sys.modules[__name__])


def find(tables: Tables) -> list[pl.DataFrame]:
    def found(rows: pl.DataFrame, *doubts: Doubt) -> list[pl.DataFrame]:
        return suspects(rows, doubts, lambda odd: with_n_unit(with_season(odd, tables, *_NAMING), tables))

    def far_apart(value: str) -> pl.DataFrame:
        wide = spread_out(seasons, value, _FAR)
        return wide if wide.is_empty() else with_middles(wide, value)

    # A crop that needs no N may get a little or none, and a season with no rows is unknown.
    fertilized = col.needs_applications & (col.application_rows > 0)
    in_range = col.yield_kg_ha.is_between(of_crop("least_yield_kg_ha"), of_crop("most_yield_kg_ha"))
    seasons = tables["seasons"].select(
        *(*SEASON, "crop", "country"),
        peers=CROP_PEERS,
        manured=ORGANIC_N_KG_HA > 0,
        n_kg_ha=pl.when(fertilized).then(ALL_N_KG_HA),
        synthetic_kg_ha=pl.when(fertilized).then(col.synthetic_n_kg_ha),
        yield_kg_ha=pl.when(in_range & ~col.crop_failure & ~col.exclude_from_baseline).then(col.yield_kg_ha),
    )
    return [
        *found(far_apart("n_kg_ha"), n_far_below_farm),
        *found(far_apart("synthetic_kg_ha"), n_far_above_farm),
        *found(far_apart("yield_kg_ha"), yield_far_above_farm, yield_far_below_farm),
        *(part for rows in _with_passes(tables, seasons["peers"]) for part in found(rows, fewer_applications)),
    ]


def _with_passes(tables: Tables, crop_peers: pl.Series) -> list[pl.DataFrame]:
    """Seasons with their count of applications: of each kind by crop, and of synthetic N over the whole farm."""
    seasons, rows = tables["seasons"], tables["applications"]
    carries_n = ~rows["carries_nothing"]
    of_season = Match(seasons, rows, [("season_key", "season_key")])
    known = ~seasons["needs_applications"] | (seasons["application_rows"] > 0)
    synthetic, organic = (
        of_season.total(None, carries_n & kind) for kind in (rows["is_synthetic"], ~rows["is_synthetic"])
    )
    whole_farm = (seasons["farm_key"] * 2 + seasons["needs_applications"]) * 2 + seasons["perennial"]
    counted = []
    for kind, passes, peers in (
        ("synthetic", synthetic, crop_peers),
        ("synthetic", synthetic, whole_farm),
        ("organic", organic, crop_peers),
    ):
        like = seasons.select(SEASON).with_columns(passes=passes.set(~known, None), peers=peers)
        ends = like.group_by("peers").agg(least=col.passes.min(), total=col.passes.sum(), count=col.passes.count())
        # One season alone can be the least only if the others average at least one more.
        lone = ends.filter(col.total >= (col.least + 1) * col("count") - 1, col("count") > LIMIT.pattern_peers)
        if not lone.is_empty():
            like = like.filter(col.peers.is_in(lone["peers"].implode()), col.passes.is_not_null())
            claimed = Match(like, tables["claims"], [("season_key", "season_key")]).counts > 0
            counted.append(with_runners_up(like.with_columns(claimed=claimed, kind=pl.lit(kind)), "passes"))
    return counted
