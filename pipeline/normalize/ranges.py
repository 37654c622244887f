"""What each crop's yield, N rate and moisture can be expected to lie within."""

import polars as pl

import reference_data
from schemas import reference, words


def of_crop(name: str) -> pl.Expr:
    """Look up a column of `crop_ranges` for the row's crop. It is null for a crop that has no range."""
    figures = dict(reference_data.load("common", reference.CROP_RANGES).select("crop", name).iter_rows())
    by_crop = pl.Series([figures.get(crop) for crop in words.CROPS], dtype=pl.Float64)
    return pl.lit(by_crop).gather(pl.col("crop").to_physical())
