"""What proves a claim under CAR's protocol: the records of its Table 6.2 and §7."""

import polars as pl
from polars import col

from pipeline.equations import Match, Tables, with_lookup
from pipeline.evidence import passes
from pipeline.evidence.declaring import (
    ALWAYS,
    CLAIMED,
    ENROLLED,
    IN_BASELINE,
    Document,
    Grain,
    Others,
    Requirement,
    Requirements,
    Subjects,
    When,
)
from pipeline.protocols.car.baseline import BASELINES, HISTORY
from pipeline.protocols.car.eligibility import PERIODS
from pipeline.protocols.car.shared import FIELD_CROP

# The Reserve wants these in its monitoring report for every year of an enrolled field, claimed or not (§6.3).
_REPORTED = When(ENROLLED, "Always")
_CROPPED = When(CLAIMED | (ENROLLED & ~col.perennial & (col.crop != "fallow")), "Always")
_USED = CLAIMED | IN_BASELINE
_WITH_SYNTHETIC_N = "Claimed and look-back years with synthetic N"
_SENSITIVE = When(CLAIMED & (col.highly_erodible | col.wetland).fill_null(False), "Highly erodible land or wetland")
_SIGNED = Document(signed=True)


def _cell(name: str, clause: str, grain: Grain, when: When, ask: str) -> Requirement:
    return Requirement(name, clause, grain, when, col(name).is_not_null(), ask)


_DOCUMENTS = (
    Requirement(
        "contract",
        "Table 6.2",
        Grain.FARM,
        ALWAYS,
        Document(signed=True, spans_years=True),
        "the signed contract that gives title to the reductions",
    ),
    Requirement(
        "monitoring_plan", "§6.1", Grain.PROJECT, ALWAYS, Document(spans_years=True), "the project's monitoring plan"
    ),
    Requirement(
        "lookup_tool", "Table 6.2", Grain.PROJECT, ALWAYS, Document(), "a copy of the Eligibility Lookup Tool as used"
    ),
    Requirement("nmquantool", "Table 6.2", Grain.PROJECT, ALWAYS, Document(), "a copy of NMQuanTool as used"),
    Requirement(
        "leakage_tool", "Table 6.2", Grain.PROJECT, ALWAYS, Document(), "a copy of the Leakage Assessment Tool as used"
    ),
    Requirement("attestation_title", "§7.2", Grain.PROJECT, ALWAYS, _SIGNED, "the signed Attestation of Title"),
    Requirement(
        "attestation_voluntary",
        "§7.2",
        Grain.PROJECT,
        ALWAYS,
        _SIGNED,
        "the signed Attestation of Voluntary Implementation",
    ),
    Requirement(
        "attestation_compliance",
        "§7.2",
        Grain.PROJECT,
        ALWAYS,
        _SIGNED,
        "the signed Attestation of Regulatory Compliance",
    ),
    Requirement(
        "invoices",
        "Table 6.2",
        Grain.FARM,
        When(_USED & (col.synthetic_n_kg_ha > 0), _WITH_SYNTHETIC_N),
        Document(),
        "the fertilizer invoices",
    ),
    Requirement(
        "advice",
        "§5.1.2.1.2",
        Grain.SEASON,
        When(
            CLAIMED & (col.baseline_approach == "recommendation").fill_null(False), "The advisor's rate is the baseline"
        ),
        _SIGNED,
        "the advisor's signed recommendations for the look-back",
    ),
    Requirement(
        "conservation_compliance",
        "§7.3.1",
        Grain.SEASON,
        _SENSITIVE,
        Document(),
        "the NRCS's determination, or its approval of the conservation system",
    ),
    Requirement(
        "renewal",
        "§3.4",
        Grain.PROJECT,
        When(
            CLAIMED & (pl.max_horizontal("earlier_periods", "field_periods") >= PERIODS).fill_null(False),
            "After the tenth reporting period",
        ),
        Document(spans_years=True),
        "the Reserve's approval of a second crediting period",
    ),
)
_CELLS = (
    Requirement(
        "n_used",
        "Table 6.2",
        Grain.FARM,
        When(_USED & col.farm_used_n, _WITH_SYNTHETIC_N),
        col.reconciles,
        "the invoices' lines and the stocks, or the N used, within 5% of the N applied",
    ),
    Requirement(
        "yield",
        "§5.1.2.1.1",
        Grain.SEASON,
        When(IN_BASELINE & col.is_by_records, "The look-back, under Approach 1"),
        col.yield_kg_ha.is_not_null(),
        "the field's yield",
    ),
    Requirement(
        "boundary",
        "Table 6.2",
        Grain.FIELD,
        _REPORTED,
        col.boundary_ha.is_not_null(),
        "the field's boundary, in a map file",
    ),
    _cell("start_date", "Table 6.2", Grain.FIELD, _REPORTED, "the first day of the field's first cultivation year"),
    _cell("submitted_date", "§3.2", Grain.FIELD, _REPORTED, "the day on which the field was submitted to the Reserve"),
    Requirement(
        "listing",
        "§3.2",
        Grain.PROJECT,
        ALWAYS,
        col.listing_date.is_not_null() & col.listing_deadline.is_not_null(),
        "the submitted_date and the first harvest_date of one of the project's first fields",
    ),
    _cell("histosol", "§2.2.3", Grain.FIELD, ALWAYS, "whether the soil is a histosol"),
    _cell("highly_erodible", "§7.2.1", Grain.FIELD, _REPORTED, "whether the field has highly erodible land"),
    _cell("wetland", "§7.2.1", Grain.FIELD, _REPORTED, "whether the field has wetland"),
    _cell("tile_drained", "§5.1.4.3", Grain.FIELD, ALWAYS, "whether the field has tile drains"),
    _cell("planting_date", "Table 6.2", Grain.SEASON, _CROPPED, "the day of planting"),
    _cell("harvest_date", "Table 6.2", Grain.SEASON, _CROPPED, "the day of harvest"),
    _cell(
        "short_term_no_till",
        "Table 6.1",
        Grain.SEASON,
        ALWAYS,
        "whether the field has been no-till for under ten years",
    ),
    _cell(
        "conservation_compliant",
        "§3.6",
        Grain.SEASON,
        _SENSITIVE,
        "whether the field met USDA's conservation provisions",
    ),
    Requirement(
        "energy",
        "§5.2",
        Grain.SEASON,
        When(CLAIMED & passes.HAS_MORE_DAYS, "More days of application than in any look-back season"),
        col.has_fuel_rows,
        "the extra fuel, or the machines' passes",
    ),
)
_OF_SEASONS = ("yield_kg_ha", "perennial", "planting_date", "harvest_date", "short_term_no_till")


def _subjects(workings: pl.DataFrame, tables: Tables) -> Subjects:
    """Give the claims, and the seasons of their look-backs."""
    history = tables[HISTORY.name]
    look_back = history.select("season_key", *FIELD_CROP).filter(history["in_look_back"])
    look_back = with_lookup(look_back, tables[BASELINES.name], FIELD_CROP, ["baseline_approach"])
    facts = passes.season_facts(workings, tables, *_OF_SEASONS)
    by_records = look_back["season_key"].filter(look_back["baseline_approach"] == "records")
    facts = facts.with_columns(is_by_records=col.season_key.is_in(by_records.implode()))

    claims = passes.with_baseline_days(workings, look_back, FIELD_CROP, facts)
    claims = with_lookup(claims, tables["fields"], ["field_key"], ["boundary_ha", "highly_erodible", "wetland"])
    claims = with_lookup(claims, tables["enrollments"], ["enrollment_key"], ["start_date"])
    fuel = pl.concat(tables[name]["season_key",] for name in ("energy", "operations"))
    claims = claims.with_columns(has_fuel_rows=Match(claims, fuel, ["season_key"]).counts > 0)
    return Subjects(claims, (Others(look_back, FIELD_CROP, IN_BASELINE),), facts)


REQUIREMENTS = Requirements(declared=(*_DOCUMENTS, *_CELLS), subjects=_subjects)
