"""The protocols. Each folder takes frames and gives frames, and is the only place that knows its rules."""

from pipeline.protocols import car, millar, nerp, tillage
from pipeline.protocols.protocol import Protocol

PROTOCOLS: dict[str, Protocol] = {
    protocol.name: protocol for folder in (nerp, tillage, car, millar) for protocol in folder.PROTOCOLS
}
