"""Assembles a version's sheets from the shared terms and its own, and credits farms with them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import polars as pl
import polars.selectors as cs

import reference_data
from pipeline.equations import Rule, Sheet, Tables, Term, constants, declared_in, lookup, merged, with_lookup
from pipeline.findings import run_checks
from pipeline.normalize.seasons import SEASON_SHEET
from pipeline.protocols import shared_terms
from pipeline.protocols.nerp import baseline, checks, emissions, farm_starts, fuel, practice, rule_reach, rules
from pipeline.protocols.nerp.baseline import UNIT, BaselineSheets
from pipeline.protocols.shared_checks import default_manure_findings, of_seasons
from schemas import keys
from schemas.columns import Column
from schemas.nerp import CROP_FACTORS, ECODISTRICT_FACTORS

Terms = tuple[Term, ...]

_FROM_UNIT = ("chosen_years", "overstated_years", "baseline_kg_co2e_per_kg")
_START = ("farm_key", "farm_start_year")
_APPLICATION_KEYS = ["field_id", "year", "season_key", "row_key"]


@dataclass(frozen=True)
class Version:
    folder: str  # of reference data; also begins the names of its tables
    applications: Sheet
    baseline: BaselineSheets
    workings: Sheet

    @property
    def supporting(self) -> tuple[Sheet, ...]:
        return (self.applications, self.baseline.seasons, self.baseline.years, self.baseline.units)

    def work_out(
        self, claims: pl.DataFrame, tables: Tables, historic: pl.Expr
    ) -> tuple[dict[str, pl.DataFrame], pl.DataFrame]:
        """The version's tables, and the workings again with each season's `row_key`.

        `claims` has the version's own steps already; `historic` picks those that need a baseline. If they have a
        `start_gwp_n2o`, their baselines take it in place of the version's constant.
        """
        ecodistricts = reference_data.load(self.folder, ECODISTRICT_FACTORS)

        def with_factors(rows: pl.DataFrame) -> pl.DataFrame:
            own = with_lookup(rows.select("field_key"), tables["fields"], ["field_key"], ["ecodistrict"])["ecodistrict"]
            place = rows["lowest_ecodistrict"].fill_null(own) if "lowest_ecodistrict" in rows.columns else own
            rows = rows.with_columns(ecodistrict=place)
            rows = with_lookup(rows, ecodistricts, ["ecodistrict"], emissions.ECODISTRICT_COLUMNS)
            return with_lookup(rows, reference_data.load(self.folder, CROP_FACTORS), ["crop"], emissions.CROP_COLUMNS)

        claims = claims.with_columns(rule_reach.crop_types(claims["crop"]))
        claims = self.workings.extend(with_factors(claims), tables)
        with_baseline = claims.select(historic & rules.could_have_baseline()).to_series()
        units = claims.select("farm_id", *UNIT, cs.by_name("lowest_ecodistrict", require_all=False)).filter(
            with_baseline
        )
        earlier = with_factors(baseline.before_start(units, tables, ecodistricts["ecodistrict"]))
        if "start_gwp_n2o" in claims.columns:
            starts = claims.select(*_START, gwp_n2o="start_gwp_n2o").unique(_START)
            earlier = with_lookup(earlier, starts, _START, ["gwp_n2o"])
        own = self.baseline.work_out(earlier, units, tables)

        rows = tables["applications"]
        tested = rows[_APPLICATION_KEYS].filter(rows["is_synthetic"] & (rows["n_kg_ha"] > 0))
        own[self.applications.name] = self.applications.finish(of_seasons(tested, claims), tables)

        claims = self.workings.extend(claims, {**tables, **own})
        own[self.workings.name] = self.workings.finish(claims, {**tables, **own})
        return own, claims

    def record_findings(self, protocol: str, tables: Tables) -> list[pl.DataFrame]:
        """Check the enrolled fields before any claim is worked out."""
        enrollments = farm_starts.enrolled(tables, protocol)
        listed = reference_data.load(self.folder, ECODISTRICT_FACTORS)["ecodistrict"]
        return farm_starts.split_findings(enrollments) + checks.place_findings(enrollments, listed, tables)

    def findings(self, claims: pl.DataFrame, tables: Tables) -> list[pl.DataFrame]:
        """Run the warnings that both versions give. `tables` includes the version's own."""
        earlier, years = tables[self.baseline.seasons.name], tables[self.baseline.years.name]
        return [
            *checks.season_findings(earlier, years, tables),
            *checks.gap_findings(claims, years, tables),
            *run_checks("seasons", claims, checks.CLAIM_CHECKS),
            *run_checks("applications", tables[self.applications.name], practice.CHECKS),
            *default_manure_findings(tables, checks.MANURE_ADVICE, claims, earlier),
        ]


def assemble(
    folder: str,
    *,
    emission_terms: Terms,
    practice_terms: Terms,
    year_terms: Callable[[str], Terms],
    unit_terms: Callable[[str], Terms],
    claim_terms: Callable[[str], Terms],
    from_unit: tuple[str, ...] = (),
    clauses: Mapping[str, str] | None = None,
) -> Version:
    """Build a version's sheets from the shared terms and its own.

    The functions get the name of the sheet that their totals draw on: years, years and applications.
    `from_unit` names the version's own columns of a unit that its claims carry.

    An own term that says `replaces` takes the place of a shared one. `clauses` renumbers the shared terms' clauses.
    """
    known = constants(folder)

    def sheet(name: str, grain: str, key: tuple[str, ...], *columns: Column) -> Sheet:
        columns = merged(f"{folder}_{name}", columns)
        needed = {need for column in columns if isinstance(column, Term) for need in column.needs}
        every = (*columns, *(factor for name, factor in known.items() if name in needed))
        return Sheet(f"{folder}_{name}", grain, tuple(_recited(column, clauses or {}) for column in every), key)

    emitted = (*declared_in(emissions), *emission_terms)
    applications = sheet(
        "applications",
        "synthetic application of N in a claimed season",
        ("row_key",),
        *(keys.FIELD_ID, keys.YEAR, keys.SEASON_KEY, keys.ROW_KEY, *declared_in(practice), *practice_terms),
    )
    seasons = sheet(
        "baseline_seasons",
        "season before the farm's start, and baseline that it serves",
        (*SEASON_SHEET.key, "farm_start_year", "ecodistrict"),
        *baseline.season_columns(emitted),
    )
    years = sheet(
        "baseline_years",
        "unit and year before the farm's start",
        baseline.UNIT_YEAR,
        *baseline.year_columns(seasons.name, year_terms(f"{folder}_baseline_years")),
    )
    units = sheet(
        "baselines",
        "unit: a farm's crop in one ecodistrict, irrigated or not, from one start",
        UNIT,
        *baseline.unit_columns(years.name, unit_terms(years.name)),
    )
    name = f"{folder}_workings"
    declared = (
        *(*shared_terms.CLAIM_COLUMNS, *emitted),
        *(lookup(units, column, UNIT) for column in (*_FROM_UNIT, *from_unit)),
        *(*declared_in(rules), *rules.counts(name, applications.name)),
        *(*claim_terms(applications.name), *declared_in(fuel)),
    )
    every_rule = [column for column in merged(name, declared) if isinstance(column, Rule)]
    workings = sheet("workings", "claim", SEASON_SHEET.key, *declared, *rule_reach.terms(name, every_rule))
    return Version(folder, applications, BaselineSheets(seasons, years, units), workings)


def _recited(column: Column, clauses: Mapping[str, str]) -> Column:
    if isinstance(column, Term) and column.clause in clauses:
        return replace(column, clause=clauses[column.clause])
    return column
