"""A sheet's own `Total N` is no pass. It is carried on the passes that it sums, to be checked against them."""

from collections.abc import Sequence

import polars as pl
from polars import col

from pipeline.intake.read.part_columns import with_owners, with_part_columns
from pipeline.intake.read.sheets import NumberedPart
from pipeline.normalize.stated_totals import TOTAL_COLUMNS

_SEASON = ["owner", "field_id", "year"]


def with_totals(rows: pl.DataFrame, sources: Sequence[NumberedPart], fields: pl.DataFrame | None) -> pl.DataFrame:
    """Carry each total on the passes that it sums.

    A total sums its own sheet's passes, or else those of any. Where there are none, it stands as the one pass.
    """
    if not any(source.part.is_total for source in sources):
        return rows
    rows = with_part_columns(with_owners(rows, fields), sources, total=[source.part.is_total for source in sources])
    passes = rows.filter(~col.total)
    totals = rows.filter("total").sort("row_key")
    stated = dict(
        zip(TOTAL_COLUMNS, (col.rate.sum(), col.rate_unit.first(), col.rate.count(), col.row_key.first()), strict=True)
    )
    found = []
    for on in ([*_SEASON, "page"], _SEASON):
        sums = totals.drop_nulls("rate").group_by(on).agg(**stated)
        found.append(passes.join(sums, on=on, nulls_equal=True).select("row_key", *TOTAL_COLUMNS))
        totals = totals.join(passes, on=on, how="anti", nulls_equal=True)
    passes = passes.join(
        pl.concat(found).unique("row_key", keep="first", maintain_order=True), on="row_key", how="left"
    )
    return pl.concat([passes, totals], how="diagonal").drop("owner", "page", "total").sort("row_key")
