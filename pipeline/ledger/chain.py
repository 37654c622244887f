"""DuckDB cannot forbid an edit, so each entry hashes itself, all that it added, and the entry before it."""

import hashlib
import json
from datetime import UTC, datetime
from typing import Any

import polars as pl
import polars.selectors as cs
from polars import col

from pipeline.ledger.book import Book, Tables, shaped
from schemas.columns import Table
from schemas.ledger import ENTRIES, ENTRY_TABLES, ISSUANCES, ISSUED_CLAIMS

_HASH = "chain_sha256"
_BY_ISSUANCE = (ISSUANCES, ISSUED_CLAIMS)


def head(book: Book) -> str:
    """The last hash, which vouches for the whole ledger."""
    for rows in (book.tables["entries"].sort("entry"), book.issuances):
        if len(rows):
            return str(rows[_HASH][-1])
    return ""


def with_entry(book: Book, manifest: str, added: Tables, issued_t: int | None = None, **entry: Any) -> Book:
    """`added` has rows by table, without their numbers. With `issued_t`, the entry makes an issuance."""
    now = datetime.now(UTC).isoformat(timespec="seconds")
    entry |= {
        "entry": len(book.tables["entries"]) + 1,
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
    link = pl.lit(_link(head(book), tables)).alias(_HASH)
    return book.extended(tables | {name: tables[name].with_columns(link) for name in ("entries", "issuances")})


def first_broken_link(book: Book) -> str | None:
    """As in `issuance 3`. The issuances of format 1 come first, and keep the hashes that they were given."""
    parts = {
        table.name: book.tables[table.name].partition_by(table.columns[0].name, as_dict=True)
        for table in (*_BY_ISSUANCE, *ENTRY_TABLES)
    }

    def taken(table: Table, number: int | None) -> pl.DataFrame:
        return parts[table.name].pop((number,), table.empty())

    link = ""
    for number in book.issuances.filter(col.entry < 0)["issuance"]:
        issuance, claims = (taken(table, number) for table in _BY_ISSUANCE)
        link = _format_1_link(link, issuance, claims)
        if issuance[_HASH].to_list() != [link]:
            return f"issuance {number}"
    for entry in book.tables["entries"].sort("entry").iter_slices(1):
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


def _format_1_link(previous: str, issuance: pl.DataFrame, claims: pl.DataFrame) -> str:
    entry = issuance.drop(_HASH).rows()[:1]
    return hashlib.sha256(json.dumps([previous, *entry, sorted(claims.drop("issuance").rows())]).encode()).hexdigest()
