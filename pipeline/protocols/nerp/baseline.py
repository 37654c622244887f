"""The conventional baseline: from a unit's seasons before the start, to its years, to one intensity.

A unit is a farm's crop in one ecodistrict, irrigated or not. Each version adds which years are `kept`
and how the chosen ones give `recorded_kg_co2e_per_kg`.
"""

from dataclasses import dataclass

import polars as pl
from polars import col

from pipeline.equations import Sheet, Term, carried, count, equation, lookup, step, total, with_lookup
from pipeline.findings import run_checks, warning
from pipeline.normalize import SHEETS
from pipeline.normalize.seasons import SEASON_SHEET
from pipeline.protocols.omissions import unrecorded_years
from pipeline.protocols.protocol import Tables
from schemas import keys
from schemas.columns import Column, Kind

UNIT = ("farm_key", "crop", "ecodistrict", "irrigated")
UNIT_YEAR = (*UNIT, "year")
BASELINE_YEARS = 3
_UNIT_COLUMNS = (keys.FARM_ID, keys.CROP, keys.ECODISTRICT, keys.IRRIGATED, keys.FARM_KEY)


@equation("kg CO2e", "§4.1.1")
def season_kg_co2e() -> pl.Expr:
    """The season's emissions, with no modifier."""
    return col.synthetic_and_residue_kg_co2e + col.manure_kg_co2e


@equation(clause="§1.3", kind=Kind.FLAG)
def spoils_year() -> pl.Expr:
    """The season is excluded from baselines, or has no yield."""
    return col.exclude_from_baseline | col.yield_kg_ha.is_null()


@equation(clause="§1.3", kind=Kind.FLAG)
def usable() -> pl.Expr:
    """No season of the year is excluded or lacks a yield, and the unit harvested something."""
    return pl.when(col.spoiling_seasons > 0).then(False).otherwise(col.year_dry_mass_kg > 0)


@equation(clause="§2.0", kind=Kind.FLAG)
def chosen() -> pl.Expr:
    """The year is one of the three latest that are kept."""
    return col.kept & (col.kept_rank <= BASELINE_YEARS)


@equation("kg CO2e/kg", "§4.1.1")
def baseline_kg_co2e_per_kg() -> pl.Expr:
    """The baseline intensity: the lower of the recorded and the approved one, or whichever exists."""
    recorded, approved = col.recorded_kg_co2e_per_kg, col.approved_kg_co2e_per_kg
    return pl.when(approved < recorded).then(approved).otherwise(pl.coalesce(recorded, approved))


def season_columns(emissions: tuple[Term, ...]) -> tuple[Column, ...]:
    return (
        *(keys.FIELD_ID, keys.FARM_ID, keys.YEAR, keys.CROP, keys.SEASON_KEY, keys.FIELD_KEY, keys.FARM_KEY),
        *carried(SEASON_SHEET, "area_ha", "exclude_from_baseline"),
        *(*emissions, season_kg_co2e, spoils_year),
    )


def year_columns(seasons: str, own: tuple[Term, ...]) -> tuple[Column, ...]:
    return (
        *(*_UNIT_COLUMNS, keys.YEAR),
        total("year_area_ha", "The unit's area that year", seasons, "area_ha", UNIT_YEAR, unit="ha"),
        total("year_dry_mass_kg", "The unit's dry mass that year", seasons, "dry_mass_kg", UNIT_YEAR, unit="kg"),
        total(
            "year_kg_co2e",
            "The unit's emissions that year",
            seasons,
            "season_kg_co2e",
            UNIT_YEAR,
            unit="kg CO2e",
        ),
        count(
            "spoiling_seasons",
            "Seasons that are excluded or have no yield",
            seasons,
            UNIT_YEAR,
            "spoils_year",
        ),
        *(usable, *own),
        step("kept_rank", "Kept years of the unit from this one on: 1 for the latest", "§2.0", Kind.INTEGER),
        chosen,
    )


def unit_columns(years: str, own: tuple[Term, ...]) -> tuple[Column, ...]:
    return (
        *_UNIT_COLUMNS,
        count("chosen_years", "Number of baseline years chosen", years, UNIT, "chosen", "§2.0"),
        *own,
        lookup(SHEETS["approved_baselines"], "kg_co2e_per_kg", UNIT, "approved_kg_co2e_per_kg"),
        baseline_kg_co2e_per_kg,
    )


@dataclass(frozen=True)
class BaselineSheets:
    seasons: Sheet
    years: Sheet
    units: Sheet

    def work_out(
        self, seasons: pl.DataFrame, claims: pl.DataFrame, tables: dict[str, pl.DataFrame]
    ) -> dict[str, pl.DataFrame]:
        """The three tables, for the units of `claims`, from their `seasons` before the start."""
        own = {self.seasons.name: self.seasons.finish(seasons, tables)}
        years = self.years.extend(_distinct(own[self.seasons.name], UNIT_YEAR), own)
        # A version may rank twice: usable years for the yield history, then those that it keeps.
        for flag in ("usable", "kept"):
            if f"{flag}_rank" in self.years.by_name:
                rank = col(flag).cast(pl.Int64).cum_sum(reverse=True).over(UNIT)
                years = self.years.extend(years.with_columns(rank.alias(f"{flag}_rank")), own)
        own[self.years.name] = self.years.finish(years)
        own[self.units.name] = self.units.finish(_distinct(claims, UNIT), tables | own)
        return own


def season_findings(seasons: pl.DataFrame, years: pl.DataFrame, tables: Tables) -> list[pl.DataFrame]:
    """Warn of what is left out of a baseline, since leaving something out can raise a credit."""
    seasons = with_lookup(seasons, years, UNIT_YEAR, ["kept", "chosen", "kept_rank"])
    seasons = with_lookup(
        seasons, tables["seasons"], SEASON_SHEET.key, ["row_key", "needs_applications", "application_rows"]
    )
    # A year older than the three chosen would not have been used anyway.
    passed_over = ~col.kept & (col.kept_rank < BASELINE_YEARS)
    checks = (
        warning(
            "baseline_year_excluded",
            "exclude_from_baseline",
            passed_over & col.exclude_from_baseline,
            "This takes a year out of the baseline. Keep the weather records that justify it.",
        ),
        warning(
            "baseline_year_skipped",
            "yield",
            passed_over & ~col.exclude_from_baseline,
            "The baseline skips this year: a season of the unit is excluded or has no yield, or the harvest "
            "was very poor. Add any missing yield, or keep the evidence.",
            value=pl.lit(None),
        ),
        warning(
            "no_applications_in_baseline",
            None,
            col.chosen & col.needs_applications & (col.application_rows == 0),
            "This baseline season has no application rows, and counts as unfertilized. "
            "Add them, or a row with the product `none`.",
        ),
    )
    return run_checks("seasons", seasons, checks)


def gap_findings(claims: pl.DataFrame, years: pl.DataFrame, tables: Tables) -> list[pl.DataFrame]:
    """Warn, once for each field, where a year that its baseline spans has no season on record."""
    oldest = years.select(*UNIT, first_year="year").filter(years["chosen"] & (years["kept_rank"] == BASELINE_YEARS))
    claims = claims.select(
        "row_key", "field_id", "farm_id", "year", "season_key", "field_key", "farm_start_year", *UNIT
    )
    claims = with_lookup(claims, oldest, UNIT, ["first_year"])
    gaps = claims.filter(unrecorded_years(claims, tables, "first_year", "farm_start_year") > 0)
    check = warning(
        "baseline_season_missing",
        None,
        col.field_key.is_first_distinct(),
        "The field lacks a season between the baseline's first year and the start. "
        "Add it, whatever the crop, or keep evidence that the farm did not work the field then.",
    )
    return run_checks("seasons", gaps, [check])


def _distinct(rows: pl.DataFrame, key: tuple[str, ...]) -> pl.DataFrame:
    return rows.select("farm_id", *key).unique(key).sort(key)
