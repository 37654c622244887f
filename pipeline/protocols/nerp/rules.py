"""The rules that both versions have. Each adds `evidence_missing`, `new_land` and `baseline_incomplete`."""

from dataclasses import replace

import polars as pl
from polars import col

from pipeline.equations import Term, carried, count, equation, rule, settled
from pipeline.normalize.fields import ENROLLMENT_SHEET
from pipeline.normalize.seasons import SEASON_SHEET
from pipeline.protocols import shared_terms
from pipeline.protocols.nerp import farm_starts
from pipeline.protocols.nerp.baseline import BASELINE_YEARS
from pipeline.protocols.nerp.rule_reach import FARM_YEAR
from schemas.columns import Kind

PERIOD_YEARS, RENEWED_PERIOD_YEARS = 8, 13

# Twice what the highest N rate allowed would emit if all of it turned into N2O.
_MOST_BASELINE_KG_CO2E_HA = 1e6

INPUTS = (
    *carried(ENROLLMENT_SHEET, "start_year", "renewed"),
    *carried(SEASON_SHEET, "claim", "level_4r", "plan_signed", "grazed", "straw_burned", "perennial"),
    *(farm_starts.FARM_START, farm_starts.START_RENEWED),
)
SHARED = (
    *shared_terms.NO_APPLICATIONS,
    replace(shared_terms.no_applications, reach="crop_type", replaces=True),
    *shared_terms.purchases_terms(),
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
        count("farm_declined_seasons", "The farm's seasons that year with claim = no", workings, FARM_YEAR, "declined"),
    )


def _documented() -> pl.Expr:
    """There was fertilizer to test, and all its evidence is in."""
    return (col.synthetic_n_kg > 0) & (col.undocumented_rows == 0)


@equation(kind=Kind.FLAG)
def declined() -> pl.Expr:
    """The season is marked as not claimed."""
    return ~col.claim


@rule(
    "not_claimed", "§1.2(1)", "Set claim to yes, or leave it blank, on all the farm's seasons that year.", reach="claim"
)
def not_claimed() -> pl.Expr:
    """One of the farm's seasons that year is marked as not claimed, which withdraws them all."""
    return col.farm_declined_seasons > 0


@rule("ineligible", "§1.2(7)–(8)", reach="claim")
def ineligible_crop() -> pl.Expr:
    """The crop has no residue factors or is perennial, or the field was fallow, grazed or burned."""
    return col.yield_ratio.is_null() | col.perennial | col.grazed.fill_null(False) | col.straw_burned.fill_null(False)


@rule("ineligible", "§1.0", "If the period was extended, set renewed to yes.", reach="claim")
def crediting_period_over() -> pl.Expr:
    """The year is past the crediting period: 8 years from the farm's start, or 13 if renewed."""
    return col.year >= col.farm_start_year + pl.when(col.renewed & col.start_renewed).then(
        RENEWED_PERIOD_YEARS
    ).otherwise(PERIOD_YEARS)


@rule("ineligible", "Table A-1", "Give the field's ecodistrict, as Soil Landscapes of Canada maps it.", reach="claim")
def unknown_ecodistrict() -> pl.Expr:
    """The field's ecodistrict is blank, or is not in the protocol's table."""
    return col.ecodistrict_emission_pct.is_null()


@rule(
    "ineligible",
    "§1.2(5)",
    "Give the 4R level of a signed plan.",
    reach="crop_type",
    tested=lambda: col.plan_signed.is_not_null(),
)
def no_4r_plan() -> pl.Expr:
    """The season has no 4R level, or its plan was not signed."""
    return col.level_4r.is_null() | ~col.plan_signed.fill_null(True)


@rule("ineligible", "Table 1", reach="crop_type", tested=_documented)
def not_ammonium_based() -> pl.Expr:
    """A fertilizer was not ammonium-based, and the 4R level allows no exception for it."""
    return col.wrong_source_rows > 0


@rule("ineligible", "§3.1", reach="crop_type", tested=_documented)
def not_banded() -> pl.Expr:
    """A fertilizer was broadcast, or put in a band over 30% of the row."""
    return col.wrong_place_rows > 0


@rule("ineligible", "§1.4", reach="crop_type", tested=_documented)
def fall_uan() -> pl.Expr:
    """UAN was applied in fall."""
    return col.uan_in_fall_rows > 0


@rule("ineligible", "§3.1", reach="crop_type", tested=_documented)
def fall_warm_soil() -> pl.Expr:
    """A fertilizer was applied in fall before the soil had cooled."""
    return col.warm_in_fall_rows > 0


@rule("ineligible", "§1.2(1)", reach="claim")
def crop_type_excluded() -> pl.Expr:
    """Another of the farm's seasons of this crop type and year does not meet the 4R conditions."""
    return (col.crop_type_exclusions > 0) & ~col.own_exclusion


@rule(
    "held",
    "§1.2(2)",
    "Supply what the farm's other seasons of this crop type and year lack.",
    reach="claim",
    tested=lambda: (col.crop_type_holds == 0) | (col.crop_type_exclusions == 0),
)
def crop_type_held() -> pl.Expr:
    """Another of the farm's seasons of this crop type and year waits for evidence."""
    return (col.crop_type_holds > 0) & (col.crop_type_exclusions == 0) & ~col.own_hold


@rule(
    "held",
    "",
    "Check the yields and moisture of the baseline's seasons, or exclude a failed year.",
    reach="claim",
    no_tonnes=True,
    tested=lambda: col.baseline_kg_co2e.is_not_null(),
)
def baseline_implausible() -> pl.Expr:
    """The baseline comes to over 1,000 t CO2e/ha, which only a harvest of next to nothing can give."""
    return (settled(col.baseline_kg_co2e / col.area_ha) > _MOST_BASELINE_KG_CO2E_HA).fill_null(False)


@equation(kind=Kind.FLAG)
def leans_on_unreconciled_year() -> pl.Expr:
    """In one of the three baseline years, the farm's applications are over 5% above its purchases."""
    return baseline_is_overstated()


def baseline_is_overstated() -> pl.Expr:
    return ((col.chosen_years == BASELINE_YEARS) & (col.overstated_years > 0)).fill_null(False)


def could_have_baseline() -> pl.Expr:
    return col.yield_ratio.is_not_null() & ~col.fails_unknown_ecodistrict


def lacks_baseline() -> pl.Expr:
    return col.baseline_kg_co2e_per_kg.is_null() & could_have_baseline()
