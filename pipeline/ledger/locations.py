"""Holds a field that has only coordinates against boundaries, in the run or in the ledger."""

import polars as pl
from polars import col

from pipeline.earth import east_m_per_degree, north_m_per_degree
from pipeline.field_matching import HAS_EXACT_POINT, same_shape
from pipeline.land.overlaps import real_overlaps
from pipeline.land.thresholds import threshold
from pipeline.ledger.likeness import as_pairs, gathered
from pipeline.protocols.fixed_facts import BOUNDARY

LOCATION = "location"


def by_location(new: pl.DataFrame, old: pl.DataFrame) -> pl.DataFrame:
    swapped = _within(old, new).select(ours="theirs", theirs="ours")
    alike = same_shape(pl.min_horizontal("area_ha", "old_area_ha"), col.area_ha, col.old_area_ha)
    return as_pairs(gathered(new, old, pl.concat([_within(new, old), swapped])), LOCATION, alike & ~col.old_present)


def _within(fields: pl.DataFrame, others: pl.DataFrame) -> pl.DataFrame:
    """The positions of undrawn `fields`, and of the `others` in whose boundaries their points lie."""
    # A point near the edge may be a neighbour's corner.
    margin_m = threshold("inside_boundary_m")
    north, east = (margin_m / scale(col.latitude) for scale in (north_m_per_degree, east_m_per_degree))
    box = _box(col.longitude - east, col.latitude - north, col.longitude + east, col.latitude + north)
    points = fields.with_row_index().filter(col(BOUNDARY).is_null(), HAS_EXACT_POINT)
    sides = {
        "ours": points.select("index", shape=box).drop_nulls(),
        "theirs": others.with_row_index().select("index", shape=BOUNDARY).drop_nulls(),
    }
    found = real_overlaps(sides["ours"]["shape"], sides["theirs"]["shape"])
    found = found.filter(col.overlap_ha >= 0.99 * (2 * margin_m) ** 2 / 10_000)
    return pl.DataFrame({side: rows["index"][found[side]] for side, rows in sides.items()})


def _box(west: pl.Expr, south: pl.Expr, east: pl.Expr, north: pl.Expr) -> pl.Expr:
    corners = (west, south, east, south, east, north, west, north, west, south)
    return pl.format("POLYGON (({} {}, {} {}, {} {}, {} {}, {} {}))", *corners)
