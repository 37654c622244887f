"""What a ledger fixes and forbids under NERP 2.0.

NERP credits a farm whole (§1.2(12)), so some of what is fixed for one field binds the farm's other fields too.
"""

import polars as pl
from polars import col

from pipeline.name_keys import name_key_among
from pipeline.protocols.fixed_facts import (
    APPROACH,
    CHANGES,
    NO_FACTS,
    RunFields,
    Scan,
    as_changes,
    as_facts,
    baseline_seasons,
    enrolled_fields,
    moved_later,
    with_fact_columns,
)
from pipeline.protocols.issuance import IssuanceRules, LandClock, VintageCheck, VintageToIssue
from pipeline.protocols.nerp.rules import PERIOD_YEARS, RENEWED_PERIOD_YEARS
from pipeline.protocols.nerp.visits import VISITS
from schemas.ledger import CLAIM, FACT, FIELD, NAMES

CONVENTIONAL = "conventional"
_INTENSITY, _FARM_START = "baseline_kg_co2e_per_kg", "farm_start_year"
# The fact that an amendment leaves on a field that it let go.
_LEFT = "left_the_fleet"
_RESTARTED = (
    "Land keeps the start at which it was first registered (NERP §1.2(16)). Restore the start, and keep the "
    "enrollment of the farm's first field even if it has ended. If the land was sold, keep the seller's field and "
    "its records with an end_year, and give the buyer a field that starts the year after."
)
_SWITCHED = (
    "A farm cannot switch between conventional and dynamic baselines, nor go back to dynamic-2 (NERP Appendix H). "
    "Restore the baseline."
)
_ONE_PROJECT = (
    "A NERP farm claims a year in one project, but for land that starts later (§1.2(12)). Enroll the field in the "
    "farm's project, or if it is such land, credit it in one fleet with the farm's other fields."
)
_STILL_COUNTS = (
    "Under a conventional baseline any field may lose, so a farm's fields stay in the fleet. "
    "If the farm gave one up, keep its records and give its enrollment an end_year."
)


def _facts(fields: RunFields) -> list[pl.DataFrame]:
    """Give each field's approach, its farm's start, and the baselines of the farm's crops in its ecodistrict."""
    enrolled = fields.enrolled.with_columns(col.baseline.cast(pl.String).fill_null(CONVENTIONAL).alias(APPROACH))
    claims = fields.rows_of("nerp_2_workings").select("field_key", "farm_key", "ecodistrict", _FARM_START, "dynamic")
    claimants = claims.unique().collect()
    units = fields.scan("nerp_2_baselines").collect()
    baselines = claimants.filter(~col.dynamic).join(units, on=["farm_key", "ecodistrict", _FARM_START])
    irrigated = pl.when("irrigated").then(pl.lit("irrigated"))
    unit = pl.concat_str("crop", "ecodistrict", irrigated, separator=" ", ignore_nulls=True)
    return [
        as_facts(enrolled, [APPROACH]),
        as_facts(claimants, [_FARM_START]),
        as_facts(baselines, [_INTENSITY], unit),
        baseline_seasons(fields.scan, enrolled.filter(col(APPROACH) == CONVENTIONAL)),
    ]


def _check_whole_farms(vintage: VintageToIssue) -> VintageCheck:
    """Hold the vintage's farms against all that the ledger has issued to them."""
    farm = name_key_among(col.farm_id, vintage.run_claims["farm_id"], vintage.issued["farm_id"])
    claiming = vintage.claiming.select(CLAIM).with_columns(farm=farm)
    issued = vintage.issued.filter(protocol=vintage.protocol).with_columns(farm=farm)
    issued = issued.join(claiming, on="farm", how="semi")
    if issued.is_empty():
        return VintageCheck(CHANGES.to_frame(), NO_FACTS)
    fields = issued.sort("year").unique(NAMES, keep="last").sort(NAMES).select(*FIELD, "farm", "project_id")
    fields = with_fact_columns(fields, vintage.fixed_facts, APPROACH, "end_year", _LEFT)
    dropped = _dropped_fields(vintage, fields)
    changes = [_second_projects(vintage, issued, claiming), dropped]
    if len(newcomers := claiming.join(fields, on=NAMES, how="anti")):
        changes.append(_barred_for_new_land(vintage, newcomers, fields))
        changes.append(_late_farm_starts(vintage, newcomers, fields, issued))
    return VintageCheck(pl.concat(changes), dropped.select(*FACT, value="new_value"))


def _second_projects(vintage: VintageToIssue, issued: pl.DataFrame, claiming: pl.DataFrame) -> pl.DataFrame:
    """List the claims of farms that were issued this year in another project.

    Where the run has both projects, its own rules have tested that one of them is new land.
    """
    elsewhere = issued.filter(col.project_id != vintage.project_id, year=vintage.year)
    unseen = elsewhere.join(vintage.run_claims.filter(col.status != "invalid"), on=[*CLAIM, "project_id"], how="anti")
    farms = unseen.group_by("farm").agg(old_value=col.project_id.min())
    rows = claiming.join(issued, on=CLAIM, how="anti").join(farms, on="farm")
    return as_changes(
        rows, fact="farm's project", detail=str(vintage.year), new_value=vintage.project_id, barred=_ONE_PROJECT
    )


def _dropped_fields(vintage: VintageToIssue, fields: pl.DataFrame) -> pl.DataFrame:
    """List the issued fields with a conventional baseline that have left the fleet before their end."""
    has_not_ended = col.end_year.cast(pl.Int64).fill_null(vintage.year) >= vintage.year
    due = fields.filter(col(APPROACH) == CONVENTIONAL, col(_LEFT).is_null(), has_not_ended)
    gone = due.join(enrolled_fields(vintage.scan, vintage.protocol), on=NAMES, how="anti")
    return as_changes(gone, fact=_LEFT, old_value="no", new_value="yes", hint=_STILL_COUNTS)


def _barred_for_new_land(vintage: VintageToIssue, newcomers: pl.DataFrame, fields: pl.DataFrame) -> pl.DataFrame:
    """List where new land departs from its farm's approach or start.

    A conventional project of its own may have a start of its own (§1.3(2)).
    """
    earlier = fields.drop_nulls(APPROACH).unique(["farm", "project_id"], keep="first")
    pairs = newcomers.join(earlier.rename({"farm_id": "old_farm_id", "field_id": "old_field_id"}), on="farm")
    has_own_start = (col.project_id != vintage.project_id) & (col(APPROACH) == CONVENTIONAL)
    facts = (vintage.fixed_facts, vintage.run_facts)
    on_farms_start = ISSUANCE.barred_by_inheritance(pairs.filter(~has_own_start), *facts)
    on_own_start = ISSUANCE.barred_by_inheritance(pairs.filter(has_own_start), *facts)
    return pl.concat([on_farms_start, on_own_start.filter(fact=APPROACH)])


def _late_farm_starts(
    vintage: VintageToIssue, newcomers: pl.DataFrame, fields: pl.DataFrame, issued: pl.DataFrame
) -> pl.DataFrame:
    """List the new fields of farms that have no start fixed, and now start after a year that they were issued."""
    unfixed = issued.filter(project_id=vintage.project_id).join(fields.drop_nulls(APPROACH), on="farm", how="anti")
    rows = newcomers.drop("year").join(unfixed.group_by("farm").agg(col.year.min()), on="farm")
    return ISSUANCE.starts_after_issuance(rows.join(vintage.run_facts.filter(fact=_FARM_START), on=FIELD))


def _last_years(scan: Scan, fields: pl.DataFrame) -> pl.DataFrame:
    """Give the last year of each bought field's own crediting period (§1.2(16))."""
    enrollments = scan("enrollments").filter(protocol="nerp-2").select("field_key", "renewed")
    renewals = scan("fields").join(enrollments, on="field_key").group_by(NAMES).agg(col.renewed.all()).collect()
    years = pl.when("renewed").then(RENEWED_PERIOD_YEARS).otherwise(PERIOD_YEARS)
    return fields.join(renewals, on=NAMES).select(*NAMES, last_year=col.land_start_year + years - 1)


ISSUANCE = IssuanceRules(
    facts=_facts,
    measured_facts=(_INTENSITY,),
    baseline_facts=(_INTENSITY,),
    inherited_facts=(_FARM_START, APPROACH),
    barred=(
        pl.when(moved_later("start_year", _FARM_START))
        .then(pl.lit(_RESTARTED))
        .when(col.fact == APPROACH)
        .then(pl.lit(_SWITCHED))
    ),
    # Appendix H itself asks for this move.
    free_change=(col.fact == APPROACH) & (col.old_value == "dynamic-2") & (col.new_value == "dynamic-1"),
    land_clock=LandClock(start_fact=_FARM_START, last_years=_last_years, clause="NERP §1.2(16)"),
    check_vintage=_check_whole_farms,
    sample=VISITS,
)
