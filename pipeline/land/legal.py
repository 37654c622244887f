"""Fields that together claim more than their legal land holds."""

import polars as pl
from polars import col

from pipeline.land.descriptions import cells_of
from pipeline.land.lodgers import holdings
from pipeline.land.thresholds import threshold
from pipeline.land.townships import CELL_HA


def overclaimed(fields: pl.DataFrame, cells: pl.DataFrame | None = None, by: tuple[str, ...] = ()) -> pl.DataFrame:
    """Positions `ours` and `theirs`, both ways round, of rows of `legal_land` and `area_ha` that share `overlap_ha`.

    A row may also have `wkt`, `latitude` and `longitude`, by which it can lie on another's land.
    Only rows that agree in the columns `by` count together. A row is paired with the first and the last
    claimant of each of its cells, so that a thousand rows on one quarter do not make a million pairs.
    """
    rows, cells = holdings(fields, cells_of(fields["legal_land"]) if cells is None else cells)
    cells = cells.select("legal_land", cell=(col.meridian * 10_000 + col.up) * 10_000 + col.across)
    # A ground is a set of cells, however it was written.
    grounds = cells.group_by("legal_land").agg(col.cell.sort())
    grounds = grounds.with_columns(ground=col.legal_land.min().over("cell"))
    cells = grounds.filter(col.ground == col.legal_land).select("ground", "cell", size=col.cell.list.len())
    cells = cells.explode("cell")
    rows = rows.with_columns(fields[name].gather(rows["position"]) for name in by).with_row_index("ours")
    rows = rows.drop_nulls("area_ha").join(grounds.drop("cell"), on="legal_land")

    claimed = _exceeded(cells, rows, by).join(rows, on=["ground", *by]).join(cells, on="ground")
    place = ["cell", *by]
    ends = pl.concat(claimed.filter(col.ours == end.over(place)) for end in (col.ours.min(), col.ours.max()))
    pairs = claimed.join(ends.select(*place, theirs="ours", their_position="position", their_ha="area_ha"), on=place)
    pairs = pairs.filter(col.position != col.their_position).select(
        "ours", "theirs", "excess_ha", m2=(pl.min_horizontal("area_ha", "their_ha") * 10_000).round().cast(pl.Int64)
    )
    both_ways = pl.concat([pairs, pairs.with_columns(ours="theirs", theirs="ours")])
    both_ways = both_ways.group_by("ours", "theirs").agg(col("excess_ha", "m2").max())
    # A boundary has a row for each cell that it covers.
    positions = rows.select("ours", "position")
    for side in ("ours", "theirs"):
        both_ways = both_ways.with_columns(col(side).replace_strict(*positions, return_dtype=pl.Int64))
    overlap_ha = pl.min_horizontal(col.excess_ha.max(), col.m2.sum() / 10_000).round(4)
    return both_ways.group_by("ours", "theirs").agg(overlap_ha=overlap_ha).sort("ours", "theirs")


def _exceeded(cells: pl.DataFrame, rows: pl.DataFrame, by: tuple[str, ...]) -> pl.DataFrame:
    """Each ground alone and each two that meet are a tract, which must hold all the fields that lie within it."""
    meetings = cells.join(cells, on="cell", suffix="_2").group_by("ground", "ground_2", "size", "size_2").len("shared")
    within = meetings.filter(col.shared == col("size")).select(member="ground", holder="ground_2")
    tracts = meetings.filter(col.ground <= col.ground_2).with_row_index("tract")
    tracts = tracts.with_columns(tract_ha=(col("size") + col.size_2 - col.shared) * CELL_HA)
    members = pl.concat(
        tracts.join(within, left_on=side, right_on="holder").select("tract", "tract_ha", ground="member")
        for side in ("ground", "ground_2")
    ).unique()
    loads = rows.group_by("ground", *by).agg(m2=(col.area_ha * 10_000).round().cast(pl.Int64).sum(), count=pl.len())
    tract = ["tract", *by]
    loads = members.join(loads, on="ground").with_columns(excess_ha=col.m2.sum().over(tract) / 10_000 - col.tract_ha)
    allowed_ha = col.tract_ha * threshold("legal_excess_pct") / 100
    exceeded = loads.filter((col.excess_ha > allowed_ha) & (col("count").sum().over(tract) > 1))
    return exceeded.group_by("ground", *by).agg(col.excess_ha.max())
