"""The report's totals, taken from the run's own."""

import polars as pl
from polars import col

from pipeline.equations import exact_sum
from pipeline.outputs.report.scope import Listing, Row, Scope, capped
from schemas.columns import Kind
from schemas.results import TOTALS

_MOST_VINTAGES = 100
_MOST_CLAIMS = 500
_SUMS = [col(c.name).sum() if c.kind is Kind.INTEGER else exact_sum(col(c.name)) for c in TOTALS]


def _totals_table(scope: Scope) -> str:
    return "projects" if scope.farm is None else "farms"


def vintage_rows(scope: Scope) -> pl.LazyFrame:
    return scope.scan(_totals_table(scope)).sort("protocol", "project_id", "year", nulls_last=True)


def vintages(scope: Scope) -> Listing:
    return capped(vintage_rows(scope), _MOST_VINTAGES, scope.query(_totals_table(scope)))


def overall(scope: Scope) -> Row:
    extent = scope.scan("credits").select(
        farms=col.farm_id.drop_nulls().n_unique(),
        fields=pl.struct("farm_id", "field_id").n_unique(),
        projects=col.project_id.drop_nulls().n_unique(),
        first_year=col.year.min(),
        last_year=col.year.max(),
        held_unknown=((col.status == "held") & col.reduction_t_co2e.is_null()).sum(),
    )
    sums, counts = pl.collect_all([vintage_rows(scope).select(_SUMS), extent])
    return sums.row(0, named=True) | counts.row(0, named=True)


def by_protocol(scope: Scope) -> list[Row]:
    return vintage_rows(scope).group_by("protocol").agg(_SUMS).sort("protocol").collect().to_dicts()


def claims(scope: Scope) -> Listing:
    """List the claims, the latest years first, so that a long list loses the oldest."""
    rows = scope.scan("credits").sort("year", "field_id", "protocol", descending=[True, False, False])
    return capped(rows, _MOST_CLAIMS, scope.query("credits"))
