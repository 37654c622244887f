"""CAR's Project Monitoring Report (§7.2.1): a row for each enrolled field and year, and the records behind it."""

import polars as pl
from polars import col

from pipeline.normalize.units import HA_PER_AC, KG_PER_LB
from pipeline.protocols.car.registry.enrolled import CAR, enrolled_in, gaps
from pipeline.runs.run import Run

ABOUT = """\
*_monitoring-report.csv: the Project Monitoring Report (§7.2.1), with Table 6.1's figures for each field.
primary_t_co2e, reduction_t_co2e and the project's totals hold only tonnes credited on the Reserve's own factors.
estimate_t_co2e and held_t_co2e are for information: do not submit them. The rates are those of
car_nmp_workings, which the data dictionary describes.

*_applications.csv, *_history.csv, *_energy.csv and *_operations.csv: Table 6.1's figures for each fertilizer,
baseline year, energy source and machine pass, where the project has any.

No record holds these items of §6.3, so add them yourself: copies of the Reserve's three tools; shapefiles;
next year's crop; harvest dates; the year no-till began; application equipment; cover crops and their dates;
fertilizer receipts; agronomic guidance; permits and violations; and evidence of ownership."""
_LB_AC_PER_KG_HA = HA_PER_AC / KG_PER_LB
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
# For each file, its table and what it takes of it.
_RECORDS: dict[str, tuple[str, tuple[str | pl.Expr, ...]]] = {
    "applications": (
        "applications",
        (
            *(
                "date",
                "product",
                "n_source",
                "eef_type",
                "cover_crop",
                "placement",
                "rate",
                "rate_unit",
                "treated_area",
            ),
            pl.coalesce("n_pct", "usual_n_pct"),
            "density_kg_l",
            (col.n_kg_ha * _LB_AC_PER_KG_HA).alias("n_lb_ac"),
        ),
    ),
    "history": (
        "car_nmp_history",
        ("crop", "in_look_back", "synthetic_lb_ac", "organic_lb_ac", "in_yield_history", "normalized_yield"),
    ),
    "energy": ("energy", ("source", "increase", "unit", "baseline_use", "kg_co2e_per_kwh")),
    "operations": ("car_nmp_operations", ("scenario", "fuel", "horsepower", "pass_hours")),
}


def monitoring_report(run: Run, enrolled: pl.DataFrame, vintages: pl.DataFrame) -> pl.DataFrame:
    """Reporting is continuous (§7.4), so an enrolled field has a row even in a year with no season."""
    season = ["field_id", "year"]
    claims = run.scan("credits").filter(col.protocol == CAR)
    seasons = run.scan("seasons").select(
        *(*season, "crop", "planting_date", "irrigated", "short_term_no_till", "conservation_compliant"),
        cropped_acres=col.area_ha / HA_PER_AC,
        yield_lb_ac=col.yield_kg_ha * _LB_AC_PER_KG_HA,
    )
    workings = run.scan("car_nmp_workings").select(
        *(*season, *_RATES, "primary_t"),
        county_yield_lb_ac=col.county_yield_kg_ha * _LB_AC_PER_KG_HA,
        **_DEDUCTIONS,
    )
    totals = vintages.select(
        "project_id", "year", project_reduction_t_co2e="registry_t", project_issuable_t_co2e="issuable_t"
    )
    rows = (
        enrolled.lazy()
        .join(totals.lazy(), on="project_id")
        .filter(enrolled_in(col.year))
        .join(seasons, on=season, how="left")
        .join(seasons.select("field_id", col.year + 1, previous_crop="crop"), on=season, how="left")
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
        (col.highly_erodible.is_null() | col.wetland.is_null(), "highly_erodible and wetland"),
        (col.start_date.is_null(), "start_date"),
        (col.planting_date.is_null() & col.reduction_t_co2e.is_not_null(), "planting_date"),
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
        )
        .collect()
    )


def records(run: Run, enrolled: pl.DataFrame, last_year: int | None) -> dict[str, pl.DataFrame]:
    """The enrolled fields' rows up to that year, by the name of their file."""
    fields = enrolled.lazy().select("project_id", "serial_number", "field_id")
    return {
        name: fields.join(run.scan(table).select("field_id", "year", *columns), on="field_id", maintain_order="right")
        .filter(col.year.fill_null(0) <= (last_year or 9999))
        .sort("field_id", "year", maintain_order=True)
        .collect()
        for name, (table, columns) in _RECORDS.items()
    }
