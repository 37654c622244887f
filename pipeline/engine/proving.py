"""Lays a protocol's requirements of evidence over its verdicts. They change no figure, and no status but `credited`."""

from dataclasses import dataclass, field, replace

import polars as pl
from polars import col

from pipeline.equations import Tables
from pipeline.evidence import shared_files, tabulating, to_do
from pipeline.evidence.assessing import assess
from pipeline.protocols import PROTOCOLS
from pipeline.protocols.protocol import Protocol
from schemas.evidence import EVIDENCE_GAPS, REGISTER, REQUIREMENTS, UNPROVEN
from schemas.results import CREDITS, STATUS
from schemas.validation import validate

# A shard's rows for the requirements of whole projects. They join `requirements` once every shard is done.
OF_PROJECTS = "project_requirements"
TABLES = {REQUIREMENTS.name: REQUIREMENTS, OF_PROJECTS: REQUIREMENTS, EVIDENCE_GAPS.name: EVIDENCE_GAPS}
IS_CLAIMED = col.status.is_in(["credited", "held"])
_WAITS = (col.status == "credited") & ~col.proven
# Over rows with a `protocol`.
CAN_BE_PROVEN = col.protocol.is_in([name for name, protocol in PROTOCOLS.items() if protocol.requirements.declared])


@dataclass(frozen=True)
class Proof:
    credits: pl.DataFrame
    tables: dict[str, pl.DataFrame] = field(default_factory=dict)
    suspects: list[pl.DataFrame] = field(default_factory=list)
    to_do: list[pl.DataFrame] = field(default_factory=list)


def prove(protocol: Protocol, credits: pl.DataFrame, tables: Tables, *, required: bool) -> Proof:
    """Say which claims are proven, and if evidence is `required`, hold the others. `credits` are as the workings."""
    if not protocol.requirements.declared:
        return Proof(credits)
    is_claimed = credits.select(IS_CLAIMED).to_series()
    assessment = assess(protocol.requirements, tables[protocol.workings.name], is_claimed, tables)
    rows = (*tabulating.requirement_rows(assessment, protocol.name), tabulating.gap_rows(assessment, credits))
    credits = credits.with_columns(proven=is_claimed & (assessment.lacks == 0))
    proof = Proof(
        credits,
        dict(zip(TABLES, rows, strict=True)),
        shared_files.find(assessment, tables[REGISTER.name], protocol.name),
    )
    waiting_t = credits.select(pl.when(_WAITS).then("reduction_t_co2e")).to_series()
    if not required or waiting_t.is_null().all():
        return proof
    return replace(proof, credits=_held(credits), to_do=[to_do.lacking_rows(assessment, waiting_t, protocol.name)])


def gathered(proofs: list[Proof]) -> dict[str, pl.DataFrame]:
    """Join the protocols' rows of each table."""
    return {
        name: validate(table, pl.concat(parts))
        for name, table in TABLES.items()
        if (parts := [proof.tables[name] for proof in proofs if proof.tables])
    }


def _held(credits: pl.DataFrame) -> pl.DataFrame:
    return credits.with_columns(
        status=pl.when(_WAITS).then(pl.lit("held", STATUS.dtype)).otherwise(col.status),
        reasons=pl.when(_WAITS).then(pl.lit([UNPROVEN], CREDITS["reasons"].dtype)).otherwise(col.reasons),
        credited_t_co2e=pl.when(_WAITS).then(0.0).otherwise(col.credited_t_co2e),
    )
