"""For each protocol: the doubts that only its workings show, and which of its claims gain by a slip."""

from pipeline.doubts.protocols import car, millar, nerp, tillage

BY_PROTOCOL = {"nerp-2": nerp, "nerp-draft": nerp, "car-nmp": car, "ab-tillage": tillage, "millar-2010": millar}
