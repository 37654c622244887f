"""The rules that both versions have. Each adds `own_exclusion`, `own_hold` and `evidence_missing`."""

import polars as pl
from polars import col

from pipeline.equations import Term, carried, count, equation, lookup, rule, settled, step
from pipeline.normalize.fields import ENROLLMENT_SHEET
from pipeline.normalize.seasons import SEASON_SHEET
from schemas.columns import Kind

FARM_YEAR = ("farm_key", "year")
_CROP_TYPE = (*FARM_YEAR, "crop")
# Twice what the highest N rate allowed would emit if all of it turned into N2O.
_MOST_BASELINE_KG_CO2E_HA = 1e6

INPUTS = (
    *carried(ENROLLMENT_SHEET, "start_year", "renewed"),
    *carried(SEASON_SHEET, "claim", "level_4r", "plan_signed", "grazed", "straw_burned", "perennial"),
    step("farm_start_year", "The earliest start_year of the farm's fields", "§1.2", Kind.INTEGER),
)


def counts(workings: str, applications: str) -> tuple[Term, ...]:
    """What the rules count in the season's applications and in the farm's other claims."""
    return (
        *(
            count(f"{flag}_rows", f"Applications that are {what}", applications, ["season_key"], flag)
            for flag, what in (
                ("wrong_source", "of a source that is not allowed"),
                ("wrong_place", "not banded or injected"),
                ("uan_in_fall", "UAN in fall"),
                ("warm_in_fall", "in fall on warm soil"),
                ("undocumented", "short of evidence"),
            )
        ),
        count(
            "farm_declined_seasons",
            "The farm's seasons that year with claim = no",
            workings,
            FARM_YEAR,
            "declined",
        ),
        count(
            "crop_type_exclusions",
            "Seasons that exclude the crop type",
            workings,
            _CROP_TYPE,
            "spreads_exclusion",
        ),
        count("crop_type_holds", "Seasons that hold the crop type", workings, _CROP_TYPE, "spreads_hold"),
    )


def level_of_season() -> Term:
    return lookup(SEASON_SHEET, "level_4r", SEASON_SHEET.key)


def wrong_practice() -> pl.Expr:
    wrong_time = col.fails_fall_uan | col.fails_fall_warm_soil
    return col.fails_no_4r_plan | col.fails_not_ammonium_based | col.fails_not_banded | wrong_time


@equation(kind=Kind.FLAG)
def declined() -> pl.Expr:
    """The season is marked as not claimed."""
    return ~col.claim


@rule("not_claimed", "§1.2(1)", "Set claim to yes, or leave it blank, on all the farm's seasons that year.")
def not_claimed() -> pl.Expr:
    """One of the farm's seasons that year is marked as not claimed, which withdraws them all."""
    return col.farm_declined_seasons > 0


@rule("ineligible", "§1.2(7)–(8)")
def ineligible_crop() -> pl.Expr:
    """The crop has no residue factors or is perennial, or the field was fallow, grazed or burned."""
    return col.yield_ratio.is_null() | col.perennial | col.grazed.fill_null(False) | col.straw_burned.fill_null(False)


@rule("ineligible", "§1.0", "If the period was extended, set renewed to yes.")
def crediting_period_over() -> pl.Expr:
    """The year is past the crediting period: 8 years from the farm's start, or 13 if renewed."""
    return col.year >= col.farm_start_year + pl.when(col.renewed).then(13).otherwise(8)


@rule("ineligible", "Table A-1", "Check the field's ecodistrict.")
def unknown_ecodistrict() -> pl.Expr:
    """The field's ecodistrict is blank, or is not in the protocol's table."""
    return col.ecodistrict_emission_pct.is_null()


@rule("ineligible", "§1.2(5)", "Give the level_4r of a signed 4R plan.")
def no_4r_plan() -> pl.Expr:
    """The season has no 4R level, or its plan was not signed."""
    return col.level_4r.is_null() | ~col.plan_signed.fill_null(True)


@rule("ineligible", "Table 1")
def not_ammonium_based() -> pl.Expr:
    """A fertilizer was not ammonium-based, and the 4R level allows no exception for it."""
    return col.wrong_source_rows > 0


@rule("ineligible", "§3.1")
def not_banded() -> pl.Expr:
    """A fertilizer was broadcast, or put in a band over 30% of the row."""
    return col.wrong_place_rows > 0


@rule("ineligible", "§1.4")
def fall_uan() -> pl.Expr:
    """UAN was applied in fall."""
    return col.uan_in_fall_rows > 0


@rule("ineligible", "§3.1")
def fall_warm_soil() -> pl.Expr:
    """A fertilizer was applied in fall before the soil had cooled."""
    return col.warm_in_fall_rows > 0


@rule("ineligible", "§1.2(1)")
def crop_type_excluded() -> pl.Expr:
    """Another of the farm's seasons of this crop and year broke a rule of conduct."""
    return (col.crop_type_exclusions > 0) & ~col.own_exclusion


@rule("held", "§1.2(2)", "Supply what the farm's other seasons of this crop and year lack.")
def crop_type_held() -> pl.Expr:
    """Another of the farm's seasons of this crop and year waits for evidence."""
    return (col.crop_type_holds > 0) & (col.crop_type_exclusions == 0) & ~col.own_hold


@rule("held", "", "Check the yields and moisture of the baseline's seasons, or exclude a failed year.")
def baseline_implausible() -> pl.Expr:
    """The baseline comes to over 1,000 t CO2e/ha, which only a harvest of next to nothing can give."""
    return (settled(col.baseline_kg_co2e / col.area_ha) > _MOST_BASELINE_KG_CO2E_HA).fill_null(False)


def lacks_baseline() -> pl.Expr:
    """Said only of a claim that could have had a baseline."""
    return col.baseline_kg_co2e_per_kg.is_null() & col.yield_ratio.is_not_null() & ~col.fails_unknown_ecodistrict
