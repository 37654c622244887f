"""The findings, doubts and confirmations that concern one claim, as plain data."""

import polars as pl

from pipeline.outputs.claim_findings import claim_doubts, claim_findings, without_doubts
from pipeline.outputs.explain.rows import Row
from pipeline.outputs.explain.steps import Data

_OF_A_DOUBT = (
    *("code", "field_id", "year", "file", "sheet", "row", "column", "value", "message"),
    *("confirmed", "confirmed_by", "evidence", "gains"),
)
_OTHER_SEASON = {"claim": pl.UInt32, "farm_id": pl.String, "field_id": pl.String, "year": pl.Int64}


def findings_and_doubts(credit: Row, drawn_on: list[Data]) -> Data:
    """Give the claim's `doubts`, `confirmations` and `findings`, with those on the seasons in the tables `drawn_on`."""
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
    return {
        "doubts": [doubt for doubt in placed if not doubt["confirmed"]],
        "confirmations": [doubt for doubt in placed if doubt["confirmed"]],
        "findings": findings.drop("claim", "row_key").to_dicts(),
    }
