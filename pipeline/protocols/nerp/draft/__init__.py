"""NERP's public review draft."""

from functools import partial

import polars as pl
from polars import col

from pipeline.protocols.nerp import assembly, demo, statements
from pipeline.protocols.nerp.draft import checks, terms
from pipeline.protocols.protocol import Bar, Farms, Outcome, Protocol

NAME = "nerp-draft"
VERSION = assembly.assemble(
    "nerp_draft",
    emission_terms=(terms.residue_n_kg, terms.leaching_fraction),
    practice_terms=(terms.right_source, terms.cool_by_readings),
    year_terms=lambda years: (terms.year_kg_co2e_per_kg, terms.kept),
    unit_terms=terms.unit_terms,
    claim_terms=terms.claim_terms,
    clauses=terms.CLAUSES,
)


def credit(farms: Farms) -> Outcome:
    claims = assembly.with_farm_start(farms.claims, assembly.enrolled(farms, NAME))
    outcome, claims = VERSION.credit(farms, claims, gwp={}, historic=pl.lit(True))
    tables = {**farms.tables, **outcome.tables}
    return Outcome(outcome.tables, outcome.findings + checks.findings(claims, VERSION.baseline, tables))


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
    bars=(
        Bar("Baseline emissions", col.baseline_kg_co2e / 1000),
        Bar("Project emissions", -col.project_kg_co2e / 1000),
        Bar("Extra fuel", -col.fuel_kg_co2e / 1000),
    ),
    registry_group=statements.TABLE_F2,
    notes=lambda settings, supplied: ["always estimates, since no registry adopted this text."],
    readings=(
        *statements.READINGS,
        "Manure N is treated like synthetic N, modifier included, but none of it volatilizes.",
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
