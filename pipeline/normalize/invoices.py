"""Invoices and stocks: from a quantity of product to kilograms of synthetic N."""

import sys
from collections.abc import Mapping

import polars as pl
from polars import col

from pipeline.equations import Sheet, declared_in, equation, factors, step, with_lookup
from pipeline.findings import error, run_checks, warning
from pipeline.normalize import products, retail_items
from pipeline.normalize.applications import density_kg_l
from pipeline.normalize.rows import plain_sheet
from pipeline.normalize.units import is_bare_gallon, unit_factors, with_unit_factors
from schemas import figures, reference
from schemas.columns import Kind
from schemas.keys import ROWS_PER_SOURCE_KEY

_USUAL = ("usual_n_pct", "usual_lb_per_us_gal", "usual_source")
# Nothing is richer in N than anhydrous ammonia, which is 82% N and weighs under 0.7 kg/L.
_MOST_N_PER_KG, _MOST_N_PER_L = 0.82, 0.58

CONTEXT = (
    step("product_name", "The product that the name or grade stands for", "Products", Kind.NAME),
    *factors(reference.PRODUCTS, "Products", *_USUAL),
    step("is_other_item", "The name is that of a charge, a spray, seed or a manure", "Products", Kind.FLAG),
    *unit_factors("quantity"),
    density_kg_l,
)


@equation(kind=Kind.FLAG)
def holds_no_synthetic_n() -> pl.Expr:
    """The line is known to hold no synthetic N."""
    organic = (pl.coalesce(col.source, col.usual_source) != "synthetic").fill_null(False)
    in_n = (col.quantity_measure == "nitrogen").fill_null(False)
    content = pl.coalesce(col.n_pct, col.usual_n_pct)
    return organic | (~in_n & pl.when(content.is_null()).then(col.is_other_item).otherwise(content == 0))


@equation("kg N", "Units")
def n_kg() -> pl.Expr:
    """Synthetic N in the line; blank if that is not known."""
    n_fraction = pl.coalesce(col.n_pct, col.usual_n_pct) / 100
    n_per_amount = (
        pl.when(col.quantity_measure == "nitrogen")
        .then(1)
        .when(col.quantity_measure == "mass")
        .then(n_fraction)
        .otherwise(n_fraction * col.density_kg_l)
    )
    is_nothing = col.holds_no_synthetic_n | (col.quantity == 0).fill_null(False)
    return pl.when(is_nothing).then(0).otherwise(col.quantity * col.quantity_unit_size * n_per_amount)


@equation(kind=Kind.FLAG)
def n_is_known() -> pl.Expr:
    """The line's synthetic N is known."""
    return col.n_kg.is_not_null()


@equation(kind=Kind.FLAG)
def accounts_for_n() -> pl.Expr:
    """The line is of synthetic N, or says that none was bought."""
    return (col.n_is_known & ~col.holds_no_synthetic_n) | (col.product_name == "none").fill_null(False)


@equation("kg N")
def possible_n_kg() -> pl.Expr:
    """The most N that a line of unknown content could hold; blank if it has no weight or volume."""
    richest = pl.when(col.quantity_measure == "volume").then(_MOST_N_PER_L).otherwise(_MOST_N_PER_KG)
    size = pl.when(col.quantity < 0).then(0 - col.quantity).otherwise(col.quantity) * col.quantity_unit_size
    return pl.when(col.n_is_known).then(0).otherwise(size * richest)


INVOICE_SHEET, STOCK_SHEET = (
    plain_sheet(table, *declared_in(sys.modules[__name__])) for table in (figures.INVOICES, figures.STOCKS)
)

_UNKNOWN = ~col.n_is_known & pl.coalesce("n_pct", "usual_n_pct").is_null()
_OF_N = ~col.holds_no_synthetic_n & ~_UNKNOWN & col.quantity.ne_missing(0)
_SHEET = col.row_key // ROWS_PER_SOURCE_KEY
_FIRST_SHEET = _SHEET.min().over("farm_key", "invoice", "product", "quantity")
_IS_REPEATED = col.accounts_for_n & col.invoice.is_not_null() & (_SHEET > _FIRST_SHEET)
_CHECKS = (
    warning(
        "unknown_n_content",
        "product",
        _UNKNOWN & col.product.is_not_null(),
        "This product's N is not known. The farm's year is held if the line could hold enough to matter. Give n_pct."
        + col.suggestion.cast(pl.String).fill_null("")
        + f" {products.DECLARING_NO_N}",
    ),
    warning(
        "repeated_line",
        "product",
        col.is_repeated,
        "Another sheet has this line of this invoice too, and both were counted. Remove one of them.",
    ),
    error("blank", "quantity", _OF_N & col.quantity.is_null(), "This is blank. Give the quantity."),
    error("no_unit", "unit", _OF_N & col.unit.is_null(), "The quantity has no unit. Give one, such as t, lb or L."),
    error(
        "no_unit",
        "density_unit",
        col.density.is_not_null() & col.density_unit.is_null(),
        "The density has no unit. Give lb/gal or kg/L.",
    ),
    error(
        "no_density",
        "density",
        _OF_N & (col.quantity_measure == "volume") & col.density.is_null() & col.density_kg_l.is_null(),
        "The quantity is a volume, and this product has no usual density. Give density and density_unit.",
    ),
    error(
        "which_gallon",
        "unit",
        _OF_N & is_bare_gallon(col.unit) & ~col.is_in_the_us,
        "Outside the US, which gallon is this? Write US gal or imp gal.",
    ),
    error(
        "rate_of_nothing",
        "quantity",
        (col.product_name == "none") & (col.quantity != 0),
        "The product is said to be `none`, but the line shows some. Name it, or make the quantity 0.",
    ),
)


def normalize(sheet: Sheet, tables: Mapping[str, pl.DataFrame], findings: list[pl.DataFrame]) -> pl.DataFrame:
    """Work out the N in each line of `invoices` or `stocks`."""
    lines = tables[sheet.name]
    if lines.is_empty():
        return sheet.empty()
    known = products.identify(lines["product"])
    others = [retail_items.is_other_item(name) for name in known["product"]]
    known = known.with_columns(is_other_item=pl.Series(others, dtype=pl.Boolean))
    lines = with_lookup(lines, known, ["product"], ["product_name", "suggestion", "is_other_item", *_USUAL])
    abroad = tables["fields"].filter(col.country.ne_missing("US"))["farm_key"]
    lines = lines.with_columns(col.is_other_item.fill_null(False), is_in_the_us=~col.farm_key.is_in(abroad.implode()))
    lines = sheet.extend(with_unit_factors(lines, "quantity", "unit"))
    lines = lines.with_columns(is_repeated=_IS_REPEATED if sheet is INVOICE_SHEET else False)
    # A faulty line is the whole farm's, wherever it was delivered.
    findings += run_checks(sheet.name, lines.drop("field_id", strict=False), _CHECKS)
    return sheet.finish(lines)
