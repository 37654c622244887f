"""Brings a ledger of format 1 up to date as it is opened.

Format 1 had issuances and their claims, but no entries, standings or facts. Its rows and hashes never change, also once
the file is rewritten in the present format. So the entries and standings that they imply are made afresh each time,
numbered below 0, and are never stored.
"""

import hashlib
import json

import polars as pl

from pipeline.ledger.book import Tables, shaped
from schemas.ledger import ENTRIES, ISSUANCES, ISSUED, ISSUED_CLAIMS, STANDINGS

TABLES = (ISSUANCES, ISSUED_CLAIMS)


def issuances_of(stored: Tables) -> pl.DataFrame:
    """List the issuances that format 1 made, in order. They are those with no entry."""
    return stored["issuances"].join(stored["entries"], on="issuance", how="anti").sort("issuance")


def with_implied_rows(stored: Tables) -> Tables:
    """Give each issuance of format 1 an entry, and each of its claims a standing at the tonnes issued."""
    entries = issuances_of(stored).with_columns(
        entry=pl.int_range(-pl.len().cast(pl.Int64), 0), recorded_at="issued_at"
    )
    claims = stored["issued_claims"].join(entries.select("issuance", "entry", "project_id", "protocol"), on="issuance")
    standings = claims.with_columns(state=pl.lit(ISSUED), reported_t_co2e="t_co2e", issued_to="farm_id")
    return {
        **stored,
        "entries": pl.concat([shaped(ENTRIES, entries), stored["entries"]]),
        "standings": pl.concat([shaped(STANDINGS, standings), stored["standings"]]),
    }


def link(previous: str, issuance: pl.DataFrame, claims: pl.DataFrame) -> str:
    """Hash an issuance and its claims as format 1 did."""
    entry = issuance.drop("chain_sha256").rows()[:1]
    return hashlib.sha256(json.dumps([previous, *entry, sorted(claims.drop("issuance").rows())]).encode()).hexdigest()
