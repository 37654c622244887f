"""Doubts about a NERP baseline whose years look chosen: an ordinary one left out, or a very poor one kept in."""

import polars as pl
from polars import col

from pipeline.equations import Match, Tables, exact_sum, settled, with_lookup
from pipeline.protocols.nerp.baseline import BASELINE_YEARS, UNIT, UNIT_YEAR, BaselineSheets
from pipeline.suspects.declaring import Gain, doubt, suspects
from pipeline.suspects.figures import CROP, YIELD, percent
from pipeline.suspects.rows import with_season
from schemas.doubts import CHOSEN_BASELINE

# §1.2(11) calls a year devastating at half the mean of five.
_HISTORY_YEARS, _DEVASTATED_SHARE = 5, 0.5
_YIELD_KG_HA = col.year_dry_mass_kg / col.year_area_ha
_RAISED = col.baseline_kg_co2e_per_kg / col.plain_kg_co2e_per_kg - 1


@doubt(
    *("seasons", "exclude_from_baseline", Gain.BASELINE),
    code=CHOSEN_BASELINE,
    value=YIELD + " excluded",
    saw=pl.format(
        "The year is left out although its {} yielded {} of the mean, and that raises the baseline by {}",
        *(CROP, percent(col.yield_share), percent(_RAISED)),
    ),
    check="Only an extraordinary year may be left out. Clear the flag, or confirm it with the weather records.",
)
def ordinary_year_excluded() -> pl.Expr:
    """A year with an ordinary yield is excluded from a NERP baseline, which is the higher for it."""
    return col.exclude_from_baseline & (settled(_RAISED) > 0)


@doubt(
    *("seasons", "yield", Gain.BASELINE),
    code=CHOSEN_BASELINE,
    value=YIELD,
    saw=pl.format(
        "The year's {} yielded {} of the other years', and stays in the baseline because under five are on record",
        *(CROP, percent(col.yield_share)),
    ),
    check="Add earlier seasons of the crop, so that the protocol's test for a devastating year can be made.",
)
def poor_year_kept() -> pl.Expr:
    """With under five years on record, a nerp-2 baseline keeps one that yielded at most half of the others."""
    return (settled(col.yield_share) <= _DEVASTATED_SHARE) & (settled(_RAISED) > 0)


def find_excluded(
    protocol: str, tables: Tables, sheets: BaselineSheets, *, drops_poor_years: bool
) -> list[pl.DataFrame]:
    """Work out each baseline again with its excluded years put back, and doubt those that would lower it."""
    seasons = tables[sheets.seasons.name]
    excluded = seasons.select(UNIT).filter(seasons["exclude_from_baseline"])
    if excluded.is_empty():
        return []
    years = tables[sheets.years.name]
    years = years.filter(Match(years, excluded, UNIT).counts > 0, col.year_dry_mass_kg > 0).sort(UNIT_YEAR)
    years = years.with_columns(in_history=_among_latest(col.year.is_not_null(), _HISTORY_YEARS))
    mean_kg_ha = (exact_sum(_YIELD_KG_HA.filter("in_history")) / col.in_history.sum()).over(UNIT)
    years = years.with_columns(yield_share=_YIELD_KG_HA / mean_kg_ha)
    years = years.with_columns(is_ordinary=settled(col.yield_share) > _DEVASTATED_SHARE)
    is_kept = col.is_ordinary if drops_poor_years else col.is_ordinary | col.usable
    years = years.with_columns(in_plain=_among_latest(is_kept, BASELINE_YEARS))
    kg_co2e, dry_mass_kg = (col(name).filter("in_plain") for name in ("year_kg_co2e", "year_dry_mass_kg"))
    by_totals, by_years = exact_sum(kg_co2e) / exact_sum(dry_mass_kg), exact_sum(kg_co2e / dry_mass_kg) / BASELINE_YEARS
    plain = pl.when(col.in_plain.sum() == BASELINE_YEARS).then(by_totals if drops_poor_years else by_years)
    years = years.with_columns(plain_kg_co2e_per_kg=plain.over(UNIT))
    # A year that is too old for the baseline can still decide which others count as poor.
    put_back = years.filter(col.is_ordinary, ~col.usable, col.in_plain | (col.in_history & drops_poor_years))
    rows = _seasons_of(put_back, protocol, tables, sheets)
    return suspects(rows, [ordinary_year_excluded])


def find_poor(protocol: str, tables: Tables, sheets: BaselineSheets) -> list[pl.DataFrame]:
    """Compare each year of a short history with the others alone, since it drags down a mean that it is part of."""
    years = tables[sheets.years.name]
    others_kg_ha = (col.history_yields_kg_ha - col.dry_yield_kg_ha) / (col.history_years - 1)
    share = col.dry_yield_kg_ha / others_kg_ha
    poor = years.filter(col.chosen, col.history_years < _HISTORY_YEARS, settled(share) <= _DEVASTATED_SHARE)
    if poor.is_empty():
        return []
    poor = with_lookup(poor, tables[sheets.units.name], UNIT, ["chosen_kg_co2e", "chosen_dry_mass_kg"])
    without = (col.chosen_kg_co2e - col.year_kg_co2e) / (col.chosen_dry_mass_kg - col.year_dry_mass_kg)
    poor = poor.with_columns(yield_share=share, plain_kg_co2e_per_kg=without)
    # The year is confirmed once, on its poorest season.
    rows = _seasons_of(poor, protocol, tables, sheets).sort("yield_kg_ha", "field_id")
    return suspects(rows.filter(pl.struct(UNIT_YEAR).is_first_distinct()), [poor_year_kept])


def _among_latest(flag: pl.Expr, count: int) -> pl.Expr:
    return flag & (flag.cum_sum(reverse=True).over(UNIT) <= count)


def _seasons_of(years: pl.DataFrame, protocol: str, tables: Tables, sheets: BaselineSheets) -> pl.DataFrame:
    """Give these years' seasons, with the intensity of the baseline that is in use."""
    years = with_lookup(years, tables[sheets.units.name], UNIT, ["baseline_kg_co2e_per_kg"])
    years = years.select(*UNIT_YEAR, "yield_share", "plain_kg_co2e_per_kg", "baseline_kg_co2e_per_kg")
    naming = ("field_id", "farm_id", "season_key", "field_key", "exclude_from_baseline")
    seasons = tables[sheets.seasons.name].select(*naming, *UNIT_YEAR).join(years, on=UNIT_YEAR, maintain_order="left")
    seasons = with_season(seasons, tables, "row_key", "yield", "yield_unit", "yield_kg_ha")
    return seasons.with_columns(claim_protocol=pl.lit(protocol))
