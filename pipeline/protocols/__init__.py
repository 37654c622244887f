"""The protocols. Each folder takes frames and gives frames, and is the only place that knows its rules."""

import importlib
import pkgutil

from pipeline.protocols.protocol import Protocol
from schemas import words

_FOUND = {
    protocol.name: protocol
    for module in pkgutil.iter_modules(__path__)
    if module.ispkg
    for protocol in importlib.import_module(f"{__name__}.{module.name}").PROTOCOLS
}
PROTOCOLS: dict[str, Protocol] = {name: _FOUND[name] for name in words.PROTOCOLS if name in _FOUND}
