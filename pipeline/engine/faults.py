"""Whose each finding is, and which fields the errors touch."""

import polars as pl
from polars import col

from pipeline.equations import Tables, with_lookup
from pipeline.findings import IS_ERROR

DOUBLE_ENROLLMENT = "double_enrollment"
FAULT_FLAGS = ("field_faulty", "farm_faulty", "double")
_NAME = ["farm_id", "field_id"]


def with_farms(findings: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    """Fills in each finding's farm: by its field's name if only one farm has that name, else by its row.

    `tables` are the records as they were read, which still hold every row of a repeated key.
    """
    if not findings["farm_id"].has_nulls():
        return findings
    fields = tables["fields"].select("field_id", "farm_key", owner="farm_id")
    shared = fields["field_id"].is_duplicated()
    findings = _owned(findings, fields.filter(~shared), ["field_id"])
    names = set(findings["table_name"].filter(findings["farm_id"].is_null()).unique()) if shared.any() else set()
    if rows := [tables[name].select("row_key", "farm_key", table_name=pl.lit(name)) for name in names & set(tables)]:
        owners = with_lookup(pl.concat(rows), fields.unique("farm_key"), ["farm_key"], ["owner"])
        findings = _owned(findings, owners, ["table_name", "row_key"])
    return findings


def faulty_fields(fields: pl.DataFrame, findings: pl.DataFrame) -> pl.DataFrame:
    """Each field's key with `FAULT_FLAGS`."""
    errors = findings.filter(IS_ERROR).select(*_NAME, double=col.code == DOUBLE_ENROLLMENT).unique()
    if errors.is_empty():
        return fields.select("field_key", **dict.fromkeys(FAULT_FLAGS, False))

    def among(name: str, rows: pl.DataFrame) -> pl.Expr:
        return col(name).is_in(rows[name].drop_nulls().implode()).fill_null(False)

    def touched_by(rows: pl.DataFrame) -> pl.Expr:
        named = fields.select("field_key", *_NAME).join(rows, on=_NAME, how="semi")
        return among("field_key", named) | among("field_id", rows.filter(col.farm_id.is_null()))

    # An error that is a farm's, but none of its fields', could be about any of them.
    of_whole_farms = errors.join(fields.select(_NAME), on=_NAME, how="anti")
    return fields.select(
        "field_key",
        field_faulty=touched_by(errors) | among("farm_id", of_whole_farms),
        farm_faulty=among("farm_id", errors),
        double=touched_by(errors.filter("double")),
    )


def _owned(findings: pl.DataFrame, owners: pl.DataFrame, on: list[str]) -> pl.DataFrame:
    owned = with_lookup(findings, owners, on, ["owner"])
    return owned.with_columns(farm_id=pl.coalesce("farm_id", "owner")).drop("owner")
