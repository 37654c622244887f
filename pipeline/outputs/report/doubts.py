"""The doubts that hold claims, and the confirmations that ended others."""

import polars as pl
from polars import col

from pipeline.outputs.report.reasons import CLAIM, sums
from pipeline.outputs.report.scope import Listing, Row, Scope, capped

_MOST_DOUBTS = 30


def by_kind(scope: Scope) -> list[Row]:
    """A claim counts once under each kind of doubt that holds it."""
    doubts = scope.scan("doubts").filter(~col.confirmed)
    found = doubts.group_by("code").agg(doubts=pl.len(), farms=col.farm_id.n_unique())
    links = scope.scan("doubted_claims").filter(~col.confirmed).select("code", *CLAIM).unique()
    as_text = col.protocol.cast(pl.String)
    held = links.with_columns(as_text).join(scope.scan("credits").with_columns(as_text), on=CLAIM)
    rows = found.join(held.group_by("code").agg(sums()), on="code")
    return rows.sort("held_t", "code", descending=[True, False]).collect().to_dicts()


def largest(scope: Scope) -> Listing:
    rows = scope.scan("doubts").filter(~col.confirmed)
    rows = rows.sort("held_t", "farm_id", "doubt_number", descending=[True, False, False])
    listing = capped(rows, _MOST_DOUBTS, scope.query("doubts", "NOT confirmed"))
    return Listing(_placed(scope, listing.rows), listing.left_out, listing.query)


def confirmations(scope: Scope) -> list[Row]:
    """Never cut short: a verifier must see each one."""
    return _placed(scope, scope.scan("doubts").filter("confirmed").sort("farm_id", "doubt_number").collect().to_dicts())


def _placed(scope: Scope, rows: list[Row]) -> list[Row]:
    return [row | {"place": scope.place(row)} for row in rows]
