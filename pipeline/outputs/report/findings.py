"""A page's lists of errors, warnings, open doubts and confirmations."""

import polars as pl
from polars import col

from pipeline.findings import IS_ERROR
from pipeline.outputs.claim_findings import DOUBTED_RECORD, without_doubts
from pipeline.outputs.report.reasons import CLAIM, sums
from pipeline.outputs.report.scope import Listing, Row, Scope, capped
from pipeline.runs.formats import predates_doubts

_MOST_DOUBTS = 30
_MOST_FINDINGS = 60
_NO_DOUBTS_SQL = "findings f ANTI JOIN doubts d ON f.code = d.code AND " + " AND ".join(
    f"f.{name} IS NOT DISTINCT FROM d.{name}" for name in DOUBTED_RECORD[1:]
)


def findings_by_code(scope: Scope, severity: str) -> Listing:
    """List each kind of finding, the commonest first, with its first example."""
    rows, source = scope.scan("findings").filter(col.severity.cast(pl.String) == severity), "findings"
    if severity == "warning" and not predates_doubts(scope.run):
        rows, source = without_doubts(rows, scope.scan("doubts")), _NO_DOUBTS_SQL
    kinds = (
        rows.group_by("code")
        .agg(pl.all().first(), count=pl.len(), farms=col.farm_id.drop_nulls().n_unique())
        .sort("count", "code", descending=[True, False])
    )
    listing = capped(kinds, _MOST_FINDINGS, scope.query(source, f"severity = '{severity}'"))
    for row in listing.rows:
        row["place"] = scope.finding_place(row)
    return listing


def ownerless_errors(scope: Scope) -> int:
    """Count the errors in rows of no known farm. They make no claim invalid, yet may be missing from any."""
    errors = scope.run.scan("findings").filter(IS_ERROR, col.farm_id.is_null())
    return errors.select(pl.len()).collect().item()


def doubts_by_code(scope: Scope) -> list[Row]:
    """Add up the open doubts of each kind. A claim counts once under each kind that holds it."""
    doubts = scope.scan("doubts").filter(~col.confirmed)
    found = doubts.group_by("code").agg(doubts=pl.len(), farms=col.farm_id.n_unique())
    links = scope.scan("doubted_claims").filter(~col.confirmed).select("code", *CLAIM).unique()
    as_text = col.protocol.cast(pl.String)
    held = links.with_columns(as_text).join(scope.scan("credits").with_columns(as_text), on=CLAIM)
    rows = found.join(held.group_by("code").agg(sums()), on="code")
    return rows.sort("held_t", "code", descending=[True, False]).collect().to_dicts()


def largest_doubts(scope: Scope) -> Listing:
    rows = scope.scan("doubts").filter(~col.confirmed)
    rows = rows.sort("held_t", "farm_id", "doubt_number", descending=[True, False, False])
    listing = capped(rows, _MOST_DOUBTS, scope.query("doubts", "NOT confirmed"))
    return Listing(_placed(scope, listing.rows), listing.left_out, listing.query)


def confirmations(scope: Scope) -> list[Row]:
    """List every confirmed doubt. The list is never cut short, as a verifier must see each one."""
    return _placed(scope, scope.scan("doubts").filter("confirmed").sort("farm_id", "doubt_number").collect().to_dicts())


def _placed(scope: Scope, rows: list[Row]) -> list[Row]:
    return [row | {"place": scope.place(row)} for row in rows]
