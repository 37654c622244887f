"""Checks the tables that benchmarks are estimated from, once their cells are typed."""

import polars as pl
from polars import col

from pipeline.findings import Check, error, run_checks
from pipeline.normalize.counties import state_fips
from pipeline.normalize.reference import normalize_reference
from schemas import car
from schemas.columns import Table

_ERS_RATE = "lb_n_per_fertilized_acre"
_NATIONAL = r"(?i)^(u\.?s\.?( average| total)?|united states)$"


def county_yields(rows: pl.DataFrame, findings: list[pl.DataFrame]) -> pl.DataFrame:
    yields = normalize_reference(car.COUNTY_YIELDS, rows.with_columns(row_key=col.row), findings)
    return yields.select("county_fips", col.crop.cast(pl.String), "year", "yield_kg_ha")


def unwanted_rows(rows: pl.DataFrame) -> pl.Series:
    """The numbers of the rows for the whole country, and in ERS's long form, of those for another measure."""
    unwanted = col.state.str.contains(_NATIONAL)
    if "measure" in rows.columns:
        unwanted |= col.measure != _ERS_RATE
    return rows.filter(unwanted)["row"]


def by_state(table: Table, rows: pl.DataFrame, findings: list[pl.DataFrame]) -> pl.DataFrame:
    """One of the tables by state, with `state` as its two-digit code. An amount that is blank or 0 is unknown."""
    if "measure" in rows.columns:
        rows = rows.with_columns(
            n_rate_lb_ac=pl.coalesce("n_rate_lb_ac", pl.when(col.measure == _ERS_RATE).then("value"))
        )
    rows = rows.with_columns(col(pl.Enum).cast(pl.String), state=state_fips(col.state), state_as_typed="state")
    findings += run_checks(table.name, rows, _checks(table))
    kept = rows.select(name for name in table.by_name if name not in ("measure", "value"))
    return kept.with_columns(pl.when(col(pl.Float64) > 0).then(col(pl.Float64)))


def _checks(table: Table) -> list[Check]:
    unknown = col.state.is_null() & col.state_as_typed.is_not_null()
    cure = "This cannot be used. Give a US state's name or postal code."
    repeated = pl.struct(table.key).is_duplicated() & col.state.is_not_null() & col.year.is_not_null()
    checks = [
        error("unreadable", "state", unknown, cure, value=col.state_as_typed),
        error("repeated_key", None, repeated, f"This row is repeated. Keep one for each {table.grain}."),
    ]
    if "county_fips" in table.by_name:
        elsewhere = col.county_fips.str.head(2) != col.state
        checks.append(error("county_mismatch", "county_fips", elsewhere, "This county is in another state."))
    return checks
