"""Where an invoice's lines are taken for passes, takes each return off the delivery that it came from."""

from collections.abc import Collection

import polars as pl
from polars import col

from pipeline.findings import combined, run_checks, warning
from pipeline.intake.read.part_columns import without
from pipeline.intake.read.reader import Batch
from schemas.keys import ROWS_PER_SOURCE_KEY
from schemas.records import APPLICATIONS

_DELIVERY = ["source", "farm_id", "field_id", "year", "product", "rate_unit"]
_NETTED = warning(
    "return_netted",
    "rate",
    col.row_key >= 0,
    "The same product was returned from this field. That much was taken off this line.",
    value=col.returned,
)


def with_returns_netted(batch: Batch, source_keys: Collection[int]) -> Batch:
    """Net the returns of these sources. One that no single delivery covers stays an error."""
    rows, findings = batch
    faults = combined(findings).filter(code="out_of_range", column="rate")
    amounts = faults.select("row_key", returned=-col.value.cast(pl.Float64, strict=False)).filter(col.returned > 0)
    if amounts.is_empty() or not set(_DELIVERY[1:]) <= set(rows.columns):
        return batch
    lines = rows.with_columns(source=col.row_key // ROWS_PER_SOURCE_KEY).filter(col.source.is_in(source_keys))
    returns = lines.join(amounts, on="row_key").group_by(_DELIVERY).agg(col.returned.sum(), return_keys="row_key")
    largest = lines.drop_nulls("rate").sort("rate", "row_key").unique(_DELIVERY, keep="last")
    netted = largest.join(returns, on=_DELIVERY).filter(col.returned < col.rate).sort("row_key")
    rows, findings = without(rows, findings, netted["return_keys"].explode())
    rows = rows.join(netted.select("row_key", "returned"), on="row_key", how="left", maintain_order="left")
    rows = rows.with_columns(col.rate - col.returned.fill_null(0)).drop("returned")
    return rows, findings + run_checks(APPLICATIONS.name, netted, [_NETTED])
