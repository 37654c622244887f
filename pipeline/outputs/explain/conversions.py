"""The unit conversions that equations hold as bare numbers, and what each is."""

from pipeline.equations.text import value_text
from pipeline.normalize.units import HA_PER_AC, KG_PER_LB, L_PER_US_GAL

CONVERSIONS = {
    value: f"1 {one} = {value_text(value)} {other}"
    for one, value, other in (
        ("ac", HA_PER_AC, "ha"),
        ("lb", KG_PER_LB, "kg"),
        ("US gal", L_PER_US_GAL, "L"),
        ("kg/ha", HA_PER_AC / KG_PER_LB, "lb/ac"),
    )
}
