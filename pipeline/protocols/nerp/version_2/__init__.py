"""NERP 2.0, September 2015."""

from functools import partial

from polars import col

from pipeline.protocols.closed_options import RESTARTED_CLOCK, ClosedOption
from pipeline.protocols.nerp import demo, demo_proven, filings, readings, story
from pipeline.protocols.nerp.binder import BINDER
from pipeline.protocols.nerp.conduct import GOOD_CONDUCT
from pipeline.protocols.nerp.issuance import ISSUANCE
from pipeline.protocols.nerp.needs import GROWER_COLUMNS
from pipeline.protocols.nerp.requirements import REQUIREMENTS
from pipeline.protocols.nerp.version_2 import doubts, handbook, lowest_ecodistrict
from pipeline.protocols.nerp.version_2.crediting import NAME, VERSION, credit
from pipeline.protocols.nerp.version_2.needs import NEEDS
from pipeline.protocols.protocol import Bar, Protocol
from pipeline.protocols.word_columns import word_columns_of

_BASELINE_SWITCH = ClosedOption(
    "baseline_switch",
    "NERP's Appendix H allows no switch between conventional and dynamic baselines, nor back to dynamic-2",
    (col.baseline != col.begun_baseline) & ~((col.begun_baseline == "dynamic-2") & (col.baseline == "dynamic-1")),
)


PROTOCOL = Protocol(
    name=NAME,
    title="Alberta NERP 2.0",
    country="CA",
    nitrogen=True,
    workings=VERSION.workings,
    supporting=(*VERSION.supporting, lowest_ecodistrict.TRIALS),
    credit=credit,
    doubts=doubts.RULES,
    requirements=REQUIREMENTS,
    word_columns=word_columns_of(NAME),
    closed_options=(_BASELINE_SWITCH, RESTARTED_CLOCK),
    story=story.STORY,
    baselines=("conventional", "dynamic-1", "dynamic-2"),
    settings=(*handbook.SETTINGS, lowest_ecodistrict.SETTING),
    farm_shares_faults=True,
    check_records=partial(VERSION.record_findings, NAME),
    needs=NEEDS,
    grower_columns=GROWER_COLUMNS,
    good_conduct=GOOD_CONDUCT,
    bars=(
        Bar("Baseline emissions", col.baseline_kg_co2e / 1000),
        Bar("Project emissions", -col.project_kg_co2e / 1000),
        Bar("Dynamic baseline's discount", (col.gross_kg_co2e - (col.baseline_kg_co2e - col.project_kg_co2e)) / 1000),
        Bar("Extra fuel", -col.fuel_kg_co2e / 1000),
    ),
    registry_group=readings.TABLE_F2,
    filings=partial(filings.filings, VERSION.folder),
    notes=handbook.notes,
    readings=(
        *readings.READINGS,
        "Baseline intensity pools the three years: all their emissions, divided by all their dry mass.",
        "Under a dynamic baseline, added land keeps the farm's start, whatever its project (§1.3(2)).",
        "Under a conventional baseline, a claim that is held with no tonnes holds its farm's whole year.",
        "A baseline is stated at the GWP of the farm's start, and is scaled for a vintage that has another.",
        "A soil test may be missed once per field (§3.0), not once per farm (Table 11).",
        "Canola's below-ground residue N is 0.01, as in Appendix F; Table E-1's 0.1 is a misprint.",
        "Leaching fractions are Table A-1's, which Table 8's formula does not reproduce.",
        "A fuel's production and combustion factors add; Table 8 prints a product.",
        "Dynamic Baseline Two has Dynamic Baseline One's form; its printed bracket is misplaced.",
    ),
    attestations=readings.ATTESTATIONS,
    binder=BINDER,
    issuance=ISSUANCE,
    demo=partial(demo.records, NAME),
    demo_fields=900,
    demo_proven=demo_proven.with_gaps,
    demo_slips=demo.slips,
)
