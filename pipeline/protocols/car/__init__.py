"""The Climate Action Reserve's U.S. Nitrogen Management Protocol, version 2.1."""

from pipeline.protocols.car import clock, crediting, demo, statements
from pipeline.protocols.car.shared import NAME
from pipeline.protocols.protocol import Protocol

PROTOCOLS = (
    Protocol(
        name=NAME,
        title="Climate Action Reserve Nitrogen Management Protocol 2.1",
        country="US",
        nitrogen=True,
        workings=crediting.WORKINGS,
        supporting=crediting.SUPPORTING,
        credit=crediting.credit,
        survey=clock.survey,
        notes=statements.notes,
        readings=statements.READINGS,
        attestations=statements.ATTESTATIONS,
        demo=demo.records,
        demo_fields=500,
    ),
)
