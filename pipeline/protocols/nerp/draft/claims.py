"""A claim's reduction under the draft, and the rules that differ from NERP 2.0's."""

import polars as pl
from polars import col

from pipeline.equations import Term, carried, count, equation, lookup, rule
from pipeline.normalize import SHEETS
from pipeline.normalize.fields import ENROLLMENT_SHEET
from pipeline.protocols.nerp.fuel import burned_kg_co2e_per_l
from pipeline.protocols.nerp.rules import could_have_baseline, lacks_baseline
from schemas.columns import Kind


@equation("", "Table 1.1, §1.1")
def modifier() -> pl.Expr:
    """Reduction modifier. A level above basic needs an enhanced-efficiency application, and no plain N in fall."""
    higher = (col.level_4r != "basic") & (col.enhanced_rows > 0) & (col.plain_fall_rows == 0)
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


@rule("ineligible", "§1.2(12)", "Enroll new land as a project of its own.", reach="claim")
def new_land() -> pl.Expr:
    """The field joined after the farm's start."""
    return col.start_year > col.farm_start_year


@rule(
    "ineligible",
    "§1.1",
    "Add earlier seasons of this crop, an approved baseline or a standardized one.",
    reach="claim",
    tested=could_have_baseline,
)
def baseline_incomplete() -> pl.Expr:
    """The farm has under three usable years of this crop here before the start, and no other baseline."""
    return lacks_baseline() & col.standardized_kg_n2o_per_ha.is_null()


@rule(
    "held",
    "§1.1, §2.6.1",
    "Fill in plan_signed, and each application's placement and date, cool_soil in fall, "
    "and ammonium_based for a blend.",
    reach="crop_type",
)
def evidence_missing() -> pl.Expr:
    """Evidence of the plan or an application is not in yet."""
    return col.plan_signed.is_null() | (col.undocumented_rows > 0)


@rule(
    "held",
    "Table 2.5",
    "Give the season's yield.",
    reach="crop_type",
    no_tonnes=True,
    tested=lambda: col.yield_kg_ha.is_not_null(),
)
def yield_missing() -> pl.Expr:
    """The calculation needs the yield, which is blank."""
    return col.yield_kg_ha.is_null() & ~col.fails_ineligible_crop


def inputs(applications: str) -> tuple[Term, ...]:
    standardized = SHEETS["standardized_baselines"]
    return (
        *carried(ENROLLMENT_SHEET, "baseline_level_4r"),
        lookup(standardized, "kg_n2o_per_ha", standardized.key, "standardized_kg_n2o_per_ha"),
        count("enhanced_rows", "Enhanced-efficiency applications", applications, ["season_key"], "is_enhanced"),
        count(
            "plain_fall_rows",
            "Applications in fall that are not enhanced",
            applications,
            ["season_key"],
            "plain_in_fall",
        ),
    )
