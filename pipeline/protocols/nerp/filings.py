"""What NERP wants on file beside the reductions: emissions (Table 8), fields (Table 9) and baselines (Table 10)."""

from collections.abc import Iterator

import polars as pl
from polars import col

from pipeline.equations import exact_sum
from pipeline.normalize.enrollment_runs import covers
from pipeline.protocols.filings import Filing, FilingRequest, gaps

_EMISSIONS = """\
*_emissions.csv: baseline and project emissions (NERP's Table 8), with a line for each claim that has tonnes. Each year
ends with a total for each status and basis; only the credited total with a registry basis may be submitted.
reduction_t_co2e is baseline_t_co2e less project_t_co2e, discount_t_co2e (a dynamic baseline's) and fuel_t_co2e."""
_FIELDS = """\
*_fields.csv: for each year, every field of the project's farms, with its place and irrigation (NERP's Table 9). A field
that is not in this project that year has enrolled = no. For land titles, leases, transfer agreements and the
advisor's credentials, export the run with --format binder."""
_BASELINES = """\
*_baselines.csv: the seasons before the start from which conventional baselines come (NERP's Table 10), with their crop
mass, fertilizer N and manure N. year_chosen says whether the year is one of the three. A baseline with no such seasons
has one line, with no field. The binder has the invoices, manure analyses and the advisor's sign-off."""
_VINTAGE = ("project_id", "year")
_FIELD = ("farm_id", "field_id")
_UNIT = ("farm_key", "crop", "ecodistrict", "irrigated")


def filings(folder: str, request: FilingRequest) -> Iterator[Filing]:
    """Yield the three files. `folder` begins the names of the version's tables."""
    workings = request.tables[f"{folder}_workings"].join(request.vintages.lazy(), on=_VINTAGE, how="semi")
    verdicts = request.tables["credits"].select(*_FIELD, "protocol", "year", "status", "basis", "reduction_t_co2e")
    claims = workings.join(verdicts, on=[*_FIELD, "protocol", "year"]).drop_nulls("reduction_t_co2e")
    yield Filing("emissions", _emissions(claims), _EMISSIONS)
    yield Filing("fields", _fields(request), _FIELDS)
    yield Filing("baselines", _baselines(folder, claims, request), _BASELINES)


def _emissions(claims: pl.LazyFrame) -> pl.DataFrame:
    kilograms = {
        "baseline_t_co2e": col.baseline_kg_co2e,
        "project_t_co2e": col.project_kg_co2e,
        "discount_t_co2e": col.baseline_kg_co2e - col.project_kg_co2e - col.gross_kg_co2e,
        "fuel_t_co2e": col.fuel_kg_co2e,
    }
    amounts = ("area_ha", "dry_mass_kg", "synthetic_n_kg", "manure_n_kg", "residue_n_kg")
    lines = claims.select(
        *(*_VINTAGE, pl.lit("claim").alias("line"), *_FIELD, "status", "basis"),
        *("crop", "ecodistrict", "irrigated", "level_4r", "modifier", "baseline_kg_co2e_per_kg", *amounts),
        *((kg / 1000).alias(name) for name, kg in kilograms.items()),
        "reduction_t_co2e",
    )
    sums = (exact_sum(col(name)) for name in (*amounts, *kilograms, "reduction_t_co2e"))
    totals = lines.group_by(*_VINTAGE, "status", "basis").agg(sums).with_columns(line=pl.lit("total"))
    return pl.concat([lines, totals], how="diagonal").sort(*_VINTAGE, "line", *_FIELD, "status", "basis").collect()


def _fields(request: FilingRequest) -> pl.DataFrame:
    runs = request.enrollments.lazy().select("project_id", "farm_key", "field_key", "start_year", "end_year")
    enrolled = runs.join(request.vintages.lazy().select(_VINTAGE), on="project_id").filter(covers(col.year))
    fields = request.tables["fields"].select(
        *(*_FIELD, "farm_key", "field_key", "legal_land", "ecodistrict", "area_ha", "boundary_ha"),
        *(pl.coalesce(name, f"map_{name}") for name in ("latitude", "longitude")),
    )
    seasons = request.tables["seasons"].select("field_key", "year", "crop", "irrigated", "level_4r")
    statuses = request.tables["credits"].join(request.vintages.lazy(), on=[*_VINTAGE, "protocol"], how="semi")
    missing = gaps(
        (col.legal_land.is_null(), "legal_land"),
        (col.latitude.is_null() | col.longitude.is_null(), "coordinates or a boundary"),
        (col.ecodistrict.is_null(), "an ecodistrict"),
    )
    return (
        enrolled.select(*_VINTAGE, "farm_key")
        .unique()
        .join(fields, on="farm_key")
        .join(enrolled.with_columns(enrolled=True), on=[*_VINTAGE, "field_key"], how="left")
        .join(seasons, on=["field_key", "year"], how="left")
        .join(statuses.select(*_VINTAGE, *_FIELD, "status"), on=[*_VINTAGE, *_FIELD], how="left")
        .select(
            *(*_VINTAGE, *_FIELD, col.enrolled.fill_null(False), "start_year"),
            *("legal_land", "latitude", "longitude", "ecodistrict", "area_ha", "boundary_ha"),
            *("crop", "irrigated", "level_4r", "status"),
            missing=missing,
        )
        .sort(*_VINTAGE, *_FIELD)
        .collect()
    )


def _baselines(folder: str, claims: pl.LazyFrame, request: FilingRequest) -> pl.DataFrame:
    def table(name: str, *columns: str | pl.Expr) -> pl.LazyFrame:
        rows = units.join(request.tables[f"{folder}_{name}"], on=_UNIT, suffix="_own")
        return rows.filter(col.farm_start_year_own == col.farm_start_year).select(*key, *columns)

    key = ("project_id", *_UNIT, "farm_start_year")
    units = claims.drop_nulls("baseline_kg_co2e_per_kg").select(key).unique()
    intensities = ("recorded_kg_co2e_per_kg", "approved_kg_co2e_per_kg", "baseline_kg_co2e_per_kg")
    amounts = ("area_ha", "crop_mass_kg", "dry_mass_kg", "synthetic_n_kg", "manure_n_kg")
    seasons = table("baseline_seasons", "field_id", "year", *amounts, "season_kg_co2e", "exclude_from_baseline")
    return (
        table("baselines", "farm_id", *intensities)
        .join(seasons, on=key, how="left")
        .join(table("baseline_years", "year", "chosen"), on=[*key, "year"], how="left")
        .select(
            *("project_id", "farm_id", *_UNIT[1:], col.farm_start_year.alias("start_year")),
            *(col.year.alias("baseline_year"), col.chosen.alias("year_chosen"), "field_id", "exclude_from_baseline"),
            *(*amounts, (col.season_kg_co2e / 1000).alias("emissions_t_co2e"), *intensities),
        )
        .sort("project_id", "farm_id", *_UNIT[1:], "start_year", "baseline_year", "field_id")
        .collect()
    )
