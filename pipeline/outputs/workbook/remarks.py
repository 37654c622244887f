"""The `findings`, `doubts` and `confirmations` sheets, and which of their rows bear on each claim."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl
from polars import col

from pipeline.findings import place_of
from pipeline.outputs.slices import INTEGER_KEYS, Slice
from pipeline.outputs.workbook.page import Page
from pipeline.protocols import PROTOCOLS
from schemas.columns import Table

Row = dict[str, Any]
_CLAIM = ("farm_id", "field_id", "protocol", "year")
_DOUBT = ("farm_id", "doubt_number")
_RECORD = ("code", "farm_id", "field_id", "year", "value")


class Remarks:
    def __init__(self, farms: Slice, claims: pl.DataFrame, pages: Mapping[str, Page]) -> None:
        self.pages: dict[str, Page] = {}
        self._doubts: dict[tuple[Any, ...], list[Row]] = defaultdict(list)
        self._findings: dict[tuple[Any, ...], list[Row]] = defaultdict(list)
        self._claimed = set(farms.rows("credits").select("farm_id", "field_id", "year").iter_rows())
        findings = _drawn_on(farms, claims, pages)
        keys = claims.select(_CLAIM).cast({"protocol": pl.String})
        links = farms.rows("doubted_claims").join(keys, on=_CLAIM, how="semi")
        doubts = farms.rows("doubts").join(links, on=_DOUBT, how="semi").sort(_DOUBT)
        by_key = {(row["farm_id"], row["doubt_number"]): row for row in doubts.to_dicts()}
        for link in links.sort("gains", *_DOUBT, descending=[True, False, False]).to_dicts():
            self._doubts[tuple(link[name] for name in _CLAIM)].append(by_key[link["farm_id"], link["doubt_number"]])
        table = farms.tables["doubts"]
        self._add("doubts", "doubt that holds a claim in scope", table, doubts.filter(~col.confirmed))
        self._add("confirmations", "confirmed doubt about a claim in scope", table, doubts.filter("confirmed"))
        # A confirmed doubt is also among the run's warnings.
        findings = findings.join(doubts.select(_RECORD), on=_RECORD, how="anti", nulls_equal=True)
        findings = findings.sort("severity", "farm_id", "field_id", "year", "code", "row", maintain_order=True)
        self._add("findings", "error or warning about these claims' records", farms.tables["findings"], findings)
        for finding in findings.to_dicts():
            self._findings[finding["farm_id"], finding["field_id"]].append(finding)
            if finding["severity"] == "error":
                self._findings[finding["farm_id"],].append(finding)

    def _add(self, name: str, grain: str, table: Table, rows: pl.DataFrame) -> None:
        filled = {values.name for values in rows if values.null_count() < len(rows)} - {*INTEGER_KEYS, "confirmed"}
        if filled:
            self.pages[name] = Page(name, grain, [c for c in table.columns if c.name in filled], rows)

    def of(self, claim: Row) -> Iterator[str]:
        """Its doubts and confirmations, its errors, and the warnings on its season, field, history and farm."""
        farm, field = claim["farm_id"], claim["field_id"]
        for doubt in self._doubts.get(tuple(claim[name] for name in _CLAIM), ()):
            if doubt["confirmed"]:
                who = f"Confirmed by {doubt['confirmed_by']}"
                yield f"{who}: {doubt['code']} ({place_of(doubt)}). Evidence: {doubt['evidence']}"
            else:
                yield f"Doubt: {doubt['message']} ({place_of(doubt | {'value': None})})"
        own = [*self._findings.get((farm, field), ()), *self._findings.get((farm, None), ())]
        if claim["run_status"] == "invalid":
            shared = PROTOCOLS[claim["protocol"]].farm_shares_faults or not any(f["severity"] == "error" for f in own)
            errors = self._findings.get((farm,), []) if shared else [f for f in own if f["severity"] == "error"]
            yield from (f"Error: {error['message']} ({place_of(error)})" for error in errors)
        for found in own:
            of_history = found["field_id"] and (farm, field, found["year"]) not in self._claimed
            if found["severity"] == "warning" and (found["year"] in (None, claim["year"]) or of_history):
                yield f"Warning: {found['message']} ({place_of(found)})"


def _drawn_on(farms: Slice, claims: pl.DataFrame, pages: Mapping[str, Page]) -> pl.DataFrame:
    """The farms' errors and warnings, less the warnings about a season that the workbook does not hold."""
    season = ["farm_id", "field_id", "year"]
    held = [claims.select(season), *([pages["seasons"].rows.select(season)] if "seasons" in pages else [])]
    marked = pl.concat(held).unique().with_columns(is_held=True)
    findings = farms.rows("findings").filter(col.severity != "doubt")
    findings = findings.join(marked, on=season, how="left", maintain_order="left")
    wider = col.field_id.is_null() | col.year.is_null() | (col.severity == "error")
    return findings.filter(col.is_held.fill_null(False) | wider).drop("is_held")
