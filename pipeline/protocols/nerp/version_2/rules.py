"""The rules that only NERP 2.0 has."""

import polars as pl
from polars import col

from pipeline.equations import carried, count, equation, rule, settled, step
from pipeline.normalize.seasons import SEASON_SHEET
from pipeline.protocols.nerp.rule_reach import FARM_YEAR
from pipeline.protocols.nerp.rules import (
    baseline_is_overstated,
    could_have_baseline,
    lacks_baseline,
)
from schemas.columns import Kind

INPUTS = (
    *carried(SEASON_SHEET, "crop_failure", "soil_tested"),
    *carried(SEASON_SHEET, "synthetic_n_kg_ha", "other_organic_n_kg_ha", "recommended_n_kg_ha"),
    step("farm_approaches", "Number of baseline approaches among the farm's fields", "Appendix H", Kind.INTEGER),
    step("unenrolled_seasons", "The farm's seasons that year on fields never in nerp-2", "§1.2(1)", Kind.INTEGER),
    step("missing_seasons", "The farm's fields enrolled that year that have no season", "§1.2(1)", Kind.INTEGER),
    step("untested_seasons", "The field's seasons with no soil test, from the start to this one", "§3.0", Kind.INTEGER),
)


def _conventional() -> pl.Expr:
    return ~col.dynamic


@rule("invalid", "Appendix H", "Give all the farm's fields the same baseline.", reach="claim")
def mixed_baselines() -> pl.Expr:
    """The farm's fields are enrolled under different baseline approaches."""
    return col.farm_approaches > 1


@rule("ineligible", "§1.2(19)", reach="claim")
def before_crediting_period() -> pl.Expr:
    """The year is before 2002, when Alberta's offset system begins."""
    return col.year < 2002


@rule("ineligible", "§3.0", reach="claim")
def crop_failure() -> pl.Expr:
    """The crop failed."""
    return col.crop_failure


@rule("ineligible", "§1.2(1)", "Enroll every field of the farm.", reach="claim")
def farm_not_fully_enrolled() -> pl.Expr:
    """The farm also worked a field that year that was never enrolled."""
    return col.unenrolled_seasons > 0


@rule(
    "ineligible",
    "§1.2(12)",
    "Enroll new land as a project of its own, or use a dynamic baseline.",
    reach="claim",
    tested=_conventional,
)
def new_land() -> pl.Expr:
    """The field joined after the farm's start, under a conventional baseline."""
    return ~col.dynamic & (col.start_year > col.farm_start_year)


@rule(
    "ineligible",
    "§5.2.2",
    "Add earlier seasons of this crop or an approved baseline, or use a dynamic baseline.",
    reach="claim",
    tested=lambda: _conventional() & could_have_baseline(),
)
def baseline_incomplete() -> pl.Expr:
    """The farm has under three usable years of this crop here before the start, and no approved baseline."""
    return ~col.dynamic & lacks_baseline()


@rule("ineligible", "§1.2(9)", reach="crop_type_even_from_failure", tested=lambda: ~col.fails_no_applications)
def ineligible_amendment() -> pl.Expr:
    """Organic N other than manure was applied."""
    return col.other_organic_n_kg_ha > 0


@rule("ineligible", "§3.0", reach="crop_type", tested=lambda: col.soil_tested.is_not_null())
def no_soil_test() -> pl.Expr:
    """The soil was not tested, and this field has already missed a test since the start."""
    return ~col.soil_tested.fill_null(True) & (col.untested_seasons > 1)


@rule(
    "ineligible",
    "Table 1, Appendix H",
    reach="crop_type",
    tested=lambda: col.recommended_n_kg_ha.is_not_null() & ~col.fails_no_applications,
)
def above_recommended_rate() -> pl.Expr:
    """Over 5% more synthetic N was applied than the advisor recommended."""
    # The margin is our reading: no drill is exact.
    return (settled(col.synthetic_n_kg_ha - col.recommended_n_kg_ha * 1.05) > 0).fill_null(False)


@rule(
    "held", "§1.2(1)", "Add a season for each enrolled field, a fallow one too, or give it an end_year.", reach="claim"
)
def season_missing() -> pl.Expr:
    """An enrolled field of the farm has no season that year."""
    return col.missing_seasons > 0


@rule(
    "held",
    "Table 11",
    "Fill in plan_signed and soil_tested; each application's placement and date, cool_soil in fall, and "
    "ammonium_based for a blend; and recommended_n under a dynamic baseline.",
    reach="crop_type",
)
def evidence_missing() -> pl.Expr:
    """Evidence of the plan, the soil test, the recommendation or an application is not in yet."""
    no_advice = col.dynamic & col.recommended_n_kg_ha.is_null()
    return col.plan_signed.is_null() | col.soil_tested.is_null() | no_advice | (col.undocumented_rows > 0)


@rule(
    "held",
    "§1.2(15)",
    "Give the season's yield.",
    reach="crop_type",
    no_tonnes=True,
    tested=lambda: col.yield_kg_ha.is_not_null(),
)
def yield_missing() -> pl.Expr:
    """The calculation needs the yield, which is blank."""
    return col.yield_kg_ha.is_null() & ~col.uses_default_yield & ~col.fails_ineligible_crop


@rule(
    "held",
    "Appendix H",
    "Give the field's risk_area, and a row in default_yields for its crop and year.",
    reach="crop_type",
    no_tonnes=True,
    tested=lambda: col.uses_default_yield & col.default_yield_kg_ha.is_not_null(),
)
def default_yield_missing() -> pl.Expr:
    """Dynamic Baseline Two needs a default yield that is not there."""
    return col.uses_default_yield & col.default_yield_kg_ha.is_null() & ~col.fails_ineligible_crop


@equation(clause="§1.2(1)", kind=Kind.FLAG)
def lacks_tonnes() -> pl.Expr:
    """The claim belongs in the farm's total, but its tonnes cannot be worked out yet."""
    return col.in_farm_total & col.net_t_co2e.is_null()


FARM_UNKNOWN_CLAIMS = count(
    "farm_unknown_claims", "The farm's claims that year that lack tonnes", "nerp_2_workings", FARM_YEAR, "lacks_tonnes"
)


@rule(
    "held",
    "§1.2(1), §1.2(13)",
    "Supply the yields and applications that the farm's other fields lack that year.",
    reach="claim",
    tested=_conventional,
)
def farm_total_unknown() -> pl.Expr:
    """Another of the farm's claims that year has no tonnes yet, and under a conventional baseline may be a loss."""
    return ~col.dynamic & (col.farm_unknown_claims > pl.when(col.lacks_tonnes).then(1).otherwise(0))


@equation(kind=Kind.FLAG, replaces=True)
def leans_on_unreconciled_year() -> pl.Expr:
    """The farm's applications are over 5% above its purchases in a baseline year, which if dynamic is this one."""
    return pl.when(col.dynamic).then(col.n_overstated).otherwise(baseline_is_overstated())
