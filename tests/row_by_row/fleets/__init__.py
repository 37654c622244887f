"""Seeded synthetic fleets that are small and awkward: every unit, gap, threshold and rule, and a few faults."""

from tests.fleets import Fleet
from tests.row_by_row.fleets import alberta, faults, united_states
from tests.row_by_row.fleets.dice import Dice

SETTINGS = (
    "",
    "gwp_n2o = 265",
    "gwp_n2o = 273\ndiesel_kg_co2e_per_l = 3.4",
    "gwp_n2o = 298\ndiesel_kg_co2e_per_l = 3.1\ngasoline_kg_co2e_per_l = 2.9",
    "gasoline_kg_co2e_per_l = 2.5",
)
CAR_TABLES = (
    ("county_yields", "county_benchmarks", "reduction_factors", "monthly_weather"),
    ("county_yields", "county_benchmarks", "monthly_weather"),
    ("county_yields",),
    ("county_yields", "county_benchmarks", "reduction_factors"),
    ("county_yields", "reduction_factors", "monthly_weather"),
    ("county_benchmarks", "reduction_factors"),
)


def awkward_fleet(seed, farms=60):
    """Seeds in a row take the settings and CAR's tables in turn."""
    dice, fleet = Dice(seed), Fleet()
    if settings := SETTINGS[seed % len(SETTINGS)]:
        fleet.settings = f"[nerp-2]\n{settings}\n"
    alberta.add_default_yields(fleet, dice)
    united_states.add_tables(fleet, dice, CAR_TABLES[seed % len(CAR_TABLES)])
    for number in range(farms):
        alberta.add_farm(fleet, dice, f"ab{number}")
    for number in range(3 * farms):  # fewer of CAR's claims come as far as tonnes
        united_states.add_farm(fleet, dice, f"us{number}")
    faults.add_faults(fleet, dice, farms // 4)
    for rows in fleet.rows.values():
        dice.shuffle(rows)
    return fleet
