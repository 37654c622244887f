"""What a claim needs as evidence, and which of it the fleet has."""

import polars as pl

from pipeline.outputs.claim_evidence import FarmTables, claim_evidence, knows_of_evidence
from pipeline.outputs.explain.rows import FarmRows, Row
from pipeline.outputs.explain.steps import Data
from pipeline.protocols.protocol import Protocol


def evidence(farm: FarmRows, protocol: Protocol | None, credit: Row) -> list[Data]:
    """List each thing that the claim needs. The list is empty unless it is credited or held, under a registry."""
    if protocol is None or not protocol.requirements.declared or not knows_of_evidence(farm.slice.run):
        return []
    rows = claim_evidence(FarmTables(farm.slice), protocol, credit.frame)
    if rows.is_empty():
        return []
    asks = {code: each.ask for code, each in protocol.requirements.by_code.items()}
    rows = rows.with_columns(ask=pl.col.code.replace_strict(asks))
    return rows.drop("farm_id", "claim_field", "claim_year").to_dicts()
