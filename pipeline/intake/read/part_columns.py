"""Adds to typed rows what is known of their part of a sheet, and of their farm."""

from collections.abc import Sequence

import polars as pl
from polars import col

from pipeline.intake.read.reader import Batch
from pipeline.intake.read.sheets import NumberedPart
from schemas.keys import ROWS_PER_SOURCE_KEY


def with_part_columns(rows: pl.DataFrame, sources: Sequence[NumberedPart], **columns: Sequence[object]) -> pl.DataFrame:
    """Add `page`, which numbers the sheets in order, and the given columns, which have a value for each part."""
    pages = {page: number for number, page in enumerate(dict.fromkeys(source.page for source in sources))}
    keys = pl.DataFrame({"source_key": [s.key for s in sources], "page": [pages[s.page] for s in sources], **columns})
    rows = rows.with_columns(source_key=col.row_key // ROWS_PER_SOURCE_KEY)
    return rows.join(keys, on="source_key", how="left", maintain_order="left").drop("source_key")


def with_owners(rows: pl.DataFrame, fields: pl.DataFrame | None) -> pl.DataFrame:
    """Add `owner`: the row's farm, or else the only farm that has a field of its name."""
    rows = rows.with_columns(owner=col.farm_id if "farm_id" in rows.columns else pl.lit(None, pl.String))
    if (
        fields is None
        or "field_id" not in rows.columns
        or "farm_id" not in fields.columns
        or not rows["owner"].has_nulls()
    ):
        return rows
    names = fields.select("field_id", only="farm_id").unique().filter(col.field_id.is_unique())
    rows = rows.join(names, on="field_id", how="left", maintain_order="left")
    return rows.with_columns(owner=pl.coalesce("owner", "only")).drop("only")


def without(rows: pl.DataFrame, findings: list[pl.DataFrame], row_keys: pl.Series) -> Batch:
    """Take these rows out, and the findings on them."""
    if row_keys.is_empty():
        return rows, findings
    kept = ~col.row_key.is_in(row_keys.implode()).fill_null(False)
    return rows.filter(kept), [part for found in findings if not (part := found.filter(kept)).is_empty()]
