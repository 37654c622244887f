"""The Climate Action Reserve's U.S. Nitrogen Management Protocol, version 2.1."""

from polars import col

from pipeline.protocols.binder_parts import BinderParts
from pipeline.protocols.car import (
    crediting,
    deadlines,
    demo,
    doubts,
    legal_limits,
    listing,
    needs,
    readings,
    registry,
    start_dates,
    story,
)
from pipeline.protocols.car.issuance import ISSUANCE
from pipeline.protocols.car.reduction import NEAR_MISS
from pipeline.protocols.car.requirements import REQUIREMENTS
from pipeline.protocols.car.shared import NAME
from pipeline.protocols.closed_options import RESTARTED_CLOCK
from pipeline.protocols.conduct import N_IS_SYNTHETIC
from pipeline.protocols.grower_columns import HARVEST, PASSES
from pipeline.protocols.protocol import Bar, Protocol
from pipeline.protocols.word_columns import word_columns_of

PROTOCOLS = (
    Protocol(
        name=NAME,
        title="Climate Action Reserve Nitrogen Management Protocol 2.1",
        country="US",
        nitrogen=True,
        farm_shares_faults=False,
        field_may_return=True,
        workings=crediting.WORKINGS,
        supporting=crediting.SUPPORTING,
        credit=crediting.credit,
        doubts=doubts.RULES,
        requirements=REQUIREMENTS,
        word_columns=word_columns_of(NAME),
        closed_options=(RESTARTED_CLOCK,),
        story=story.STORY,
        check_records=lambda tables: start_dates.check_records(tables) + legal_limits.check_records(tables),
        needs=needs.NEEDS,
        good_conduct=(N_IS_SYNTHETIC,),
        near_miss=NEAR_MISS,
        grower_columns=(
            *HARVEST,
            *(f"seasons.{name}" for name in ("planting_date", "harvest_date", "short_term_no_till")),
            *(*PASSES, "applications.eef"),
        ),
        survey=listing.survey,
        deadlines=deadlines.deadlines,
        # The Reserve's factor is already net of the baseline. Leakage and carry-over lower the step that it is for.
        bars=(
            Bar("Reduction from the baseline N rate", col.primary_t),
            Bar("More organic N", -col.organic_t),
            Bar("More electricity", -col.extra_electricity_t),
            Bar("More fuel", -col.extra_fuel_t),
            Bar("Publicly funded share", col.net_t_co2e - col.reduction_t),
        ),
        filings=registry.filings,
        notes=readings.notes,
        readings=readings.READINGS,
        attestations=readings.ATTESTATIONS,
        binder=BinderParts(
            keep_through_year=col.year + 15,
            keeping_rule="fifteen years from a record's making, or from the issuance if that is later (§7.3)",
        ),
        issuance=ISSUANCE,
        demo=demo.records,
        demo_fields=500,
        demo_slips=demo.slips,
    ),
)
