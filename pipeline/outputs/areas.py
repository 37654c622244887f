"""Areas in the unit that a grower uses."""

from pipeline.normalize.units import HA_PER_AC


def area_in(unit: str, area_ha: float) -> float:
    return area_ha / HA_PER_AC if unit == "ac" else area_ha
