"""NERP 2.0's steps that look across a farm's fields and years."""

from functools import partial

import polars as pl
from polars import col

from pipeline.equations import Match, declared_in, exact_sum, with_lookup
from pipeline.findings import error, run_checks, warning
from pipeline.protocols.nerp import assembly, farm_starts
from pipeline.protocols.nerp.baseline import UNIT
from pipeline.protocols.nerp.rule_reach import FARM_YEAR
from pipeline.protocols.nerp.version_2 import handbook, lowest_ecodistrict, reduction, rules, terms, weighing
from pipeline.protocols.protocol import FarmRecords, ProtocolResult
from schemas.nerp import HANDBOOK_FACTORS

NAME = "nerp-2"
VERSION = assembly.assemble(
    "nerp_2",
    emission_terms=(*terms.EMISSION_TERMS, *lowest_ecodistrict.TERMS, *weighing.SEASON_TERMS),
    practice_terms=terms.PRACTICE_TERMS,
    year_terms=lambda years: (*terms.year_terms(years), *weighing.year_terms("nerp_2_baseline_seasons")),
    unit_terms=lambda years: (*terms.unit_terms(years), *weighing.unit_terms(years)),
    claim_terms=lambda applications: (*handbook.TERMS, *declared_in(reduction, rules), *weighing.CLAIM_TERMS),
    from_unit=("unweighed_years",),
)
_MIXED = error(
    "mixed_baselines",
    "baseline",
    col.farm_approaches > 1,
    "The farm's fields have different baselines. Give them all the same one.",
)
_LEFT = warning(
    "field_withdrawn",
    "end_year",
    col.still_worked,
    "The farm still works this field after its end_year, and claims for the others. "
    "The protocol wants the whole farm enrolled: extend the enrollment, or keep the reason for the verifier.",
)
_CHECKS = (
    warning(
        "short_yield_history",
        None,
        (col.history_years < terms.HISTORY_YEARS) & (col.chosen_years == 3) & ~col.dynamic,
        "The baseline's test for a devastating year had fewer than five years of yields. Add earlier seasons.",
    ),
    warning(
        "crop_failure_with_fair_yield",
        "crop_failure",
        col.crop_failure & (col.yield_kg_ha > col.usual_yield_kg_ha / 2),
        "The yield is over half the farm's usual one for this crop. Keep the insurer's or advisor's assessment.",
    ),
)


def credit(farms: FarmRecords) -> ProtocolResult:
    enrollments = farm_starts.enrolled(farms.tables, NAME).with_columns(
        farm_approaches=col.baseline.fill_null("conventional").n_unique().over("farm_key").cast(pl.Int64)
    )
    seasons = farms.tables["seasons"]
    claims = farm_starts.with_starts(farms.claims, enrollments)
    claims = with_lookup(claims, enrollments, ["field_key"], ["farm_approaches"])
    claims = claims.with_columns(
        unenrolled_seasons=_unenrolled_seasons(claims, seasons, enrollments),
        missing_seasons=_missing_seasons(claims, enrollments),
        untested_seasons=_untested_seasons(claims, seasons),
        lowest_ecodistrict=pl.lit(None, pl.Int64),
    )
    claims = handbook.with_factors(claims, farms.tables[HANDBOOK_FACTORS.name], farms.settings)
    work_out = partial(VERSION.work_out, tables=farms.tables, historic=~col.dynamic)
    trials = lowest_ecodistrict.TRIALS.empty()
    if farms.settings.get(lowest_ecodistrict.SETTING.name):
        claims, trials = lowest_ecodistrict.with_lowest(claims, farms.tables, lambda tried: work_out(tried)[1])
    own, claims = work_out(claims)
    findings = VERSION.findings(claims, {**farms.tables, **own})
    latest_years = own[VERSION.baseline.years.name].filter(col.usable & (col.usable_rank == 1))
    claims = _with_usual_yield(with_lookup(claims, latest_years, UNIT, ["history_years"]), seasons)
    findings += run_checks("enrollments", enrollments, [_MIXED]) + run_checks("seasons", claims, _CHECKS)
    findings += run_checks("enrollments", _ended(enrollments, claims, seasons), [_LEFT])
    return ProtocolResult(own | {lowest_ecodistrict.TRIALS.name: trials}, findings)


def _ended(enrollments: pl.DataFrame, claims: pl.DataFrame, seasons: pl.DataFrame) -> pl.DataFrame:
    """The enrollments that end, and whether next year has both a season of the field and claims of its farm."""
    ended = enrollments.drop_nulls("end_year").with_columns(next_year=col.end_year + 1)
    worked = Match(ended, seasons, {"field_key": "field_key", "next_year": "year"}).counts > 0
    claimed = Match(ended, claims, {"farm_key": "farm_key", "next_year": "year"}).counts > 0
    return ended.with_columns(still_worked=worked & claimed)


def _unenrolled_seasons(claims: pl.DataFrame, seasons: pl.DataFrame, enrollments: pl.DataFrame) -> pl.Series:
    outside = seasons.select(*FARM_YEAR, "field_key").filter(col.farm_key.is_in(claims["farm_key"].unique().implode()))
    outside = outside.filter(Match(outside, enrollments, ["field_key"]).counts == 0)
    return Match(claims, outside, FARM_YEAR).counts


def _missing_seasons(claims: pl.DataFrame, enrollments: pl.DataFrame) -> pl.Series:
    last_year = col.end_year.fill_null(9999).clip(upper_bound=claims.select(col.year.max()).item())
    due = enrollments.select("farm_key", year=pl.int_ranges(col.start_year, last_year + 1)).explode("year")
    return Match(claims, due, FARM_YEAR).counts - Match(claims, claims, FARM_YEAR).counts


def _untested_seasons(claims: pl.DataFrame, seasons: pl.DataFrame) -> pl.Series:
    starts = claims.select("field_key", "farm_start_year").filter(col.field_key.ne_missing(col.field_key.shift()))
    untested = seasons.select("season_key", "field_key", "year").filter(~seasons["soil_tested"])
    untested = with_lookup(untested, starts, ["field_key"], ["farm_start_year"])
    untested = untested.filter(col.year >= col.farm_start_year).select(
        "field_key", "year", so_far=col.year.rank("ordinal").over("field_key").cast(pl.Int64)
    )
    latest = claims.select("field_key", "year").join_asof(untested, on="year", by="field_key", check_sortedness=False)
    return latest["so_far"].fill_null(0)


def _with_usual_yield(claims: pl.DataFrame, seasons: pl.DataFrame) -> pl.DataFrame:
    """The farm's mean yield of the crop, for the farms that report a failure."""
    failed = claims["farm_key"].filter(claims["crop_failure"]).unique().implode()
    sound = seasons.select("farm_key", "crop", "yield_kg_ha", "crop_failure").filter(col.farm_key.is_in(failed))
    sound = sound.filter(~col.crop_failure, col.yield_kg_ha.is_not_null())
    usual = sound.group_by("farm_key", "crop").agg(usual_yield_kg_ha=exact_sum(col.yield_kg_ha) / pl.len())
    return with_lookup(claims, usual, ["farm_key", "crop"], ["usual_yield_kg_ha"])
