"""NERP credits a farm whole (§1.2(12)), so some of what the ledger fixes binds the farm's other fields too."""

import polars as pl
from polars import col

from pipeline.ledger.book import CLAIM, FIELD, Book
from pipeline.ledger.changes import CHANGES, changes_of, inherited_clocks, started_after
from pipeline.ledger.facts import APPROACH, CONVENTIONAL, NERP, enrolled_fields, side_by_side
from pipeline.ledger.likeness import NAME
from pipeline.ledger.vintage import Vintage
from pipeline.name_keys import name_key_among
from pipeline.runs.formats import RunView

# The fact that an amendment leaves on a field that it let go.
LEFT = "left_the_fleet"
_ONE_PROJECT = (
    "A NERP farm claims a year in one project, but for land that starts later (§1.2(12)). Enroll the field in the "
    "farm's project, or if it is such land, credit it in one fleet with the farm's other fields."
)
_STILL_COUNTS = (
    "Under a conventional baseline any field may lose, so a farm's fields stay in the fleet. "
    "If the farm gave one up, keep its records and give its enrollment an end_year."
)


def farm_changes(run: RunView, book: Book, vintage: Vintage, claims: pl.DataFrame, facts: pl.DataFrame) -> pl.DataFrame:
    """`claims` are the run's, and `facts` those of the vintage's fields."""
    farm = name_key_among(col.farm_id, claims["farm_id"], book.issued["farm_id"])
    claiming = claims.filter(vintage.rows, "issuable").select(CLAIM).with_columns(farm=farm)
    issued = book.issued.filter(protocol=NERP).with_columns(farm=farm).join(claiming, on="farm", how="semi")
    if issued.is_empty():
        return CHANGES.to_frame()
    fixed = book.facts.filter(practice=vintage.practice)
    fields = issued.sort("year").unique(NAME, keep="last").sort(NAME).select(*NAME, "practice", "farm", "project_id")
    fields = side_by_side(fixed, fields, APPROACH, "end_year", LEFT)
    newcomers = claiming.join(fields, on=NAME, how="anti")
    parts = [_second_projects(issued, claiming, claims, vintage), _dropped(run, fields, vintage.year)]
    if len(newcomers):
        parts.append(_new_land(newcomers, fields, fixed, facts, vintage))
        parts.append(_late_farms(issued, fields, newcomers, facts, vintage.project_id))
    return pl.concat(parts)


def _second_projects(issued: pl.DataFrame, claiming: pl.DataFrame, claims: pl.DataFrame, at: Vintage) -> pl.DataFrame:
    """Where the run has both projects, its own rules have tested that one of them is new land."""
    elsewhere = issued.filter(col.project_id != at.project_id, year=at.year)
    unseen = elsewhere.join(claims.filter(col.status != "invalid"), on=[*CLAIM, "project_id"], how="anti")
    farms = unseen.group_by("farm").agg(old_value=col.project_id.min())
    rows = claiming.join(issued, on=CLAIM, how="anti").join(farms, on="farm")
    return changes_of(rows, fact="farm's project", detail=str(at.year), new_value=at.project_id, barred=_ONE_PROJECT)


def _new_land(
    newcomers: pl.DataFrame, fields: pl.DataFrame, fixed: pl.DataFrame, facts: pl.DataFrame, vintage: Vintage
) -> pl.DataFrame:
    """It takes the farm's approach, and its clock too, unless it is a conventional project of its own (§1.3(2))."""
    elders = fields.drop_nulls(APPROACH).unique(["farm", "project_id"], keep="first")
    elders = elders.rename({"farm_id": "old_farm_id", "field_id": "old_field_id"})
    pairs = newcomers.join(elders, on="farm")
    own_clock = (col.project_id != vintage.project_id) & (col(APPROACH) == CONVENTIONAL)
    bound = inherited_clocks(pairs.filter(~own_clock), fixed, facts, NERP)
    return pl.concat([bound, inherited_clocks(pairs.filter(own_clock), fixed, facts, NERP).filter(fact=APPROACH)])


def _late_farms(
    issued: pl.DataFrame, fields: pl.DataFrame, newcomers: pl.DataFrame, facts: pl.DataFrame, project_id: str
) -> pl.DataFrame:
    """Format 1 fixed no start, but no farm started after a year that it issued."""
    unfixed = issued.filter(project_id=project_id).join(fields.drop_nulls(APPROACH), on="farm", how="anti")
    rows = newcomers.drop("year").join(unfixed.group_by("farm").agg(col.year.min()), on="farm")
    return started_after(rows.join(facts.filter(fact="farm_start_year"), on=FIELD), NERP)


def _dropped(run: RunView, fields: pl.DataFrame, year: int) -> pl.DataFrame:
    due = fields.filter(
        col(APPROACH) == CONVENTIONAL, col(LEFT).is_null(), col.end_year.cast(pl.Int64).fill_null(year) >= year
    )
    gone = due.join(enrolled_fields(run, NERP), on=NAME, how="anti")
    return changes_of(gone, fact=LEFT, old_value="no", new_value="yes", hint=_STILL_COUNTS)
