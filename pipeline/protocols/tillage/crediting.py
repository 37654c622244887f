"""Joins in the protocol's tables, and works out each claim."""

from functools import cache

import polars as pl
from polars import col

import reference_data
from pipeline.equations import Sheet, constants, declared_in, with_lookup
from pipeline.findings import error, run_checks, warning
from pipeline.normalize.seasons import SEASON_SHEET
from pipeline.protocols.protocol import FarmRecords, ProtocolResult
from pipeline.protocols.shared_terms import CLAIM_COLUMNS, NOT_CLAIMED
from pipeline.protocols.tillage import practice, reduction
from pipeline.protocols.tillage.sites import SITES, figures_of
from schemas.columns import Table
from schemas.tillage import ADOPTION, ASSURANCE, COEFFICIENTS, RAW_COEFFICIENTS, REGIONS

NAME = "ab-tillage"
FOLDER = "ab_tillage"
WORKINGS = Sheet(
    f"{FOLDER}_workings",
    "claim",
    (*CLAIM_COLUMNS, *constants(FOLDER).values(), *NOT_CLAIMED, *declared_in(practice, reduction)),
    SEASON_SHEET.key,
)

_FIELD_CHECKS = (
    error(
        "unknown_site",
        "tillage_site",
        col.tillage_site.is_not_null() & col.site_approved.is_null(),
        "tillage_sites has no row for this site. Add one, or clear this to use the region's coefficients.",
    ),
    error(
        "site_shares",
        "tillage_site",
        ~col.shares_add_up,
        "This site's adoption shares do not add up to 100%. In tillage_sites, give all three shares or none.",
    ),
    warning(
        "region_overruled",
        "tillage_region",
        col.tillage_region != col.listed_region,
        "Table A1 puts the field's ecodistrict in another region, which was used. Check both.",
    ),
)
_SEASON_CHECKS = (
    warning(
        "tillage_lowered",
        "tillage",
        col.tillage != col.tillage_class,
        "The season's operations exceed Table 1.1's limits for this class, so a lower one was used. Check both.",
    ),
    warning(
        "blank_discretionary_tillage",
        "discretionary_pct",
        col.tillage.is_null() & (col.tillage_class == "no_till") & col.discretionary_pct.is_null(),
        "This is blank, and the season was classed as no-till without it. Fill it in to confirm.",
    ),
    warning(
        "crop_taken_as_annual",
        "crop",
        col.crop.is_in(["other", "forage_seed"]) & col.net_t_co2e.is_not_null(),
        "This crop was taken as an annual. If it is a perennial, which earns nothing, write perennial_forage.",
    ),
)


def credit(farms: FarmRecords) -> ProtocolResult:
    tables = dict(farms.tables)
    claims = with_lookup(farms.claims, tables["fields"], ["field_key"], ["ecodistrict"])
    claims = with_lookup(claims, _listed_regions(), ["ecodistrict"], ["listed_region"])
    claims = _with_tables(WORKINGS.extend(claims, tables), COEFFICIENTS, ASSURANCE)

    sites = claims.select("farm_id", *SITES.key).filter(claims["site_approved"].is_not_null())
    sites = sites.drop_nulls().unique(maintain_order=True)
    tables[SITES.name] = SITES.finish(_with_tables(sites, ADOPTION, RAW_COEFFICIENTS), tables)

    claims = WORKINGS.extend(claims, tables)
    fields = claims.filter(
        col.field_key.is_first_distinct() & (col.fails_faulty_site | col.tillage_region.is_not_null())
    )
    fields = with_lookup(fields.drop("year"), tables["fields"], ["field_key"], ["row_key"])
    findings = run_checks("fields", fields, _FIELD_CHECKS) + run_checks("seasons", claims, _SEASON_CHECKS)
    return ProtocolResult({SITES.name: tables[SITES.name], WORKINGS.name: WORKINGS.finish(claims)}, findings)


def _with_tables(rows: pl.DataFrame, *tables: Table) -> pl.DataFrame:
    for table in tables:
        rows = with_lookup(rows, reference_data.load(FOLDER, table), table.key, figures_of(table))
    return rows


@cache
def _listed_regions() -> pl.DataFrame:
    every = pl.int_ranges(col.first_ecodistrict, col.last_ecodistrict + 1)
    return reference_data.load(FOLDER, REGIONS).select("listed_region", ecodistrict=every).explode("ecodistrict")
