"""Which columns of each protocol's workings lead from its baseline to its net."""

from dataclasses import dataclass

import polars as pl
from polars import col


@dataclass(frozen=True, eq=False)
class Bar:
    label: str
    # What it adds to one claim's net, in t CO2e. A deduction is negative.
    t_co2e: pl.Expr


_NERP_BASELINE = Bar("Baseline emissions", col.baseline_kg_co2e / 1000)
_NERP_PROJECT = Bar("Project emissions", -col.project_kg_co2e / 1000)
_NERP_FUEL = Bar("Extra fuel", -col.fuel_kg_co2e / 1000)

BARS: dict[str, tuple[Bar, ...]] = {
    "nerp-2": (
        _NERP_BASELINE,
        _NERP_PROJECT,
        Bar("Dynamic baseline's discount", (col.gross_kg_co2e - (col.baseline_kg_co2e - col.project_kg_co2e)) / 1000),
        _NERP_FUEL,
    ),
    "nerp-draft": (_NERP_BASELINE, _NERP_PROJECT, _NERP_FUEL),
    # Its coefficients are already net of the baseline.
    "ab-tillage": (
        Bar("Soil carbon above the baseline", col.soil_t_ha * col.area_ha),
        Bar("Allowance for reversals", col.soil_t_co2e - col.soil_t_ha * col.area_ha),
        Bar("N₂O avoided", col.n2o_t_co2e),
        Bar("Energy emissions avoided", col.energy_t_co2e),
    ),
    # The Reserve's factor is already net of the baseline. Leakage and carry-over lower the step that it is for.
    "car-nmp": (
        Bar("Reduction from the baseline N rate", col.primary_t),
        Bar("More organic N", -col.organic_t),
        Bar("More electricity", -col.extra_electricity_t),
        Bar("More fuel", -col.extra_fuel_t),
        Bar("Publicly funded share", col.net_t_co2e - col.reduction_t),
    ),
    "millar-2010": (
        Bar("Baseline emissions", col.baseline_kg_co2e_ha * col.area_ha / 1000),
        Bar("Project emissions", -col.project_kg_co2e_ha * col.area_ha / 1000),
    ),
}
