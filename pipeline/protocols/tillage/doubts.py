"""Doubts about a tillage claim's region, site figures and openers."""

import sys

import polars as pl
from polars import col

import reference_data
from pipeline.equations import Tables, with_lookup
from pipeline.protocols.tillage.crediting import FOLDER
from pipeline.suspects.declaring import DoubtRules, Gain, doubt, doubts_in, suspects
from pipeline.suspects.figures import about, spoken, typed
from pipeline.suspects.rows import as_fields, as_seasons, of_reference, with_field
from pipeline.suspects.thresholds import LIMIT
from schemas.nerp import ECODISTRICT_FACTORS
from schemas.tillage import COEFFICIENTS, PARTS, TILLAGE_SITES

_IN_ALBERTA = ("parkland", "dry_prairie")
_SITE_T_HA = pl.sum_horizontal(f"{part}_t_ha" for part in PARTS)
_SITE = pl.format("{} t/ha for {} at {}", about(_SITE_T_HA), spoken("tillage_class"), col.tillage_site)


@doubt(
    *(TILLAGE_SITES.name, None, Gain.FIELD),
    value=_SITE,
    saw=pl.format("{}, where Table A4 gives the region's no-till {}", _SITE, about(col.no_till_t_ha)),
    check="Check that the site's figures are in t CO2e/ha for one year.",
)
def site_far_above_region() -> pl.Expr:
    """A site's figures give far more than Table A4 gives no-till in its region."""
    return col.no_till_t_ha * LIMIT.site_over_region < _SITE_T_HA


@doubt(
    *("fields", "tillage_region", Gain.FIELD),
    value=pl.format("{} for {}", col.tillage_region, col.ecodistrict),
    saw=pl.format(
        "Ecodistrict {} is put in the region {}, where Alberta has only parkland and dry prairie",
        *(col.ecodistrict, spoken("tillage_region")),
    ),
    check="Check the region and the ecodistrict.",
)
def region_outside_alberta() -> pl.Expr:
    """An Alberta ecodistrict that Table A1 lacks is declared to be in a region outside Alberta."""
    alberta = reference_data.load("nerp_2", ECODISTRICT_FACTORS)["ecodistrict"].implode()
    return col.listed_region.is_null() & col.ecodistrict.is_in(alberta) & ~col.tillage_region.is_in(_IN_ALBERTA)


@doubt(
    *("seasons", "opener_pct", Gain.SEASON),
    saw=pl.format("The openers disturb {}% of the surface, where even discs disturb several", typed(col.opener_pct)),
    check="Give it as a percentage: 40, not 0.4. If it is not known, leave it blank.",
)
def odd_opener() -> pl.Expr:
    """A no-till season's openers disturb at most 1% of the surface."""
    return (col.tillage_class == "no_till") & (col.opener_passes > 0) & (col.opener_pct <= 1)


@doubt(
    *("seasons", "discretionary_pct", Gain.SEASON),
    saw=pl.format(
        "{}% of the field was tilled, where as a fraction it is over no-till's limit", typed(col.discretionary_pct)
    ),
    check="Give it as a percentage: 15, not 0.15.",
)
def tillage_as_fraction() -> pl.Expr:
    """A no-till season's discretionary tillage is under 1%, and would be over the limit if it is a fraction."""
    return (col.tillage_class == "no_till") & col.discretionary_pct.is_between(
        col.most_discretionary_pct / 100, 1, "none"
    )


def _find(workings: pl.DataFrame, tables: Tables) -> list[pl.DataFrame]:
    def with_site_row(claims: pl.DataFrame) -> pl.DataFrame:
        claims = with_lookup(claims, tables[TILLAGE_SITES.name], TILLAGE_SITES.key, ["row_key"])
        return of_reference(claims).with_columns(claim_protocol="protocol")

    no_till = reference_data.load(FOLDER, COEFFICIENTS).filter(tillage_class="no_till")
    no_till = no_till.select("region", no_till_t_ha=pl.sum_horizontal(f"default_{part}_t_ha" for part in PARTS))
    on_sites = with_lookup(workings.drop_nulls("tillage_site"), no_till, ["region"], ["no_till_t_ha"])
    return [
        *suspects(on_sites, [site_far_above_region], with_site_row),
        *suspects(
            workings, [region_outside_alberta], lambda c: as_fields(with_field(c, tables, "row_key"), col.row_key)
        ),
        *suspects(workings, [odd_opener, tillage_as_fraction], lambda claims: as_seasons(claims, tables)),
    ]


RULES = DoubtRules(
    declared=doubts_in(sys.modules[__name__]),
    find=_find,
    # No N or yield enters its claims.
    gainers=lambda suspects, claims, tables: [],
    may_hide_loss=pl.lit(False),
)
