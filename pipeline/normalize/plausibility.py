"""Warnings for figures that are possible, but more likely a slip of the unit. None changes a claim."""

from functools import cache

import polars as pl
from polars import col

import reference_data
from pipeline.findings import Check, warning
from schemas import reference, words

_IN_N = col.rate_measure == "nitrogen"
_N_PCT = pl.coalesce(col.n_pct, col.usual_n_pct)
_PRODUCT_KG_HA = col.n_kg_ha * 100 / _N_PCT
_WHOLE_AREA = col.treated_area.is_null() & (col.n_kg_ha > 0)
_AS_PRODUCT = "If the figure is the amount of product, take the N out of its unit, as in lb/ac."
_AS_N = "If the figure is the amount of N, say so in its unit, as in lb N/ac."
_WHICH_TON = "This was read as metric tonnes per acre. If short tons are meant, write ton/ac."

APPLICATION_CHECKS = (
    warning("odd_unit", "rate_unit", (col.rate_unit == "t/ac") & (col.country == "US"), _WHICH_TON),
    warning(
        "odd_unit",
        "rate_unit",
        col.rate_unit_ha.is_null() & (col.n_kg_ha > 0) & (col.n_kg_ha < 3) & (_PRODUCT_KG_HA.fill_null(0) < 15),
        "This unit is for the whole field, which leaves very little on each acre. If it is a rate, add /ac or /ha.",
    ),
    warning(
        "product_as_n",
        "rate",
        _IN_N & col.is_synthetic & (pl.when(_N_PCT < 25).then(700).otherwise(1200) < _PRODUCT_KG_HA) & (col.rate > 0),
        f"This much N would take an unusual amount of this product. {_AS_PRODUCT}",
    ),
    warning(
        "n_as_product",
        "rate",
        ~_IN_N & col.is_manure & _WHOLE_AREA & (_PRODUCT_KG_HA < 400),
        f"This is very little manure. Check that the unit is not tons or thousands of gallons. {_AS_N}",
    ),
    warning(
        "odd_n_pct",
        "n_pct",
        ~_IN_N
        & col.is_synthetic
        & (col.n_pct.is_between(0, 1, "none") | ((col.n_pct - col.usual_n_pct).abs() > col.usual_n_pct / 4)),
        "This is not the usual N content of such a fertilizer. Give it as a percentage: 46, not 0.46.",
    ),
    warning(
        "odd_n_pct",
        "n_pct",
        ~_IN_N & col.is_manure & (col.n_pct > 0) & ~col.n_pct.is_between(0.04, 7),
        "This is an odd N content for manure. Give it as a percentage: 10 lb N/ton is 0.5.",
    ),
    warning(
        "odd_density",
        "density",
        ~col.density_kg_l.is_between(0.5, 2),
        "No liquid fertilizer or manure has this density. Check its unit: water is 1 kg/L or 8.34 lb/gal.",
    ),
)


@cache
def season_checks() -> tuple[Check, ...]:
    least_yield, most_yield, most_n = (
        _by_crop(name) for name in ("least_yield_kg_ha", "most_yield_kg_ha", "most_synthetic_n_kg_ha")
    )
    applied = col.synthetic_n_kg_ha
    shown = pl.format("{} kg N/ha", applied.round(1))
    only_synthetic = (applied > 0) & (col.manure_n_kg_ha + col.other_organic_n_kg_ha == 0)
    return (
        warning("odd_unit", "yield_unit", (col.yield_unit == "t/ac") & (col.country == "US"), _WHICH_TON),
        warning(
            "odd_yield",
            "yield",
            col.yield_kg_ha.is_between(most_yield, 250_000, "right"),
            "This is far above what the crop yields. Check the unit, the crop, and that it is not the field's total.",
        ),
        warning(
            "odd_yield",
            "yield",
            col.yield_kg_ha.is_between(0, least_yield, "none") & ~col.crop_failure,
            "This is far below what the crop yields. Check the unit, and that it is per acre or hectare. "
            "If the crop failed, say so in crop_failure.",
        ),
        warning(
            "product_as_n",
            None,
            applied.is_between(most_n, 1000, "right"),
            f"This season's N is far above what the crop is given. Check each application. {_AS_PRODUCT}",
            value=shown,
        ),
        # Urea's 46%, taken of a figure that was already N, leaves under half of the advice.
        warning(
            "n_as_product",
            None,
            only_synthetic & (applied < col.recommended_n_kg_ha / 2),
            f"This season's N is under half of recommended_n. Look for a missing application. {_AS_N}",
            value=shown,
        ),
    )


def _by_crop(name: str) -> pl.Expr:
    ranges = reference_data.load("common", reference.CROP_RANGES)
    figures = dict(ranges.select("crop", name).iter_rows())
    return pl.lit(pl.Series([figures.get(crop) for crop in words.CROPS], dtype=pl.Float64)).gather(
        col.crop.to_physical()
    )
