"""Adds entries to a ledger, and checks their chain of hashes.

DuckDB cannot forbid an edit, so each entry hashes itself, all that it added, and the entry before it.
"""

import hashlib
import json
from datetime import UTC, datetime
from typing import Any

import polars as pl
import polars.selectors as cs

from pipeline.ledger import format_1
from pipeline.ledger.book import Book, Tables, shaped
from schemas.columns import Table
from schemas.ledger import ENTRIES, ENTRY_TABLES, ISSUANCES, ISSUED_CLAIMS

_HASH = "chain_sha256"
_BY_ISSUANCE = (ISSUANCES, ISSUED_CLAIMS)


def last_hash(book: Book) -> str:
    """Give the hash of the latest entry, which vouches for the whole ledger."""
    hashes = book.tables["entries"].sort("entry")[_HASH]
    return str(hashes[-1]) if len(hashes) else ""


def with_entry(book: Book, manifest: str, added: Tables, issued_t: int | None = None, **entry: Any) -> Book:
    """Add an entry with the `added` rows, by table, and number them. With `issued_t`, it makes an issuance."""
    now = datetime.now(UTC).isoformat(timespec="seconds")
    entry |= {
        "entry": book.next_entry,
        "issuance": None if issued_t is None else len(book.issuances) + 1,
        "recorded_at": now,
        "manifest_sha256": hashlib.sha256(manifest.encode()).hexdigest(),
    }
    rows = {**added, "entries": pl.DataFrame([entry])}
    if issued_t is not None:
        rows["issuances"] = pl.DataFrame([entry | {"issued_at": now, "issued_t": issued_t, "manifest": manifest}])
    numbers = [pl.lit(entry[name], pl.Int64).alias(name) for name in ("entry", "issuance")]
    tables = {
        table.name: shaped(table, rows.get(table.name, table.empty()).with_columns(numbers))
        for table in (ENTRIES, *_BY_ISSUANCE, *ENTRY_TABLES)
    }
    link = pl.lit(_link(last_hash(book), tables)).alias(_HASH)
    return book.extended(tables | {name: tables[name].with_columns(link) for name in ("entries", "issuances")})


def first_broken_link(stored: Tables) -> str | None:
    """Name the first place where a file's tables fail their hashes, as in `issuance 3`, or give None."""
    parts = {
        table.name: stored[table.name].partition_by(table.columns[0].name, as_dict=True)
        for table in (*_BY_ISSUANCE, *ENTRY_TABLES)
    }

    def taken(table: Table, number: int | None) -> pl.DataFrame:
        return parts[table.name].pop((number,), table.empty())

    link = ""
    for number in format_1.issuances_of(stored)["issuance"]:
        issuance, claims = (taken(table, number) for table in _BY_ISSUANCE)
        link = format_1.link(link, issuance, claims)
        if issuance[_HASH].to_list() != [link]:
            return f"issuance {number}"
    for entry in stored["entries"].sort("entry").iter_slices(1):
        number, issuance_number = entry.select("entry", "issuance").row(0)
        tables = {table.name: taken(table, issuance_number) for table in _BY_ISSUANCE}
        tables |= {table.name: taken(table, number) for table in ENTRY_TABLES} | {"entries": entry}
        link = _link(link, tables)
        if {*entry[_HASH], *tables["issuances"][_HASH]} != {link}:
            return f"entry {number}" if issuance_number is None else f"issuance {issuance_number}"
    return next((f"its table {name}" for name, left in parts.items() if left), None)


def _link(previous: str, tables: Tables) -> str:
    digest = hashlib.sha256(previous.encode())
    for name in sorted(tables):
        # DuckDB may store -0.0 as 0.0.
        rows = tables[name].drop(_HASH, strict=False).with_columns(cs.float().replace(0.0, 0.0))
        digest.update(json.dumps([name, rows.sort(pl.all()).rows()]).encode())
    return digest.hexdigest()
