"""What makes an application's N unknown or impossible."""

import polars as pl
from polars import col

from pipeline.equations import settled
from pipeline.findings import error, warning
from pipeline.normalize.blends import differ
from pipeline.normalize.products import DECLARING_NO_N, SPRAY
from pipeline.normalize.seasons import MOST_N_KG_HA
from pipeline.normalize.units import is_bare_gallon

# A machine's passes overlap, so the area that it logs is often a few percent over the field's.
MOST_TREATED_FRACTION = 1.1

_BY_RATE = ~col.carries_nothing & ~col.n_as_stated
_OF_PRODUCT = (col.rate_measure != "nitrogen") & _BY_RATE & col.n_source.is_not_null()
_UNTESTED = col.n_test.is_null()
_OUTSIDE_US = col.country.ne_missing("US")

ALWAYS = (
    error(
        "unknown_product",
        "product",
        col.product.is_not_null() & col.n_source.is_null(),
        "This product is not known. Correct it, or give its source, and its n_pct or a rate in N."
        + col.suggestion.cast(pl.String).fill_null("")
        + f" {DECLARING_NO_N}",
    ),
    error(
        "blank",
        "product",
        col.product.is_null() & col.n_source.is_null(),
        "This is blank. Name the product, or say in source whether the N is synthetic or manure. "
        'If all of it is synthetic, put source = "synthetic" under [constants.applications] in settings.toml.',
    ),
    error("blank", "rate", col.rate.is_null() & _BY_RATE, "This is blank. Give the rate."),
    error(
        "no_unit",
        "rate_unit",
        col.rate_unit.is_null() & _BY_RATE,
        "The rate has no unit. Give one, such as lb N/ac for nitrogen or lb/ac for product.",
    ),
    error(
        "rate_of_nothing",
        "rate",
        ((col.product_name == "none") | ((col.product_name == SPRAY) & col.source.is_null())) & ~col.carries_nothing,
        "The product is said to be `none` or to hold no N, but the row shows some. Name the fertilizer. "
        "If nothing was applied, make the rate 0.",
    ),
    error(
        "no_n_pct",
        "n_pct",
        _OF_PRODUCT & pl.coalesce("n_test", "n_pct", "usual_n_pct", "first_figure").is_null(),
        "This product has no single usual N content. Give n_pct, a lab's figure in n_test, or the rate in N.",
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
        _OF_PRODUCT & _UNTESTED & (col.rate_measure == "volume") & col.density.is_null() & col.density_kg_l.is_null(),
        "The rate is a volume, and this product has no usual density. Give density and density_unit.",
    ),
    error(
        "which_gallon",
        "rate_unit",
        is_bare_gallon(col.rate_unit) & _OUTSIDE_US & _BY_RATE,
        "Outside the US, which gallon is this? Write US gal or imp gal.",
    ),
    error(
        "no_unit",
        "treated_area",
        col.treated_area.is_not_null() & col.treated_area_unit.is_null() & col.field_area_unit.is_null(),
        "The field has no area_unit, so this has no unit. Give treated_area_unit, or put the unit in this heading.",
    ),
    error(
        "zone_too_large",
        "treated_area",
        (settled(col.treated_fraction) > MOST_TREATED_FRACTION) & ~col.carries_nothing,
        "The zone is over 10% larger than the season's area. Check both, and their units.",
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
        col.product_name.is_null() & col.source.is_null() & col.is_synthetic & ~col.carries_nothing,
        "This grade names no single product, and was taken as a synthetic blend. "
        "Give its source to confirm, and its eef if it is coated or treated.",
    ),
)

_TESTED = col.n_test * col.n_test_unit_size
_TESTED_PCT = 100 * pl.when(col.n_test_per == "mass").then(_TESTED).otherwise(_TESTED / col.density_kg_l)
OF_TESTS = (
    error(
        "no_unit",
        "n_test_unit",
        ~_UNTESTED & col.n_test_unit.is_null(),
        "The test has no unit. Give one, such as lb/ton, lb/1000 gal or kg/m3.",
    ),
    error(
        "which_gallon",
        "n_test_unit",
        _OF_PRODUCT & ~_UNTESTED & col.n_test_unit.is_in(["lb/gal", "lb/1000 gal"]) & _OUTSIDE_US,
        "Outside the US, which gallon is this? Write lb/1000 US gal or lb/1000 imp gal.",
    ),
    error(
        "no_density",
        "density",
        _OF_PRODUCT
        & ~_UNTESTED
        & ((col.rate_measure == "mass") != (col.n_test_per == "mass"))
        & col.density.is_null()
        & col.density_kg_l.is_null(),
        "One of the rate and the test is by weight, and the other by volume. Give density and density_unit.",
    ),
    error(
        "out_of_range",
        "n_test",
        _TESTED > 1,
        "This is more N than the material weighs. Check the test and its unit.",
    ),
    error(
        "n_disagrees",
        "n_test",
        (_TESTED_PCT - col.n_pct).abs() > (col.n_pct * 0.05).clip(lower_bound=0.01),
        "This test and n_pct are over 5% apart. Correct one of them: 10 lb/ton is 0.5%.",
    ),
)

OF_STATEMENTS = (
    error(
        "no_unit",
        "stated_n_unit",
        col.stated_n.is_not_null() & col.stated_n_unit.is_null(),
        "This N has no unit. Give one, such as lb N/ac. If it is the product's percentage, map its heading to n_pct.",
    ),
    error(
        "n_disagrees",
        "stated_n",
        col.stated_n.is_not_null() & differ(col.n_kg_ha, col.stated_n_kg_ha),
        "This is over 5% from the N that the row's rate and product come to. Correct the one that is wrong. "
        "If the product is not of its usual strength, give n_pct.",
    ),
)
