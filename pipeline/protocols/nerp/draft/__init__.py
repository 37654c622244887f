"""NERP's public review draft."""

from functools import partial

import polars as pl
from polars import col

from pipeline.equations import declared_in
from pipeline.protocols.nerp import assembly, demo, filings, needs, starts, statements
from pipeline.protocols.nerp.draft import checks, claims, terms
from pipeline.protocols.protocol import Bar, Farms, Outcome, Protocol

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


def credit(farms: Farms) -> Outcome:
    enrollments = starts.enrolled(farms.tables, NAME)
    own, workings = VERSION.work_out(starts.with_starts(farms.claims, enrollments), farms.tables, {}, pl.lit(True))
    tables = {**farms.tables, **own}
    findings = VERSION.findings(workings, tables) + checks.findings(workings, VERSION.baseline, tables)
    return Outcome(own, findings)


PROTOCOL = Protocol(
    name=NAME,
    title="Alberta NERP, public review draft",
    country="CA",
    nitrogen=True,
    workings=VERSION.workings,
    supporting=VERSION.supporting,
    credit=credit,
    baselines=("conventional",),
    farm_shares_faults=True,
    check_records=partial(VERSION.record_findings, NAME),
    needs=needs.shared(VERSION),
    bars=(
        Bar("Baseline emissions", col.baseline_kg_co2e / 1000),
        Bar("Project emissions", -col.project_kg_co2e / 1000),
        Bar("Extra fuel", -col.fuel_kg_co2e / 1000),
    ),
    registry_group=statements.TABLE_F2,
    filings=partial(filings.filings, VERSION.folder),
    notes=lambda settings, supplied: ["always estimates, since no registry adopted this text."],
    readings=(
        *statements.READINGS,
        "Manure N is treated like synthetic N, modifier included, but none of it volatilizes.",
        "Plain synthetic N in fall makes the season's level basic (Table 1.1).",
        "Residue N is as printed, with no division by the yield ratio.",
        "A standardized baseline is used only where the unit has no recorded or approved one.",
        "Where the draft is silent, as on ineligible crops and new land, NERP 2.0's rule applies.",
        "The draft names no global warming potentials, so those of its day are used: 310 and 21.",
        "A farm already above the basic level before the project gets no modifier.",
    ),
    attestations=statements.ATTESTATIONS,
    demo=partial(demo.records, NAME),
    demo_fields=150,
)
