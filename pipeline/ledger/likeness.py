"""The ways in which a run's field can be an issued one under another name.

Each test takes the run's fields and the ledger's, with the `TRAITS`, and gives `PAIRS`.
`locations` and `namesakes` have the tests that are less sure.
"""

import polars as pl
from polars import col

from pipeline.field_matching import same_area, same_numbers, same_shape, serial_point_key, within_an_acre
from pipeline.name_keys import name_key_among
from pipeline.protocols.fixed_facts import BOUNDARY, CHANGES, as_changes, with_fact_columns
from schemas.ledger import NAMES, OLD_NAMES

# `whole` is true if the two are one piece of land, and false if they only share something.
PAIRS = pl.Schema({**dict.fromkeys((*NAMES, *OLD_NAMES, "sign"), pl.String), "whole": pl.Boolean})
SPELLING, COORDINATES, GROUND = "spelling", "coordinates", "ground"
_NUMBERS = ("area_ha", "latitude", "longitude", "corner_latitude", "corner_longitude")
TRAITS = (*_NUMBERS, "ecodistrict", "county_fips", "legal_land", "harvests", BOUNDARY)
SAME_AREA = same_area(col.area_ha, col.old_area_ha)


def with_traits(fields: pl.DataFrame, facts: pl.DataFrame) -> pl.DataFrame:
    return with_fact_columns(fields, facts, *TRAITS).with_columns(col(_NUMBERS).cast(pl.Float64))


def by_spelling(new: pl.DataFrame, old: pl.DataFrame) -> pl.DataFrame:
    keys = {f"{name}_key": name_key_among(col(name), new[name], old[name]) for name in NAMES}
    rows = (
        new.select(NAMES)
        .with_columns(**keys)
        .join(as_old(old.select(NAMES).with_columns(**keys), *keys), on=list(keys))
    )
    ours, theirs = (pl.concat_str(name, separator=" ") for name in (NAMES, OLD_NAMES))
    return as_pairs(rows.filter(same_numbers(ours, theirs)), SPELLING)


def by_coordinates(new: pl.DataFrame, old: pl.DataFrame) -> pl.DataFrame:
    """Pair the fields at one point, which takes in those with one serial number."""
    points = _points(old).sort("present", *NAMES).unique(["north", "west", "area_ha"], keep="first")
    rows = _points(new).join(as_old(points, "north", "west"), on=["north", "west"]).filter(col.typed | col.old_typed)
    # Two fields that are both in the fleet may have been given the yard's coordinates.
    same_acres = within_an_acre(col.area_ha, col.old_area_ha)
    return as_pairs(rows, COORDINATES, ~col.old_present | same_acres)


def by_ground(new: pl.DataFrame, old: pl.DataFrame) -> pl.DataFrame:
    new, old = (rows.drop_nulls(BOUNDARY) for rows in (new, old))
    if new.is_empty() or old.is_empty():
        return PAIRS.to_frame()
    from pipeline.land.overlaps import real_overlaps

    found = real_overlaps(new[BOUNDARY], old[BOUNDARY])
    rows = gathered(new, old, found)
    return as_pairs(rows, GROUND, same_shape(col.overlap_ha, col.area_ha, col.old_area_ha))


def by_legal_land(new: pl.DataFrame, old: pl.DataFrame) -> pl.DataFrame:
    """Together they are larger than the quarters that they share. One may lie there by its boundary or point."""
    new, old = (rows.drop_nulls("area_ha") for rows in (new, old))
    if new.is_empty() or old.is_empty() or all(rows["legal_land"].is_null().all() for rows in (new, old)):
        return PAIRS.to_frame()
    from pipeline.land.legal import overclaimed

    places = (rows.select("legal_land", "area_ha", "latitude", "longitude", wkt=BOUNDARY) for rows in (new, old))
    found = overclaimed(pl.concat(places))
    found = found.filter(col.ours < len(new), col.theirs >= len(new)).with_columns(col.theirs - len(new))
    rows = gathered(new, old, found).filter(col(BOUNDARY).is_null() | col.old_boundary.is_null())
    return as_pairs(rows, GROUND, SAME_AREA)


def redrawn(boundaries: pl.DataFrame) -> pl.DataFrame:
    """Of rows with two shapes and `area_ha`, those whose `new_value` is mostly other ground than `old_value`."""
    if boundaries.is_empty():
        return CHANGES.to_frame()
    from pipeline.land.overlaps import real_overlaps

    def shared_ha(one: str, other: str) -> pl.Series:
        found = real_overlaps(boundaries[one], boundaries[other]).filter(col.ours == col.theirs)
        return pl.zeros(len(boundaries), eager=True).scatter(found["ours"], found["overlap_ha"])

    old_ha, new_ha = (shared_ha(name, name) for name in ("old_value", "new_value"))
    rows = boundaries.with_columns(overlap_ha=shared_ha("old_value", "new_value"), old_ha=old_ha, new_ha=new_ha)
    return as_changes(
        rows.filter(~same_shape(col.overlap_ha, col.old_ha, col.new_ha)),
        old_value=pl.format("{} ha", col.old_ha.round(1)),
        new_value=pl.format("{} ha, {} of them the same", col.new_ha.round(1), col.overlap_ha.round(1)),
    )


def _points(fields: pl.DataFrame) -> pl.DataFrame:
    def point(prefix: str) -> pl.DataFrame:
        north, west = (serial_point_key(col(prefix + name)) for name in ("latitude", "longitude"))
        return fields.with_columns(north=north, west=west, typed=not prefix).drop_nulls(["north", "west"])

    return pl.concat([point(""), point("corner_")])


def gathered(new: pl.DataFrame, old: pl.DataFrame, found: pl.DataFrame) -> pl.DataFrame:
    return new[found["ours"]].hstack(as_old(old)[found["theirs"]]).hstack(found.drop("ours", "theirs"))


def as_old(fields: pl.DataFrame, *keys: str) -> pl.DataFrame:
    return fields.rename({name: f"old_{name}" for name in fields.columns if name not in keys})


def as_pairs(rows: pl.DataFrame, sign: str, whole: pl.Expr | None = None) -> pl.DataFrame:
    rows = rows.filter((col.farm_id != col.old_farm_id) | (col.field_id != col.old_field_id))
    whole = pl.lit(True) if whole is None else whole.fill_null(False)
    return rows.with_columns(sign=pl.lit(sign), whole=whole).select(PAIRS.names())
