"""The conventional baseline: from a unit's seasons before the start, to its years, to one intensity.

A unit is a farm's crop in one ecodistrict, irrigated or not. It has a baseline for each start of the farm, which
is one unless new land is a project of its own. Each version adds which years are `kept` and how
 the chosen ones give `recorded_kg_co2e_per_kg`.
"""

from dataclasses import dataclass

import polars as pl
from polars import col

from pipeline.equations import Sheet, Tables, Term, carried, count, equation, lookup, step, total, with_lookup
from pipeline.normalize import SHEETS
from pipeline.normalize.purchases import PURCHASE_SHEET
from pipeline.normalize.seasons import SEASON_SHEET
from schemas import keys
from schemas.columns import Column, Kind, year

CROP_AND_PLACE = ("farm_key", "crop", "ecodistrict", "irrigated")
UNIT = (*CROP_AND_PLACE, "farm_start_year")
UNIT_YEAR = (*UNIT, "year")
BASELINE_YEARS = 3
_START = year("farm_start_year", "The start that the baseline is for", required=True)
_UNIT_COLUMNS = (keys.FARM_ID, keys.CROP, keys.ECODISTRICT, keys.IRRIGATED, _START, keys.FARM_KEY)
_SEASON_COLUMNS = ("field_id", "farm_id", "year", "crop", "season_key", "field_key", "farm_key")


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


@equation(kind=Kind.FLAG)
def overstated_in_baseline() -> pl.Expr:
    """The year is chosen, and the farm's applications in it are over 5% above its purchases."""
    return col.chosen & col.overstated.fill_null(False)


@equation("kg CO2e/kg", "§4.1.1")
def baseline_kg_co2e_per_kg() -> pl.Expr:
    """The baseline intensity: the lower of the recorded and the approved one, or whichever exists."""
    recorded, approved = col.recorded_kg_co2e_per_kg, col.approved_kg_co2e_per_kg
    return pl.when(approved < recorded).then(approved).otherwise(pl.coalesce(recorded, approved))


def season_columns(emissions: tuple[Term, ...]) -> tuple[Column, ...]:
    return (
        *(keys.FIELD_ID, keys.FARM_ID, keys.YEAR, keys.CROP, keys.SEASON_KEY, keys.FIELD_KEY, keys.FARM_KEY),
        _START,
        *carried(SEASON_SHEET, "area_ha", "exclude_from_baseline"),
        *(*emissions, season_kg_co2e, spoils_year),
    )


def year_columns(seasons: str, own: tuple[Term, ...]) -> tuple[Column, ...]:
    return (
        *(*_UNIT_COLUMNS, keys.YEAR),
        total("year_area_ha", "The unit's area that year", seasons, "area_ha", UNIT_YEAR, unit="ha"),
        total("year_dry_mass_kg", "The unit's dry mass that year", seasons, "dry_mass_kg", UNIT_YEAR, unit="kg"),
        total("year_kg_co2e", "The unit's emissions that year", seasons, "season_kg_co2e", UNIT_YEAR, unit="kg CO2e"),
        count("spoiling_seasons", "Seasons that are excluded or have no yield", seasons, UNIT_YEAR, "spoils_year"),
        *(usable, *own),
        step("kept_rank", "Kept years of the unit from this one on: 1 for the latest", "§2.0", Kind.INTEGER),
        *(chosen, *carried(PURCHASE_SHEET, "overstated"), overstated_in_baseline),
    )


def unit_columns(years: str, own: tuple[Term, ...]) -> tuple[Column, ...]:
    return (
        *_UNIT_COLUMNS,
        count("chosen_years", "Number of baseline years chosen", years, UNIT, "chosen", "§2.0"),
        count(
            "overstated_years", "Chosen years with more N applied than bought", years, UNIT, "overstated_in_baseline"
        ),
        *own,
        lookup(SHEETS["approved_baselines"], "kg_co2e_per_kg", CROP_AND_PLACE, "approved_kg_co2e_per_kg"),
        baseline_kg_co2e_per_kg,
    )


@dataclass(frozen=True)
class BaselineSheets:
    seasons: Sheet
    years: Sheet
    units: Sheet

    def work_out(self, seasons: pl.DataFrame, claims: pl.DataFrame, tables: Tables) -> dict[str, pl.DataFrame]:
        """The three tables, for the units of `claims`, from their `seasons` before the start."""
        own = {self.seasons.name: self.seasons.finish(seasons, tables)}
        years = self.years.extend(_distinct(own[self.seasons.name], UNIT_YEAR), own)
        years = years.with_columns(unit_number=_in_order(years, UNIT).set_sorted())
        # A version may rank twice: usable years for the yield history, then those that it keeps.
        for flag in ("usable", "kept"):
            if f"{flag}_rank" in self.years.by_name:
                rank = col(flag).cast(pl.Int64).cum_sum(reverse=True).over("unit_number")
                years = self.years.extend(years.with_columns(rank.alias(f"{flag}_rank")), own)
        own[self.years.name] = self.years.finish(years, tables)
        own[self.units.name] = self.units.finish(_distinct(claims, UNIT), {**tables, **own})
        return own


def before_start(claims: pl.DataFrame, tables: Tables, listed: pl.Series) -> pl.DataFrame:
    """The seasons of these claims' units, on any field of the farm, once for each baseline that they serve.

    A unit with a `lowest_ecodistrict` takes the crop's seasons from all the farm's `listed` ecodistricts.
    """
    seasons = tables["seasons"]
    rows = seasons.select_seq(*_SEASON_COLUMNS, "irrigated")
    rows = with_lookup(rows, tables["fields"], ["field_key"], ["ecodistrict"])
    lowest = col.lowest_ecodistrict if "lowest_ecodistrict" in claims.columns else pl.lit(None, pl.Int64)
    units = claims.select(*UNIT, lowest_ecodistrict=lowest).unique()
    pooled = units.filter(col.lowest_ecodistrict.is_not_null())
    units = units.filter(col.lowest_ecodistrict.is_null()).sort("farm_start_year")
    # Nearly every unit has one baseline, and a lookup is much faster than a join.
    is_first = units.select(pl.struct(CROP_AND_PLACE).is_first_distinct()).to_series()
    parts = [with_lookup(rows, units.filter(is_first), CROP_AND_PLACE, ["farm_start_year", "lowest_ecodistrict"])]
    if not is_first.all():
        parts.append(rows.join(units.filter(~is_first), on=CROP_AND_PLACE))
    if not pooled.is_empty():
        placed = rows.filter(col.ecodistrict.is_in(listed.implode()))
        parts.append(placed.join(pooled.drop("ecodistrict"), on=["farm_key", "crop", "irrigated"]))
    earlier = pl.concat(part.filter(col.year < col.farm_start_year) for part in parts).drop("ecodistrict")
    return earlier if len(parts) == 1 else earlier.sort("season_key", "farm_start_year", "lowest_ecodistrict")


def _distinct(rows: pl.DataFrame, key: tuple[str, ...]) -> pl.DataFrame:
    order = _in_order(rows, key)
    firsts = order.arg_unique()
    return rows.select("farm_id", *key)[firsts.gather(order.gather(firsts).arg_sort())]


def _in_order(rows: pl.DataFrame, key: tuple[str, ...]) -> pl.Series:
    """One integer that sorts as the key does, which is much the quicker. A unit's key has no blank, and small spans."""
    order = pl.zeros(len(rows), pl.Int64, eager=True)
    if rows.is_empty():
        return order
    for name in key:
        part = rows[name].to_physical().cast(pl.Int64)
        part = part - part.min()
        order = order * (part.max() + 1) + part  # type: ignore[operator]
    return order
