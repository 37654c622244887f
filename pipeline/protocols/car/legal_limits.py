"""Only a cut below what the law requires earns (§3.5.2), so a legal limit on N caps the year's baseline."""

import polars as pl
from polars import col

from pipeline.equations import Tables, carried, equation, settled, with_lookup
from pipeline.findings import error, run_checks
from pipeline.normalize.seasons import SEASON_SHEET
from pipeline.normalize.units import per_hectare, unit_factors, with_unit_factors
from pipeline.protocols.car.shared import LB_AC_PER_KG_HA, LB_N_AC, SEASON
from schemas.car import MOST_N_LB_AC

INPUTS = (*carried(SEASON_SHEET, "legal_n_limit"), *unit_factors("legal_n_limit"))


@equation(LB_N_AC, "§3.5.2")
def legal_limit_lb_ac() -> pl.Expr:
    """The most N that the law allows this season, if it sets a limit."""
    return per_hectare("legal_n_limit") * LB_AC_PER_KG_HA


def capped(source: str, synthetic: pl.Expr, organic: pl.Expr, limit: pl.Expr) -> pl.Expr:
    """Give one source's part of a baseline under a limit on the total. The excess comes off synthetic N first."""
    own, room = (synthetic, (limit - organic).clip(0)) if source == "synthetic" else (organic, limit)
    return pl.when(room < own).then(room).otherwise(own)


_CHECKS = (
    error(
        "no_unit",
        "legal_n_limit_unit",
        col.legal_n_limit_unit.is_null(),
        "The limit has no unit. Give one, such as lb N/ac.",
    ),
    error(
        "too_much_n",
        "legal_n_limit",
        settled(legal_limit_lb_ac.expr) > MOST_N_LB_AC,
        f"This comes to over {MOST_N_LB_AC} lb N/ac. Check the limit and its unit.",
    ),
)


def check_records(tables: Tables) -> list[pl.DataFrame]:
    """Report a limit that has no unit, or that cannot be one."""
    if tables["seasons"]["legal_n_limit"].null_count() == len(tables["seasons"]):
        return []
    return run_checks("seasons", _with_factors(tables["seasons"].drop_nulls("legal_n_limit")), _CHECKS)


def with_units(claims: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    """Add the factors of each claim's limit's unit."""
    return _with_factors(with_lookup(claims, tables["seasons"], SEASON, ["legal_n_limit_unit"]))


def _with_factors(rows: pl.DataFrame) -> pl.DataFrame:
    return with_unit_factors(rows, "legal_n_limit", "legal_n_limit_unit")
