"""Doubts about a season whose N, yield or number of passes is unlike the farm's other seasons of the crop."""

import sys
from collections.abc import Iterator

import polars as pl
from polars import col

from pipeline.doubts.excuses import by_surroundings, is_known_ratio, with_surroundings
from pipeline.doubts.peers import CROP_PEERS, among, ends_of, spread, with_middles, with_runners_up
from pipeline.doubts.seasons import ALL_N_KG_HA, AS_N, AS_PRODUCT, ORGANIC_N_KG_HA
from pipeline.equations import Match, Tables, settled
from pipeline.normalize.ranges import of_crop
from pipeline.suspects.declaring import Doubt, Excuse, Gain, doubt, doubts_in, suspects
from pipeline.suspects.figures import CROP, YIELD, as_n, as_yield
from pipeline.suspects.rows import SEASON, with_n_unit, with_season
from pipeline.suspects.thresholds import LIMIT

_NAMING = ("row_key", "field_id", "farm_id", "year", "crop", "field_key", "farm_key", "yield", "yield_unit")
_FARM_PEERS = (col.farm_key * 2 + col.needs_applications) * 2 + col.perennial


def _beside_usual(seen: pl.Expr, usual: pl.Expr) -> pl.Expr:
    return pl.format("{}, where this farm's other {} is about {}", seen, CROP, usual)


# A figure in kg N/ha or lb N/ac leaves no conversion to get wrong.
_PLAIN_UNITS = ("kg N/ha", "lb N/ac")
_N_SHORTFALL = col.upper_middle / col.n_kg_ha
_MAY_HAVE_LOST_N = (
    (col.application_rows < col.usual_rows)
    | (col.converted_rows > 0) & (settled(_N_SHORTFALL) >= LIMIT.least_unit_slip)
    | (col.n_kg_ha > 0) & (settled(_N_SHORTFALL) >= LIMIT.least_decimal_slip)
)


@doubt(
    *("seasons", None, Gain.LESS_N),
    excuses=by_surroundings(1 / LIMIT.far_below, fits_a_slip=_MAY_HAVE_LOST_N),
    # Invoices know nothing of manure that is missing.
    n_change_kg_ha=pl.when(col.usual_synthetic_kg_ha - col.synthetic_kg_ha > (col.upper_middle - col.n_kg_ha) / 2).then(
        col.usual_synthetic_kg_ha - col.synthetic_kg_ha
    ),
    value=as_n(col.n_kg_ha, 4),
    saw=_beside_usual(as_n(col.n_kg_ha) + " in all", as_n(col.upper_middle, 2)),
    check=f"Look for a missing application, and check each rate. {AS_N}",
)
def n_far_below_farm() -> pl.Expr:
    """The season's total N is far below the farm's usual for the crop."""
    far_below_all = settled(col.n_kg_ha / col.n_kg_ha.bottom_k(2).max().over("peers")) < LIMIT.far_below
    may_be_cut = (col.country == "US") & ~far_below_all
    least = pl.when(may_be_cut).then(LIMIT.far_below_after_cut).otherwise(LIMIT.far_below)
    below = settled(col.n_kg_ha / col.upper_middle) < least
    # A farm that spreads manure in most years has a usual rate for the others too.
    unmanured = pl.when(~col.manured).then(col.n_kg_ha)
    as_in_other_years = (unmanured.count().over("peers") > LIMIT.unmanured_peers) & (
        settled(unmanured / unmanured.quantile(0.5, "higher").over("peers")) >= least
    )
    return below & (col.upper_middle - col.n_kg_ha > LIMIT.least_gap_kg_ha) & ~as_in_other_years.fill_null(False)


@doubt(
    *("seasons", None, Gain.MORE_N),
    # Its surroundings are those of the total, so a starter on manured corn is a small part of it.
    excuses=(
        Excuse(
            settled(1 + (col.synthetic_kg_ha - col.lower_middle) / col.usual_n_kg_ha) <= LIMIT.material_n,
            "The difference is a small part of the season's N.",
        ),
        *by_surroundings(LIMIT.material_n, fits_a_slip=is_known_ratio(col.synthetic_kg_ha / col.lower_middle)),
    ),
    n_change_kg_ha=col.lower_middle - col.synthetic_kg_ha,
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
    excuses=by_surroundings(
        LIMIT.far_above, fits_a_slip=settled(col.yield_kg_ha / col.lower_middle) >= LIMIT.least_unit_slip
    ),
    value=YIELD,
    saw=_beside_usual(YIELD, as_yield(col.lower_middle)),
    check="Check the yield, its unit and the crop.",
)
def yield_far_above_farm() -> pl.Expr:
    """The yield is far above the farm's usual for the crop."""
    above = settled(col.yield_kg_ha / col.lower_middle) > LIMIT.far_above
    return above & (col.peer_count >= LIMIT.yield_peers)


@doubt(
    *("seasons", "yield", Gain.LESS_YIELD | Gain.FAILURE),
    excuses=by_surroundings(1 / LIMIT.tiny_yield_share, fits_a_slip=pl.lit(True)),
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
    n_change_kg_ha=pl.when(col.kind == "synthetic").then(LIMIT.least_gap_kg_ha),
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

    def far(rows: pl.DataFrame, doubt: Doubt, value: str, middle: str) -> list[pl.DataFrame]:
        if rows.is_empty():
            return []
        rows = rows.with_columns(fails=doubt.as_check.when)
        rows = among(rows, rows.filter("fails")["peers"])
        if rows.is_empty():
            return []
        rows = _with_usual_n(rows, tables) if value == "n_kg_ha" else rows
        rows = with_surroundings(with_season(rows, tables, "field_key", "year"), value, middle, col.fails)
        return found(rows, doubt)

    def far_apart(value: str, may_be: pl.Expr) -> pl.DataFrame:
        rows = among(seasons, crops.filter(may_be)["peers"]).drop_nulls(value)
        return rows if rows.is_empty() else with_middles(rows, value)

    seasons = _comparable(tables)
    crops = seasons.group_by("peers").agg(
        *ends_of("n_kg_ha", "synthetic_kg_ha", "yield_kg_ha"),
        *_of_passes("synthetic"),
        col.farm_peers.first(),
        mean_yield=col.yield_kg_ha.mean(),
        yield_sd=col.yield_kg_ha.std(),
    )
    # Honest yields spread widely. A middle value is always within a standard deviation of the mean.
    high_yield = col("most yield_kg_ha") > (col.mean_yield - col.yield_sd) * LIMIT.far_above
    yields = far_apart("yield_kg_ha", high_yield | (spread("yield_kg_ha") > 1 / LIMIT.tiny_yield_share))
    totals = far_apart("n_kg_ha", spread("n_kg_ha") > 1 / LIMIT.far_below)
    synthetic = far_apart("synthetic_kg_ha", spread("synthetic_kg_ha") > LIMIT.far_above)
    return [
        *far(totals, n_far_below_farm, "n_kg_ha", "upper_middle"),
        *far(synthetic, n_far_above_farm, "n_kg_ha", "usual_n_kg_ha"),
        *far(yields, yield_far_above_farm, "yield_kg_ha", "lower_middle"),
        *far(yields, yield_far_below_farm, "yield_kg_ha", "upper_middle"),
        *(part for rows in _short_of_passes(seasons, crops, tables) for part in found(rows, fewer_applications)),
    ]


def _with_usual_n(seasons: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    """Add the peers' usual N and number of rows, and how many of the season's rows are not a plain rate of N."""
    rows = tables["applications"].select(*SEASON, "rate_unit", "n_kg_ha")
    converted = rows.filter(col.season_key.is_in(seasons["season_key"].implode()), col.n_kg_ha > 0)
    converted = converted.filter(~col.rate_unit.is_in(_PLAIN_UNITS).fill_null(False))
    return with_season(seasons, tables, "application_rows").with_columns(
        converted_rows=Match(seasons, converted, SEASON).counts,
        usual_rows=col.application_rows.quantile(0.5, "higher").over("peers"),
        usual_synthetic_kg_ha=col.synthetic_kg_ha.quantile(0.5, "higher").over("peers"),
        usual_n_kg_ha=col.n_kg_ha.filter(col.n_kg_ha > 0).quantile(0.5, "lower").over("peers"),
    )


def _comparable(tables: Tables) -> pl.DataFrame:
    """Each season's figures, or null where a figure says nothing of what is usual."""
    seasons, rows = tables["seasons"], tables["applications"]
    # A crop that needs no N may get a little or none, and a season with no rows is unknown.
    fertilized = col.needs_applications & (col.application_rows > 0)
    known = fertilized | ~col.needs_applications
    in_range = col.yield_kg_ha.is_between(of_crop("least_yield_kg_ha"), of_crop("most_yield_kg_ha"))
    organic = _rows_in_each(seasons, rows, ~rows["is_synthetic"] & ~rows["carries_nothing"])
    n_free = _rows_in_each(seasons, rows, rows["carries_nothing"] & rows["is_fertilizer_record"])
    return seasons.select(
        *(*SEASON, "crop", "country"),
        peers=CROP_PEERS,
        farm_peers=_FARM_PEERS,
        manured=ORGANIC_N_KG_HA > 0,
        n_kg_ha=pl.when(fertilized).then(ALL_N_KG_HA),
        synthetic_kg_ha=pl.when(fertilized).then(col.synthetic_n_kg_ha),
        yield_kg_ha=pl.when(in_range & ~col.crop_failure & ~col.exclude_from_baseline).then(col.yield_kg_ha),
        synthetic=pl.when(known).then(col.application_rows - organic - n_free),
        organic=pl.when(known).then(organic),
    )


def _rows_in_each(seasons: pl.DataFrame, rows: pl.DataFrame, picked: pl.Series) -> pl.Series:
    """Count each season's picked rows. They are few, so they look for their seasons and not the other way round."""
    counts = pl.zeros(len(seasons), pl.Int64, eager=True)
    if not picked.any():
        return counts
    runs = rows["season_key"].filter(picked).rle().struct.unnest()
    positions = Match(runs, seasons, {"value": "season_key"}).value(pl.int_range(len(seasons), eager=True))
    return counts.scatter(positions.drop_nulls(), runs["len"].filter(positions.is_not_null()))


def _of_passes(kind: str) -> list[pl.Expr]:
    return [col(kind).min().alias("fewest"), col(kind).sum().alias("passes"), col(kind).count().alias("known")]


def _short_of_passes(seasons: pl.DataFrame, crops: pl.DataFrame, tables: Tables) -> Iterator[pl.DataFrame]:
    """Peers of which one may have fewer applications: of either kind by crop, or of synthetic N over the whole farm."""
    farms = crops.group_by(peers="farm_peers").agg(col.fewest.min(), col("passes", "known").sum())
    manured = seasons["peers"].filter(seasons["organic"] > 0).value_counts()
    manured = among(seasons.select("peers", "organic"), manured.filter(col("count") >= LIMIT.pattern_peers)["peers"])
    by_farm = seasons.with_columns(peers="farm_peers")
    for kind, rows, groups in (
        ("synthetic", seasons, crops),
        ("synthetic", by_farm, farms),
        ("organic", seasons, manured.group_by("peers").agg(_of_passes("organic"))),
    ):
        # One season alone can have the least only if all the others have at least one more.
        lone = col.passes >= (col.fewest + 1) * col.known - 1
        peers = groups.filter(lone, col.known > LIMIT.pattern_peers)["peers"]
        like = among(rows.select(*SEASON, "peers", passes=kind), peers).drop_nulls("passes")
        if not like.is_empty():
            claimed = Match(like, tables["claims"], ["season_key"]).counts > 0
            yield with_runners_up(like.with_columns(claimed=claimed, kind=pl.lit(kind)), "passes")
