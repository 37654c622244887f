"""NERP's public review draft."""

from functools import partial

from polars import col

from pipeline.evidence.declaring import NO_REGISTRY
from pipeline.protocols.issuance import NEVER_ISSUED
from pipeline.protocols.nerp import demo, filings, needs, readings, story
from pipeline.protocols.nerp.conduct import GOOD_CONDUCT
from pipeline.protocols.nerp.draft import doubts
from pipeline.protocols.nerp.draft.crediting import NAME, VERSION, credit
from pipeline.protocols.protocol import Bar, Protocol
from pipeline.protocols.word_columns import word_columns_of

PROTOCOL = Protocol(
    name=NAME,
    title="Alberta NERP, public review draft",
    country="CA",
    nitrogen=True,
    workings=VERSION.workings,
    supporting=VERSION.supporting,
    credit=credit,
    doubts=doubts.RULES,
    requirements=NO_REGISTRY,
    word_columns=word_columns_of(NAME),
    closed_options=(),
    story=story.STORY,
    baselines=("conventional",),
    farm_shares_faults=True,
    check_records=partial(VERSION.record_findings, NAME),
    needs=needs.shared(VERSION),
    grower_columns=needs.GROWER_COLUMNS,
    good_conduct=GOOD_CONDUCT,
    bars=(
        Bar("Baseline emissions", col.baseline_kg_co2e / 1000),
        Bar("Project emissions", -col.project_kg_co2e / 1000),
        Bar("Extra fuel", -col.fuel_kg_co2e / 1000),
    ),
    registry_group=readings.TABLE_F2,
    filings=partial(filings.filings, VERSION.folder),
    notes=lambda settings, supplied: ["always estimates, since no registry adopted this text."],
    readings=(
        *readings.READINGS,
        "Manure N is treated like synthetic N, modifier included, but none of it volatilizes.",
        "Plain synthetic N in fall makes the season's level basic (Table 1.1).",
        "Residue N is as printed, with no division by the yield ratio.",
        "A standardized baseline is used only where the unit has no recorded or approved one.",
        "Where the draft is silent, as on ineligible crops and new land, NERP 2.0's rule applies.",
        "The draft names no global warming potentials, so those of its day are used: 310 and 21.",
        "A farm already above the basic level before the project gets no modifier.",
    ),
    attestations=readings.ATTESTATIONS,
    issuance=NEVER_ISSUED,
    demo=partial(demo.records, NAME),
    demo_fields=150,
)
