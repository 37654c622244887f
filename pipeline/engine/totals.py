"""Totals by farm and by project. The only rounding of tonnes is here."""

import polars as pl
from polars import col

from pipeline.equations import exact_sum, settled
from schemas import words
from schemas.columns import Kind, Table
from schemas.results import FARMS, PROJECTS, TOTALS

_CREDITED, _HELD = col.status == "credited", col.status == "held"


def farm_totals(credits: pl.DataFrame) -> pl.DataFrame:
    def where(condition: pl.Expr, value: pl.Expr) -> pl.Expr:
        return pl.when(condition).then(value).otherwise(0.0)

    shares = credits.lazy().select(
        *FARMS.key,
        registry_t=where(col.basis == "registry", col.credited_t_co2e),
        estimated_t=where(col.basis == "estimate", col.credited_t_co2e),
        held_t=where(_HELD, col.reduction_t_co2e),
        held_negative_t=where(_HELD & (col.reduction_t_co2e < 0), -col.reduction_t_co2e),
        credited_area_ha=where(_CREDITED, col.area_ha),
        claims=pl.lit(1, pl.Int64),
        **{f"{status}_claims": (col.status == status).cast(pl.Int64) for status in words.STATUSES},
    )
    return _totals(FARMS, shares)


def project_totals(farms: pl.LazyFrame) -> pl.DataFrame:
    return _totals(PROJECTS, farms)


def _totals(table: Table, shares: pl.LazyFrame) -> pl.DataFrame:
    added = (column for column in TOTALS if column.name != "issuable_t")
    sums = (col(c.name).sum() if c.kind is Kind.INTEGER else exact_sum(col(c.name)) for c in added)
    issuable_t = settled(col.registry_t - col.held_negative_t).floor().clip(lower_bound=0).cast(pl.Int64)
    totals = shares.group_by(table.key).agg(sums).with_columns(issuable_t=issuable_t)
    return table.validate(totals.select(list(table.by_name)).sort(table.key).collect())
