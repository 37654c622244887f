"""The part of the survey that needs map files, and so the `geo` extra."""

from pathlib import Path

import numpy as np
import polars as pl
import shapely
from polars import col

from pipeline.field_matching import HAS_EXACT_POINT
from pipeline.land import field_regions, geometry
from pipeline.land.atlas import Atlas
from pipeline.land.boundaries import Boundaries
from pipeline.land.region_overlay import Footprints, regions_around, used_part
from pipeline.land.thresholds import threshold


def with_regions(
    fields: pl.DataFrame, atlas: Atlas, boundaries: Boundaries | None, cells: pl.DataFrame, keep_in: Path | None
) -> pl.DataFrame:
    """Fill in each field's ecodistrict or county from the region maps, or check the typed one."""
    # Where a field's coordinates and legal land disagree, the land is looked up too, under a key of its own.
    disputed = (col.located_by == "coordinates") & col.legal_far
    by_land = {"field_key": -1 - col.field_key, "located_by": pl.lit("legal_land")}
    footprints = Footprints(pl.concat([fields, fields.filter(disputed).with_columns(**by_land)]), boundaries, cells)
    fields = field_regions.with_typed_regions(fields)
    for region in (region for region in field_regions.REGIONS if atlas.of(region.table_name)):
        typed = fields[f"typed_{region.table_name}"]
        parts = [used_part(each, footprints, typed, keep_in) for each in atlas.of(region.table_name)]
        codes, shapes = pl.concat(codes for codes, _ in parts), np.concatenate([shapes for _, shapes in parts])
        around = regions_around(footprints, codes, shapes)
        fields = field_regions.with_region(fields, region, around, codes.unique(), atlas.findings)
        if (
            region is field_regions.ECODISTRICT
            and not (again := fields.filter(disputed, col.mapped_place.is_null())).is_empty()
        ):
            rows = field_regions.with_typed_regions(again).with_columns(**by_land)
            denied = (
                field_regions.with_region(rows, region, around, codes.unique(), [])["mapped_place"]
                + " by its legal_land"
            )
            fields = fields.update(again.select("field_key", mapped_place=denied), on="field_key")
    return fields


def shared_ground(fields: pl.DataFrame, boundaries: Boundaries) -> pl.DataFrame:
    """Pair, as `field_key` and `other_key`, the boundaries that overlap and the points within another's boundary."""
    keys = boundaries.table["field_key"]
    pairs = geometry.overlapping(boundaries.shapes).select(
        "overlap_ha", field_key=pl.lit(keys).gather("ours"), other_key=pl.lit(keys).gather("theirs")
    )
    points = fields.filter(HAS_EXACT_POINT, located_by="coordinates")
    bounds = points.select("longitude", "latitude", x="longitude", y="latitude").to_numpy()
    around = shapely.STRtree(geometry.grown_boxes(bounds, threshold("inside_boundary_m")))
    holder, point = around.query(boundaries.shapes, predicate="contains")
    inside = pl.DataFrame({"field_key": points["field_key"].gather(point), "other_key": keys.gather(holder)})
    found = (pairs.with_columns(found_by=pl.lit("boundary")), inside.with_columns(found_by=pl.lit("coordinates")))
    return pl.concat(found, how="diagonal")
