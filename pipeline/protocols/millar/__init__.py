"""Millar et al. 2010: direct N2O avoided by a lower N rate on corn in the US Midwest."""

from polars import col

from pipeline.evidence.declaring import NO_REGISTRY
from pipeline.protocols.conduct import N_IS_SYNTHETIC
from pipeline.protocols.grower_columns import PASSES
from pipeline.protocols.issuance import NEVER_ISSUED
from pipeline.protocols.millar import demo, doubts, story
from pipeline.protocols.millar.crediting import NAME, NEEDS, WORKINGS, credit
from pipeline.protocols.millar.history import HISTORY
from pipeline.protocols.protocol import Bar, Protocol
from pipeline.protocols.word_columns import word_columns_of
from schemas.columns import integer

_UNREAD = ("energy", "applications.eef", "seasons.irrigated", "seasons.yield_unit", "seasons.recommended_n_unit")

PROTOCOLS = (
    Protocol(
        name=NAME,
        title="Millar et al. 2010, Midwest corn",
        country="US",
        nitrogen=True,
        farm_shares_faults=False,
        field_may_return=True,
        workings=WORKINGS,
        supporting=(HISTORY,),
        credit=credit,
        doubts=doubts.RULES,
        requirements=NO_REGISTRY,
        word_columns=word_columns_of(NAME, but=_UNREAD),
        closed_options=(),
        story=story.STORY,
        needs=NEEDS,
        good_conduct=(N_IS_SYNTHETIC,),
        grower_columns=("seasons.crop", *PASSES),
        baselines=("records", "mrtn"),
        settings=(integer("tier", "1 for the linear response, 2 for the exponential one", low=1, high=2),),
        bars=(
            Bar("Baseline emissions", col.baseline_kg_co2e_ha * col.area_ha / 1000),
            Bar("Project emissions", -col.project_kg_co2e_ha * col.area_ha / 1000),
        ),
        registry_group=("state_code", "crop"),
        notes=lambda settings, supplied: ["always estimates, since the paper is no registry's protocol."],
        readings=(
            "The rate is all synthetic and organic N of the crop year, cover crop included.",
            "A rate above the baseline gives a negative claim, which nets against the rest.",
            "The records baseline needs a season in each of the five years before the start, and averages the corn.",
            "The mrtn baseline is capped at the field's own mean rate for corn, so a cut that never happened earns 0.",
            "Last year's crop settles the rotation: grain corn or soybeans. Any other has no Table 1 rate.",
            "The crediting period is ten years from the field's first start, and is not renewed.",
            "Table 1's rates are used as printed, though the paper worked from unrounded ones.",
        ),
        attestations=(
            "The right to transact each field's offsets.",
            "The lower rate is not required by law, nor paid for by another program.",
            "Purchase and application records for the project years and the five before, with manure analyses.",
            "Under mrtn, that the range suits the field: Table 1's is for central Illinois, and high-yield Wisconsin.",
            "The trials and prices behind any row of mrtn_rates.",
        ),
        issuance=NEVER_ISSUED,
        demo=demo.records,
        demo_fields=150,
        demo_slips=demo.slips,
    ),
)
