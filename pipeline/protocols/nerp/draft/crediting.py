"""Assembles the draft's sheets, and works out each claim."""

import polars as pl

from pipeline.equations import declared_in
from pipeline.protocols.nerp import assembly, farm_starts
from pipeline.protocols.nerp.draft import checks, claims, terms
from pipeline.protocols.protocol import FarmRecords, ProtocolResult

NAME = "nerp-draft"
VERSION = assembly.assemble(
    "nerp_draft",
    emission_terms=(terms.residue_n_kg, terms.leaching_fraction),
    practice_terms=(terms.right_source, terms.cool_by_readings, terms.plain_in_fall),
    year_terms=lambda years: (terms.year_kg_co2e_per_kg, terms.kept),
    unit_terms=terms.unit_terms,
    claim_terms=lambda applications: (*claims.inputs(applications), *declared_in(claims)),
    clauses=terms.CLAUSES,
)


def credit(farms: FarmRecords) -> ProtocolResult:
    enrollments = farm_starts.enrolled(farms.tables, NAME)
    own, workings = VERSION.work_out(farm_starts.with_starts(farms.claims, enrollments), farms.tables, pl.lit(True))
    tables = {**farms.tables, **own}
    findings = VERSION.findings(workings, tables) + checks.findings(workings, VERSION.baseline, tables)
    return ProtocolResult(own, findings)
