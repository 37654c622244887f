"""The `findings`, `doubts`, `confirmations` and `corrections` sheets, and the front page's remarks on each claim."""

from collections import defaultdict
from collections.abc import Mapping

import polars as pl
from polars import col

from pipeline.findings import IS_DOUBT, IS_ERROR, place_of
from pipeline.outputs.claim_findings import claim_doubts, claim_findings, without_doubts
from pipeline.outputs.farm_slice import INTEGER_KEYS, FarmSlice
from pipeline.outputs.workbook.page import TablePage

_SEASON = ["farm_id", "field_id", "year"]
_DOUBT = ["farm_id", "doubt_number"]


def finding_pages(
    farms: FarmSlice, pages: Mapping[str, TablePage]
) -> tuple[dict[str, TablePage], dict[int, list[str]]]:
    """Make those of the four sheets that have rows, and each claim's remarks, by its position in `claims`."""
    claims = pages["claims"].rows.with_columns(status="run_status")
    of_claims = claim_doubts(farms, claims)
    doubts = of_claims.unique(_DOUBT).sort(_DOUBT)
    findings = _in_scope(farms, claims, pages)
    findings = without_doubts(findings.lazy(), doubts.lazy()).collect()
    findings = findings.sort("severity", *_SEASON, "code", "row", maintain_order=True)
    sheets = (
        ("doubts", "doubt that holds a claim in scope", "doubts", doubts.filter(~col.confirmed)),
        ("confirmations", "confirmed doubt about a claim in scope", "doubts", doubts.filter("confirmed")),
        ("findings", "error or warning about these claims' records", "findings", findings),
        ("corrections", "cell of these farms' records that a person mended", "corrections", farms.rows("corrections")),
    )
    made = {}
    for name, grain, table, rows in sheets:
        filled = {values.name for values in rows if values.null_count() < len(rows)} - {*INTEGER_KEYS, "confirmed"}
        if filled:
            made[name] = TablePage(name, grain, [c for c in farms.tables[table].columns if c.name in filled], rows)
    return made, _remarks(of_claims, claim_findings(farms, claims, findings, _history(farms, claims, findings)))


def _in_scope(farms: FarmSlice, claims: pl.DataFrame, pages: Mapping[str, TablePage]) -> pl.DataFrame:
    """List the farms' errors and warnings, less the warnings about a season that the workbook does not hold."""
    held = [claims.select(_SEASON), *([pages["seasons"].rows.select(_SEASON)] if "seasons" in pages else [])]
    marked = pl.concat(held).unique().with_columns(is_held=True)
    findings = farms.rows("findings").filter(~IS_DOUBT).join(marked, on=_SEASON, how="left", maintain_order="left")
    is_wider = col.field_id.is_null() | col.year.is_null() | IS_ERROR
    return findings.filter(col.is_held.fill_null(False) | is_wider).drop("is_held")


def _history(farms: FarmSlice, claims: pl.DataFrame, findings: pl.DataFrame) -> pl.DataFrame:
    """Pair each claim with its field's seasons that have a finding and are not claimed themselves."""
    unclaimed = findings.select(_SEASON).unique().join(farms.rows("credits"), on=_SEASON, how="anti")
    return claims.select("farm_id", "field_id").with_row_index("claim").join(unclaimed, on=["farm_id", "field_id"])


def _remarks(doubts: pl.DataFrame, findings: pl.DataFrame) -> dict[int, list[str]]:
    remarks = defaultdict(list)
    for doubt in doubts.iter_rows(named=True):
        if doubt["confirmed"]:
            who = f"Confirmed by {doubt['confirmed_by']}"
            remark = f"{who}: {doubt['code']} ({place_of(doubt)}). Evidence: {doubt['evidence']}"
        else:
            remark = f"Doubt: {doubt['message']} ({place_of(doubt | {'value': None})})"
        remarks[doubt["claim"]].append(remark)
    # The farm's warnings go last, as a long list is cut short.
    for found in findings.sort(~IS_ERROR & col.field_id.is_null(), maintain_order=True).iter_rows(named=True):
        remarks[found["claim"]].append(f"{found['severity'].capitalize()}: {found['message']} ({place_of(found)})")
    return remarks
