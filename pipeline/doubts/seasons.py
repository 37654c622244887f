"""Doubts about a season that its own row, its field and its crop's usual range show."""

import sys

import polars as pl
from polars import col

from pipeline.equations import Tables, settled
from pipeline.normalize.ranges import of_crop
from pipeline.normalize.units import HA_PER_AC
from pipeline.suspects.declaring import Gain, doubt, doubts_in, suspects
from pipeline.suspects.figures import (
    CROP,
    YIELD,
    about,
    as_n,
    as_yield,
    quantity,
    typed,
)
from pipeline.suspects.rows import with_n_unit
from pipeline.suspects.thresholds import LIMIT

AS_PRODUCT = "If a figure is the amount of product, take the N out of its unit, as in lb/ac."
AS_N = "If a figure is the amount of N, say so in its unit, as in lb N/ac."
WHICH_TON = "If short tons are meant, write ton/ac."
ORGANIC_N_KG_HA = col.manure_n_kg_ha + col.other_organic_n_kg_ha
ALL_N_KG_HA = col.synthetic_n_kg_ha + ORGANIC_N_KG_HA
_ADVICE = quantity("recommended_n", "recommended_n_unit")
_MOISTURE = pl.format(
    "{}% moisture, where harvested {} has {} to {}%",
    *(typed(col.moisture_pct), CROP, typed(col.least_moisture_pct), typed(col.most_moisture_pct)),
)
_RANGES = ("least_yield_kg_ha", "most_yield_kg_ha", "least_n_kg_ha", "most_synthetic_n_kg_ha")
_MOISTURES = ("least_moisture_pct", "most_moisture_pct")


@doubt(
    *("seasons", "yield", Gain.MORE_YIELD),
    code="odd_yield",
    value=YIELD,
    saw=pl.format("{}, where {} yields at most about {}", YIELD, CROP, as_yield(col.most_yield_kg_ha)),
    check="Check the unit, the crop, and that it is not the field's total.",
)
def yield_above_range() -> pl.Expr:
    """The yield is above the crop's range."""
    return col.yield_kg_ha > of_crop("most_yield_kg_ha")


@doubt(
    *("seasons", "yield", Gain.LESS_YIELD | Gain.FAILURE),
    code="odd_yield",
    value=YIELD,
    saw=pl.format(
        "{}, where {} {}",
        YIELD,
        pl.when(col.usual_kg_ha.is_null()).then(CROP).otherwise("this farm's other " + CROP),
        pl.coalesce("is about " + as_yield(col.usual_kg_ha), "yields at least " + as_yield(col.least_yield_kg_ha)),
    ),
    check="Check the unit, and that it is per acre or hectare. If the crop failed, say so in crop_failure.",
)
def yield_below_range() -> pl.Expr:
    """The yield is below the crop's range, with no crop_failure."""
    return col.yield_kg_ha.is_between(0, of_crop("least_yield_kg_ha"), "none") & ~col.crop_failure


@doubt(
    *("seasons", "yield", Gain.LESS_YIELD | Gain.FAILURE),
    saw=pl.format("A yield of 0, where {} that did not fail has a harvest", CROP),
    check="If the yield is not known, leave it blank. If the crop failed, say so in crop_failure.",
    only=col.yield_kg_ha == 0,
)
def zero_yield() -> pl.Expr:
    """The yield is 0, with no crop_failure."""
    return (col.yield_kg_ha == 0) & ~col.crop_failure & of_crop("least_yield_kg_ha").is_not_null()


@doubt(
    *("seasons", "yield_unit", Gain.MORE_YIELD),
    code="odd_unit",
    saw=pl.format("{} was read as metric tonnes, where a US grower usually means short tons", YIELD),
    check=WHICH_TON,
)
def yield_in_metric_tonnes() -> pl.Expr:
    """A US field's yield is in t/ac."""
    return (col.yield_unit == "t/ac") & (col.country == "US")


@doubt(
    *("seasons", "moisture_pct", Gain.MORE_YIELD | Gain.MOISTURE),
    code="odd_moisture",
    saw=_MOISTURE,
    check="Give it as a percentage: 14, not 0.14. If it is not known, leave it blank.",
)
def moisture_below_range() -> pl.Expr:
    """The moisture is 0, or below the crop's range."""
    dry_basis = (col.standard_moisture_pct == 0) & (col.moisture_pct == 0)
    return (col.moisture_pct < of_crop("least_moisture_pct")) & ~dry_basis.fill_null(False)


@doubt(
    *("seasons", "moisture_pct", Gain.LESS_YIELD | Gain.MOISTURE),
    code="odd_moisture",
    saw=_MOISTURE,
    check="Check that it is not the dry matter.",
)
def moisture_above_range() -> pl.Expr:
    """The moisture is above the crop's range."""
    return col.moisture_pct > of_crop("most_moisture_pct")


@doubt(
    *("seasons", "standard_moisture_pct", Gain.LESS_YIELD | Gain.MORE_YIELD),
    saw=pl.format(
        "The yield is stated at {}% moisture, where {} is sold at {} to {}%",
        *(typed(col.standard_moisture_pct), CROP, typed(col.least_moisture_pct), typed(col.most_moisture_pct)),
    ),
    check="Give it as a percentage: 15.5, not 0.155. For dry matter, give 0.",
    only=col.standard_moisture_pct.is_not_null(),
)
def odd_standard_moisture() -> pl.Expr:
    """The moisture at which the yield is stated is neither 0 nor within the crop's range."""
    usual = col.standard_moisture_pct.is_between(of_crop("least_moisture_pct"), of_crop("most_moisture_pct"))
    return (col.standard_moisture_pct > 0) & (col.standard_moisture_pct != col.moisture_pct) & ~usual


@doubt(
    *("seasons", "yield", Gain.LESS_YIELD),
    value=pl.format("{} at {}% moisture", YIELD, typed(col.moisture_pct)),
    saw=pl.format("{} is headed as dry, and would be dried again from {}% moisture", YIELD, typed(col.moisture_pct)),
    check="Give standard_moisture_pct, the moisture at which the yield is stated: 0 for dry matter.",
)
def dry_yield_with_moisture() -> pl.Expr:
    """A yield is headed as dry, beside a moisture."""
    return col.yield_is_dry & (col.yield_kg_ha > 0) & (col.moisture_pct > 0) & col.standard_moisture_pct.is_null()


@doubt(
    *("seasons", "yield", Gain.LESS_YIELD | Gain.MOISTURE),
    value=YIELD,
    saw=pl.format("{} is headed as dry, and would be dried again from the crop's default moisture", YIELD),
    check="Give standard_moisture_pct, the moisture at which the yield is stated: 0 for dry matter.",
    only=col.yield_is_dry,
)
def dry_yield_without_moisture() -> pl.Expr:
    """A yield is headed as dry, with no moisture that it was dried to."""
    return col.yield_is_dry & (col.yield_kg_ha > 0) & col.moisture_pct.is_null() & col.standard_moisture_pct.is_null()


@doubt(
    *("seasons", None, Gain.MORE_N),
    code="product_as_n",
    value=as_n(col.synthetic_n_kg_ha, 4),
    saw=pl.format(
        "{} of synthetic N, where {} is given at most about {}",
        *(as_n(col.synthetic_n_kg_ha), CROP, as_n(col.most_synthetic_n_kg_ha, 2)),
    ),
    check=f"Check each application. {AS_PRODUCT}",
)
def n_above_range() -> pl.Expr:
    """The season's synthetic N is above the crop's range."""
    return col.synthetic_n_kg_ha > of_crop("most_synthetic_n_kg_ha")


@doubt(
    *("seasons", None, Gain.LESS_N),
    value=as_n(ALL_N_KG_HA, 4),
    saw=pl.format("{} in all, where {} is given at least {}", as_n(ALL_N_KG_HA), CROP, as_n(col.least_n_kg_ha, 2)),
    check="Look for a missing application, and check each rate and its unit.",
)
def n_below_range() -> pl.Expr:
    """The season has some N, but less than the crop's range."""
    return ALL_N_KG_HA.is_between(0, of_crop("least_n_kg_ha"), "none")


# Urea's 46%, taken of a figure that was already N, leaves under half of the advice.
@doubt(
    *("seasons", None, Gain.LESS_N | Gain.MORE_ADVICE),
    code="n_as_product",
    value=as_n(col.synthetic_n_kg_ha, 4) + " against " + _ADVICE,
    saw=pl.format("{} was applied, where {} was recommended", as_n(col.synthetic_n_kg_ha), _ADVICE),
    check=f"Check the recommendation, and look for a missing application. {AS_N}",
)
def n_below_advice() -> pl.Expr:
    """The season has no organic N, and its synthetic N is under half of recommended_n."""
    low = col.synthetic_n_kg_ha.is_between(0, col.recommended_n_kg_ha * LIMIT.advice_share, "none")
    return low & (ORGANIC_N_KG_HA == 0) & (col.recommended_n_kg_ha - col.synthetic_n_kg_ha > LIMIT.least_gap_kg_ha)


@doubt(
    *("seasons", "recommended_n", Gain.MORE_ADVICE | Gain.PRACTICE),
    value=_ADVICE,
    saw=pl.format(
        "{}, where {} is advised at most about {}",
        *(_ADVICE, CROP, about(col.most_synthetic_n_kg_ha * col.recommended_n / col.recommended_n_kg_ha, 2)),
    ),
    check="Check the unit, and that it is the amount of N, not of product.",
)
def odd_recommendation() -> pl.Expr:
    """The recommended N rate is above the crop's range."""
    return col.recommended_n_kg_ha > of_crop("most_synthetic_n_kg_ha")


@doubt(
    *("seasons", "area", Gain.SEASON | Gain.WEIGHT),
    value=quantity("area", "area_unit"),
    saw=pl.format(
        "{}, where the field has {}",
        quantity("area", "area_unit"),
        about(col.field_area_ha / pl.when(col.area_unit == "ac").then(HA_PER_AC).otherwise(1), 4),
    ),
    check="Check both areas, and their units.",
    only=col.area.is_not_null(),
)
def larger_than_field() -> pl.Expr:
    """The season's area is larger than its field's."""
    return settled(col.area_ha / col.field_area_ha) > LIMIT.season_over_field


DOUBTS = doubts_in(sys.modules[__name__])


def find(tables: Tables) -> list[pl.DataFrame]:
    def described(seasons: pl.DataFrame) -> pl.DataFrame:
        seasons = seasons.with_columns(of_crop(name).alias(name) for name in (*_RANGES, *_MOISTURES))
        return _with_usual_yield(with_n_unit(seasons, tables), tables["seasons"])

    return suspects(tables["seasons"], DOUBTS, described)


def _with_usual_yield(odd: pl.DataFrame, seasons: pl.DataFrame) -> pl.DataFrame:
    """Add the median of the farm's yields of the crop that are within its range."""
    others = seasons.select("farm_key", "crop", "yield_kg_ha").filter(col.farm_key.is_in(odd["farm_key"].implode()))
    others = others.filter(col.yield_kg_ha.is_between(of_crop("least_yield_kg_ha"), of_crop("most_yield_kg_ha")))
    usual = others.group_by("farm_key", "crop").agg(usual_kg_ha=col.yield_kg_ha.median())
    return odd.join(usual, on=["farm_key", "crop"], how="left", maintain_order="left")
