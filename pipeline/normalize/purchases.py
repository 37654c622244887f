"""Reconciles the N that a farm used, by its invoices, with the N in its application rows."""

from collections.abc import Mapping

import polars as pl
from polars import col

from pipeline.equations import equation, settled, total
from pipeline.normalize.rows import plain_sheet
from pipeline.normalize.units import unit_factors, with_unit_factors
from schemas import records
from schemas.columns import Kind


@equation("kg N", "Units")
def used_n_kg() -> pl.Expr:
    """Synthetic N used, by invoices and stocks."""
    return col.n_used * col.n_used_unit_size


@equation(kind=Kind.FLAG)
def unreconciled() -> pl.Expr:
    """Over 5% more N was used than the applications add up to."""
    over = pl.when(col.applied_n_kg == 0).then(col.used_n_kg > 0)
    return over.otherwise(settled(col.used_n_kg / col.applied_n_kg) > 1.05).fill_null(True)


@equation(kind=Kind.FLAG)
def overstated() -> pl.Expr:
    """The applications add up to over 5% more N than was used."""
    over = pl.when(col.used_n_kg == 0).then(col.applied_n_kg > 0)
    return over.otherwise(settled(col.applied_n_kg / col.used_n_kg) > 1.05).fill_null(True)


_APPLIED = total(
    "applied_n_kg",
    "Synthetic N in the farm's application rows, less any season whose rows are faulty",
    "seasons",
    "synthetic_n_kg",
    ["farm_key", "year"],
    "n_is_sound",
    unit="kg N",
)
PURCHASE_SHEET = plain_sheet(records.PURCHASES, *unit_factors("n_used"), used_n_kg, _APPLIED, unreconciled, overstated)


def normalize(tables: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    return PURCHASE_SHEET.finish(with_unit_factors(tables["purchases"], "n_used", "unit"), tables)
