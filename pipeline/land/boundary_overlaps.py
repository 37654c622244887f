"""Finds the ground that two sets of stored boundaries share. It imports shapely only if both have some."""

import polars as pl

from pipeline.land.geo_extra import require_geo

_PAIRS = {"ours": pl.Int64, "theirs": pl.Int64, "overlap_ha": pl.Float64}


def boundary_overlaps(ours: pl.Series, theirs: pl.Series) -> pl.DataFrame:
    """Give the positions, in two series of well-known text, of shapes that share more than a sliver."""
    if ours.is_null().all() or theirs.is_null().all():
        return pl.DataFrame(schema=_PAIRS)
    require_geo("Comparing boundaries")
    from pipeline.land.geometry import from_text, overlapping

    return overlapping(from_text(ours), from_text(theirs))
