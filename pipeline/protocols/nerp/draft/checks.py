"""Warnings where the draft, which lacks some of NERP 2.0's rules, lets a claim come out high."""

import polars as pl
from polars import col

from pipeline.equations import Tables, with_lookup
from pipeline.findings import run_checks, warning
from pipeline.normalize.seasons import SEASON_SHEET
from pipeline.protocols.nerp.baseline import UNIT, UNIT_YEAR, BaselineSheets
from pipeline.protocols.nerp.checks import once_each

_POOR_YEAR = warning(
    "poor_year_in_baseline",
    "yield",
    col.chosen & (col.chosen_years == 3) & (2 * col.year_kg_co2e_per_kg > col.chosen_intensities),
    "This year's intensity is more than the other two baseline years' together, which raises the credit. "
    "Check the yield, or set exclude_from_baseline if the season was extraordinary.",
    value=pl.lit(None),
)
_LEFT_OUT = warning(
    "organic_n_left_out",
    None,
    col.other_organic_n_kg_ha > 0,
    "This season had organic N other than manure, whose emissions are not counted. Tell the verifier.",
)


def findings(claims: pl.DataFrame, sheets: BaselineSheets, tables: Tables) -> list[pl.DataFrame]:
    """Run the draft's own warnings. `claims` are the workings, with each season's `row_key`."""
    earlier = with_lookup(tables[sheets.seasons.name], tables["seasons"], SEASON_SHEET.key, ["row_key"])
    earlier = with_lookup(earlier, tables[sheets.years.name], UNIT_YEAR, ["chosen", "year_kg_co2e_per_kg"])
    earlier = with_lookup(earlier, tables[sheets.units.name], UNIT, ["chosen_years", "chosen_intensities"])
    claims = with_lookup(claims, tables["seasons"], SEASON_SHEET.key, ["other_organic_n_kg_ha"])
    return once_each(run_checks("seasons", earlier, [_POOR_YEAR])) + run_checks("seasons", claims, [_LEFT_OUT])
