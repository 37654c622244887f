"""The records behind the Project Monitoring Report, with Table 6.1's figures."""

import polars as pl
from polars import col

from pipeline.normalize.enrollment_runs import LAST_YEAR
from pipeline.protocols.car.shared import LB_AC_PER_KG_HA
from pipeline.protocols.filings import FilingRequest
from schemas.keys import YEARS_PER_FIELD_KEY

ABOUT = """\
*_applications.csv, *_history.csv, *_energy.csv and *_operations.csv: Table 6.1's figures for each fertilizer,
baseline year, energy source and machine pass, where the project has any. A field that joined from another project
brings its earlier years with it."""
# For each file, its table and what it takes of it.
_RECORDS: dict[str, tuple[str, tuple[str | pl.Expr, ...]]] = {
    "applications": (
        "applications",
        (
            *("date", "product", "n_source", "eef_type", "cover_crop", "placement"),
            *("rate", "rate_unit", "treated_area", pl.coalesce("n_pct", "usual_n_pct"), "density_kg_l"),
            (col.n_kg_ha * LB_AC_PER_KG_HA).alias("n_lb_ac"),
        ),
    ),
    "history": (
        "car_nmp_history",
        ("crop", "in_look_back", "synthetic_lb_ac", "organic_lb_ac", "in_yield_history", "normalized_yield"),
    ),
    "energy": ("energy", ("source", "increase", "unit", "baseline_use", "kg_co2e_per_kwh")),
    "operations": ("car_nmp_operations", ("scenario", "fuel", "horsepower", "pass_hours")),
}


def of_fields(request: FilingRequest, enrolled: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """The fields' rows until they left the project, or up to the chosen year, by the name of their file."""
    last_year = col.end_year.fill_null(LAST_YEAR).max().clip(upper_bound=request.year or LAST_YEAR)
    fields = enrolled.lazy().group_by("project_id", "serial_number", "field_id", "farm_id", "field_key")
    fields_until = fields.agg(last_year=last_year)
    found = {}
    for name, (table, columns) in _RECORDS.items():
        rows = request.tables[table]
        has_key = "field_key" in rows.collect_schema()
        field_key = col.field_key if has_key else (col.season_key // YEARS_PER_FIELD_KEY).alias("field_key")
        found[name] = (
            fields_until.join(rows.select(field_key, "year", *columns), on="field_key", maintain_order="right")
            .filter(col.year.fill_null(0) <= col.last_year)
            .sort("field_id", "farm_id", "year", maintain_order=True)
            .select(pl.exclude("field_key", "last_year", "farm_id"), "farm_id")
            .collect()
        )
    return found
