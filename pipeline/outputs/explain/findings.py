"""The findings, doubts, confirmations and corrections that concern one claim, as plain data."""

import polars as pl
from polars import col

from pipeline.outputs.claim_findings import claim_doubts, claim_findings, without_doubts
from pipeline.outputs.explain.rows import Row
from pipeline.outputs.explain.steps import Data
from pipeline.protocols import PROTOCOLS
from pipeline.runs.corrections import IN_WORDS
from schemas.answers import CORRECTIONS

_OF_A_DOUBT = (
    *("code", "field_id", "year", "file", "sheet", "row", "column", "value", "message"),
    *("confirmed", "confirmed_by", "evidence", "gains"),
)
_OTHER_SEASON = {"claim": pl.UInt32, "farm_id": pl.String, "field_id": pl.String, "year": pl.Int64}


def findings_and_doubts(credit: Row, drawn_on: list[Data]) -> Data:
    """Give the claim's `mended` cells, `doubts`, `confirmations` and `findings`, also on the seasons `drawn_on`."""
    farm = credit.farm.slice
    doubts = claim_doubts(farm, credit.frame)
    placed = [
        {name: doubt[name] for name in _OF_A_DOUBT} | farm.origins.cell(doubt["row_key"], doubt["column"])
        for doubt in doubts.to_dicts()
    ]
    cited = (row["values"] for table in drawn_on for row in table["rows"])
    seasons = [(0, credit["farm_id"], values.get("field_id"), values.get("year")) for values in cited]
    undoubted = without_doubts(farm.rows("findings").lazy(), doubts.lazy()).collect()
    findings = claim_findings(farm, credit.frame, undoubted, pl.DataFrame(seasons, _OTHER_SEASON, orient="row"))
    # A correction of another field counts where the farm's fields share a baseline.
    is_shared = PROTOCOLS[credit["protocol"]].farm_shares_faults
    is_own = col.field_id.is_null() | (col.field_id == credit["field_id"]) | is_shared
    corrections = farm.rows(CORRECTIONS.name).filter(is_own).sort("row_key")
    return {
        "mended": corrections.select(*CORRECTIONS.by_name, "file", "sheet", "row", text=IN_WORDS).to_dicts(),
        "doubts": [doubt for doubt in placed if not doubt["confirmed"]],
        "confirmations": [doubt for doubt in placed if doubt["confirmed"]],
        "findings": findings.drop("claim", "row_key").to_dicts(),
    }
