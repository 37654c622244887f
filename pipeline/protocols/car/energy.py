"""Secondary emissions: electricity, and fuel by volume or by machine hours (§5.2)."""

import polars as pl
from polars import col

from pipeline.equations import Total, carried, count, equation, lookup, rule, settled, total
from pipeline.normalize import SHEETS
from pipeline.normalize.energy import ENERGY_SHEET as RECORDS
from pipeline.normalize.seasons import SEASON_SHEET
from pipeline.normalize.units import HA_PER_AC, L_PER_US_GAL
from pipeline.protocols.car.shared import FOLDER, SEASON, ratio, sheet
from schemas import car, keys
from schemas.columns import Kind

_T = "t CO2e"
_ROW = (keys.FIELD_ID, keys.YEAR, keys.SEASON_KEY, keys.ROW_KEY)


@equation(clause="§5.2", kind=Kind.FLAG)
def negligible() -> pl.Expr:
    """The increase is at most 5% of the baseline's use."""
    within = settled(ratio(col.increase, col.baseline_use)) <= 0.05
    return pl.coalesce(within, (col.baseline_use == 0) & (col.increase <= 0), False)


@equation(_T, "Eq. 5.30")
def electricity_t() -> pl.Expr:
    """Emissions from more electricity. Using less earns nothing."""
    counted = ~col.is_fuel & ~col.negligible & (col.increase > 0)
    return pl.when(counted).then(col.increase_l_or_kwh * col.kg_co2e_per_kwh / 1000).otherwise(0)


@equation(_T, "Eq. 5.32")
def fuel_t() -> pl.Expr:
    """Emissions from the change in this fuel.

    The protocol's Eq. 5.32 gives fuel emissions for the whole field, and its label "per acre" is a misprint.
    """
    kg_per_gal = pl.when(col.source == "diesel").then(col.diesel_kg_co2_per_gal).otherwise(col.gasoline_kg_co2_per_gal)
    emitted = col.increase_l_or_kwh / L_PER_US_GAL * kg_per_gal / 1000
    return pl.when(col.is_fuel & ~col.negligible).then(emitted).otherwise(0)


ENERGY = sheet(
    f"{FOLDER}_energy",
    "source of energy in a claimed season",
    ("row_key",),
    *_ROW,
    *(lookup(RECORDS, name, ["row_key"]) for name in ("source", "is_fuel", "increase", "baseline_use")),
    *(lookup(RECORDS, name, ["row_key"]) for name in ("increase_l_or_kwh", "kg_co2e_per_kwh")),
    *(negligible, electricity_t, fuel_t),
)


@equation("h", "Eq. 5.31")
def pass_hours() -> pl.Expr:
    """Time for the pass: as logged, else from its width and speed."""
    return pl.coalesce(col.hours, col.m2_per_ac / (col.width_m * col.speed_km_h * 1000) * col.area_ha / HA_PER_AC)


@equation(_T, "Eq. 5.31")
def pass_t() -> pl.Expr:
    """Emissions of the pass.

    The protocol's Eq. 5.31 gives a pass's emissions for the whole field, and its label "per acre" is a misprint.
    """
    factor = pl.when(col.fuel == "diesel").then(col.diesel_g_co2e_per_hp_h).otherwise(col.gasoline_g_co2e_per_hp_h)
    return factor * col.horsepower * col.pass_hours / 1e6


@equation(clause="Eq. 5.31", kind=Kind.FLAG)
def in_project() -> pl.Expr:
    """A pass of the project."""
    return col.scenario == "project"


@equation(clause="Eq. 5.31", kind=Kind.FLAG)
def in_baseline() -> pl.Expr:
    """A pass of the baseline."""
    return col.scenario == "baseline"


OPERATIONS = sheet(
    f"{FOLDER}_operations",
    "machine pass in a claimed season",
    ("row_key",),
    *_ROW,
    *(lookup(SHEETS[car.OPERATIONS.name], column.name, ["row_key"]) for column in car.OPERATIONS.columns[2:-1]),
    *carried(SEASON_SHEET, "area_ha"),
    *(pass_hours, pass_t, in_project, in_baseline),
)


def _sum(name: str, meaning: str, table: str, column: str, clause: str, where: str | None = None) -> Total:
    return total(name, meaning, table, column, SEASON, where, unit=_T, clause=clause)


@equation(_T, "Eq. 5.31, 5.32")
def extra_fuel_t() -> pl.Expr:
    """Emissions from more fuel: by the fuel rows if there are any, else by the passes. Never below 0."""
    by_passes = col.project_passes_t - col.baseline_passes_t
    return pl.when(col.fuel_rows > 0).then(col.logged_fuel_t).otherwise(by_passes).clip(0)


@equation(_T, "Eq. 5.29")
def secondary_t() -> pl.Expr:
    """Secondary emissions."""
    return col.extra_electricity_t + col.extra_fuel_t


@rule(
    "held",
    "Eq. 5.30",
    "Give kg_co2e_per_kwh: eGRID's annual total output rate for the field's subregion.",
    no_tonnes=True,
    tested=lambda: col.assessed & (col.extra_electricity_t > 0),
)
def grid_factor_missing() -> pl.Expr:
    """More electricity was used, and its emission factor is blank."""
    return col.assessed & col.extra_electricity_t.is_null()


@rule(
    "held",
    "Eq. 5.31",
    "Give each pass its hours, or both width_m and speed_km_h.",
    no_tonnes=True,
    tested=lambda: col.assessed & (col.fuel_rows == 0) & (col.project_passes_t + col.baseline_passes_t > 0),
)
def pass_time_missing() -> pl.Expr:
    """The time of a machine pass is unknown."""
    return col.assessed & (col.fuel_rows == 0) & (col.project_passes_t + col.baseline_passes_t).is_null()


TERMS = (
    _sum("extra_electricity_t", "Emissions from more electricity", ENERGY.name, "electricity_t", "Eq. 5.30"),
    count("fuel_rows", "Number of fuel rows in energy", ENERGY.name, SEASON, "is_fuel", "§5.2.2"),
    _sum("logged_fuel_t", "Emissions from the change in all fuels", ENERGY.name, "fuel_t", "Eq. 5.32"),
    _sum("project_passes_t", "Emissions of the project's passes", OPERATIONS.name, "pass_t", "Eq. 5.31", "in_project"),
    _sum("baseline_passes_t", "The same for the baseline", OPERATIONS.name, "pass_t", "Eq. 5.31", "in_baseline"),
    *(extra_fuel_t, secondary_t, grid_factor_missing, pass_time_missing),
)
