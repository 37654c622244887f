"""The deadlines that a report lists: the missed and the open first, with a project's fields counted together."""

import polars as pl
from polars import col

from pipeline.outputs.report.scope import Listing, Scope, capped
from schemas.deadlines import MET, MISSED

_MOST_ROWS = 40


def by_urgency(scope: Scope) -> Listing:
    """List a row for each project's deadline. Its fields of one status share a row, which shows the earliest."""
    rows = scope.scan("deadlines").sort("due", "farm_id", "field_id", nulls_last=True)
    vintage = pl.when(col.field_id.is_null()).then(col.year).alias("vintage")
    grouped = rows.group_by("project_id", "protocol", "kind", "status", vintage).agg(
        col("clause", "farm_id", "field_id", "year", "due", "basis", "done").first(), count=pl.len()
    )
    order = (col.status != MISSED, col.status == MET, "due", "project_id", "kind", "year")
    return capped(grouped.sort(order, nulls_last=True), _MOST_ROWS, scope.query("deadlines"))
