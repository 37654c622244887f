"""Energy use above the baseline, in litres or kilowatt hours for the whole area."""

from collections.abc import Mapping

import polars as pl
from polars import col

from pipeline.equations import carried, equation
from pipeline.findings import error, run_checks
from pipeline.normalize.rows import plain_sheet
from pipeline.normalize.seasons import SEASON_SHEET
from pipeline.normalize.units import is_bare_gallon, unit_factors, with_unit_factors
from schemas import records
from schemas.columns import Kind


@equation("L or kWh", "Units")
def increase_l_or_kwh() -> pl.Expr:
    """The increase over the whole area: litres of fuel, or kilowatt hours."""
    return col.increase * col.increase_unit_size * (col.area_ha / col.increase_unit_ha).fill_null(1)


@equation(kind=Kind.FLAG)
def is_diesel() -> pl.Expr:
    """The source is diesel."""
    return col.source == "diesel"


@equation(kind=Kind.FLAG)
def is_gasoline() -> pl.Expr:
    """The source is gasoline."""
    return col.source == "gasoline"


@equation(kind=Kind.FLAG)
def is_fuel() -> pl.Expr:
    """The source is a fuel, not electricity."""
    return col.is_diesel | col.is_gasoline


ENERGY_SHEET = plain_sheet(
    records.ENERGY,
    *carried(SEASON_SHEET, "area_ha", "country"),
    *unit_factors("increase"),
    *(increase_l_or_kwh, is_diesel, is_gasoline, is_fuel),
)
_CHECKS = (
    error(
        "wrong_unit",
        "unit",
        col.is_fuel != (col.increase_measure == "volume"),
        "This unit does not suit the source. Give fuel as a volume and electricity in kWh.",
    ),
    error(
        "too_much_energy",
        "increase",
        col.increase_l_or_kwh.abs() > 1e10,
        "This comes to over ten billion L or kWh. Check the amount and its unit.",
    ),
    error(
        "which_gallon",
        "unit",
        is_bare_gallon(col.unit) & col.country.ne_missing("US"),
        "Outside the US, which gallon is this? Write US gal or imp gal.",
    ),
)


def normalize(tables: Mapping[str, pl.DataFrame], findings: list[pl.DataFrame]) -> pl.DataFrame:
    energy = ENERGY_SHEET.finish(with_unit_factors(tables["energy"], "increase", "unit"), tables)
    findings += run_checks("energy", energy, _CHECKS)
    return energy
