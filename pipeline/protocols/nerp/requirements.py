"""What proves a claim under NERP 2.0: the records of its Tables 9 to 12."""

import polars as pl
from polars import col

from pipeline.equations import Match, Tables, with_lookup
from pipeline.evidence import passes
from pipeline.evidence.declaring import (
    ALWAYS,
    CLAIMED,
    IN_BASELINE,
    LEFT_OUT,
    Document,
    Grain,
    Others,
    Requirement,
    Requirements,
    Subjects,
    When,
)
from pipeline.protocols.nerp.baseline import BASELINE_YEARS, UNIT, UNIT_YEAR
from pipeline.protocols.nerp.rule_reach import FARM_YEAR

FIRST_PERIOD_YEARS = 8
_ACCEPTED_METHODS = ("commercial_scale", "fixed_scale", "mobile_scale", "bin_volume")

_USED = CLAIMED | IN_BASELINE
_LEASED = When(CLAIMED & col.leased.fill_null(False), "The field is leased")
_CONVENTIONAL = When(CLAIMED & ~col.dynamic, "A conventional baseline")
_WEIGHED = When(
    (IN_BASELINE | (CLAIMED & ~col.uses_default_yield)) & (col.yield_kg_ha > 0).fill_null(True),
    "Claimed and baseline years, but for Dynamic Baseline Two",
)
_MANURED = When(_USED & (col.manure_n_kg_ha > 0), "Manure, in claimed and baseline years")
_IN_FALL = When(CLAIMED & (col.fall_rows > 0), "Synthetic N in fall")
_WITH_SYNTHETIC_N = "Claimed and baseline years with synthetic N"
_SIGNED = Document(signed=True)
_SPANNING = Document(spans_years=True)

_TABLE_9 = (
    Requirement("contract", "Table 9", Grain.FARM, ALWAYS, _SPANNING, "the contract that assigns the carbon rights"),
    Requirement("title", "Table 9", Grain.SEASON, ALWAYS, Document(), "the land title, or that year's check of it"),
    Requirement("leased", "Table 9", Grain.FIELD, ALWAYS, col.leased.is_not_null(), "whether the field is leased"),
    Requirement("lease", "Table 9", Grain.SEASON, _LEASED, _SPANNING, "the written lease"),
    Requirement(
        "carbon_transfer", "Table 9", Grain.SEASON, _LEASED, _SPANNING, "the landowner's carbon transfer agreement"
    ),
    Requirement(
        "boundary_check", "Table 9", Grain.FARM, ALWAYS, _SIGNED, "the advisor's signed check of the farm's boundary"
    ),
    Requirement(
        "legal_land", "Table 9", Grain.FIELD, ALWAYS, col.legal_land.is_not_null(), "the field's legal land description"
    ),
    Requirement(
        "latitude",
        "Table 9",
        Grain.FIELD,
        ALWAYS,
        col.boundary_ha.is_not_null() | (col.latitude.is_not_null() & col.longitude.is_not_null()),
        "the field's latitude and longitude, or its boundary",
    ),
    Requirement(
        "irrigation",
        "Table 9",
        Grain.SEASON,
        When(CLAIMED & col.irrigated, "An irrigated season"),
        Document(),
        "the records of water use, or the advisor's sign-off on them",
    ),
    Requirement(
        "credentials",
        "Table 9",
        Grain.PROJECT,
        ALWAYS,
        Document(spans_years=True, vouches_for_signers=True),
        "the credentials of each advisor who signs, dated no later than what they signed",
    ),
)
_TABLES_10_AND_12 = (
    Requirement(
        "baseline_signoff",
        "Table 10",
        Grain.FARM,
        _CONVENTIONAL,
        Document(signed=True, spans_years=True),
        "the baseline's calculations, signed by the advisor",
    ),
    Requirement(
        "baseline_years",
        "§5.2.2",
        Grain.FARM,
        _CONVENTIONAL,
        col.chosen_years == BASELINE_YEARS,
        "the records of three years of the crop before the start",
    ),
    Requirement(
        "crop_record",
        "Tables 10 and 11",
        Grain.FARM,
        When(_USED, "Claimed and baseline years"),
        Document(),
        "an insurer's or an advisor's record of each field's crop",
    ),
    Requirement(
        "weights",
        "Table 12",
        Grain.FARM,
        _WEIGHED,
        Document(),
        "the scale tickets, or the log of weights with the scale's calibration or the bin's sign-off",
    ),
    Requirement(
        "mass_method",
        "Appendix I",
        Grain.SEASON,
        _WEIGHED,
        col.mass_method.is_in(_ACCEPTED_METHODS),
        "how the crop was measured, which must be by a scale or a bin's volume",
    ),
    Requirement(
        "moisture_pct",
        "Table 12",
        Grain.SEASON,
        _WEIGHED,
        col.moisture_pct.is_not_null(),
        "the crop's measured moisture",
    ),
    Requirement(
        "yield",
        "Tables 10 and 11",
        Grain.SEASON,
        When(
            (CLAIMED & col.uses_default_yield) | (LEFT_OUT & ~col.is_a_loss),
            "Dynamic Baseline Two, or a year that a baseline skips for want of a yield",
        ),
        col.yield_kg_ha.is_not_null(),
        "the field's yield",
    ),
    Requirement(
        "crop_loss",
        "Tables 10 and 11",
        Grain.SEASON,
        When(
            (LEFT_OUT | IN_BASELINE) & col.is_a_loss,
            "A failed crop on the farm that year or in its baseline, or an excluded baseline year",
        ),
        Document(),
        "the insurer's or an agronomist's record of the loss",
    ),
    Requirement(
        "invoices",
        "Tables 10 and 11",
        Grain.FARM,
        When(_USED & (col.synthetic_n_kg_ha > 0), _WITH_SYNTHETIC_N),
        Document(),
        "the fertilizer invoices",
    ),
    Requirement(
        "n_used",
        "Table 11",
        Grain.FARM,
        When(_USED & col.farm_used_n, _WITH_SYNTHETIC_N),
        col.reconciles,
        "the invoices' lines and the stocks, or the N used, within 5% of the N applied",
    ),
    Requirement(
        "manure_analysis",
        "Tables 10 and 11",
        Grain.FARM,
        _MANURED,
        Document(may_be_shared=True),
        "the manure's lab analysis, or the page of Alberta's guide",
    ),
    Requirement(
        "n_pct",
        "§3.1",
        Grain.SEASON,
        _MANURED,
        col.untested_manure_rows == 0,
        "the N content of each application of manure",
    ),
)
_TABLE_11 = (
    Requirement("plan_4r", "Table 11", Grain.FARM, ALWAYS, _SIGNED, "the 4R plan, signed by the advisor"),
    Requirement(
        "conformance",
        "Table 11",
        Grain.FARM,
        ALWAYS,
        Document(signed=True, dated_from=col.last_application),
        "the advisor's sign-off that the plan was followed, dated no earlier than the last application",
    ),
    Requirement(
        "soil_test",
        "Table 11",
        Grain.SEASON,
        When(CLAIMED & col.soil_tested.fill_null(True), "Always, but for the one excused year"),
        _SIGNED,
        "the soil test, signed by the advisor",
    ),
    Requirement(
        "recommended_n",
        "Table 11",
        Grain.SEASON,
        ALWAYS,
        col.recommended_n_kg_ha.is_not_null(),
        "the N rate that the advisor recommended",
    ),
    Requirement(
        "zones",
        "Table 11",
        Grain.FARM,
        When(CLAIMED & (col.level_4r != "basic").fill_null(False), "A level above basic"),
        Document(),
        "the map of the management zones",
    ),
    Requirement(
        "equipment",
        "Table 11",
        Grain.FARM,
        When(CLAIMED & (col.synthetic_n_kg_ha > 0), "Synthetic N"),
        Document(),
        "the record of the openers' width and spacing",
    ),
    Requirement(
        "band_pct",
        "Table 11",
        Grain.SEASON,
        When(CLAIMED & (col.banded_rows > 0), "Banded N"),
        col.unmeasured_bands == 0,
        "each band's share of the row, or the openers' width and spacing",
    ),
    Requirement(
        "soil_temperature", "Table 11", Grain.SEASON, _IN_FALL, _SIGNED, "the signed record of the soil's temperature"
    ),
    Requirement(
        "soil_temp_1_c",
        "§3.1",
        Grain.SEASON,
        _IN_FALL,
        col.unread_fall_rows == 0,
        "three days of soil temperatures, or five of air temperatures, for each fall application",
    ),
    Requirement(
        "grazed",
        "Table 11",
        Grain.SEASON,
        ALWAYS,
        col.grazed.is_not_null(),
        "whether the crop or its stubble was grazed",
    ),
    Requirement(
        "straw_burned", "Table 11", Grain.SEASON, ALWAYS, col.straw_burned.is_not_null(), "whether the straw was burned"
    ),
    Requirement(
        "extra_passes",
        "Table 11",
        Grain.SEASON,
        ALWAYS,
        pl.when(passes.HAS_MORE_DAYS)
        .then((col.diesel_l > 0) | (col.gasoline_l > 0))
        .otherwise(col.extra_passes.is_not_null() | (col.fuel_rows > 0)),
        "the extra passes or the extra fuel, which is not 0 with more days of application than in the baseline",
    ),
    Requirement(
        "renewal",
        "Appendix F",
        Grain.FARM,
        When(CLAIMED & (col.year >= col.farm_start_year + FIRST_PERIOD_YEARS), "After the eighth year"),
        _SPANNING,
        "the approval of the longer crediting period",
    ),
)
_OF_SEASONS = (
    *("yield_kg_ha", "moisture_pct", "mass_method", "grazed", "straw_burned", "manure_n_kg_ha"),
    *("crop_failure", "exclude_from_baseline"),
)


def _subjects(workings: pl.DataFrame, tables: Tables) -> Subjects:
    """Give the claims, their baselines' seasons, and the seasons by whose absence they may gain."""
    years = tables["nerp_2_baseline_years"]
    earlier = tables["nerp_2_baseline_seasons"].select("season_key", *UNIT_YEAR, "spoils_year", "exclude_from_baseline")
    earlier = with_lookup(earlier, years, UNIT_YEAR, ["chosen"])
    baseline, spoiling = earlier.filter("chosen"), earlier.filter("spoils_year")
    first_years = years.select(*UNIT_YEAR).filter(years["chosen"]).group_by(UNIT).agg(first_year=col.year.min())
    skipped = with_lookup(spoiling, first_years, UNIT, ["first_year"])
    skipped = skipped.filter(col.exclude_from_baseline | (col.year > col.first_year))
    failed = workings.select("season_key", *FARM_YEAR).filter(workings["fails_crop_failure"])

    facts = _facts(workings, tables)
    claims = passes.with_baseline_days(workings, baseline, UNIT, facts)
    of_fields = ["leased", "legal_land", "latitude", "longitude", "boundary_ha"]
    claims = _with_practice(with_lookup(claims, tables["fields"], ["field_key"], of_fields), tables)
    others = (Others(baseline, UNIT, IN_BASELINE), Others(skipped, UNIT, LEFT_OUT), Others(failed, FARM_YEAR, LEFT_OUT))
    return Subjects(claims, others, facts)


def _facts(workings: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    facts, rows = passes.season_facts(workings, tables, *_OF_SEASONS), tables["applications"]
    untested = rows["season_key",].filter(rows["is_manure"] & rows["n_is_usual"] & (rows["n_kg_ha"] > 0))
    return facts.with_columns(
        is_a_loss=col.crop_failure | col.exclude_from_baseline | (col.yield_kg_ha == 0).fill_null(False),
        untested_manure_rows=Match(facts, untested, ["season_key"]).counts,
    )


def _with_practice(claims: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    """Count each claim's synthetic applications that are banded or in fall, and those that lack their figures."""
    rows = tables["nerp_2_applications"]
    is_banded, in_fall = (col.placement == "band").fill_null(False), col.in_fall.fill_null(False)
    kinds = rows.select(
        banded_rows=is_banded,
        unmeasured_bands=is_banded & col.widest_band_pct.is_null(),
        fall_rows=in_fall,
        unread_fall_rows=in_fall & col.cool_by_readings.is_null(),
    )
    match = Match(claims, rows, ["season_key"])
    return claims.with_columns(match.total(None, kind).alias(kind.name) for kind in kinds)


REQUIREMENTS = Requirements(declared=(*_TABLE_9, *_TABLES_10_AND_12, *_TABLE_11), subjects=_subjects)
