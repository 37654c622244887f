"""A whole protocol in one file, and the command line with it registered: `python -m tests.protocols.toy credit ...`.

It pays half a tonne a hectare for dry land, and takes as much off for irrigated land.
"""
# ruff: noqa: E402

from schemas import words

# The tables' descriptions take the protocols' names as they are imported, so this comes first.
words.PROTOCOLS += ("toy",)

import polars as pl
from polars import col

from pipeline import protocols
from pipeline.cli.app import main
from pipeline.equations import Sheet, carried, equation
from pipeline.evidence.declaring import ALWAYS, Document, Grain, Requirement, Requirements
from pipeline.normalize.seasons import SEASON_SHEET
from pipeline.protocols.fixed_facts import as_facts
from pipeline.protocols.issuance import IssuanceRules
from pipeline.protocols.protocol import Bar, Protocol, ProtocolResult
from pipeline.protocols.shared_terms import CLAIM_COLUMNS, NOT_CLAIMED
from pipeline.protocols.story import Story, part, say
from pipeline.protocols.word_columns import word_columns_of
from pipeline.suspects.declaring import DoubtRules, Gain, doubt, suspects
from pipeline.suspects.rows import as_seasons
from schemas.columns import Kind


@equation("t CO2e", "§1")
def net_t_co2e():
    """Half a tonne a hectare, and a loss if irrigated."""
    return col.area_ha * pl.when(col.irrigated).then(-0.5).otherwise(0.5)


@equation(kind=Kind.FLAG)
def registry_basis():
    """Always."""
    return pl.lit(True)


@doubt("seasons", "crop", Gain.SEASON, saw="Cotton in Alberta", check="Check the crop.")
def northern_cotton():
    """The crop is cotton."""
    return col.crop == "cotton"


WORKINGS = Sheet(
    "toy_workings",
    "claim",
    (*CLAIM_COLUMNS, *NOT_CLAIMED, *carried(SEASON_SHEET, "irrigated"), net_t_co2e, registry_basis),
    SEASON_SHEET.key,
)


def first_crops(fields):
    crops = fields.rows_of(WORKINGS.name).group_by("field_key").agg(first_crop=col.crop.sort_by("year").first())
    return [as_facts(crops.collect(), ["first_crop"])]


TOY = Protocol(
    name="toy",
    title="Toy protocol",
    country="CA",
    nitrogen=False,
    farm_shares_faults=False,
    workings=WORKINGS,
    credit=lambda farms: ProtocolResult({WORKINGS.name: WORKINGS.finish(farms.claims, farms.tables)}),
    doubts=DoubtRules(
        declared=(northern_cotton,),
        find=lambda workings, tables: suspects(workings, [northern_cotton], lambda rows: as_seasons(rows, tables)),
        gainers=lambda suspects, claims, tables: [],
        may_hide_loss=pl.lit(True),
    ),
    requirements=Requirements(declared=(Requirement("title", "§1", Grain.SEASON, ALWAYS, Document(), "the title"),)),
    word_columns=word_columns_of("toy", but=["applications", "energy"]),
    closed_options=(),
    story=Story(
        tell=lambda claim: [part("Toy", say("The {crop:w} covers {area_ha:.0f} toy hectares.", claim))],
        area_unit="ha",
        failure_figures={},
    ),
    issuance=IssuanceRules(
        facts=first_crops,
        measured_facts=(),
        baseline_facts=(),
        inherited_facts=(),
        barred=pl.when(col.fact == "first_crop").then(pl.lit("A toy field keeps its first crop.")),
        free_change=pl.lit(False),
        land_clock=None,
        check_vintage=None,
        sample=None,
    ),
    notes=lambda settings, supplied: [],
    readings=(),
    attestations=(),
    bars=(Bar("Dry land", col.net_t_co2e),),
    demo=lambda random, field_count: {},
    demo_fields=0,
)

if __name__ == "__main__":
    protocols.PROTOCOLS[TOY.name] = TOY
    main()
