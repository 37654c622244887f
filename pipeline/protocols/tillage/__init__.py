"""Alberta's Quantification Protocol for Tillage System Management, version 1.3, February 2009."""

from polars import col

from pipeline.protocols.binder_parts import BinderParts
from pipeline.protocols.conduct import N_IS_SYNTHETIC
from pipeline.protocols.protocol import Bar, Protocol, Settings
from pipeline.protocols.tillage import demo, doubts, practice, story
from pipeline.protocols.tillage.crediting import NAME, WORKINGS, credit
from pipeline.protocols.tillage.issuance import ISSUANCE
from pipeline.protocols.tillage.requirements import REQUIREMENTS
from pipeline.protocols.tillage.sites import SITES
from pipeline.protocols.word_columns import word_columns_of
from schemas.tillage import TILLAGE_SITES

_UNREAD = ("applications", "energy", "seasons.irrigated", "seasons.yield_unit", "seasons.recommended_n_unit")


def _notes(settings: Settings, supplied: frozenset[str]) -> list[str]:
    sites = ", and so are sites that are not marked approved" if TILLAGE_SITES.name in supplied else ""
    return [f"years after 2012 are estimates, since Table A4 lapsed then{sites}."]


PROTOCOLS = (
    Protocol(
        name=NAME,
        title="Alberta Tillage System Management 1.3",
        country="CA",
        nitrogen=False,
        farm_shares_faults=False,
        field_may_return=True,
        workings=WORKINGS,
        supporting=(SITES,),
        credit=credit,
        doubts=doubts.RULES,
        requirements=REQUIREMENTS,
        word_columns=word_columns_of(NAME, but=_UNREAD),
        closed_options=(),
        story=story.STORY,
        needs=practice.NEEDS,
        good_conduct=(N_IS_SYNTHETIC,),
        grower_columns=tuple(
            f"seasons.{name}"
            for name in (
                "crop",
                "tillage",
                "cultivations",
                "opener_passes",
                "opener_pct",
                "discretionary_pct",
            )
        ),
        # The coefficients are already net of the baseline.
        bars=(
            Bar("Soil carbon above the baseline", col.soil_t_ha * col.area_ha),
            Bar("Allowance for reversals", col.soil_t_co2e - col.soil_t_ha * col.area_ha),
            Bar("N₂O avoided", col.n2o_t_co2e),
            Bar("Energy emissions avoided", col.energy_t_co2e),
        ),
        registry_group=("region", "tillage_class"),
        notes=_notes,
        readings=(
            "Table A1 settles the region. A field's own tillage_region counts only where that table is silent.",
            "Operations can lower a stated tillage class, and never raise it.",
            "Fallow is full till above two cultivations, the stricter of Table 1.1's two limits.",
            "The limits on openers and discretionary tillage apply in fallow too.",
            "Table 1.1 names the two prairie regions, and is applied in all five.",
            "Table A4 is used as printed, and the total is not rounded: Parkland no-till is 0.409 t/ha, not 0.41.",
            "Table A4's 0.17 for no-till soil carbon in the West stands, though Tables A2 and A3 give 0.163.",
            "Reduced till in the Dry Prairie is negative, and nets against the project's other claims.",
            "Table A4 covers 2002 to 2012. A later year is an estimate, even at an approved site.",
            "A site's coefficients are raw ones, as in Table A3, and are adjusted for existing adoption here.",
        ),
        attestations=(
            "The right to transact each field's offsets, and that they meet the Alberta Offset System's rules.",
            "The project developer's affirmation, with farm records, that each field grew annual crops.",
            "The same for each season's tillage, with the openers' width and the shank spacing.",
            "Each field's area and ecodistrict.",
            "Alberta's approval of any site-specific coefficients that are marked approved.",
        ),
        binder=BinderParts(keep_through_year=col.year + 7, keeping_rule="seven years (§2.6.1)"),
        issuance=ISSUANCE,
        demo=demo.records,
        demo_fields=300,
    ),
)
