"""Says a warning about a whole column once for each farm and file, and not for each row."""

import polars as pl
from polars import col

from pipeline.equations import Tables
from schemas.evidence import REQUIREMENTS
from schemas.keys import ROWS_PER_SOURCE_KEY
from schemas.results import FINDINGS

# These say what stands in for a blank. A requirement of evidence may ask for the same cell.
_OF_BLANKS = ("blank_eligibility_flag", "default_moisture", "default_manure_n")
# These say how a column was read, and nothing of any one row.
_OF_COLUMNS = (*_OF_BLANKS, "blend_taken_as_synthetic", "blend_in_pounds", "encoding_assumed")
_SEVERAL = " This is the first of several such rows that the farm has in this file."
_IS_A_WARNING = col.severity == "warning"


def said_once(findings: pl.DataFrame) -> pl.DataFrame:
    """Keep the first of each farm's alike warnings, with `row_count`, and with the field and year that all share."""
    is_repeated = findings.select(_IS_A_WARNING & col.code.is_in(_OF_COLUMNS) & col.farm_id.is_not_null()).to_series()
    if not is_repeated.any():
        return findings
    source = (col.row_key // ROWS_PER_SOURCE_KEY).alias("source")
    alike = findings.filter(is_repeated).group_by("farm_id", "code", "column", "message", source, maintain_order=True)
    shared = ("field_id", "year", "value")
    once = alike.agg(
        col("severity", "table_name", "file", "sheet", "heading").first(),
        col("row_key", "row", "cell").sort_by("row_key").first(),
        *(pl.when(col(name).n_unique() == 1).then(col(name).first()) for name in shared),
        row_count=pl.len().cast(pl.Int64),
    )
    once = once.with_columns(message=pl.when(col.row_count > 1).then(col.message + _SEVERAL).otherwise(col.message))
    return pl.concat([findings.filter(~is_repeated), once.select(list(FINDINGS.by_name))])


def without_required_cells(findings: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    """Leave out the warnings about blanks that an unmet requirement of the same field asks for."""
    if REQUIREMENTS.name not in tables:
        return findings
    cell = ["farm_id", "field_id", "column"]
    unmet = tables[REQUIREMENTS.name].filter(~col.met).rename({"code": "column"}).select(col(cell).cast(pl.String))
    unmet = unmet.unique().with_columns(is_required=True)
    rows = findings.join(unmet, on=cell, how="left", maintain_order="left")
    return rows.filter(~(_IS_A_WARNING & col.code.is_in(_OF_BLANKS) & col.is_required.is_not_null())).drop(
        "is_required"
    )
