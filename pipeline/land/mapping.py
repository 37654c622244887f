"""The part of the survey that needs map files, and so the `geo` extra."""

from pathlib import Path

import numpy as np
import polars as pl
import shapely
from polars import col

from pipeline import spellings
from pipeline.findings import finding
from pipeline.land import geometry, placing
from pipeline.land.atlas import Atlas, Map
from pipeline.land.boundaries import Boundaries
from pipeline.land.recognizing import FRAMEWORK
from pipeline.land.regions import Footprints, regions_around, used_part
from pipeline.land.thresholds import threshold


def with_regions(
    fields: pl.DataFrame, atlas: Atlas, boundaries: Boundaries | None, cells: pl.DataFrame, keep_in: Path | None
) -> pl.DataFrame:
    footprints = Footprints(fields, boundaries, cells)
    fields = placing.with_typed_regions(fields)
    for region in (region for region in placing.REGIONS if atlas.of(region.table_name)):
        maps = atlas.of(region.table_name)
        parts = [used_part(each, footprints, fields[f"typed_{region.table_name}"], keep_in) for each in maps]
        # Beside Soil Landscapes of Canada, the other map would only blur its lines.
        parts = [part for part, each in zip(parts, maps, strict=True) if not _is_framework(each)] or parts
        codes, shapes = pl.concat(codes for codes, _ in parts), np.concatenate([shapes for _, shapes in parts])
        around = regions_around(footprints, codes, shapes)
        fields = placing.placed(fields, region, around, codes.unique(), atlas.findings)
        atlas.findings += [_framework_warning(each) for each in maps if _is_framework(each)]
    return fields


def shared_ground(fields: pl.DataFrame, boundaries: Boundaries) -> pl.DataFrame:
    """Pairs of `field_key` and `other_key`, each once: boundaries that overlap, and points within another's."""
    keys = boundaries.table["field_key"]
    pairs = geometry.overlapping(boundaries.shapes).select(
        "overlap_ha", field_key=pl.lit(keys).gather("ours"), other_key=pl.lit(keys).gather("theirs")
    )
    # Two decimals of a degree are too rough to tell a field from its neighbour.
    exact = pl.any_horizontal(col("latitude", "longitude") != col("latitude", "longitude").round(2))
    points = fields.filter(exact, located_by="coordinates")
    bounds = points.select("longitude", "latitude", x="longitude", y="latitude").to_numpy()
    around = shapely.STRtree(geometry.grown_boxes(bounds, threshold("inside_boundary_m")))
    holder, point = around.query(boundaries.shapes, predicate="contains")
    inside = pl.DataFrame({"field_key": points["field_key"].gather(point), "other_key": keys.gather(holder)})
    found = (pairs.with_columns(found_by=pl.lit("boundary")), inside.with_columns(found_by=pl.lit("coordinates")))
    return pl.concat(found, how="diagonal")


def _is_framework(each: Map) -> bool:
    return spellings.key(each.reading.attribute) in FRAMEWORK


def _framework_warning(each: Map) -> pl.DataFrame:
    message = f"This seems to be the National Ecological Framework's map. {placing.ECODISTRICT.advice}"
    return finding("warning", "other_ecodistrict_map", message, table_name="ecodistricts", file=each.file)
