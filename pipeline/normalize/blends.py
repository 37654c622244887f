"""N that a row states outright: in a column beside the rate, or in a blend written as pounds of each nutrient.

Prairie retailers write `80-30-0-10` for pounds of N, P2O5, K2O and S on each acre. It looks like a grade.
"""

import polars as pl
from polars import col

from pipeline.equations import step
from pipeline.findings import error, warning
from pipeline.normalize.units import HA_PER_AC, KG_PER_LB
from schemas.columns import Kind

STEPS = (
    step(
        "blend_n_lb_ac", "The first figure of a blend that is written as pounds of nutrient", "Products", unit="lb N/ac"
    ),
    step(
        "n_as_stated",
        "The N is stated_n or the blend's first figure, since the rate and the product do not give it",
        "Products",
        Kind.FLAG,
    ),
)
_KG_HA_PER_LB_AC = KG_PER_LB / HA_PER_AC
# Two figures for one N agree within this share, or within the pound that either was rounded to.
_AGREEING_SHARE = 0.05
# The ordinary materials weigh more than the richest, but not twice as much.
_LIGHTEST, _HEAVIEST, _HEAVIEST_IF_A_GRADE = 0.9, 2, 1.5
# A few soluble grades, such as 10-52-10, are a little richer than any blend of the ordinary materials.
_RICHEST_GRADE_LB = 115


def differ(first_kg_ha: pl.Expr, second_kg_ha: pl.Expr) -> pl.Expr:
    allowed = (pl.max_horizontal(first_kg_ha, second_kg_ha) * _AGREEING_SHARE).clip(lower_bound=_KG_HA_PER_LB_AC)
    return (first_kg_ha - second_kg_ha).abs().round(9) > allowed


def _on_treated_area(quantity: str) -> pl.Expr:
    zone_ha = col.treated_area * pl.when(col.zone_unit == "ac").then(HA_PER_AC).otherwise(1)
    return col(quantity) * col(f"{quantity}_unit_size") / pl.coalesce(f"{quantity}_unit_ha", zone_ha, "area_ha")


_IN_N = col.rate_measure.eq_missing("nitrogen")
_OWN_CONTENT = col.n_pct.is_not_null() | col.n_test.is_not_null()
_NAMED = col.first_figure.is_not_null() & ~_OWN_CONTENT
_ONLY_POUNDS = _NAMED & col.usual_n_pct.is_null()
_COLUMN_N = pl.coalesce(pl.when(_IN_N).then(_on_treated_area("rate")), _on_treated_area("stated_n"))
_AS_IN_COLUMN = ~differ(_COLUMN_N, col.first_figure * _KG_HA_PER_LB_AC)
_WEIGHT_RATIO = pl.when(col.rate_measure == "mass").then(
    _on_treated_area("rate") / _KG_HA_PER_LB_AC / col.least_blend_lb
)
_WEIGHS_RIGHT = _WEIGHT_RATIO.is_between(_LIGHTEST, _HEAVIEST)
# Where the rate is in kilograms, the blend's figures may be too.
_IN_ACRES = pl.when(col.rate_unit.is_null()).then(col.rate.is_null() & (col.field_area_unit == "ac")).otherwise(
    col.rate_unit.is_in(["lb/ac", "lb N/ac", "cwt/ac", "ton/ac", "gal/ac", "US gal/ac", "imp gal/ac"])
) | (col.rate_unit.is_in(["lb", "ton", "t"]) & (col.field_area_unit == "ac"))
_IN_POUNDS = (
    pl.when(~_NAMED | (_IN_N & col.rate.is_not_null()) | col.rate.eq_missing(0))
    .then(False)
    .when(col.stated_n.is_not_null())
    .then(_AS_IN_COLUMN & (_ONLY_POUNDS | _WEIGHT_RATIO.is_between(_LIGHTEST, _HEAVIEST_IF_A_GRADE)))
    .when(_ONLY_POUNDS)
    .then(_IN_ACRES & _WEIGHS_RIGHT.fill_null(True))
    .otherwise(_IN_ACRES & (col.least_blend_lb > _RICHEST_GRADE_LB) & _WEIGHS_RIGHT)
)
_NO_DENSITY = (col.rate_measure == "volume") & col.density.is_null() & col.usual_lb_per_us_gal.is_null()
# A manure's usual content is a default, which the grower's own figure replaces.
_NO_CONTENT = ~_OWN_CONTENT & (col.usual_n_pct.is_null() | col.usual_source.eq_missing("manure"))
_RATE_FALLS_SHORT = col.rate.is_null() | (~_IN_N & (_NO_CONTENT | (_NO_DENSITY & col.n_test.is_null())))

CHECKS = (
    error(
        "n_disagrees",
        "product",
        _ONLY_POUNDS & ~_AS_IN_COLUMN & differ(_COLUMN_N, col.first_figure),
        "These figures are too large for a grade, so they are pounds of nutrient on each acre. But the row's N "
        "is not the first of them. Correct one, or name the blend by its grade.",
    ),
    error(
        "no_n_pct",
        "n_pct",
        _ONLY_POUNDS & ~_IN_N & ~col.n_as_stated,
        "The blend's figures are too large for a grade, and do not fit this rate as pounds of nutrient on each acre. "
        "Give the N applied in stated_n, or give n_pct.",
    ),
    warning(
        "blend_in_pounds",
        "product",
        col.blend_n_lb_ac.is_not_null() & col.stated_n.is_null(),
        "These figures are too large for a grade, and were read as pounds of nutrient on each acre. "
        "To have that checked, give the N applied in stated_n.",
    ),
)


def with_statements(rows: pl.DataFrame) -> pl.DataFrame:
    rows = rows.with_columns(zone_unit=pl.coalesce("treated_area_unit", "field_area_unit"))
    rows = rows.with_columns(blend_n_lb_ac=pl.when(_IN_POUNDS).then(col.first_figure))
    stated = col.blend_n_lb_ac.is_not_null() | (col.stated_n.is_not_null() & _RATE_FALLS_SHORT)
    return rows.with_columns(n_as_stated=stated.fill_null(False))


def with_no_statements(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(blend_n_lb_ac=pl.lit(None, pl.Float64), n_as_stated=False)
