"""Holds a field that has only coordinates or legal land against boundaries, in the run or in the ledger."""

import polars as pl
from polars import col

from pipeline.land.earth import east_m_per_degree, north_m_per_degree
from pipeline.land.overlaps import PAIRS as OVERLAPS
from pipeline.land.overlaps import real_overlaps
from pipeline.land.thresholds import threshold
from pipeline.ledger.facts import BOUNDARY
from pipeline.ledger.likeness import SAME_SHAPE_SHARE, as_pairs, gathered

LOCATION = "location"
# Our township grid can be a few hundred metres out, which puts up to half of a quarter on its neighbours.
_MOST_OF_LEGAL_LAND = 1.5


def by_location(new: pl.DataFrame, old: pl.DataFrame) -> pl.DataFrame:
    swapped = _within(old, new).rename({"ours": "theirs", "theirs": "ours"})
    rows = gathered(new, old, pl.concat([_within(new, old), swapped], how="diagonal"))
    # Where both have legal land, it is compared exactly.
    rows = rows.filter(col.by_point | col.legal_land.is_null() | col.old_legal_land.is_null())
    sizes = ("area_ha", "old_area_ha")
    alike = pl.min_horizontal(sizes) >= SAME_SHAPE_SHARE * pl.max_horizontal(sizes)
    return as_pairs(rows, LOCATION, alike & ~col.old_present)


def _within(fields: pl.DataFrame, others: pl.DataFrame) -> pl.DataFrame:
    """The positions of undrawn `fields` and of the `others` whose boundaries they lie in."""
    undrawn = fields.with_row_index("position").filter(col(BOUNDARY).is_null())
    found = [pl.DataFrame(schema=OVERLAPS).with_columns(by_point=False)]
    if len(undrawn) and others[BOUNDARY].is_not_null().any():
        shapes = others.with_row_index("position").drop_nulls(BOUNDARY)
        found.append(_points_within(undrawn, shapes).with_columns(by_point=True))
        found.append(_legal_land_within(undrawn, shapes).with_columns(by_point=False))
    return pl.concat(found)


def _points_within(fields: pl.DataFrame, shapes: pl.DataFrame) -> pl.DataFrame:
    """As in a run: two decimals are too rough, and a point near the edge may be a neighbour's corner."""
    exact = pl.any_horizontal(col("latitude", "longitude") != col("latitude", "longitude").round(2))
    margin_m = threshold("inside_boundary_m")
    north, east = (margin_m / scale(col.latitude) for scale in (north_m_per_degree, east_m_per_degree))
    box = _box(col.longitude - east, col.latitude - north, col.longitude + east, col.latitude + north)
    found = _overlaps(fields.drop_nulls(["latitude", "longitude"]).filter(exact).with_columns(box=box), shapes)
    return found.filter(col.overlap_ha >= 0.99 * (2 * margin_m) ** 2 / 10_000)


def _legal_land_within(fields: pl.DataFrame, shapes: pl.DataFrame) -> pl.DataFrame:
    """The boundaries leave far too little of the field's legal land for its area."""
    if fields["legal_land"].is_null().all():
        return pl.DataFrame(schema=OVERLAPS)
    from pipeline.land.descriptions import cells_of
    from pipeline.land.townships import CELL_HA

    cells = cells_of(fields["legal_land"]).select("legal_land", box=_box(col.west, col.south, col.east, col.north))
    cells = fields.select("position", "legal_land", "area_ha").join(cells, on="legal_land")
    room = cells.group_by(ours=col.position.cast(pl.Int64)).agg(
        room_ha=pl.len() * CELL_HA * _MOST_OF_LEGAL_LAND - col.area_ha.first().clip(upper_bound=pl.len() * CELL_HA)
    )
    found = _overlaps(cells, shapes).group_by("ours", "theirs").agg(col.overlap_ha.sum()).join(room, on="ours")
    # A neighbour's edge is not what crowds it.
    largest = col.overlap_ha >= col.overlap_ha.max().over("ours") / 2
    return found.filter(col.overlap_ha.sum().over("ours") > col.room_ha, largest).drop("room_ha")


def _overlaps(boxes: pl.DataFrame, shapes: pl.DataFrame) -> pl.DataFrame:
    found = real_overlaps(boxes["box"], shapes[BOUNDARY])
    sides = {"ours": boxes, "theirs": shapes}
    return found.with_columns(rows["position"][found[side]].cast(pl.Int64).alias(side) for side, rows in sides.items())


def _box(west: pl.Expr, south: pl.Expr, east: pl.Expr, north: pl.Expr) -> pl.Expr:
    corners = (west, south, east, south, east, north, west, north, west, south)
    return pl.format("POLYGON (({} {}, {} {}, {} {}, {} {}, {} {}))", *corners)
