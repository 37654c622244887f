"""Pairs a run's fields with the issued ones that may be the same land, by spelling, point, boundary or legal land.

Each `by_` function takes the new fields and the issued ones, both `with_traits`, and gives `PAIRS`. What counts as the
same is in `field_matching`. The weaker signs are in `departed_fields`.
"""

import polars as pl
from polars import col

from pipeline.earth import east_m_per_degree, north_m_per_degree
from pipeline.field_matching import (
    HAS_EXACT_POINT,
    POINT,
    REGIONS,
    same_area,
    same_numbers,
    same_shape,
    serial_point_key,
    within_an_acre,
)
from pipeline.land.boundary_overlaps import boundary_overlaps
from pipeline.land.legal_land_occupancy import overclaimed
from pipeline.land.thresholds import threshold
from pipeline.name_keys import name_key_among
from pipeline.protocols.fixed_facts import BOUNDARY, with_fact_columns
from schemas.ledger import NAMES, OLD_NAMES

# `whole` is true if the two are one piece of land, and false if they only share something.
PAIRS = pl.Schema({**dict.fromkeys((*NAMES, *OLD_NAMES, "sign"), pl.String), "whole": pl.Boolean})
SPELLING, COORDINATES, GROUND, LOCATION = "spelling", "coordinates", "ground", "location"
SAME_AREA = same_area(col.area_ha, col.old_area_ha)
_NUMBERS = ("area_ha", *POINT, "corner_latitude", "corner_longitude")


def with_traits(fields: pl.DataFrame, facts: pl.DataFrame) -> pl.DataFrame:
    """Add a column for each fact by which a field can be recognized."""
    fields = with_fact_columns(fields, facts, *_NUMBERS, *REGIONS, "legal_land", "harvests", BOUNDARY)
    return fields.with_columns(col(_NUMBERS).cast(pl.Float64))


def by_spelling(new: pl.DataFrame, old: pl.DataFrame) -> pl.DataFrame:
    """Pair the fields whose farm and name differ only in spelling."""
    keys = {f"{name}_key": name_key_among(col(name), new[name], old[name]) for name in NAMES}
    ours, theirs = (fields.select(*NAMES, **keys) for fields in (new, old))
    rows = ours.join(as_old(theirs, *keys), on=list(keys))
    name, old_name = (pl.concat_str(names, separator=" ") for names in (NAMES, OLD_NAMES))
    return as_pairs(rows.filter(same_numbers(name, old_name)), SPELLING)


def by_coordinates(new: pl.DataFrame, old: pl.DataFrame) -> pl.DataFrame:
    """Pair the fields at one point, which takes in those with one serial number."""
    points = _points(old).sort("present", *NAMES).unique(["north", "west", "area_ha"], keep="first")
    rows = _points(new).join(as_old(points, "north", "west"), on=["north", "west"]).filter(col.typed | col.old_typed)
    # Two fields that are both in the fleet may have been given the yard's coordinates.
    return as_pairs(rows, COORDINATES, ~col.old_present | within_an_acre(col.area_ha, col.old_area_ha))


def by_boundary(new: pl.DataFrame, old: pl.DataFrame) -> pl.DataFrame:
    """Pair the fields whose boundaries share more than a sliver."""
    new, old = (fields.drop_nulls(BOUNDARY) for fields in (new, old))
    rows = _rows_at(new, old, boundary_overlaps(new[BOUNDARY], old[BOUNDARY]))
    return as_pairs(rows, GROUND, same_shape(col.overlap_ha, col.area_ha, col.old_area_ha))


def by_legal_land(new: pl.DataFrame, old: pl.DataFrame) -> pl.DataFrame:
    """Pair the fields that are together larger than the legal land that they share, unless both have boundaries."""
    new, old = (fields.drop_nulls("area_ha") for fields in (new, old))
    if new.is_empty() or old.is_empty() or all(fields["legal_land"].is_null().all() for fields in (new, old)):
        return PAIRS.to_frame()
    found = overclaimed(
        pl.concat(fields.select("legal_land", "area_ha", *POINT, wkt=BOUNDARY) for fields in (new, old))
    )
    found = found.filter(col.ours < len(new), col.theirs >= len(new)).with_columns(col.theirs - len(new))
    rows = _rows_at(new, old, found).filter(col(BOUNDARY).is_null() | col.old_boundary.is_null())
    return as_pairs(rows, GROUND, SAME_AREA)


def by_point_in_boundary(new: pl.DataFrame, old: pl.DataFrame) -> pl.DataFrame:
    """Pair the fields of which one has only a point, and it lies in the other's boundary."""
    old_in_new = _points_inside(old, new).select(ours="theirs", theirs="ours")
    rows = _rows_at(new, old, pl.concat([_points_inside(new, old), old_in_new]))
    could_be_one_shape = same_shape(pl.min_horizontal("area_ha", "old_area_ha"), col.area_ha, col.old_area_ha)
    return as_pairs(rows, LOCATION, could_be_one_shape & ~col.old_present)


def as_old(fields: pl.DataFrame, *keys: str) -> pl.DataFrame:
    """Put `old_` before the name of each column but the keys."""
    return fields.rename({name: f"old_{name}" for name in fields.columns if name not in keys})


def as_pairs(rows: pl.DataFrame, sign: str, whole: pl.Expr | None = None) -> pl.DataFrame:
    """Turn rows into `PAIRS`, but for those that pair a field with itself."""
    rows = rows.filter((col.farm_id != col.old_farm_id) | (col.field_id != col.old_field_id))
    whole = pl.lit(True) if whole is None else whole.fill_null(False)
    return rows.with_columns(sign=pl.lit(sign), whole=whole).select(PAIRS.names())


def _rows_at(new: pl.DataFrame, old: pl.DataFrame, found: pl.DataFrame) -> pl.DataFrame:
    """Put side by side the new fields at the positions `ours` and the issued ones at `theirs`."""
    return new[found["ours"]].hstack(as_old(old)[found["theirs"]]).hstack(found.drop("ours", "theirs"))


def _points(fields: pl.DataFrame) -> pl.DataFrame:
    """Give a row for each field's `typed` coordinates, and one for the corner of its boundary."""

    def point(prefix: str) -> pl.DataFrame:
        north, west = (serial_point_key(col(prefix + name)) for name in POINT)
        return fields.with_columns(north=north, west=west, typed=not prefix).drop_nulls(["north", "west"])

    return pl.concat([point(""), point("corner_")])


def _points_inside(fields: pl.DataFrame, others: pl.DataFrame) -> pl.DataFrame:
    """Give the positions of undrawn `fields`, and of the `others` in whose boundaries their points lie."""
    # A point near the edge may be a neighbour's corner, so a square around it must lie inside.
    margin_m = threshold("inside_boundary_m")
    north, east = (margin_m / scale(col.latitude) for scale in (north_m_per_degree, east_m_per_degree))
    square = _box(col.longitude - east, col.latitude - north, col.longitude + east, col.latitude + north)
    points = fields.with_row_index().filter(col(BOUNDARY).is_null(), HAS_EXACT_POINT)
    sides = {
        "ours": points.select("index", shape=square).drop_nulls(),
        "theirs": others.with_row_index().select("index", shape=BOUNDARY).drop_nulls(),
    }
    found = boundary_overlaps(sides["ours"]["shape"], sides["theirs"]["shape"])
    found = found.filter(col.overlap_ha >= 0.99 * (2 * margin_m) ** 2 / 10_000)
    return pl.DataFrame({side: rows["index"][found[side]] for side, rows in sides.items()})


def _box(west: pl.Expr, south: pl.Expr, east: pl.Expr, north: pl.Expr) -> pl.Expr:
    corners = (west, south, east, south, east, north, west, north, west, south)
    return pl.format("POLYGON (({} {}, {} {}, {} {}, {} {}, {} {}))", *corners)
