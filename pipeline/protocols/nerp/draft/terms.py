"""Where the draft differs from NERP 2.0."""

import polars as pl
from polars import col

from pipeline.equations import Term, carried, count, equation, lookup, rule, total
from pipeline.normalize import SHEETS
from pipeline.normalize.fields import ENROLLMENT_SHEET
from pipeline.protocols.nerp.baseline import BASELINE_YEARS, UNIT
from pipeline.protocols.nerp.emissions import residue_n_per_dry_matter
from pipeline.protocols.nerp.fuel import burned_kg_co2e_per_l
from pipeline.protocols.nerp.practice import COOL_SOIL_C, all_readings
from pipeline.protocols.nerp.rules import lacks_baseline, wrong_practice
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
    **{clause: f"NERP 2.0 {clause}" for clause in ("§1.2(1)", "§1.2(2)", "§1.2(7)–(8)", "§1.2(12)")},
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


@equation(clause="§1.2; NERP 2.0 §3.1", kind=Kind.FLAG)
def cool_by_readings() -> pl.Expr:
    """The soil was no warmer than 10 °C by three days of soil readings, or failing those, five of air temperature."""
    return all_readings(lambda soil_c: soil_c <= COOL_SOIL_C)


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


@equation("", "Table 1.1, §1.1")
def modifier() -> pl.Expr:
    """Reduction modifier. A level above basic needs an enhanced-efficiency application."""
    higher = (col.level_4r != "basic") & (col.enhanced_rows > 0)
    from_nothing = pl.when(higher).then(col.higher_modifier).otherwise(col.basic_modifier)
    from_basic = pl.when(higher & (col.baseline_level_4r == "basic")).then(col.from_basic_modifier).otherwise(1)
    return (
        pl.when(col.level_4r.is_null())
        .then(None)
        .when(col.baseline_level_4r.is_null())
        .then(from_nothing)
        .otherwise(from_basic)
    )


@equation("kg CO2e", "§2.5.1, Appendix D")
def baseline_kg_co2e() -> pl.Expr:
    """Baseline emissions: by the unit's intensity, or lacking one, by the standardized baseline."""
    standardized = col.standardized_kg_n2o_per_ha * col.area_ha * col.gwp_n2o
    return (
        pl.when(col.baseline_kg_co2e_per_kg.is_null())
        .then(standardized)
        .otherwise(col.baseline_kg_co2e_per_kg * col.dry_mass_kg)
    )


@equation("kg CO2e", "§2.5.1")
def project_kg_co2e() -> pl.Expr:
    """Project emissions. The modifier applies to all of them."""
    return (col.synthetic_and_residue_kg_co2e + col.manure_kg_co2e) * col.modifier


@equation("kg CO2e", "§2.5.1")
def gross_kg_co2e() -> pl.Expr:
    """The reduction before fuel."""
    return col.baseline_kg_co2e - col.project_kg_co2e


@equation("kg CO2e/L", "Table G1")
def diesel_kg_co2e_per_l() -> pl.Expr:
    """Emissions from burning a litre of diesel."""
    return burned_kg_co2e_per_l("diesel")


@equation("kg CO2e/L", "Table G1")
def gasoline_kg_co2e_per_l() -> pl.Expr:
    """Emissions from burning a litre of gasoline."""
    return burned_kg_co2e_per_l("gasoline")


@equation(kind=Kind.FLAG)
def registry_basis() -> pl.Expr:
    """Never: no registry adopted this text."""
    return pl.lit(False)


@rule("ineligible", "§1.2(12)", "Enroll new land as a project of its own.")
def new_land() -> pl.Expr:
    """The field joined after the farm's start."""
    return col.start_year > col.farm_start_year


@rule("ineligible", "§1.1", "Add earlier seasons of this crop, an approved baseline or a standardized one.")
def baseline_incomplete() -> pl.Expr:
    """The unit has fewer than three usable years before the start, and no other baseline."""
    return lacks_baseline() & col.standardized_kg_n2o_per_ha.is_null()


@rule(
    "held",
    "§1.1, §2.6.1",
    "Fill in plan_signed, and each application's placement and date, cool_soil in fall, "
    "and ammonium_based for a blend.",
)
def evidence_missing() -> pl.Expr:
    """Evidence of the plan or an application is not in yet."""
    return col.plan_signed.is_null() | (col.undocumented_rows > 0)


@rule("held", "Table 2.5", "Give the season's yield.")
def yield_missing() -> pl.Expr:
    """The calculation needs the yield, which is blank."""
    return col.yield_kg_ha.is_null() & ~col.fails_ineligible_crop


@equation(clause="§1.2(1)", kind=Kind.FLAG)
def own_exclusion() -> pl.Expr:
    """The season itself broke a rule of conduct."""
    return wrong_practice()


@equation(clause="§1.2(2)", kind=Kind.FLAG)
def own_hold() -> pl.Expr:
    """The season itself waits for evidence."""
    return col.fails_evidence_missing | col.fails_no_applications | col.fails_yield_missing


@equation(clause="§1.2(1)", kind=Kind.FLAG)
def spreads_exclusion() -> pl.Expr:
    """The season excludes its crop type."""
    return col.own_exclusion


@equation(clause="§1.2(2)", kind=Kind.FLAG)
def spreads_hold() -> pl.Expr:
    """The season holds its crop type."""
    return col.own_hold


def unit_terms(years: str) -> tuple[Term, ...]:
    meaning = "The chosen years' intensities, added"
    return (
        total("chosen_intensities", meaning, years, "year_kg_co2e_per_kg", UNIT, "chosen", unit="kg CO2e/kg"),
        recorded_kg_co2e_per_kg,
    )


def claim_terms(applications: str) -> tuple[Term, ...]:
    standardized = SHEETS["standardized_baselines"]
    return (
        *carried(ENROLLMENT_SHEET, "baseline_level_4r"),
        lookup(standardized, "kg_n2o_per_ha", standardized.key, "standardized_kg_n2o_per_ha"),
        count("enhanced_rows", "Enhanced-efficiency applications", applications, ["season_key"], "is_enhanced"),
        *(modifier, baseline_kg_co2e, project_kg_co2e, gross_kg_co2e),
        *(diesel_kg_co2e_per_l, gasoline_kg_co2e_per_l, registry_basis),
        *(new_land, baseline_incomplete, evidence_missing, yield_missing),
        *(own_exclusion, own_hold, spreads_exclusion, spreads_hold),
    )
