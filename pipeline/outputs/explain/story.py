"""A claim in a few paragraphs, in its protocol's own units. Every figure is read from the run's workings."""

import polars as pl

from pipeline.outputs.explain.rows import Row
from pipeline.outputs.explain.steps import Data
from pipeline.outputs.plain_words import area_in
from pipeline.protocols import PROTOCOLS
from pipeline.protocols.story import part, say


def story(credit: Row, field: Row, claim: Row | None) -> Data:
    """Give a claim's area, paragraphs and sum. An invalid claim has no workings, and so only an area."""
    protocol = PROTOCOLS.get(credit["protocol"])
    parts = [_land(field)]
    if claim and protocol:
        parts += protocol.story.tell(claim)
    return {
        "area": _area(credit, field, protocol.story.area_unit if protocol else "ha"),
        "parts": [paragraph for paragraph in parts if paragraph["text"] or paragraph["items"]],
        "sum": _sum(claim) if claim else [],
    }


def _area(credit: Row, field: Row, own: str) -> str:
    """Word the area in the protocol's unit, and in the grower's too where that is another."""
    if credit["area_ha"] is None:
        return ""
    areas = {unit: f"{area_in(unit, credit['area_ha']):,.1f} {unit}" for unit in ("ha", "ac")}
    return areas[own] + (f" ({areas[field['area_unit']]})" if field["area_unit"] not in (None, own) else "")


def _land(field: Row) -> Data:
    place = "ecodistrict" if field.get("ecodistrict") is not None else "county"
    return part(
        "Land",
        field["area"] is None and say("The area is the boundary's, {boundary_ha:,.2f} ha.", field),
        say("The {place} was found on the map, from the field's {place_from:w}.", field, place=place),
    )


def _sum(claim: Row) -> list[Data]:
    """List the lines from the baseline to the net, without those that add nothing."""
    bars = PROTOCOLS[claim["protocol"]].bars
    if claim.get("net_t_co2e") is None:
        return []
    values = claim.frame.select(bar.t_co2e.cast(pl.Float64).alias(bar.label) for bar in bars).row(0, named=True)
    lines = [{"label": label, "t_co2e": value} for label, value in values.items() if abs(value or 0) > 1e-9]
    return [*lines, {"label": "Net reduction", "t_co2e": claim["net_t_co2e"]}]
