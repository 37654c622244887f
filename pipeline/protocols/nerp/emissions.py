"""A season's N2O, by source and pathway. Baseline seasons and claims use the same equations.

Each version adds `residue_n_kg` and `leaching_fraction`, where the two texts differ.
"""

import polars as pl
from polars import col

from pipeline.equations import carried, equation, factors
from pipeline.normalize.fields import FIELD_SHEET
from pipeline.normalize.seasons import SEASON_SHEET
from pipeline.protocols.shared_terms import N2O_PER_N
from schemas.nerp import CROP_FACTORS, ECODISTRICT_FACTORS

ECODISTRICT_COLUMNS = ("ecodistrict_emission_pct", "ecodistrict_leaching_pct")
CROP_COLUMNS = tuple(name for name in CROP_FACTORS.by_name if name not in ("crop", "source"))

INPUTS = (
    *carried(FIELD_SHEET, "ecodistrict"),
    *carried(SEASON_SHEET, "irrigated", "yield_kg_ha", "moisture_pct", "synthetic_n_kg", "manure_n_kg_ha"),
    *factors(ECODISTRICT_FACTORS, "Table A-1", *ECODISTRICT_COLUMNS),
    *factors(CROP_FACTORS, "Table E-1", *CROP_COLUMNS),
)


def measured_dry_fraction() -> pl.Expr:
    return 1 - pl.coalesce(col.moisture_pct / 100, col.default_moisture_fraction)


def residue_n_per_dry_matter() -> pl.Expr:
    return col.above_ratio * col.above_n_fraction + col.below_ratio * col.below_n_fraction


@equation("kg", "§4.1.1")
def crop_mass_kg() -> pl.Expr:
    """Mass of the crop as harvested."""
    return col.yield_kg_ha * col.area_ha


@equation("kg", "§4.1.1")
def dry_mass_kg() -> pl.Expr:
    """Dry mass of the crop."""
    return col.crop_mass_kg * measured_dry_fraction()


@equation("kg N", "Table 8")
def manure_n_kg() -> pl.Expr:
    """Manure N applied to the whole area."""
    return col.manure_n_kg_ha * col.area_ha


@equation("kg N2O-N/kg N", "Table 8")
def emission_fraction() -> pl.Expr:
    """Direct emission factor: the ecodistrict's, or that of irrigated land."""
    return pl.when(col.irrigated).then(col.irrigated_emission_fraction).otherwise(col.ecodistrict_emission_pct / 100)


@equation("kg N2O", "Table 8")
def synthetic_direct_kg_n2o() -> pl.Expr:
    """Direct emissions from synthetic N."""
    return col.synthetic_n_kg * col.emission_fraction * N2O_PER_N


@equation("kg N2O", "Table 8")
def synthetic_volatilization_kg_n2o() -> pl.Expr:
    """Emissions from synthetic N that volatilizes and settles again."""
    return col.synthetic_n_kg * col.synthetic_volatilized_fraction * col.volatilized_emission_fraction * N2O_PER_N


@equation("kg N2O", "Table 8")
def synthetic_leaching_kg_n2o() -> pl.Expr:
    """Emissions from synthetic N that leaches."""
    return col.synthetic_n_kg * col.leaching_fraction * col.leached_emission_fraction * N2O_PER_N


@equation("kg N2O", "Table 8")
def manure_direct_kg_n2o() -> pl.Expr:
    """Direct emissions from manure N."""
    return col.manure_n_kg * col.emission_fraction * N2O_PER_N


@equation("kg N2O", "Table 8")
def manure_volatilization_kg_n2o() -> pl.Expr:
    """Emissions from manure N that volatilizes and settles again."""
    return col.manure_n_kg * col.manure_volatilized_fraction * col.volatilized_emission_fraction * N2O_PER_N


@equation("kg N2O", "Table 8")
def manure_leaching_kg_n2o() -> pl.Expr:
    """Emissions from manure N that leaches."""
    return col.manure_n_kg * col.leaching_fraction * col.leached_emission_fraction * N2O_PER_N


@equation("kg N2O", "Table 8")
def residue_direct_kg_n2o() -> pl.Expr:
    """Direct emissions from residue N."""
    return col.residue_n_kg * col.emission_fraction * N2O_PER_N


@equation("kg N2O", "Table 8")
def residue_leaching_kg_n2o() -> pl.Expr:
    """Emissions from residue N that leaches. Residue N does not volatilize."""
    return col.residue_n_kg * col.leaching_fraction * col.leached_emission_fraction * N2O_PER_N


@equation("kg CO2e", "§4.1.1")
def synthetic_and_residue_kg_co2e() -> pl.Expr:
    """Emissions from synthetic and residue N, by all pathways."""
    synthetic = col.synthetic_direct_kg_n2o + col.synthetic_volatilization_kg_n2o + col.synthetic_leaching_kg_n2o
    return (synthetic + col.residue_direct_kg_n2o + col.residue_leaching_kg_n2o) * col.gwp_n2o


@equation("kg CO2e", "§4.1.1")
def manure_kg_co2e() -> pl.Expr:
    """Emissions from manure N, by all pathways."""
    return (col.manure_direct_kg_n2o + col.manure_volatilization_kg_n2o + col.manure_leaching_kg_n2o) * col.gwp_n2o
