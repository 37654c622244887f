"""Where a season is, which tillage class it falls in, and whether it can be claimed."""

import polars as pl
from polars import col

from pipeline.equations import carried, equation, factors, rule, settled
from pipeline.normalize.fields import FIELD_SHEET
from pipeline.normalize.seasons import SEASON_SHEET
from pipeline.protocols.needs import Need
from pipeline.protocols.shared_terms import ECODISTRICT_NEED
from schemas import words
from schemas.columns import Kind
from schemas.tillage import REGIONS

INPUTS = (
    *carried(FIELD_SHEET, "ecodistrict", "tillage_region"),
    *carried(SEASON_SHEET, "perennial", "tillage", "cultivations", "opener_passes", "opener_pct", "discretionary_pct"),
    *factors(REGIONS, "Table A1", "listed_region"),
)


@equation(clause="Table A1", kind=Kind.WORD, words=words.TILLAGE_REGIONS)
def region() -> pl.Expr:
    """The region that lists the field's ecodistrict, else the field's own tillage_region."""
    return pl.coalesce(col.listed_region, col.tillage_region)


@equation(clause="Table 1.1", kind=Kind.FLAG)
def exceeds_reduced_till() -> pl.Expr:
    """The cultivations on record are more than reduced till allows."""
    most = pl.when(col.crop == "fallow").then(col.most_fallow_cultivations).otherwise(col.most_cropped_cultivations)
    return col.cultivations.fill_null(0) > most


@equation(clause="Table 1.1", kind=Kind.FLAG)
def exceeds_no_till() -> pl.Expr:
    """The operations on record disturb more soil than no-till allows."""
    passes = col.opener_passes.fill_null(0)
    widest_pct = pl.when(passes > 1).then(col.two_pass_opener_pct).otherwise(col.one_pass_opener_pct)
    return pl.any_horizontal(
        col.cultivations.fill_null(0) > 0,
        passes > 2,
        settled(col.opener_pct.fill_null(0)) > widest_pct,
        settled(col.discretionary_pct.fill_null(0)) > col.most_discretionary_pct,
    )


@equation(clause="Table 1.1", kind=Kind.WORD, words=words.TILLAGE)
def tillage_class() -> pl.Expr:
    """The lower of the class stated and the class that the operations allow."""
    return pl.when(~col.fails_evidence_missing).then(
        pl.when((col.tillage == "full_till").fill_null(False) | col.exceeds_reduced_till)
        .then(pl.lit("full_till"))
        .when((col.tillage == "reduced_till").fill_null(False) | col.exceeds_no_till)
        .then(pl.lit("reduced_till"))
        .otherwise(pl.lit("no_till"))
    )


@rule("ineligible", "§1.1")
def ineligible_crop() -> pl.Expr:
    """The crop is a perennial."""
    return col.perennial


@rule("ineligible", "Table A4")
def before_crediting_period() -> pl.Expr:
    """The year is before 2002."""
    return col.year < col.first_crediting_year


@rule("ineligible", "Table A1", "Check the field's ecodistrict, or give its tillage_region.")
def unknown_ecodistrict() -> pl.Expr:
    """The field's ecodistrict is blank or is not in Table A1, and it has no tillage_region."""
    return col.region.is_null()


@rule("ineligible", "Table 1.1", tested=lambda: col.tillage_class.is_not_null())
def full_till() -> pl.Expr:
    """The season was under full tillage."""
    return (col.tillage_class == "full_till").fill_null(False)


@rule("held", "§1.1(2)", "Give tillage, or all of cultivations, opener_passes and opener_pct.", no_tonnes=True)
def evidence_missing() -> pl.Expr:
    """The season states no tillage class, and its operations are not enough to find one."""
    return col.tillage.is_null() & (col.cultivations.is_null() | col.opener_passes.is_null() | col.opener_pct.is_null())


_OPERATIONS = {
    "cultivations": "the number of cultivations",
    "opener_passes": "the number of opener passes",
    "opener_pct": "the share of the soil that the openers disturb",
}
# Someone who gave some of the operations is asked for the rest, and anyone else for the class.
_SOME_OPERATIONS = pl.any_horizontal(col(name).is_not_null() for name in _OPERATIONS)
NEEDS = (
    ECODISTRICT_NEED,
    Need("evidence_missing", "seasons", "tillage", "the tillage class", ~_SOME_OPERATIONS),
    *(
        Need("evidence_missing", "seasons", name, what, _SOME_OPERATIONS & col(name).is_null())
        for name, what in _OPERATIONS.items()
    ),
)
