"""Joins a field's several shapes, so that ground which two of them cover counts once."""

import numpy as np
import polars as pl
import shapely
from polars import col

from pipeline.findings import error, run_checks, warning
from pipeline.land import geometry
from pipeline.land.thresholds import threshold

_CHECKS = (
    error(
        "conflicting_shapes",
        "field_id",
        col.conflicting,
        "This field has shapes that differ from map to map, or that lie far apart. "
        "Keep its present boundary in one map, and give other land a field of its own.",
    ),
    warning(
        "several_shapes",
        "field_id",
        ~col.conflicting & col.enlarged & ~(col.doubtful & col.untyped),
        "This field has several shapes, and its boundary is all that they cover. Check that each is its own.",
    ),
)


def one_for_each_field(
    rows: pl.DataFrame, shapes: np.ndarray, found: list[pl.DataFrame]
) -> tuple[pl.DataFrame, np.ndarray]:
    """Give each field's first row and its boundary, with `least_shape_ha` where its shapes may not all be its own.

    `rows` are in order of `field_key`, and say if the field's area is `untyped` and its farm is `short` of a shape.
    """
    firsts = rows.filter(col.field_key.is_first_distinct()).with_row_index("position")
    whole = shapes[firsts["row_key"].to_numpy()]
    several = rows.filter(col.field_key.is_duplicated())
    if several.is_empty():
        return firsts.with_columns(least_shape_ha=pl.lit(None, pl.Float64)), whole
    parts = shapes[several["row_key"].to_numpy()]
    outlines = pl.Series(shapely.to_wkb(shapely.normalize(parts)).tolist())
    several = several.with_columns(ha=geometry.hectares(parts), km=_span_km(parts), outline=outlines)
    by_layer = several.group_by("field_key", "file", "sheet", maintain_order=True).agg("row_key")
    in_layers = np.array([shapely.union_all(shapes[keys]) for keys in by_layer["row_key"].to_list()])
    by_field = by_layer.with_row_index("at").with_columns(ha=geometry.hectares(in_layers))
    by_field = by_field.group_by("field_key", maintain_order=True).agg("at", least_layer_ha=col.ha.min())
    joined = np.array([shapely.union_all(in_layers[at]) for at in by_field["at"].to_list()])

    # A map that was sent twice adds nothing, so the first layer's different shapes are the parts.
    in_first = pl.all_horizontal(
        col(name).eq_missing(col(name).first().over("field_key")) for name in ("file", "sheet")
    )
    distinct = several.filter(in_first).unique(["field_key", "outline"], maintain_order=True)
    sums = distinct.group_by("field_key").agg(col("ha", "km").sum(), least_ha=col.ha.min())
    leeway = 1 + threshold("area_excess_pct") / 100
    checked = by_field.with_columns(joined_ha=geometry.hectares(joined), span_km=_span_km(joined))
    checked = checked.join(sums, on="field_key", maintain_order="left")
    enlarged = col.joined_ha > col.least_ha * leeway
    versions, apart = col.ha > col.joined_ha * leeway, col.span_km > col.km + threshold("parts_gap_km")
    checked = checked.join(firsts, on="field_key", maintain_order="left").with_columns(
        conflicting=(col.joined_ha > col.least_layer_ha * leeway) | (col.span_km > threshold("parts_apart_km")),
        enlarged=enlarged,
        doubtful=enlarged & (versions | apart | col.short),
    )
    found += run_checks("boundaries", checked, _CHECKS)
    whole[checked["position"].to_numpy()] = joined
    doubtful = checked.filter("doubtful").select("field_key", least_shape_ha="least_ha")
    return firsts.join(doubtful, on="field_key", how="left", maintain_order="left"), whole


def _span_km(shapes: np.ndarray) -> np.ndarray:
    west, south, east, north = shapely.bounds(shapes).T
    return np.hypot(*(np.column_stack([east - west, north - south]) * geometry.metres_per_degree(south)).T) / 1000
