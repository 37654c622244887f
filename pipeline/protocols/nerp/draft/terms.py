"""Where the draft's emissions, baseline and tests of an application differ from NERP 2.0's."""

import polars as pl
from polars import col

from pipeline.equations import Term, equation, total
from pipeline.protocols.nerp.baseline import BASELINE_YEARS, UNIT
from pipeline.protocols.nerp.emissions import residue_n_per_dry_matter
from pipeline.protocols.nerp.practice import COOL_SOIL_C, all_readings
from schemas.columns import Kind

# The draft's place for what NERP 2.0 says at each of these clauses. Its §1.1 has the conditions, and §1.2 the glossary.
CLAUSES = {
    "Table 1": "Table 1.1",
    "Table 8": "Table 2.5",
    "Table 11": "§2.6.1; NERP 2.0 Table 11",
    "Table A-1": "Table B.1",
    "Table E-1": "Table F1",
    "Appendix K": "Table 2.5; NERP 2.0 Appendix K",
    "§1.0": "§1.1; NERP 2.0 §1.0 for a renewal",
    "§1.4": "§1.2",
    "§2.0": "§2.2.2",
    "§3.1": "Table 1.1, §1.2",
    "§4.1.1": "§2.5.1",
    **dict.fromkeys(("§1.2", "§1.2(5)", "§1.3"), "§1.1"),
    # The draft is silent on these, and follows the adopted text.
    **{clause: f"NERP 2.0 {clause}" for clause in ("§1.2(1)", "§1.2(2)", "§1.2(7)", "§1.2(7)–(8)", "§1.2(12)")},
}


@equation("kg N", "Table 2.5")
def residue_n_kg() -> pl.Expr:
    """N in the crop's residue, above and below ground; as printed, with no yield ratio."""
    return col.dry_mass_kg * residue_n_per_dry_matter()


@equation("kg N/kg N", "Table 2.5")
def leaching_fraction() -> pl.Expr:
    """Share of N that leaches, with or without irrigation."""
    return col.ecodistrict_leaching_pct / 100


@equation(clause="Table 1.1", kind=Kind.FLAG)
def right_source() -> pl.Expr:
    """Ammonium-based, at every level."""
    return col.is_ammonium


@equation(clause="§1.2; NERP 2.0 §3.1", kind=Kind.FLAG, replaces=True)
def cool_by_readings() -> pl.Expr:
    """The soil was no warmer than 10 °C by three days of soil readings, or failing those, five of air temperature."""
    return all_readings(lambda soil_c: soil_c <= COOL_SOIL_C)


@equation(clause="Table 1.1", kind=Kind.FLAG)
def plain_in_fall() -> pl.Expr:
    """Known to be applied in fall, and not enhanced-efficiency."""
    return (col.in_fall & ~col.is_enhanced).fill_null(False)


@equation(clause="§2.2.2", kind=Kind.FLAG)
def kept() -> pl.Expr:
    """Every usable year is kept."""
    return col.usable


@equation("kg CO2e/kg", "§2.5.1")
def year_kg_co2e_per_kg() -> pl.Expr:
    """The unit's intensity that year."""
    return pl.when(col.usable).then(col.year_kg_co2e / col.year_dry_mass_kg)


@equation("kg CO2e/kg", "§2.5.1")
def recorded_kg_co2e_per_kg() -> pl.Expr:
    """The mean of the three years' intensities."""
    return pl.when(col.chosen_years == BASELINE_YEARS).then(col.chosen_intensities / BASELINE_YEARS)


def unit_terms(years: str) -> tuple[Term, ...]:
    meaning = "The chosen years' intensities, added"
    return (
        total("chosen_intensities", meaning, years, "year_kg_co2e_per_kg", UNIT, "chosen", unit="kg CO2e/kg"),
        recorded_kg_co2e_per_kg,
    )
