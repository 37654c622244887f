"""A claim's reduction under NERP 2.0, by the conventional baseline or either dynamic one."""

import polars as pl
from polars import col

from pipeline.equations import carried, equation, lookup
from pipeline.normalize import SHEETS
from pipeline.normalize.fields import ENROLLMENT_SHEET, FIELD_SHEET
from pipeline.protocols.nerp.emissions import measured_dry_fraction
from pipeline.protocols.nerp.fuel import burned_kg_co2e_per_l
from schemas.columns import Kind

INPUTS = (
    *carried(ENROLLMENT_SHEET, "baseline"),
    *carried(FIELD_SHEET, "risk_area"),
    lookup(
        SHEETS["default_yields"],
        "yield_kg_ha",
        {"risk_area": "risk_area", "crop": "crop", "irrigated": "irrigated", "default_yield_year": "year"},
        "default_yield_kg_ha",
        "AFSC's five-year average yield",
    ),
)


@equation(clause="§1.3", kind=Kind.FLAG)
def dynamic() -> pl.Expr:
    """The baseline is a dynamic one."""
    return (col.baseline != "conventional").fill_null(False)


@equation(clause="Appendix H", kind=Kind.FLAG)
def uses_default_yield() -> pl.Expr:
    """Dynamic Baseline Two is in force, which it is for the farm's first two years."""
    return (col.baseline == "dynamic-2").fill_null(False) & (col.year < col.farm_start_year + 2)


@equation(clause="Appendix H", kind=Kind.INTEGER)
def default_yield_year() -> pl.Expr:
    """The year whose default yield applies, if one does."""
    return pl.when(col.uses_default_yield).then(col.year)


@equation("kg", "§4.1.1, Appendix H", replaces=True)
def crop_mass_kg() -> pl.Expr:
    """Mass of the crop: as harvested, or by the default yield."""
    return pl.when(col.uses_default_yield).then(col.default_yield_kg_ha).otherwise(col.yield_kg_ha) * col.area_ha


@equation("kg", "§4.1.1", replaces=True)
def dry_mass_kg() -> pl.Expr:
    """Dry mass of the crop. A default yield is dried at the default moisture."""
    by_default = 1 - col.default_moisture_fraction
    return col.crop_mass_kg * pl.when(col.uses_default_yield).then(by_default).otherwise(measured_dry_fraction())


@equation("", "Table 1")
def modifier() -> pl.Expr:
    """Reduction modifier of the season's 4R level."""
    return (
        pl.when(col.level_4r == "basic")
        .then(col.basic_modifier)
        .when(col.level_4r.is_not_null())
        .then(col.higher_modifier)
    )


@equation("kg CO2e", "§4.1.1")
def baseline_kg_co2e() -> pl.Expr:
    """What this dry mass would have emitted: at the baseline intensity, or if dynamic, with no modifier."""
    unmodified = col.synthetic_and_residue_kg_co2e + col.manure_kg_co2e
    return (
        pl.when(col.dynamic).then(unmodified).otherwise(col.baseline_kg_co2e_per_kg * col.dry_mass_kg * col.gwp_ratio)
    )


@equation("kg CO2e", "§4.1.1")
def project_kg_co2e() -> pl.Expr:
    """Project emissions. The modifier does not apply to manure."""
    return col.synthetic_and_residue_kg_co2e * col.modifier + col.manure_kg_co2e


@equation("", "Appendix H")
def discount() -> pl.Expr:
    """Discount factor of a dynamic baseline, else 1."""
    return (
        pl.when(col.uses_default_yield)
        .then(col.dynamic_2_discount)
        .when(col.dynamic)
        .then(col.dynamic_1_discount)
        .otherwise(1)
    )


@equation("kg CO2e", "§4.1.1, Appendix H")
def gross_kg_co2e() -> pl.Expr:
    """The reduction before fuel. If dynamic, it equals discount × synthetic and residue × (1 − modifier)."""
    return (col.baseline_kg_co2e - col.project_kg_co2e) * col.discount


@equation("kg CO2e/L", "Table 8")
def diesel_kg_co2e_per_l() -> pl.Expr:
    """Emissions from a litre of diesel: the Handbook's, else from burning alone.

    Table 8 multiplies diesel's production and combustion factors, which is a misprint: they are added.
    """
    return pl.coalesce(col.handbook_diesel_kg_co2e_per_l, burned_kg_co2e_per_l("diesel"))


@equation("kg CO2e/L", "Table 8")
def gasoline_kg_co2e_per_l() -> pl.Expr:
    """Emissions from a litre of gasoline: the Handbook's, else from burning alone.

    Table 8 multiplies gasoline's production and combustion factors, which is a misprint: they are added.
    """
    return pl.coalesce(col.handbook_gasoline_kg_co2e_per_l, burned_kg_co2e_per_l("gasoline"))


@equation(clause="§4.1.1", kind=Kind.FLAG)
def registry_basis() -> pl.Expr:
    """The Handbook's GWP is set, and so is its factor for each fuel that the claim has."""
    diesel = (col.diesel_l == 0) | col.handbook_diesel_kg_co2e_per_l.is_not_null()
    gasoline = (col.gasoline_l == 0) | col.handbook_gasoline_kg_co2e_per_l.is_not_null()
    return col.gwp_is_set & diesel & gasoline
