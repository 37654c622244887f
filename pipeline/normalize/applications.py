"""Applications: from a rate of product to kilograms of N per hectare."""

import sys
from collections.abc import Mapping

import polars as pl
from polars import col

import reference_data
from pipeline.equations import carried, declared_in, equation, factors, lookup, step, with_lookup
from pipeline.findings import run_checks
from pipeline.normalize import application_checks, blends, inhibitors, products
from pipeline.normalize.fields import FIELD_SHEET
from pipeline.normalize.rows import plain_sheet
from pipeline.normalize.seasons import SEASON_SHEET
from pipeline.normalize.stated_totals import total_findings
from pipeline.normalize.units import (
    HA_PER_AC,
    KG_PER_LB,
    L_PER_US_GAL,
    hectares,
    per_hectare,
    unit_factors,
    with_unit_factors,
)
from schemas import records, reference, words
from schemas.columns import Kind

_TEST_FACTORS = ("n_test_per", "n_test_unit_size")

CONTEXT = (
    *carried(SEASON_SHEET, "area_ha"),
    *carried(FIELD_SHEET, "country"),
    lookup(FIELD_SHEET, "area_unit", FIELD_SHEET.key, name="field_area_unit", meaning="Unit of the field's area"),
    step("product_name", "The product that the name or grade stands for", "Products", Kind.NAME),
    *factors(reference.PRODUCTS, "Products", *products.USUAL),
    *unit_factors("rate"),
    *unit_factors("stated_n"),
    *factors(reference.N_TEST_UNITS, "Units", *_TEST_FACTORS),
    *blends.STEPS,
    *inhibitors.STEPS,
)


@equation("", "Units")
def treated_fraction() -> pl.Expr:
    """Share of the season's area that a rate per area covers."""
    per_area = pl.coalesce(col.rate_unit_ha, col.stated_n_unit_ha, col.blend_n_lb_ac).is_not_null()
    zone_ha = hectares(col.treated_area, pl.coalesce(col.treated_area_unit, col.field_area_unit))
    return pl.when(col.treated_area.is_null() | ~per_area).then(1).otherwise(zone_ha / col.area_ha)


@equation("kg/L", "Units")
def density_kg_l() -> pl.Expr:
    """Density of a liquid: the row's own, else the product's."""
    return (
        pl.when(col.density.is_null())
        .then(col.usual_lb_per_us_gal * KG_PER_LB / L_PER_US_GAL)
        .when(col.density_unit == "lb/gal")
        .then(col.density * KG_PER_LB / L_PER_US_GAL)
        .when(col.density_unit == "kg/L")
        .then(col.density)
    )


def _over_season(quantity: str) -> pl.Expr:
    """Spread a zone's amount over its season's whole area.

    An amount for the whole field is already all that was applied, wherever it went.
    """
    return per_hectare(quantity) * pl.when(col(f"{quantity}_unit_ha").is_null()).then(1).otherwise(col.treated_fraction)


def _tested_n_per_amount() -> pl.Expr:
    tested = col.n_test * col.n_test_unit_size
    by_mass = pl.when(col.n_test_per == "mass").then(tested).otherwise(tested / col.density_kg_l)
    by_volume = pl.when(col.n_test_per == "volume").then(tested).otherwise(tested * col.density_kg_l)
    return pl.when(col.rate_measure == "mass").then(by_mass).otherwise(by_volume)


@equation("kg N/ha", "Units")
def stated_n_kg_ha() -> pl.Expr:
    """The N that the row states, over the season's whole area."""
    in_blend = col.blend_n_lb_ac * KG_PER_LB / HA_PER_AC * col.treated_fraction
    return pl.when(col.stated_n.is_null()).then(in_blend).otherwise(_over_season("stated_n"))


@equation("kg N/ha", "Units")
def n_kg_ha() -> pl.Expr:
    """Nitrogen applied, over the season's whole area."""
    n_fraction = pl.coalesce(col.n_pct, col.usual_n_pct) / 100
    n_per_amount = (
        pl.when(col.rate_measure == "nitrogen")
        .then(1)
        .when(col.n_test.is_not_null())
        .then(_tested_n_per_amount())
        .when(col.rate_measure == "mass")
        .then(n_fraction)
        .otherwise(n_fraction * col.density_kg_l)
    )
    from_rate = _over_season("rate") * n_per_amount
    return pl.when(col.carries_nothing).then(0).when(col.n_as_stated).then(col.stated_n_kg_ha).otherwise(from_rate)


@equation(kind=Kind.FLAG)
def carries_nothing() -> pl.Expr:
    """The row records that nothing was applied, or a product that holds no N."""
    no_rate = col.rate.fill_null(0) == 0
    no_content = pl.coalesce(col.n_test, col.n_pct, col.usual_n_pct) == 0
    n_free = (col.usual_n_pct == 0) & no_content & (no_rate | (col.rate_measure != "nitrogen").fill_null(True))
    return pl.when((col.product_name == "none").fill_null(False)).then(no_rate).otherwise(n_free.fill_null(False))


@equation(kind=Kind.FLAG)
def is_fertilizer_record() -> pl.Expr:
    """The row says something of the season's fertilizer, which a spray or an inhibitor does not."""
    return ~col.product_name.is_in(products.SPRAYS).fill_null(False) | ~col.carries_nothing


@equation(kind=Kind.FLAG)
def n_is_usual() -> pl.Expr:
    """The N rests on the product's usual content, and not on a figure of the row's own."""
    return col.n_pct.is_null() & col.n_test.is_null() & (col.rate_measure != "nitrogen") & ~col.n_as_stated


@equation(clause="Products", kind=Kind.WORD, words=words.SOURCES)
def n_source() -> pl.Expr:
    """Kind of N: the row's own, else the product's."""
    return pl.coalesce(col.source, col.usual_source)


@equation(clause="Products", kind=Kind.WORD, words=words.EEFS)
def eef_type() -> pl.Expr:
    """Enhanced-efficiency type: the row's own, else that of an inhibitor applied with it, else the product's."""
    return pl.coalesce(col.eef, col.same_day_inhibitor, col.usual_eef)


@equation(kind=Kind.FLAG)
def is_synthetic() -> pl.Expr:
    """The N is synthetic."""
    return col.n_source == "synthetic"


@equation(kind=Kind.FLAG)
def is_manure() -> pl.Expr:
    """The N is from manure."""
    return col.n_source == "manure"


@equation(kind=Kind.FLAG)
def is_other_organic() -> pl.Expr:
    """The N is organic, and not from manure."""
    return col.n_source == "other_organic"


@equation(kind=Kind.FLAG)
def is_cover_synthetic() -> pl.Expr:
    """Synthetic N for a cover crop."""
    return col.cover_crop & col.is_synthetic


@equation(kind=Kind.FLAG)
def is_cover_organic() -> pl.Expr:
    """Organic N for a cover crop."""
    return col.cover_crop & ~col.is_synthetic


APPLICATION_SHEET = plain_sheet(records.APPLICATIONS, *declared_in(sys.modules[__name__]))


def normalize(tables: Mapping[str, pl.DataFrame], findings: list[pl.DataFrame]) -> pl.DataFrame:
    rows = tables["applications"]
    given = {name for name in ("n_test", "stated_n") if rows[name].null_count() < len(rows)}
    known = products.identify(rows["product"])
    rows = with_lookup(rows, known, ["product"], ["product_name", "suggestion", *products.USUAL, *products.AS_POUNDS])
    if rows["product"].has_nulls():
        rows = _without_products(rows)
    rows = with_unit_factors(with_unit_factors(rows, "rate", "rate_unit"), "stated_n", "stated_n_unit")
    tests = reference_data.load("common", reference.N_TEST_UNITS)
    if "n_test" in given:
        rows = with_lookup(rows, tests, ["n_test_unit"], _TEST_FACTORS)
    else:
        rows = rows.with_columns(pl.lit(None, tests[name].dtype).alias(name) for name in _TEST_FACTORS)
    stating = "stated_n" in given or known["first_figure"].is_not_null().any()
    if stating:
        rows = blends.with_statements(APPLICATION_SHEET.extend(rows, tables))
    else:
        rows = blends.with_no_statements(rows)
    if known["product_name"].is_in(products.INHIBITORS).any():
        rows = inhibitors.with_inhibitors(APPLICATION_SHEET.extend(rows, tables), findings)
    else:
        rows = inhibitors.with_no_inhibitors(rows)
    rows = APPLICATION_SHEET.extend(rows, tables)
    checks = (
        *application_checks.ALWAYS,
        *(application_checks.OF_TESTS if "n_test" in given else ()),
        *((*application_checks.OF_STATEMENTS, *blends.CHECKS) if stating else ()),
    )
    findings += run_checks("applications", rows, checks) + total_findings(rows)
    return APPLICATION_SHEET.finish(rows)


def _without_products(rows: pl.DataFrame) -> pl.DataFrame:
    """Fill in the usual figures of the rows that name no product.

    A row with no product is a plain one of its source. With a rate of 0 it records that nothing was applied.
    """
    nothing = col.product.is_null() & (pl.coalesce("rate", "stated_n") == 0)
    return rows.with_columns(
        col.usual_eef.fill_null("none"),
        col.uan.fill_null(False),
        pl.when(~nothing.fill_null(False)).then(col.product_name).otherwise(pl.lit("none", pl.Categorical)),
        col.usual_source.fill_null(pl.when(nothing).then(pl.lit("synthetic", rows["usual_source"].dtype))),
    )
