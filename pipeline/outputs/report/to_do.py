"""The to-do list: each cell, row, doubt or error that keeps a farm's claims from being credited."""

import polars as pl
from polars import col

from pipeline.engine.verdicts import per_reason
from pipeline.findings import IS_ERROR
from pipeline.outputs.claim_findings import findings_on
from pipeline.outputs.report.reasons import CLAIM, described, sums
from pipeline.outputs.report.scope import Listing, Row, Scope, capped
from schemas import records
from schemas.doubts import IN_DOUBT
from schemas.to_do import BLANK

_MOST_FARMS = 30
# For each farm. A grower's own statement has room for more than the report.
_MOST_TASKS, _MOST_FIELDS = 5, 3
_MOST_OWN_TASKS, _MOST_OWN_FIELDS = 200, 60
_PLACE = ("row_key", "file", "sheet", "row", "column")
_CELL = ("farm_id", "reason", "table_name", *_PLACE, "needed")
_GROUP = ("farm_id", "protocol", "year", "waits_for")
_AGGREGATORS = {table.name for table in records.REFERENCE_TABLES}
# Errors in the records have tasks of their own.
_FAULTY = ("faulty_record", "double_enrollment")


def tasks_by_farm(scope: Scope) -> Listing:
    """List the farms whose claims wait for something, with most tonnes waiting first, each with its tasks."""
    waiting = _waiting_claims(scope)
    farms = waiting.group_by("farm_id").agg(sums()).sort("held_t", "claims", "farm_id", descending=[True, True, False])
    listing = capped(farms, _MOST_FARMS, scope.query("credits", "status IN ('held', 'invalid')"))
    shown = col.farm_id.is_in([farm["farm_id"] for farm in listing.rows])
    claims = waiting.filter(shown).collect()
    needs = scope.scan("to_do").filter(shown, kind=BLANK).with_columns(col.protocol.cast(pl.String)).collect()
    most_tasks, most_fields = (_MOST_TASKS, _MOST_FIELDS) if scope.farm is None else (_MOST_OWN_TASKS, _MOST_OWN_FIELDS)
    kinds = (
        _error_tasks(scope.scan("findings").filter(shown), claims),
        _cell_tasks(needs, claims),
        _doubt_tasks(scope.scan("doubts").filter(shown)),
        _reason_tasks(needs, claims, most_fields),
    )
    for farm in listing.rows:
        own = [kind.filter(col.farm_id == farm["farm_id"]) for kind in kinds]
        tasks = [task for kind in own for task in kind.head(most_tasks).to_dicts()][:most_tasks]
        farm["tasks"] = [_worded(scope, task, needs, claims, most_fields) for task in tasks]
        farm["more_tasks"] = sum(map(len, own)) - len(tasks)
    return listing


def _waiting_claims(scope: Scope) -> pl.LazyFrame:
    """Find held and invalid claims, and the ineligible ones that have a task for every rule that they fail."""
    as_text = col.protocol.cast(pl.String)
    claims = scope.scan("credits").with_columns(col.farm_id.fill_null(""), as_text)
    asked = scope.scan("to_do").filter(kind=BLANK).select(*CLAIM, code="reason").with_columns(as_text)
    ineligible = claims.filter(col.status == "ineligible").join(asked, on=CLAIM, how="semi")
    lost = per_reason(ineligible).join(asked, on=[*CLAIM, "code"], how="anti")
    curable = ineligible.join(lost, on=CLAIM, how="anti")
    return pl.concat([claims.filter(col.status.is_in(["held", "invalid"])), curable])


def _error_tasks(findings: pl.LazyFrame, claims: pl.DataFrame) -> pl.DataFrame:
    """List a task for each error on a farm that has an invalid claim."""
    fields = claims.lazy().filter(status="invalid").select("farm_id", "field_id")
    errors = findings_on(fields, findings.filter(IS_ERROR), reaches_farm=True)
    return errors.with_columns(kind=pl.lit("error")).collect()


def _doubt_tasks(doubts: pl.LazyFrame) -> pl.DataFrame:
    rows = doubts.filter(~col.confirmed).sort("held_t", "doubt_number", descending=[True, False])
    return rows.with_columns(kind=pl.lit("doubt"), unknown=0).collect()


def _cell_tasks(needs: pl.DataFrame, claims: pl.DataFrame) -> pl.DataFrame:
    """List a task for each cell to fill in. Its own field may have no held claim, if it holds the rest of the farm."""
    cells = needs.filter(col.waits_for.is_null()).unique([*_CELL, "field_id", "protocol", "year"], maintain_order=True)
    counted = cells.join(claims.select(*CLAIM, "status", "reduction_t_co2e"), on=CLAIM)
    held = counted.group_by(_CELL).agg(*sums(), ineligible=(col.status == "ineligible").any())
    rows = cells.group_by(_CELL, maintain_order=True).agg(holds=pl.struct("protocol", "year", waits_for="holds_up"))
    rows = rows.join(held, on=_CELL, how="left", nulls_equal=True, maintain_order="left")
    return rows.with_columns(col("claims", "held_t", "unknown").fill_null(0), code="reason", kind=pl.lit("cell"))


def _reason_tasks(needs: pl.DataFrame, claims: pl.DataFrame, most_fields: int) -> pl.DataFrame:
    """List a task for each reason that the run names no cell for."""
    causes = needs.filter(col.waits_for.is_null()).select(*_GROUP[:3], waits_for="holds_up").explode("waits_for")
    named = pl.concat([needs.filter(col.waits_for.is_null()), needs.join(causes, on=_GROUP, how="semi")])
    rest = per_reason(claims.lazy()).filter(~col.code.is_in([IN_DOUBT, *_FAULTY]) | (col.farm_id == "")).collect()
    rest = rest.join(named.rename({"reason": "code"}), on=[*CLAIM, "code"], how="anti")
    rows = rest.group_by("farm_id", "protocol", "code").agg(
        *sums(), *_first_fields(most_fields), years=col.year.unique().sort()
    )
    return rows.sort("protocol", "code").with_columns(kind=pl.lit("reason"))


def _first_fields(most: int) -> list[pl.Expr]:
    return [col.field_id.unique().sort().head(most).alias("fields"), col.field_id.n_unique().alias("field_count")]


def _worded(scope: Scope, task: Row, needs: pl.DataFrame, claims: pl.DataFrame, most_fields: int) -> Row:
    task = {"place": "", "neighbours": None, "for_aggregator": task.get("table_name") in _AGGREGATORS, **task}
    if task["kind"] == "reason":
        return task | described(task["protocol"], task["code"])
    if task["kind"] != "cell":
        return task | {"place": scope.finding_place(task) if task["kind"] == "error" else scope.place(task)}
    place = task["table_name"] and scope.origins.wanted(task)
    return task | {"place": place, "neighbours": _neighbours(task, needs, claims, most_fields)}


def _neighbours(cell: Row, needs: pl.DataFrame, claims: pl.DataFrame, most_fields: int) -> Row | None:
    """Add up the claims that lack nothing of their own, and wait for this cell."""
    groups = [
        (col.protocol == held["protocol"]) & (col.year == held["year"]) & col.waits_for.is_in(held["waits_for"])
        for held in cell["holds"]
        if held["waits_for"]
    ]
    if not groups:
        return None
    own = needs.filter(col.farm_id == cell["farm_id"]).filter(col.waits_for.is_not_null().all().over(CLAIM))
    waiting = claims.join(own.filter(pl.any_horizontal(groups)), on=CLAIM, how="semi")
    return next(iter(waiting.group_by("farm_id").agg(*sums(), *_first_fields(most_fields)).to_dicts()), None)
