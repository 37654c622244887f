"""Where NERP 2.0's emissions, baseline and source rule differ from the draft's."""

import polars as pl
from polars import col

from pipeline.equations import Term, carried, count, equation, settled, step, total
from pipeline.normalize.seasons import SEASON_SHEET
from pipeline.protocols.nerp.baseline import BASELINE_YEARS, UNIT
from pipeline.protocols.nerp.emissions import residue_n_per_dry_matter
from schemas.columns import Kind

HISTORY_YEARS = 5


@equation("kg N", "Table 8")
def residue_n_kg() -> pl.Expr:
    """N in the crop's residue, above and below ground."""
    return col.dry_mass_kg / col.yield_ratio * residue_n_per_dry_matter()


@equation("kg N/kg N", "Table 8")
def leaching_fraction() -> pl.Expr:
    """Share of N that leaches: the ecodistrict's, or that of irrigated land."""
    return pl.when(col.irrigated).then(col.irrigated_leaching_fraction).otherwise(col.ecodistrict_leaching_pct / 100)


@equation(clause="Table 1", kind=Kind.FLAG)
def right_source() -> pl.Expr:
    """Ammonium-based, or enhanced-efficiency at a level above basic."""
    return col.is_ammonium | (col.is_enhanced & (col.level_4r != "basic").fill_null(False))


@equation("kg/ha", "§1.2(11)")
def dry_yield_kg_ha() -> pl.Expr:
    """The unit's dry yield that year."""
    return col.year_dry_mass_kg / col.year_area_ha


@equation(clause="§1.2(11)", kind=Kind.FLAG)
def in_yield_history() -> pl.Expr:
    """The year is one of the five latest that are usable."""
    return col.usable & (col.usable_rank <= HISTORY_YEARS)


@equation("kg/ha", "§1.2(11)")
def mean_dry_yield_kg_ha() -> pl.Expr:
    """The mean dry yield of those years."""
    return pl.when(col.history_years > 0).then(col.history_yields_kg_ha / col.history_years)


@equation(clause="§1.2(11)", kind=Kind.FLAG)
def kept() -> pl.Expr:
    """The year is usable, and yielded more than half the mean."""
    return pl.when(col.usable).then(settled(col.dry_yield_kg_ha / col.mean_dry_yield_kg_ha) > 0.5).otherwise(False)


@equation("kg CO2e/kg", "§4.1.1")
def recorded_kg_co2e_per_kg() -> pl.Expr:
    """The three years' emissions over their dry mass."""
    return pl.when(col.chosen_years == BASELINE_YEARS).then(col.chosen_kg_co2e / col.chosen_dry_mass_kg)


EMISSION_TERMS = (residue_n_kg, leaching_fraction)
PRACTICE_TERMS = (*carried(SEASON_SHEET, "level_4r"), right_source)


def year_terms(years: str) -> tuple[Term, ...]:
    return (
        dry_yield_kg_ha,
        step("usable_rank", "Usable years of the unit from this one on: 1 for the latest", "§1.2(11)", Kind.INTEGER),
        in_yield_history,
        count("history_years", "Years in the yield history", years, UNIT, "in_yield_history"),
        total(
            "history_yields_kg_ha",
            "Their dry yields, added",
            years,
            "dry_yield_kg_ha",
            UNIT,
            "in_yield_history",
            unit="kg/ha",
        ),
        *(mean_dry_yield_kg_ha, kept),
    )


def unit_terms(years: str) -> tuple[Term, ...]:
    return (
        total("chosen_kg_co2e", "Emissions in the chosen years", years, "year_kg_co2e", UNIT, "chosen", unit="kg CO2e"),
        total(
            "chosen_dry_mass_kg", "Dry mass in the chosen years", years, "year_dry_mass_kg", UNIT, "chosen", unit="kg"
        ),
        recorded_kg_co2e_per_kg,
    )
