"""Extra fuel, by either method of Appendix K. Each version adds the two fuels' factors."""

import polars as pl
from polars import col

from pipeline.equations import carried, count, equation, total
from pipeline.normalize.seasons import SEASON_SHEET

_SEASON = ("season_key",)
INPUTS = (
    *carried(SEASON_SHEET, "extra_passes"),
    count("fuel_rows", "Number of fuel rows in energy", "energy", _SEASON, "is_fuel", "Appendix K"),
    total("logged_diesel_l", "Extra diesel on record", "energy", "increase_l_or_kwh", _SEASON, "is_diesel", unit="L"),
    total("gasoline_l", "Extra gasoline on record", "energy", "increase_l_or_kwh", _SEASON, "is_gasoline", unit="L"),
)


def burned_kg_co2e_per_l(fuel: str) -> pl.Expr:
    gases = col(f"{fuel}_kg_co2_per_l") + col(f"{fuel}_kg_ch4_per_l") * col.gwp_ch4
    return gases + col(f"{fuel}_kg_n2o_per_l") * col.gwp_n2o


@equation("L", "Appendix K")
def diesel_l() -> pl.Expr:
    """Extra diesel: from the fuel rows (Method A) if there are any, else from extra passes (Method B)."""
    by_passes = col.extra_passes.fill_null(0) * col.area_ha * col.pass_diesel_l_ha * col.pass_margin
    return pl.when(col.fuel_rows > 0).then(col.logged_diesel_l).otherwise(by_passes)


@equation("kg CO2e", "Table 8")
def fuel_kg_co2e() -> pl.Expr:
    """Emissions from extra fuel. Using less earns nothing."""
    emitted = col.diesel_l * col.diesel_kg_co2e_per_l + col.gasoline_l * col.gasoline_kg_co2e_per_l
    return emitted.clip(lower_bound=0)


@equation("t CO2e", "§4.1.1")
def net_t_co2e() -> pl.Expr:
    """The claim's reduction, net of fuel. Unknown where a record that it needs is missing or implausible."""
    return pl.when(col.computable).then((col.gross_kg_co2e - col.fuel_kg_co2e) / 1000)
