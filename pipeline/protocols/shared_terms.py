"""The columns, rules and needs that protocols share."""

from typing import Literal

import polars as pl
from polars import col

from pipeline.equations import Tables, Term, carried, equation, rule, with_lookup
from pipeline.normalize.enrollment_runs import ENROLLMENT_KEY
from pipeline.normalize.purchases import PURCHASE_SHEET
from pipeline.normalize.seasons import SEASON_SHEET
from pipeline.protocols.needs import Finder, Need
from schemas import keys
from schemas.columns import Kind

CLAIM_COLUMNS = (
    *(keys.FIELD_ID, keys.FARM_ID, keys.PROJECT_ID, keys.PROTOCOL, keys.YEAR, keys.CROP),
    *(keys.SEASON_KEY, keys.FIELD_KEY, keys.FARM_KEY, ENROLLMENT_KEY),
    *carried(SEASON_SHEET, "area_ha"),
)
N2O_PER_N = 44 / 28
_PURCHASE_COLUMN = {"n_understated": "unreconciled", "n_overstated": "overstated"}


@rule("not_claimed", "", "Set claim to yes, or leave it blank.")
def not_claimed() -> pl.Expr:
    """The season is marked as not claimed."""
    return ~col.claim


@rule(
    "held",
    "",
    "Add the season's applications, or a row with the product “none”.",
    no_tonnes=True,
    tested=lambda: col.application_rows > 0,
)
def no_applications() -> pl.Expr:
    """The season has no application rows, so its N is unknown."""
    return col.needs_applications & (col.application_rows == 0)


@equation(kind=Kind.FLAG)
def n_understated() -> pl.Expr:
    """By its purchases, the farm used over 5% more synthetic N that year than its applications add up to."""
    return col.unreconciled.fill_null(False)


@equation(kind=Kind.FLAG)
def n_overstated() -> pl.Expr:
    """The farm's applications that year add up to over 5% more synthetic N than its purchases show."""
    return col.overstated.fill_null(False)


@rule(
    "held",
    "",
    "Add the missing application rows, remove any that are there twice, or correct the purchases or invoices.",
    reach="claim",
    tested=lambda: col.unreconciled.is_not_null(),
)
def purchases_unreconciled() -> pl.Expr:
    """The farm's applications and purchases differ by over 5%, in a year and a direction that raise this claim."""
    return col.n_understated | col.leans_on_unreconciled_year


NOT_CLAIMED = (*carried(SEASON_SHEET, "claim"), not_claimed)
NO_APPLICATIONS = (*carried(SEASON_SHEET, "needs_applications", "application_rows"), no_applications)
APPLICATIONS_NEED = Need("no_applications", "applications", None, "the applications, or a row with the product “none”,")
ECODISTRICT_NEED = Need(
    "unknown_ecodistrict",
    "fields",
    "ecodistrict",
    pl.format("the ecodistrict of {}", col.field_id),
    col.ecodistrict.is_null(),
    whole=True,
)
# For any sheet that has farm_key and year.
PURCHASE_FLAGS = (*carried(PURCHASE_SHEET, *_PURCHASE_COLUMN.values()), n_understated, n_overstated)


def purchases_terms() -> tuple[Term, ...]:
    """List the terms that test purchases. The protocol adds `leans_on_unreconciled_year`, for other years."""
    return (*PURCHASE_FLAGS, purchases_unreconciled)


def purchase_flag(
    rows: pl.DataFrame, tables: Tables, flag: Literal["n_understated", "n_overstated"], year: str = "year"
) -> pl.Series:
    """The flag of each row's farm, in the year that its column `year` gives."""
    name = _PURCHASE_COLUMN[flag]
    found = with_lookup(
        rows.select("farm_key", year), tables["purchases"], {"farm_key": "farm_key", year: "year"}, [name]
    )
    return found[name].fill_null(False).alias(flag)


def purchases_need(years: Finder) -> Need:
    """Ask for purchases that agree. `years` gives each claim's mismatched years, as `purchase_year`."""

    def rows(claims: pl.DataFrame, tables: Tables) -> pl.DataFrame:
        wanted = [claims.filter("n_understated").select("season_key", purchase_year="year")]
        wanted.append(years(claims, tables).select("season_key", "purchase_year"))
        pairs = pl.concat(wanted).unique().sort("season_key", "purchase_year")
        pairs = claims.join(pairs, on="season_key", maintain_order="left_right")
        on = {"farm_key": "farm_key", "purchase_year": "year"}
        return with_lookup(pairs, tables["purchases"], on, ["row_key", "used_n_kg", "applied_n_kg", "uncertain_n_kg"])

    used, applied = (kg.round().cast(pl.Int64, strict=False).fill_null(0) for kg in (col.used_n_kg, col.applied_n_kg))
    sentence = (
        "purchases and applications that agree for {}, {}: {} kg N was used, and the applications come to {} kg N"
    )
    unknown = ", but the N of some products in invoices or stocks is not known. Give their n_pct"
    what = pl.format(sentence, col.farm_id, col.purchase_year, used, applied)
    what += pl.when(col.uncertain_n_kg.ne_missing(0)).then(pl.lit(unknown)).otherwise(pl.lit(""))
    return Need("purchases_unreconciled", "purchases", "n_used", what, rows=rows, whole=True)
