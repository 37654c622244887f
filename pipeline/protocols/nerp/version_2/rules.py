"""The rules that only NERP 2.0 has, and how faults of conduct spread over a crop type."""

import polars as pl
from polars import col

from pipeline.equations import carried, equation, rule, settled, step
from pipeline.normalize.seasons import SEASON_SHEET
from pipeline.protocols.nerp.rules import lacks_baseline, wrong_practice
from schemas.columns import Kind

INPUTS = (
    *carried(SEASON_SHEET, "crop_failure", "soil_tested"),
    *carried(SEASON_SHEET, "synthetic_n_kg_ha", "other_organic_n_kg_ha", "recommended_n_kg_ha"),
    step("farm_approaches", "Number of baseline approaches among the farm's fields", "Appendix H", Kind.INTEGER),
    step(
        "unenrolled_seasons",
        "The farm's seasons that year on fields never in nerp-2",
        "§1.2(1)",
        Kind.INTEGER,
    ),
    step("missing_seasons", "The farm's fields enrolled that year that have no season", "§1.2(1)", Kind.INTEGER),
    step(
        "untested_seasons",
        "The field's seasons with no soil test, from the start to this one",
        "§3.0",
        Kind.INTEGER,
    ),
)


@rule("invalid", "Appendix H", "Give all the farm's fields the same baseline.")
def mixed_baselines() -> pl.Expr:
    """The farm's fields are enrolled under different baseline approaches."""
    return col.farm_approaches > 1


@rule("ineligible", "§3.0")
def crop_failure() -> pl.Expr:
    """The crop failed."""
    return col.crop_failure


@rule("ineligible", "§1.2(1)", "Enroll every field of the farm.")
def farm_not_fully_enrolled() -> pl.Expr:
    """The farm also worked a field that year that was never enrolled."""
    return col.unenrolled_seasons > 0


@rule("ineligible", "§1.2(12)", "Enroll new land as a project of its own, or use a dynamic baseline.")
def new_land() -> pl.Expr:
    """The field joined after the farm's start, under a conventional baseline."""
    return ~col.dynamic & (col.start_year > col.farm_start_year)


@rule(
    "ineligible",
    "§5.2.2",
    "Add earlier seasons of this crop or an approved baseline, or use a dynamic baseline.",
)
def baseline_incomplete() -> pl.Expr:
    """The unit has fewer than three usable years before the start, and no approved baseline."""
    return ~col.dynamic & lacks_baseline()


@rule("ineligible", "§1.2(9)")
def ineligible_amendment() -> pl.Expr:
    """Organic N other than manure was applied."""
    return col.other_organic_n_kg_ha > 0


@rule("ineligible", "§3.0")
def no_soil_test() -> pl.Expr:
    """The soil was not tested, and this field has already missed a test since the start."""
    return ~col.soil_tested.fill_null(True) & (col.untested_seasons > 1)


@rule("ineligible", "Table 1, Appendix H")
def above_recommended_rate() -> pl.Expr:
    """More synthetic N was applied than the advisor recommended."""
    return (settled(col.synthetic_n_kg_ha - col.recommended_n_kg_ha) > 0).fill_null(False)


@rule("held", "§1.2(1)", "Add a season for each enrolled field, a fallow one too, or give it an end_year.")
def season_missing() -> pl.Expr:
    """An enrolled field of the farm has no season that year."""
    return col.missing_seasons > 0


@rule(
    "held",
    "Table 11",
    "Fill in plan_signed and soil_tested; each application's placement and date, cool_soil in fall, and "
    "ammonium_based for a blend; and recommended_n under a dynamic baseline.",
)
def evidence_missing() -> pl.Expr:
    """Evidence of the plan, the soil test, the recommendation or an application is not in yet."""
    no_advice = col.dynamic & col.recommended_n_kg_ha.is_null()
    return col.plan_signed.is_null() | col.soil_tested.is_null() | no_advice | (col.undocumented_rows > 0)


@rule("held", "§1.2(15)", "Give the season's yield.")
def yield_missing() -> pl.Expr:
    """The calculation needs the yield, which is blank."""
    return col.yield_kg_ha.is_null() & ~col.uses_default_yield & ~col.fails_ineligible_crop


@rule("held", "Appendix H", "Give the field's risk_area, and a row in default_yields for its crop and year.")
def default_yield_missing() -> pl.Expr:
    """Dynamic Baseline Two needs a default yield that is not there."""
    return col.uses_default_yield & col.default_yield_kg_ha.is_null() & ~col.fails_ineligible_crop


@equation(clause="§1.2(1)", kind=Kind.FLAG)
def own_exclusion() -> pl.Expr:
    """The season itself broke a rule of conduct."""
    return wrong_practice() | col.fails_ineligible_amendment | col.fails_no_soil_test | col.fails_above_recommended_rate


@equation(clause="§1.2(2)", kind=Kind.FLAG)
def own_hold() -> pl.Expr:
    """The season itself waits for evidence."""
    no_yield = col.fails_yield_missing | col.fails_default_yield_missing
    return col.fails_evidence_missing | col.fails_no_applications | no_yield


@equation(clause="§1.2(1)", kind=Kind.FLAG)
def spreads_exclusion() -> pl.Expr:
    """The season excludes its crop type. From a crop failure, only an ineligible amendment does."""
    return pl.when(col.crop_failure).then(col.fails_ineligible_amendment).otherwise(col.own_exclusion)


@equation(clause="§1.2(2)", kind=Kind.FLAG)
def spreads_hold() -> pl.Expr:
    """The season holds its crop type. A crop failure does not."""
    return col.own_hold & ~col.crop_failure
