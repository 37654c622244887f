"""A sheet's own `Total N` is no pass. It is carried on the passes that it sums, to be checked against them."""

from collections.abc import Sequence

import polars as pl
from polars import col

from pipeline.intake.rows.merging import with_owners, with_source_columns
from pipeline.intake.shapes.sheets import Source
from pipeline.normalize.stated_totals import TOTAL_COLUMNS

_SEASON = ["owner", "field_id", "year"]


def with_totals(rows: pl.DataFrame, sources: Sequence[Source], fields: pl.DataFrame | None) -> pl.DataFrame:
    """A total sums its own sheet's passes, or else those of any. Where there are none, it stands as the one pass."""
    if not any(source.group.total for source in sources):
        return rows
    pages = {page: number for number, page in enumerate(dict.fromkeys(source.page for source in sources))}
    rows = with_source_columns(
        with_owners(rows, fields),
        sources,
        page=[pages[source.page] for source in sources],
        total=[source.group.total for source in sources],
    )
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
