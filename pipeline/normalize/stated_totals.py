"""Holds the N that we work out against the total that a grower's sheet or a vendor's export states."""

import polars as pl
from polars import col

from pipeline.findings import error, run_checks
from pipeline.normalize.units import KG_PER_LB, hectares

# On each pass that a total sums: the sum of the stated totals, their unit and number, and the first one's row.
TOTAL_COLUMNS = ("total_n", "total_n_unit", "total_n_count", "total_n_row_key")
# Makers' grades and densities differ a little from ours, and totals are rounded.
_LEEWAY, _LEEWAY_KG_HA = 0.02, 0.6

_MESSAGE = (
    "The sheet's total is not the sum of this season's passes, which come to {} {}. A pass may be missing, or a rate "
    'or an N content may be wrong. If the total is of something else, map its heading to "ignore" in settings.toml.'
)


def total_findings(applications: pl.DataFrame) -> list[pl.DataFrame]:
    """Report each stated total that is not the sum of its passes.

    A total may leave out organic N, and may be repeated on each of its season's rows.
    """
    if "total_n" not in applications.columns:
        return []
    unit = col.total_n_unit.cast(pl.String)
    area_ha = pl.when(unit.str.contains("/")).then(hectares(pl.lit(1.0), unit.str.tail(2))).otherwise(col.area_ha)
    seasons = (
        applications.drop_nulls("total_n")
        .with_columns(unit_kg_ha=pl.when(unit.str.starts_with("lb")).then(KG_PER_LB).otherwise(1) / area_ha)
        .group_by("total_n_row_key")
        .agg(
            col("field_id", "year", "unit_kg_ha", *TOTAL_COLUMNS[:3]).first(),
            passes_row_key=col.row_key.first(),
            known=col.n_kg_ha.is_not_null().all(),
            all_kg_ha=col.n_kg_ha.sum(),
            synthetic_kg_ha=col.n_kg_ha.filter("is_synthetic").sum(),
        )
        .sort("total_n_row_key")
    )
    stated_kg_ha = col.total_n * col.unit_kg_ha
    agrees = pl.any_horizontal(
        (ours - theirs).abs() <= theirs * _LEEWAY + _LEEWAY_KG_HA
        for ours in (col.all_kg_ha, col.synthetic_kg_ha)
        for theirs in (stated_kg_ha, stated_kg_ha / col.total_n_count)
    )
    message = pl.format(_MESSAGE, (col.synthetic_kg_ha / col.unit_kg_ha).round(1), unit)
    check = error("total_disagrees", "rate", col.known & ~agrees, message, value=col.total_n)
    return run_checks("applications", seasons.with_columns(row_key="passes_row_key"), [check])
