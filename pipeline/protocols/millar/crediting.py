"""Gathers each field's history, joins in Table 1, and works out each claim."""

import polars as pl
from polars import col

import reference_data
from pipeline.equations import Sheet, Tables, constants, declared_in, with_lookup
from pipeline.findings import run_checks, warning
from pipeline.normalize.seasons import SEASON_SHEET
from pipeline.protocols import shared_terms
from pipeline.protocols.millar import emissions, rates
from pipeline.protocols.millar.history import HISTORY
from pipeline.protocols.needs import Need
from pipeline.protocols.protocol import FarmRecords, ProtocolResult
from pipeline.protocols.shared_checks import default_manure_findings
from schemas.millar import PROFITABLE_RATES

NAME = "millar-2010"
FOLDER = "millar_2010"

WORKINGS = Sheet(
    f"{FOLDER}_workings",
    "claim",
    (
        *(
            *shared_terms.CLAIM_COLUMNS,
            *constants(FOLDER).values(),
            *shared_terms.NOT_CLAIMED,
            *declared_in(rates, emissions),
        ),
        *(*shared_terms.NO_APPLICATIONS, *shared_terms.purchases_terms()),
    ),
    SEASON_SHEET.key,
)

_HISTORY_CHECKS = (
    warning(
        "no_applications_in_baseline",
        None,
        col.grain_corn & ~col.corn_with_rows & ~col.uses_mrtn,
        "This baseline season of corn has no application rows, and counts as 0 kg N. Add its applications.",
    ),
    warning(
        "baseline_year_skipped",
        None,
        col.grain_corn & ~col.corn_with_rows & col.uses_mrtn,
        "This season of corn has no application rows, so it does not limit the mrtn baseline. Add its applications.",
    ),
    warning(
        "exclusion_not_applied",
        "exclude_from_baseline",
        col.grain_corn & col.exclude_from_baseline,
        "Millar's baseline has no provision for extraordinary seasons, so this one counts. Check its rate.",
    ),
)
_CLAIM_CHECKS = (
    warning(
        "fallback_baseline",
        None,
        col.uses_mrtn & (col.corn_years_with_rows == 0) & ~col.fails_ineligible_crop & col.net_t_co2e.is_not_null(),
        "No earlier corn rate is on record, so the high profitable rate stands alone. Add the field's earlier seasons.",
    ),
    warning(
        "baseline_season_missing",
        None,
        col.field_key.is_first_distinct()
        & col.uses_mrtn
        & (col.corn_years_with_rows > 0)
        & (col.recorded_years < col.baseline_years),
        "Some of the five years before the start have no season, and corn in them could lower the baseline. Add them.",
    ),
)


def _overstated_years(claims: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    years = tables[HISTORY.name].filter("overstated_corn").select("field_key", purchase_year="year")
    return claims.select("season_key", "field_key").join(years, on="field_key")


NEEDS = (
    shared_terms.APPLICATIONS_NEED,
    shared_terms.purchases_need(_overstated_years),
    Need(
        "outside_region",
        "fields",
        "county_fips",
        pl.format("the county of {}", col.field_id),
        col.state_code.is_null(),
        whole=True,
    ),
)


def credit(farms: FarmRecords) -> ProtocolResult:
    tables = dict(farms.tables)
    claims = WORKINGS.extend(_with_tier(farms.claims, farms.settings.get("tier")), tables)
    table_1 = reference_data.load(FOLDER, PROFITABLE_RATES)
    claims = with_lookup(claims, table_1, rates.ROTATION, ["table_high_n_kg_ha"])
    history = HISTORY.extend(_before_start(tables["seasons"], claims), tables)
    tables[HISTORY.name] = HISTORY.finish(history)
    claims = WORKINGS.extend(claims, tables)
    findings = run_checks("seasons", history, _HISTORY_CHECKS) + run_checks("seasons", claims, _CLAIM_CHECKS)
    corn = (claims.select("season_key").filter(~claims["fails_ineligible_crop"]), history.filter("grain_corn"))
    findings += default_manure_findings(tables, "The paper asks for the manure's analysis: give n_pct.", *corn)
    return ProtocolResult({HISTORY.name: tables[HISTORY.name], WORKINGS.name: WORKINGS.finish(claims)}, findings)


def reduction_t_co2e_ha(baseline_n_kg_ha: float, project_n_kg_ha: float, tier: int) -> float:
    """Eq. 1 for one pair of rates, by the terms that credit a claim."""
    pair = pl.DataFrame({"baseline_n_kg_ha": [baseline_n_kg_ha], "project_n_kg_ha": [project_n_kg_ha]})
    return WORKINGS.extend(_with_tier(pair, tier))["reduction_t_co2e_ha"].item()


def _with_tier(rows: pl.DataFrame, tier: float | None) -> pl.DataFrame:
    return rows if tier is None else rows.with_columns(tier=pl.lit(tier, pl.Float64))


def _before_start(seasons: pl.DataFrame, claims: pl.DataFrame) -> pl.DataFrame:
    terms = ["start_year", "baseline_years", "uses_mrtn"]
    starts = claims.select("field_key", *terms).filter(col.field_key.is_first_distinct())
    kept = [name for name in (*HISTORY.by_name, "row_key", "exclude_from_baseline") if name in seasons.columns]
    seasons = with_lookup(seasons.select(kept), starts, ["field_key"], terms)
    return seasons.filter((col.start_year - col.year).is_between(1, col.baseline_years))
