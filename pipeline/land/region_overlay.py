"""Lays the fields on a map of ecodistricts or counties."""

from pathlib import Path

import numpy as np
import polars as pl
import shapely
from polars import col

from pipeline.land import geometry
from pipeline.land.atlas import Map
from pipeline.land.boundaries import Boundaries
from pipeline.land.files.geoparquet import write_geoparquet
from pipeline.land.thresholds import threshold
from pipeline.land.townships import EDGES


class Footprints:
    """The pieces of ground that stand for each located field: its boundary, else its point, else its legal land."""

    def __init__(self, fields: pl.DataFrame, boundaries: Boundaries | None, cells: pl.DataFrame) -> None:
        points = fields.filter(located_by="coordinates")
        cells = fields.filter(located_by="legal_land").select("field_key", "legal_land").join(cells, on="legal_land")
        # One box for each quarter section, or for the part of it that is named.
        quarters = cells.group_by("field_key", "meridian", col.up // 2, col.across // 2).agg(
            col("west", "south").min(), col("east", "north").max()
        )
        quarters = quarters.sort("field_key", *EDGES)
        keys = [points["field_key"].to_numpy(), quarters["field_key"].to_numpy()]
        shapes = [
            shapely.points(points["longitude", "latitude"].to_numpy()),
            shapely.box(*quarters.select(EDGES).to_numpy().T),
        ]
        rough = sum(map(len, keys))
        if boundaries:
            keys.append(boundaries.table["field_key"].to_numpy())
            shapes.append(boundaries.shapes)
        self.field_keys, self.shapes = np.concatenate(keys), np.concatenate(shapes)
        is_rough = np.arange(len(self.shapes)) < rough
        self.near_m, clear_m = (
            np.where(is_rough, threshold(f"{name}_point_m"), threshold(f"{name}_boundary_m"))
            for name in ("near", "clear")
        )
        # The fields are indexed and each region is prepared once, which is ten times faster than the reverse.
        self.surroundings = shapely.STRtree(geometry.grown_boxes(shapely.bounds(self.shapes), clear_m))


def used_part(
    each: Map, footprints: Footprints, typed: pl.Series, keep_in: Path | None
) -> tuple[pl.Series, np.ndarray]:
    """Cut a map down to the regions around the fields and a piece of each typed one. A run keeps just this part."""
    codes = each.reading.names
    used = np.zeros(len(codes), dtype=bool)
    used[footprints.surroundings.query(each.shapes)[0]] = True
    there = ~shapely.is_missing(each.shapes) & codes.is_not_null().to_numpy()
    used |= (
        (codes.is_in(typed.drop_nulls().implode()) & codes.set(pl.Series(~there), None).is_first_distinct())
        .fill_null(False)
        .to_numpy()
    )
    codes, shapes = codes.filter(used & there), each.shapes[used & there]
    if keep_in and each.extract_name:
        path = keep_in / each.extract_name
        path.parent.mkdir(parents=True, exist_ok=True)
        write_geoparquet(path, codes.alias(each.reading.attribute), shapely.to_wkb(shapes).tolist(), each.origin)
    return codes, geometry.mended(shapes)


def regions_around(footprints: Footprints, codes: pl.Series, regions: np.ndarray) -> pl.DataFrame:
    """List each `region` around each field: whether the field is `within` or `near` it, and its `share`."""
    shapely.prepare(regions)
    region, piece = footprints.surroundings.query(regions, predicate="intersects")
    pieces = footprints.shapes[piece]
    within = shapely.intersects(regions[region], pieces)
    near = within.copy()
    around = geometry.grown_boxes(shapely.bounds(pieces[~within]), footprints.near_m[piece[~within]])
    near[~within] = shapely.intersects(regions[region[~within]], around)
    pairs = pl.DataFrame(
        {"field_key": footprints.field_keys[piece], "region": codes.gather(region), "within": within, "near": near}
    )
    across = pairs.select(col.within & (col.region.filter("within").n_unique().over("field_key") > 1)).to_series()
    at = np.flatnonzero(across.to_numpy())
    hectares = np.zeros(len(pairs))
    hectares[at] = geometry.hectares(shapely.intersection(regions[region[at]], pieces[at]))
    pairs = pairs.with_columns(m2=pl.Series(hectares * 10_000).round().cast(pl.Int64))
    pairs = pairs.group_by("field_key", "region").agg(col("within", "near").any(), col.m2.sum())
    pairs = pairs.with_columns(share=(col.m2 / col.m2.sum().over("field_key")).fill_nan(None))
    return pairs.sort("field_key", "within", "m2", "near", "region", descending=[False, True, True, True, False])
