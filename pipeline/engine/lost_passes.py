"""A pass that names no known field is missing from some field. Where it shows which, that field gets an error."""

import polars as pl
from polars import col

from pipeline.findings import error, run_checks
from pipeline.name_keys import name_key_expr
from schemas.keys import ROWS_PER_SOURCE_KEY
from schemas.records import APPLICATIONS

_DITTO = r"""(?i)^(["'“”〃^ ]+|ditto|same( as above)?|id(em)?\.?)$"""
_EVERY_FIELD = r"(?i)^(all|both|every|whole|entire)( (corn|the))?( (fields?|farm|acres))?$"
_JOINED = r"(?i)\s*([&+,;/]|\band\b)\s*"
_MAY_BE_ITS = error(
    "may_lack_a_pass",
    "field_id",
    col.row_key >= 0,
    "This pass names no known field, and may be missing from the one that it follows or nearly names. "
    "Give it a field's exact identifier, on a row for each field that got it. "
    "If a blank means the same as above, list the headings under fill_down in the settings.",
    value=col.written,
)


def lost_pass_findings(rows: pl.DataFrame, fields: pl.DataFrame) -> list[pl.DataFrame]:
    """`rows` are applications whose `field_key` is a position in `fields`, and null for the lost ones."""
    above = col.field_key.forward_fill().over(col.row_key // ROWS_PER_SOURCE_KEY)
    # A pass that names its farm already makes all that farm's claims invalid.
    is_ownerless = col.farm_id.is_null() if "farm_id" in rows.columns else pl.lit(True)
    lost = (
        rows.with_columns(above=above)
        .filter(col.field_key.is_null(), is_ownerless, col.rate.is_not_null() if "rate" in rows.columns else True)
        .select("row_key", "above", written="field_id")
    )
    known = fields.select("field_key", "farm_id", "field_id")
    following = lost.join(known, left_on="above", right_on="field_key")
    lost = lost.unique("written", keep="first", maintain_order=True)
    named = pl.concat_list(col.written, col.written.str.replace_all(_JOINED, "\n").str.split("\n"))
    spelled = lost.with_columns(key=named).explode("key").with_columns(key=name_key_expr(col.key)).filter(col.key != "")
    parts = (
        following.filter(col.written.str.contains(_DITTO).fill_null(True)),
        following.filter(col.written.str.contains(_EVERY_FIELD)).with_columns(field_id=pl.lit(None, pl.String)),
        spelled.join(known.with_columns(key=name_key_expr(col.field_id)), on="key"),
    )
    suspects = pl.concat(part.select("row_key", "written", "farm_id", "field_id") for part in parts)
    # One such row is enough to make a field's claims invalid, and thousands of farms may have a Home.
    suspects = suspects.sort("row_key").unique(["farm_id", "field_id"], keep="first")
    return run_checks(APPLICATIONS.name, suspects.sort("row_key", "farm_id", "field_id"), [_MAY_BE_ITS])
