"""Assembles a version's sheets from the shared terms and its own, and credits farms with them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import polars as pl
from polars import col

import reference_data
from pipeline.equations import Sheet, Term, constants, declared_in, lookup, with_lookup
from pipeline.findings import run_checks, warning
from pipeline.normalize.seasons import SEASON_SHEET
from pipeline.protocols import claims as shared
from pipeline.protocols.nerp import baseline, emissions, fuel, practice, rules
from pipeline.protocols.nerp.baseline import UNIT, BaselineSheets
from pipeline.protocols.omissions import default_manure_findings, of_seasons
from pipeline.protocols.protocol import Farms, Outcome, Tables
from schemas import keys
from schemas.columns import Column
from schemas.nerp import CROP_FACTORS, ECODISTRICT_FACTORS

Terms = tuple[Term, ...]

_APPLICATION_KEYS = ["field_id", "year", "season_key", "row_key"]
_SEASON_COLUMNS = ["field_id", "farm_id", "year", "crop", "season_key", "field_key", "farm_key"]
_CLAIM_CHECKS = (
    warning(
        "default_moisture",
        "moisture_pct",
        col.moisture_pct.is_null() & col.yield_kg_ha.is_not_null() & col.yield_ratio.is_not_null(),
        "The crop's default moisture was used. A verifier will ask for the moisture log: give its figure.",
    ),
    *(
        warning(
            "blank_eligibility_flag",
            flag,
            col(flag).is_null() & col.yield_ratio.is_not_null(),
            "This is blank, and was taken as no. Fill it in to confirm.",
        )
        for flag in ("grazed", "straw_burned")
    ),
    warning(
        "fallback_baseline",
        None,
        (col.chosen_years < baseline.BASELINE_YEARS) & col.gross_kg_co2e.is_not_null(),
        "The records give no three-year baseline, so an approved or standardized one stands alone. "
        "Keep its sign-off for the verifier.",
    ),
)
_MANURE_ADVICE = "Give n_pct from a lab test or from Alberta's manure guide, as the protocol asks."


@dataclass(frozen=True)
class Version:
    folder: str  # of reference data; also begins the names of its tables
    applications: Sheet
    baseline: BaselineSheets
    workings: Sheet

    @property
    def supporting(self) -> tuple[Sheet, ...]:
        return (self.applications, self.baseline.seasons, self.baseline.years, self.baseline.units)

    def credit(
        self, farms: Farms, claims: pl.DataFrame, gwp: Mapping[str, float], historic: pl.Expr
    ) -> tuple[Outcome, pl.DataFrame]:
        """`claims` has the version's own steps already; `historic` picks those that need a baseline.

        Also gives the workings with each season's `row`, for the version's own checks.
        """
        tables = dict(farms.tables)

        def with_tables_factors(rows: pl.DataFrame) -> pl.DataFrame:
            rows = with_lookup(rows, tables["fields"], ["field_key"], ["ecodistrict"])
            ecodistricts = reference_data.load(self.folder, ECODISTRICT_FACTORS)
            rows = with_lookup(rows, ecodistricts, ["ecodistrict"], emissions.ECODISTRICT_COLUMNS)
            rows = with_lookup(rows, reference_data.load(self.folder, CROP_FACTORS), ["crop"], emissions.CROP_COLUMNS)
            return rows.with_columns(**{name: pl.lit(value, pl.Float64) for name, value in gwp.items()})

        claims = self.workings.extend(with_tables_factors(claims), tables)
        units = claims.filter(historic, col.yield_ratio.is_not_null(), ~col.fails_unknown_ecodistrict)
        earlier = with_tables_factors(_before_start(tables, units))
        own = self.baseline.work_out(earlier, units, tables)

        rows = tables["applications"]
        tested = rows[_APPLICATION_KEYS].filter(rows["is_synthetic"] & (rows["n_kg_ha"] > 0))
        tested = of_seasons(tested, claims)
        own[self.applications.name] = self.applications.finish(tested, tables)

        claims = self.workings.extend(claims, tables | own)
        own[self.workings.name] = self.workings.finish(claims)
        findings = [
            *baseline.season_findings(own[self.baseline.seasons.name], own[self.baseline.years.name], tables),
            *baseline.gap_findings(claims, own[self.baseline.years.name], tables),
            *run_checks("seasons", claims, _CLAIM_CHECKS),
            *run_checks("applications", own[self.applications.name], practice.CHECKS),
            *default_manure_findings(tables, _MANURE_ADVICE, claims, earlier),
        ]
        return Outcome(own, findings), claims


def assemble(
    folder: str,
    *,
    emission_terms: Terms,
    practice_terms: Terms,
    year_terms: Callable[[str], Terms],
    unit_terms: Callable[[str], Terms],
    claim_terms: Callable[[str], Terms],
    clauses: Mapping[str, str] | None = None,
) -> Version:
    """The functions get the name of the sheet that their totals draw on: years, years, applications.

    An own term replaces a shared one of the same name. `clauses` renumbers the shared terms' clauses.
    """
    known = constants(folder)

    def sheet(name: str, grain: str, key: tuple[str, ...], *columns: Column) -> Sheet:
        by_name = {column.name: column for column in columns}
        needed = {need for column in by_name.values() if isinstance(column, Term) for need in column.needs}
        every = (*by_name.values(), *(factor for name, factor in known.items() if name in needed))
        return Sheet(f"{folder}_{name}", grain, tuple(_recited(column, clauses or {}) for column in every), key)

    emitted = (*declared_in(emissions), *emission_terms)
    applications = sheet(
        "applications",
        "synthetic application of N in a claimed season",
        ("row_key",),
        *(keys.FIELD_ID, keys.YEAR, keys.SEASON_KEY, keys.ROW_KEY, *declared_in(practice), *practice_terms),
    )
    seasons = sheet(
        "baseline_seasons", "season before the farm's start", SEASON_SHEET.key, *baseline.season_columns(emitted)
    )
    years = sheet(
        "baseline_years",
        "unit and year before the farm's start",
        baseline.UNIT_YEAR,
        *baseline.year_columns(seasons.name, year_terms(f"{folder}_baseline_years")),
    )
    units = sheet(
        "baselines",
        "unit: a farm's crop in one ecodistrict, irrigated or not",
        UNIT,
        *baseline.unit_columns(years.name, unit_terms(years.name)),
    )
    workings = sheet(
        "workings",
        "claim",
        SEASON_SHEET.key,
        *(*shared.CLAIM_COLUMNS, *emitted),
        *(lookup(units, name, UNIT) for name in ("chosen_years", "baseline_kg_co2e_per_kg")),
        *(*declared_in(rules), *shared.NO_APPLICATIONS, *shared.PURCHASES_UNRECONCILED),
        *rules.counts(f"{folder}_workings", applications.name),
        *(*claim_terms(applications.name), *declared_in(fuel)),
    )
    return Version(folder, applications, BaselineSheets(seasons, years, units), workings)


def enrolled(farms: Farms, protocol: str) -> pl.DataFrame:
    return farms.tables["enrollments"].filter(col.protocol == protocol)


def with_farm_start(claims: pl.DataFrame, enrollments: pl.DataFrame) -> pl.DataFrame:
    starts = enrollments.group_by("farm_key").agg(farm_start_year=col.start_year.min())
    return with_lookup(claims, starts, ["farm_key"], ["farm_start_year"])


def _before_start(tables: Tables, claims: pl.DataFrame) -> pl.DataFrame:
    """The seasons of these claims' units, on any field of the farm, before the farm's start."""
    seasons = tables["seasons"]
    rows = seasons["field_key", "farm_key", "year", "crop", "irrigated"]
    rows = with_lookup(rows, tables["fields"], ["field_key"], ["ecodistrict"])
    starts = with_lookup(rows, claims.select(*UNIT, "farm_start_year").unique(), UNIT, ["farm_start_year"])
    return seasons.select_seq(_SEASON_COLUMNS).filter(starts["year"] < starts["farm_start_year"])


def _recited(column: Column, clauses: Mapping[str, str]) -> Column:
    if isinstance(column, Term) and column.clause in clauses:
        return replace(column, clause=clauses[column.clause])
    return column
