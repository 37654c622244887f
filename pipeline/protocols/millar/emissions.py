"""Direct N2O from a rate of N, and the reduction between two rates: Eq. 1 to 3."""

import polars as pl
from polars import col

from pipeline.equations import equation
from pipeline.protocols.shared_terms import N2O_PER_N


def _emission_fraction(n_kg_ha: pl.Expr) -> pl.Expr:
    curved = col.tier_2_fraction_at_zero * (col.tier_2_growth_ha_kg * n_kg_ha).exp()
    return pl.when(col.tier == 1).then(col.tier_1_fraction).otherwise(curved)


def _kg_co2e_ha(n_kg_ha: pl.Expr, emission_fraction: pl.Expr) -> pl.Expr:
    return (n_kg_ha * emission_fraction + col.background_n2o_n_kg_ha) * N2O_PER_N * col.gwp_n2o


@equation("kg N2O-N/kg N", "Eq. 3")
def baseline_emission_fraction() -> pl.Expr:
    """Emission factor at the baseline rate."""
    return _emission_fraction(col.baseline_n_kg_ha)


@equation("kg N2O-N/kg N", "Eq. 3")
def project_emission_fraction() -> pl.Expr:
    """Emission factor at the project rate."""
    return _emission_fraction(col.project_n_kg_ha)


@equation("kg CO2e/ha", "Eq. 2")
def baseline_kg_co2e_ha() -> pl.Expr:
    """Direct emissions at the baseline rate."""
    return _kg_co2e_ha(col.baseline_n_kg_ha, col.baseline_emission_fraction)


@equation("kg CO2e/ha", "Eq. 2")
def project_kg_co2e_ha() -> pl.Expr:
    """Direct emissions at the project rate."""
    return _kg_co2e_ha(col.project_n_kg_ha, col.project_emission_fraction)


@equation("t CO2e/ha", "Eq. 1")
def reduction_t_co2e_ha() -> pl.Expr:
    """The reduction on a hectare; negative where the rate rose."""
    return (col.baseline_kg_co2e_ha - col.project_kg_co2e_ha) / 1000
