"""Alberta's Nitrous Oxide Emission Reduction Protocol: version 2.0 and the public review draft."""

from pipeline.protocols.nerp import draft, version_2

PROTOCOLS = (version_2.PROTOCOL, draft.PROTOCOL)
