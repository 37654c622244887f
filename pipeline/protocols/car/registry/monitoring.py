"""CAR's Project Monitoring Report (§7.2.1): a row for each enrolled field and year."""

import polars as pl
from polars import col

from pipeline.normalize.enrollment_runs import covers
from pipeline.normalize.units import HA_PER_AC
from pipeline.protocols.car.shared import LB_AC_PER_KG_HA, NAME, WORKINGS_NAME
from pipeline.protocols.filings import FilingRequest, gaps

ABOUT = """\
*_monitoring-report.csv: the Project Monitoring Report (§7.2.1), with Table 6.1's figures for each field.
primary_t_co2e, reduction_t_co2e and the project's totals hold only tonnes credited on the Reserve's own factors.
estimate_t_co2e and held_t_co2e are for information: do not submit them. The rates are those of
car_nmp_workings, which the data dictionary describes. A flag that is blank was blank in the records.

No record holds these items of §6.3, so add them yourself: next year's crop; the year no-till began; application
equipment; cover crops and their dates; and permits. For the copies of the Reserve's tools, the receipts and the
evidence of ownership, export the run with --format binder, and for the fields' shapes, with --format geojson."""
_RATES = (
    *("baseline_approach", "baseline_synthetic_lb_ac", "baseline_organic_lb_ac", "baseline_total_lb_ac"),
    *("applied_synthetic_lb_ac", "applied_organic_lb_ac", "carried_synthetic_lb_ac", "carried_organic_lb_ac"),
    *("normalized_yield", "yield_threshold", "leakage_lb_ac"),
    *("project_synthetic_lb_ac", "project_organic_lb_ac", "project_total_lb_ac"),
    *("nue", "benchmark_nue", "benchmark_estimated", "cut_pct", "step_pct", "eef_is_new", "credited_eef"),
    *("organic_increase_lb_ac", "known_leaching_fraction", "organic_direct_t_ac", "organic_indirect_t_ac"),
    "public_funding_pct",
)
_DEDUCTIONS = {
    "organic_t_co2e": "organic_t",
    "electricity_t_co2e": "extra_electricity_t",
    "fuel_t_co2e": "extra_fuel_t",
}
_STATEMENTS = {
    "held": "Held: CRTs are not yet requested",
    "ineligible": "Ineligible this year",
    "not_claimed": "CRTs are not being pursued this year",
    "invalid": "The records have errors: CRTs are not requested",
}


def monitoring_report(request: FilingRequest, enrolled: pl.DataFrame) -> pl.DataFrame:
    """Make the report. Reporting is continuous (§7.4), so an enrolled field has a row even with no season."""
    season = ["farm_id", "field_id", "year"]
    claims = request.tables["credits"].filter(col.protocol == NAME)
    seasons = request.tables["seasons"].select(
        *(*season, "crop", "planting_date", "irrigated", "short_term_no_till", "conservation_compliant"),
        "harvest_date",
        cropped_acres=col.area_ha / HA_PER_AC,
        yield_lb_ac=col.yield_kg_ha * LB_AC_PER_KG_HA,
    )
    workings = request.tables[WORKINGS_NAME].select(
        *(*season, *_RATES, "primary_t"),
        county_yield_lb_ac=col.county_yield_kg_ha * LB_AC_PER_KG_HA,
        **_DEDUCTIONS,
    )
    rows = (
        enrolled.lazy()
        .join(_yearly_totals(request), on="project_id")
        .filter(covers(col.year))
        .join(seasons, on=season, how="left")
        .join(seasons.select("farm_id", "field_id", col.year + 1, previous_crop="crop"), on=season, how="left")
        .join(claims.select(*season, "status", "reasons", "basis", "reduction_t_co2e"), on=season, how="left")
        .join(workings, on=season, how="left")
    )
    registry, estimate = ((col.status == "credited") & (col.basis == basis) for basis in ("registry", "estimate"))
    statement = (
        pl.when(registry)
        .then(pl.lit("CRTs are requested"))
        .when(estimate)
        .then(pl.lit("Estimate only, without the Reserve's figures: CRTs are not requested"))
        .when(col.status.is_null())
        .then(pl.lit("No season is on record"))
        .otherwise(col.status.cast(pl.String).replace(_STATEMENTS))
    )
    missing = gaps(
        (col.serial_number.is_null(), "a serial number"),
        (col.status.is_null(), "the season"),
        (col.status == "invalid", "records without errors"),
        (col.move_unexplained, "why the field left its last project, in previous_project"),
        (estimate, "the Reserve's own benchmark and factor"),
    )
    return (
        rows.sort("project_id", "year", "farm_id", "field_id")
        .select(
            *("project_id", "year", "serial_number", "field_id", "farm_id", "state", "county", "start_date"),
            *("previous_project", "highly_erodible", "wetland", "conservation_compliant"),
            statement.alias("statement"),
            pl.when(col.reasons.list.len() > 0).then(col.reasons),
            *("previous_crop", "crop", "cropped_acres", "planting_date", "irrigated", "short_term_no_till"),
            *("yield_lb_ac", "county_yield_lb_ac", *_RATES),
            pl.when(registry).then(col.primary_t).alias("primary_t_co2e"),
            *_DEDUCTIONS,
            pl.when(registry).then(col.reduction_t_co2e),
            *("project_reduction_t_co2e", "project_issuable_t_co2e"),
            estimate_t_co2e=pl.when(estimate).then(col.reduction_t_co2e),
            held_t_co2e=pl.when(col.status == "held").then(col.reduction_t_co2e),
            missing=missing,
            harvest_date="harvest_date",
        )
        .pipe(request.with_lacking_cells, NAME)
        .collect()
    )


def _yearly_totals(request: FilingRequest) -> pl.LazyFrame:
    """Give each project's totals for every year (§7.4), also one between others in which no field has a season."""
    totals = request.totals.lazy()
    spans = totals.group_by("project_id").agg(first=col.year.min(), last=col.year.max())
    years = spans.select("project_id", year=pl.int_ranges(col("first"), col("last") + 1)).explode("year")
    years = years if request.year is None else years.filter(year=request.year)
    return years.join(totals, on=["project_id", "year"], how="left").select(
        *("project_id", "year"),
        project_reduction_t_co2e=col.registry_t.fill_null(0),
        project_issuable_t_co2e=col.issuable_t.fill_null(0),
    )
