"""Reports the shapes that match no field: spare land, or the boundary of a field whose name was mistyped."""

import numpy as np
import polars as pl
import shapely
from polars import col

from pipeline.findings import error, run_checks, warning
from pipeline.name_keys import name_key_among

_LAYER = ["file", "sheet"]
_NAMED = col.field_id.is_not_null()
_CHECKS = (
    error(
        "unknown_field",
        "field_id",
        col.suspect & _NAMED,
        "No field has this identifier, and some fields have no shape. If this is one of theirs, correct its name. "
        "If not, add the field to fields, or take the shape out of the map.",
    ),
    error(
        "blank",
        "field_id",
        col.suspect & ~_NAMED,
        "This shape names no field, and some fields have no shape. Give it its field's identifier, or take it out.",
    ),
    warning("unknown_field", "field_id", ~col.suspect, "This shape matches no field, so it was not used."),
)


def unmatched_findings(
    spare: pl.DataFrame, matched: pl.DataFrame, shapes: np.ndarray, lacking: pl.DataFrame, farms: pl.Series
) -> list[pl.DataFrame]:
    """Report each `spare` shape. It is an error of the farm if it may belong to a field that is `lacking` one.

    Each row's `row_key` is its place in `shapes`.
    """
    if spare.is_empty():
        return []
    short = col.farm_id.is_in(lacking["farm_id"].implode())
    spare = spare.with_columns(farm_id=pl.when(col.farm_id.is_in(farms.implode())).then("farm_id"))
    if not lacking.is_empty() and spare["farm_id"].has_nulls():
        likeliest = (_namesakes_farm(spare["field_id"], lacking), _nearest_farm(spare, matched, shapes, lacking))
        spare = spare.with_columns(farm_id=pl.coalesce("farm_id", *map(pl.lit, likeliest)))
    # Where nothing tells the farm, it is one of those that the layer maps, or any if it maps none.
    mapped = matched.group_by(_LAYER).agg(any_short=short.any())
    spare = spare.join(mapped, on=_LAYER, how="left", nulls_equal=True, maintain_order="left")
    suspect = pl.when(col.farm_id.is_null()).then(col.any_short.fill_null(not lacking.is_empty())).otherwise(short)
    return run_checks("boundaries", spare.with_columns(suspect=suspect), _CHECKS)


def _namesakes_farm(names: pl.Series, lacking: pl.DataFrame) -> pl.Series:
    """Give, for each name, the one farm that has a field of that name in another spelling."""
    key = name_key_among(col.field_id, names, lacking["field_id"])
    farms = lacking.select("farm_id", key=key).unique().filter(col.key.is_unique())
    return (
        names.to_frame("field_id").select(key=key).join(farms, on="key", how="left", maintain_order="left")["farm_id"]
    )


def _nearest_farm(spare: pl.DataFrame, matched: pl.DataFrame, shapes: np.ndarray, lacking: pl.DataFrame) -> pl.Series:
    """Give the farm of the nearest matched shape, if that farm lacks one."""
    ours, theirs = (shapely.centroid(shapes[rows["row_key"].to_numpy()]) for rows in (spare, matched))
    stray, nearest = shapely.STRtree(theirs).query_nearest(ours, all_matches=False)
    farms: list[str | None] = [None] * len(spare)
    short = set(lacking["farm_id"])
    for at, farm_id in zip(stray, matched["farm_id"].gather(nearest), strict=True):
        farms[at] = farm_id if farm_id in short else None
    return pl.Series(farms, dtype=pl.String)
