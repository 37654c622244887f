"""Gathers all that some farms' claims wait for as the run's `to_do`, with whose it is and the tonnes behind it."""

import polars as pl
from polars import col

from pipeline.equations import exact_sum
from pipeline.findings import IS_DOUBT, IS_ERROR
from schemas import nerp, records
from schemas.answers import ALIASES, CORRECTIONS
from schemas.doubts import UNREAD_CODES
from schemas.keys import PLACE
from schemas.results import CREDITS
from schemas.to_do import ADVISOR, BLANK, DOUBT, ERROR, EVIDENCE, GROWER, LAYOUT, OFFICE, TO_DO, UNSENT
from schemas.validation import validate

_CLAIM = list(CREDITS.key)
_GROUP = ["farm_id", "protocol", "year", "waits_for"]
_FINDING = ["farm_id", "code", "field_id", "year", "value", "table_name", "row_key"]
_ADVISORS_COLUMNS = (
    *("level_4r", "plan_signed", "soil_tested", "recommended_n", "recommended_n_unit", "cool_soil"),
    *nerp.SOIL_READINGS,
)
_OFFICES_TABLES = [table.name for table in (records.ENROLLMENTS, CORRECTIONS, ALIASES, *records.REFERENCE_TABLES)]
# The office keeps the list of farms and fields, and looks up where they lie.
_OFFICES_COLUMNS = ("farm_id", "field_id", "ecodistrict", "county_fips", "risk_area", "tillage_region", "station_id")
_ADVISORS_KINDS = (
    *("advice", "baseline_signoff", "boundary_check", "conformance", "credentials", "plan_4r", "soil_temperature"),
    *("soil_test", "zones"),
)
_OFFICES_KINDS = (
    *("attestation_compliance", "attestation_title", "attestation_voluntary", "contract", "leakage_tool"),
    *("lookup_tool", "monitoring_plan", "nmquantool", "renewal"),
)
_IS_THE_OFFICES = (
    (col.kind == LAYOUT)
    | ((col.kind == ERROR) & col.row_key.is_null())
    | col.table_name.is_in(_OFFICES_TABLES)
    | (col.column.is_in(_OFFICES_COLUMNS))
    | ((col.kind == EVIDENCE) & col.reason.is_in(_OFFICES_KINDS))
)
_IS_THE_ADVISORS = (
    col.column.is_in(_ADVISORS_COLUMNS)
    | ((col.kind == EVIDENCE) & col.reason.is_in(_ADVISORS_KINDS))
    | (col.table_name == nerp.APPROVED_BASELINES.name)
)
_WHOSE = pl.when(_IS_THE_OFFICES).then(pl.lit(OFFICE)).when(_IS_THE_ADVISORS).then(pl.lit(ADVISOR))
# A row that has no `row_key` may still have a file.
_COLUMNS = (*TO_DO.columns, *PLACE)


def gather_to_do(
    blanks: pl.DataFrame,
    unsent: pl.DataFrame,
    findings: pl.DataFrame,
    doubts: pl.DataFrame,
    credits: pl.DataFrame,
    lacking: list[pl.DataFrame],
) -> pl.DataFrame:
    """Make the farms' `to_do`. `blanks` are the protocols' rows of it, and `unsent` the seasons that never came.

    `lacking` is the required evidence that claims wait for.
    """
    parts = [_blanks(blanks, credits), errors_to_do(findings), _doubts(doubts, findings), _unsent(unsent, blanks)]
    rows = pl.concat([*parts, *(_shaped(part, kind=pl.lit(EVIDENCE)) for part in lacking)])
    validate(TO_DO, rows.select(list(TO_DO.by_name)))
    return rows


def errors_to_do(findings: pl.DataFrame) -> pl.DataFrame:
    """List each error. The claims that it makes invalid have no tonnes that could be told."""
    return _shaped(findings.filter(IS_ERROR), kind=pl.lit(ERROR), reason=col.code, needed=col.message)


def _blanks(blanks: pl.DataFrame, credits: pl.DataFrame) -> pl.DataFrame:
    """Give each blank its own claim's tonnes, and those of the neighbours that wait for it."""
    if blanks.is_empty():
        return _shaped(blanks)
    held = credits.filter(status="held").select(*_CLAIM, own_t="reduction_t_co2e")
    rows = blanks.join(held, on=_CLAIM, how="left", maintain_order="left").with_row_index()
    waiting = rows.drop_nulls("waits_for").unique([*_CLAIM, "waits_for"])
    groups = waiting.group_by(_GROUP).agg(group_t=exact_sum(col.own_t))
    # A claim may be in the group that it holds up, and must not count twice.
    awaited = rows.select("index", *_CLAIM, waits_for="holds_up").explode("waits_for").join(groups, on=_GROUP)
    awaited = awaited.join(waiting.select(*_CLAIM, "waits_for", "own_t"), on=[*_CLAIM, "waits_for"], how="left")
    others = awaited.group_by("index").agg(others_t=(col.group_t - col.own_t.fill_null(0)).max())
    rows = rows.join(others, on="index", how="left", maintain_order="left")
    return _shaped(rows, kind=pl.lit(BLANK), waiting_t=pl.coalesce(col.own_t + col.others_t, "own_t", "others_t"))


def _doubts(doubts: pl.DataFrame, findings: pl.DataFrame) -> pl.DataFrame:
    """List each doubt that holds a claim, at its finding's place."""
    rows = doubts.filter(~col.confirmed)
    if not rows.is_empty():
        places = findings.filter(IS_DOUBT).select(*_FINDING, "file", "sheet", "row").unique(_FINDING, keep="first")
        rows = rows.join(places, on=_FINDING, how="left", nulls_equal=True, maintain_order="left")
    kind = pl.when(col.code.is_in(UNREAD_CODES)).then(pl.lit(LAYOUT)).otherwise(pl.lit(DOUBT))
    return _shaped(rows, kind=kind, reason=col.code, needed=col.message, waiting_t=col.held_t)


def _unsent(unsent: pl.DataFrame, blanks: pl.DataFrame) -> pl.DataFrame:
    """List each season that never came, unless a rule asks for it already."""
    asked = blanks.filter(col.column.is_null(), table_name=records.SEASONS.name)
    unsent = unsent.join(asked, on=_CLAIM, how="anti", maintain_order="left")
    needed = pl.format("the crop and its records on {}, {}", col.field_id, col.year)
    table_name = pl.lit(records.SEASONS.name)
    return _shaped(unsent, kind=pl.lit(UNSENT), reason=pl.lit("nothing_received"), table_name=table_name, needed=needed)


def _shaped(rows: pl.DataFrame, **given: pl.Expr) -> pl.DataFrame:
    if rows.is_empty():
        return pl.DataFrame(schema={column.name: column.dtype for column in _COLUMNS})
    values = {"holds_up": pl.lit([], TO_DO["holds_up"].dtype)} | {name: col(name) for name in rows.columns} | given
    rows = rows.with_columns(values.get(c.name, pl.lit(None)).cast(c.dtype).alias(c.name) for c in _COLUMNS)
    rows = rows.with_columns(whose=_WHOSE.otherwise(pl.lit(GROWER)).cast(TO_DO["whose"].dtype))
    return rows.select(column.name for column in _COLUMNS)
