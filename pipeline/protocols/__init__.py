"""The protocols. Each folder takes frames and gives frames, and is the only place that knows its rules."""

import polars as pl

from pipeline.normalize import ProtocolTraits
from pipeline.protocols import car, millar, nerp, tillage
from pipeline.protocols.protocol import Protocol

PROTOCOLS: dict[str, Protocol] = {
    protocol.name: protocol for folder in (nerp, tillage, car, millar) for protocol in folder.PROTOCOLS
}
TRAITS = ProtocolTraits(
    country_of={name: protocol.country for name, protocol in PROTOCOLS.items()},
    may_return=[name for name, protocol in PROTOCOLS.items() if protocol.field_may_return],
)
NITROGEN_PROTOCOLS = [name for name, protocol in PROTOCOLS.items() if protocol.nitrogen]
SHARING_FAULTS = [name for name, protocol in PROTOCOLS.items() if protocol.farm_shares_faults]
# Over rows with a `protocol`: what a blank baseline means. Null under a protocol that offers no choice.
DEFAULT_BASELINE = pl.col.protocol.cast(pl.String).replace_strict(
    {name: protocol.baselines[0] for name, protocol in PROTOCOLS.items() if protocol.baselines}, default=None
)
