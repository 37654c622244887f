"""Applications: from a rate of product to kilograms of N per hectare."""

import sys
from collections.abc import Mapping

import polars as pl
from polars import col

from pipeline.equations import carried, declared_in, equation, factors, lookup, settled, step, with_lookup
from pipeline.findings import error, run_checks, warning
from pipeline.normalize import products
from pipeline.normalize.fields import FIELD_SHEET
from pipeline.normalize.plausibility import APPLICATION_CHECKS
from pipeline.normalize.rows import plain_sheet
from pipeline.normalize.seasons import MOST_N_KG_HA, SEASON_SHEET
from pipeline.normalize.units import (
    KG_PER_LB,
    L_PER_US_GAL,
    hectares,
    is_bare_gallon,
    per_hectare,
    unit_factors,
    with_unit_factors,
)
from schemas import records, reference, words
from schemas.columns import Kind

CONTEXT = (
    *carried(SEASON_SHEET, "area_ha"),
    *carried(FIELD_SHEET, "country"),
    lookup(FIELD_SHEET, "area_unit", FIELD_SHEET.key, name="field_area_unit", meaning="Unit of the field's area"),
    step("product_name", "The product that the name or grade stands for", "Products", Kind.NAME),
    *factors(reference.PRODUCTS, "Products", *products.USUAL),
    *unit_factors("rate"),
)


@equation("", "Units")
def treated_fraction() -> pl.Expr:
    """Share of the season's area that a rate per area covers."""
    whole = col.treated_area.is_null() | col.rate_unit_ha.is_null()
    return pl.when(whole).then(1).otherwise(hectares(col.treated_area, col.field_area_unit) / col.area_ha)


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


@equation("kg N/ha", "Units")
def n_kg_ha() -> pl.Expr:
    """Nitrogen applied, over the season's whole area."""
    n_fraction = pl.coalesce(col.n_pct, col.usual_n_pct) / 100
    n_per_amount = (
        pl.when(col.rate_measure == "nitrogen")
        .then(1)
        .when(col.rate_measure == "mass")
        .then(n_fraction)
        .otherwise(n_fraction * col.density_kg_l)
    )
    return pl.when(col.carries_nothing).then(0).otherwise(per_hectare("rate") * col.treated_fraction * n_per_amount)


@equation(kind=Kind.FLAG)
def carries_nothing() -> pl.Expr:
    """The row records that nothing was applied."""
    return (col.product_name == "none").fill_null(False) & (col.rate.fill_null(0) == 0)


@equation(clause="Products", kind=Kind.WORD, words=words.SOURCES)
def n_source() -> pl.Expr:
    """Kind of N: the row's own, else the product's."""
    return pl.coalesce(col.source, col.usual_source)


@equation(clause="Products", kind=Kind.WORD, words=words.EEFS)
def eef_type() -> pl.Expr:
    """Enhanced-efficiency type: the row's own, else the product's."""
    return pl.coalesce(col.eef, col.usual_eef)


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

_OF_PRODUCT = (col.rate_measure != "nitrogen") & ~col.carries_nothing
_N_PCT = pl.coalesce(col.n_pct, col.usual_n_pct)
_CHECKS = (
    error(
        "unknown_product",
        "product",
        col.product.is_not_null() & col.n_source.is_null(),
        "This product is not known. Correct it, or give its source, and its n_pct or a rate in N."
        + col.suggestion.cast(pl.String).fill_null(""),
    ),
    error("blank", "rate", col.rate.is_null() & ~col.carries_nothing, "This is blank. Give the rate."),
    error(
        "no_unit",
        "rate_unit",
        col.rate_unit.is_null() & ~col.carries_nothing,
        "The rate has no unit. Give one, such as lb N/ac for nitrogen or lb/ac for product.",
    ),
    error(
        "rate_of_nothing",
        "rate",
        (col.product_name == "none") & (col.rate > 0),
        "The product is `none`, but the rate is above 0. Name the product, or make the rate 0.",
    ),
    error(
        "no_n_pct",
        "n_pct",
        _OF_PRODUCT & col.n_source.is_not_null() & _N_PCT.is_null(),
        "This product has no single usual N content. Give n_pct, or the rate in N.",
    ),
    error(
        "no_unit",
        "density_unit",
        col.density.is_not_null() & col.density_unit.is_null(),
        "The density has no unit. Give lb/gal or kg/L.",
    ),
    error(
        "no_density",
        "density",
        _OF_PRODUCT & (col.rate_measure == "volume") & col.density.is_null() & col.density_kg_l.is_null(),
        "The rate is a volume, and this product has no usual density. Give density and density_unit.",
    ),
    error(
        "which_gallon",
        "rate_unit",
        is_bare_gallon(col.rate_unit) & col.country.ne_missing("US") & ~col.carries_nothing,
        "Outside the US, which gallon is this? Write US gal or imp gal.",
    ),
    error(
        "zone_too_large",
        "treated_area",
        settled(col.treated_fraction) > 1.01,
        "The zone is larger than the season's area. Give it in the field's unit.",
    ),
    error(
        "too_much_n",
        "rate",
        settled(col.n_kg_ha) > MOST_N_KG_HA,
        f"This comes to over {MOST_N_KG_HA:,} kg N/ha. Check the rate and its unit.",
    ),
    warning(
        "blend_taken_as_synthetic",
        "product",
        col.product_name.is_null() & col.source.is_null() & col.is_synthetic,
        "This grade names no single product, and was taken as a synthetic blend. "
        "Give its source to confirm, and its eef if it is coated or treated.",
    ),
    warning(
        "date_outside_crop_year",
        "date",
        ~(col.date.dt.year() * 12 + col.date.dt.month() - col.year * 12).is_between(-6, 9),
        "This is not between June of the year before and September of the crop year. "
        "A fall application belongs to the next year's crop: check the date and the year.",
    ),
)
# A heading such as `Treated Acres` gives a unit to a column that is always in its field's.
_ZONE_UNIT = error(
    "unit_conflict",
    "treated_area",
    col.treated_area.is_not_null() & (col.treated_area_unit != col.field_area_unit.cast(pl.String)),
    "The heading's unit is not that of this field's area. Give both in one unit.",
)


def normalize(tables: Mapping[str, pl.DataFrame], findings: list[pl.DataFrame]) -> pl.DataFrame:
    rows = tables["applications"]
    known = products.identify(rows["product"])
    rows = with_lookup(rows, known, ["product"], ["product_name", "suggestion", *products.USUAL])
    rows = APPLICATION_SHEET.extend(with_unit_factors(rows, "rate", "rate_unit"), tables)
    findings += run_checks("applications", rows, (*_CHECKS, *APPLICATION_CHECKS))
    if "treated_area_unit" in rows.columns:
        findings += run_checks("applications", rows, [_ZONE_UNIT])
    return APPLICATION_SHEET.finish(rows)
