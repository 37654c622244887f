"""Warnings that both versions give, mostly where leaving a record out can raise a credit."""

import polars as pl
from polars import col

from pipeline.equations import Match, Tables, with_lookup
from pipeline.findings import run_checks, warning
from pipeline.normalize.seasons import SEASON_SHEET
from pipeline.protocols.nerp.baseline import BASELINE_YEARS, UNIT, UNIT_YEAR
from pipeline.protocols.shared_checks import unrecorded_years

CLAIM_CHECKS = (
    warning(
        "default_moisture",
        "moisture_pct",
        col.moisture_pct.is_null() & col.yield_kg_ha.is_not_null() & col.yield_ratio.is_not_null(),
        "The crop's default moisture was used. A verifier will ask for the moisture log: give its figure.",
    ),
    *(
        warning(
            "blank_eligibility_flag",
            flag,
            col(flag).is_null() & col.yield_ratio.is_not_null(),
            "This is blank, and was taken as no. Fill it in to confirm.",
        )
        for flag in ("grazed", "straw_burned")
    ),
    warning(
        "fallback_baseline",
        None,
        (col.chosen_years < BASELINE_YEARS) & col.gross_kg_co2e.is_not_null(),
        "The records give no three-year baseline, so an approved or standardized one stands alone. "
        "Keep its sign-off for the verifier.",
    ),
)
MANURE_ADVICE = "Give n_pct from a lab test or from Alberta's manure guide, as the protocol asks."
_NOWHERE = (
    "The ecodistrict is blank, or is not in the protocol's table, so the field earns nothing under NERP. Give its "
    "number from Soil Landscapes of Canada, or put that map in the fleet and give the field's location."
)


def once_each(findings: list[pl.DataFrame]) -> list[pl.DataFrame]:
    """Keep one finding for each row, since a season can serve two baselines."""
    return [rows.filter(col.row_key.is_first_distinct()) for rows in findings]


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
            "The baseline skips this year: a season of this crop is excluded or has no yield, or the harvest "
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
    return once_each(run_checks("seasons", seasons, checks))


def gap_findings(claims: pl.DataFrame, years: pl.DataFrame, tables: Tables) -> list[pl.DataFrame]:
    """Warn, once for each field, where a year that its baseline spans has no season on record."""
    oldest = years.select(*UNIT, first_year="year").filter(years["chosen"] & (years["kept_rank"] == BASELINE_YEARS))
    claims = claims.select("row_key", "field_id", "farm_id", "year", "season_key", "field_key", *UNIT)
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


def place_findings(enrollments: pl.DataFrame, listed: pl.Series, tables: Tables) -> list[pl.DataFrame]:
    fields = tables["fields"].select("row_key", "field_id", "farm_id", "field_key", "ecodistrict")
    enrolled = fields.filter(Match(fields, enrollments, ["field_key"]).counts > 0)
    unlisted = ~col.ecodistrict.is_in(listed.implode()).fill_null(False)
    return run_checks("fields", enrolled, [warning("unknown_ecodistrict", "ecodistrict", unlisted, _NOWHERE)])
