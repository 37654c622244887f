"""Reconciles the N that a farm used, as typed or by its invoices and stocks, with the N in its application rows."""

import sys
from collections.abc import Mapping

import polars as pl
from polars import col

from pipeline.equations import Total, count, declared_in, equation, settled, total
from pipeline.findings import run_checks, warning
from pipeline.normalize.rows import plain_sheet
from pipeline.normalize.units import unit_factors, with_unit_factors
from schemas import records
from schemas.columns import Kind

_FARM_YEAR = ["farm_key", "year"]
_NEXT_YEAR = {"farm_key": "farm_key", "next_year": "year"}


def _known(name: str, meaning: str, table: str, on: list[str] | dict[str, str]) -> Total:
    return total(name, meaning, table, "n_kg", on, "n_is_known", unit="kg N")


def _possible(name: str, lines: str, table: str, on: list[str] | dict[str, str]) -> Total:
    return total(
        name, f"The most N that {lines} of unknown content could hold", table, "possible_n_kg", on, unit="kg N"
    )


ACCOUNTS = (
    *unit_factors("n_used"),
    count("invoice_lines", "Invoice lines that account for synthetic N", "invoices", _FARM_YEAR, "accounts_for_n"),
    _known("bought_n_kg", "Synthetic N on the year's invoices, less returns", "invoices", _FARM_YEAR),
    _known("carried_in_n_kg", "Synthetic N in store from earlier years", "stocks", _FARM_YEAR),
    _known("carried_out_n_kg", "Synthetic N left in store for the next year", "stocks", _NEXT_YEAR),
    _possible("possibly_bought_n_kg", "invoice lines", "invoices", _FARM_YEAR),
    _possible("possibly_carried_in_n_kg", "the year's stocks", "stocks", _FARM_YEAR),
    _possible("possibly_carried_out_n_kg", "the next year's stocks", "stocks", _NEXT_YEAR),
    total(
        "applied_n_kg",
        "Synthetic N in the farm's application rows, less any season whose rows are faulty",
        "seasons",
        "synthetic_n_kg",
        _FARM_YEAR,
        "n_is_sound",
        unit="kg N",
    ),
)


@equation(kind=Kind.INTEGER)
def next_year() -> pl.Expr:
    """The crop year after this one."""
    return col.year + 1


@equation("kg N", "Units")
def typed_n_kg() -> pl.Expr:
    """Synthetic N used, as typed in purchases."""
    return col.n_used * col.n_used_unit_size


@equation("kg N")
def invoiced_n_kg() -> pl.Expr:
    """Synthetic N used, by invoices and stocks. With no invoices of N, it is the least that was used."""
    return col.bought_n_kg + col.carried_in_n_kg - col.carried_out_n_kg


@equation("kg N")
def uncertain_n_kg() -> pl.Expr:
    """How far lines of unknown content could move that figure; blank if there is no limit."""
    return col.possibly_bought_n_kg + col.possibly_carried_in_n_kg + col.possibly_carried_out_n_kg


def _over(larger: pl.Expr, smaller: pl.Expr) -> pl.Expr:
    return pl.when(smaller <= 0).then(settled(larger - smaller) > 0).otherwise(settled(larger / smaller) > 1.05)


@equation(kind=Kind.FLAG)
def invoices_disagree() -> pl.Expr:
    """The invoices and stocks, as far as they are known, are over 5% from the applications."""
    under = (col.invoice_lines > 0) & _over(col.applied_n_kg, col.invoiced_n_kg)
    return under | _over(col.invoiced_n_kg, col.applied_n_kg)


@equation("kg N")
def used_n_kg() -> pl.Expr:
    """Synthetic N used: the typed figure, unless there is none or the invoices disagree."""
    return pl.when(col.typed_n_kg.is_null() | col.invoices_disagree).then(col.invoiced_n_kg).otherwise(col.typed_n_kg)


@equation(kind=Kind.FLAG)
def unreconciled() -> pl.Expr:
    """Over 5% more N was used, or may have been, than the applications add up to."""
    by_invoices = _over(col.invoiced_n_kg + col.uncertain_n_kg, col.applied_n_kg).fill_null(True)
    return by_invoices | _over(col.typed_n_kg, col.applied_n_kg).fill_null(False)


@equation(kind=Kind.FLAG)
def overstated() -> pl.Expr:
    """The applications add up to over 5% more N than was used, or may have been."""
    by_invoices = _over(col.applied_n_kg, col.invoiced_n_kg - col.uncertain_n_kg).fill_null(True)
    return ((col.invoice_lines > 0) & by_invoices) | _over(col.applied_n_kg, col.typed_n_kg).fill_null(False)


@equation(kind=Kind.FLAG)
def reconciles() -> pl.Expr:
    """The N that was used is known, and is within 5% of the applications."""
    all_accounted = ~_over(col.applied_n_kg, col.invoiced_n_kg - col.uncertain_n_kg).fill_null(True)
    return ~col.unreconciled & ~col.overstated & (col.typed_n_kg.is_not_null() | all_accounted)


PURCHASE_SHEET = plain_sheet(records.PURCHASES, *declared_in(sys.modules[__name__]))

_BELOW_NOTHING = warning(
    "negative_purchases",
    None,
    (col.invoice_lines > 0) & (settled(col.invoiced_n_kg) < 0),
    "More N was returned or carried over than the farm had in this crop year. "
    "Add the missing invoices, or give a return the crop year of its purchase.",
    value=pl.format("{} kg N", col.invoiced_n_kg.round().cast(pl.Int64, strict=False)),
)


def normalize(tables: Mapping[str, pl.DataFrame], findings: list[pl.DataFrame]) -> pl.DataFrame:
    """Give a row for each farm's year that has a typed figure, or invoices or stocks that may be of N."""
    rows = tables["purchases"]
    lines = [tables[name] for name in ("invoices", "stocks") if not tables[name].is_empty()]
    if rows.is_empty() and not lines:
        return PURCHASE_SHEET.empty()
    if lines:
        telling = (each.filter(col.accounts_for_n | ~col.n_is_known, col.year.is_not_null()) for each in lines)
        # The year's first line stands for its place.
        years = pl.concat(each.select("farm_id", *_FARM_YEAR, "row_key").sort("row_key") for each in telling)
        years = years.unique(_FARM_YEAR, keep="first", maintain_order=True).join(rows, on=_FARM_YEAR, how="anti")
        rows = pl.concat([rows, years], how="diagonal").sort(_FARM_YEAR)
    rows = PURCHASE_SHEET.finish(with_unit_factors(rows, "n_used", "unit"), tables)
    findings += run_checks("purchases", rows, [_BELOW_NOTHING])
    return rows
