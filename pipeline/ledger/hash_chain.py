"""Adds entries to a ledger, and checks their chain of hashes.

DuckDB cannot forbid an edit, so each entry hashes itself, all that it added, and the entry before it.
"""

import hashlib
import json
from datetime import UTC, datetime
from typing import Any

import polars as pl
import polars.selectors as cs

from pipeline.errors import NitroledgerError
from pipeline.ledger import format_1
from pipeline.ledger.book import NO_ROWS, Book, Tables, shaped
from schemas.columns import Table
from schemas.ledger import ENTRY_TABLES, ISSUANCES, ISSUED_CLAIMS, LATER_TABLES, TABLES

_HASH = "chain_sha256"
_LONGEST_TEXT = 2000
_BY_ISSUANCE = (ISSUANCES, ISSUED_CLAIMS)
# These are hashed only if the entry added to them, so an entry of format 2 keeps its hash.
_LATER = frozenset(table.name for table in LATER_TABLES)


def last_hash(book: Book) -> str:
    """Give the hash of the latest entry, which vouches for the whole ledger."""
    hashes = book.tables["entries"].sort("entry")[_HASH]
    return str(hashes[-1]) if len(hashes) else ""


def checked_text(text: str, needs: str) -> str:
    """Give a user's text as an entry can keep it. `needs` begins the error, as in `--amend needs a reason`."""
    if not 0 < len(text.strip()) <= _LONGEST_TEXT:
        raise NitroledgerError(f"{needs} of up to {_LONGEST_TEXT:,} characters, which the ledger will keep.")
    return text.strip().encode(errors="replace").decode()


def with_entry(book: Book, manifest: str | None, added: Tables, issued_t: int | None = None, **entry: Any) -> Book:
    """Add an entry with the `added` rows, by table, and number them. With `issued_t`, it makes an issuance."""
    now = datetime.now(UTC).isoformat(timespec="seconds")
    entry |= {
        "entry": book.next_entry,
        "issuance": None if issued_t is None else len(book.issuances) + 1,
        "recorded_at": now,
        "manifest_sha256": manifest and hashlib.sha256(manifest.encode()).hexdigest(),
    }
    rows = {**added, "entries": pl.DataFrame([entry])}
    if issued_t is not None:
        rows["issuances"] = pl.DataFrame([entry | {"issued_at": now, "issued_t": issued_t, "manifest": manifest}])
    numbers = [pl.lit(entry[name], pl.Int64).alias(name) for name in ("entry", "issuance")]
    tables = dict(NO_ROWS)
    for table in TABLES:
        if table.name in rows:
            # A payment's rows name the issuances that they pay for.
            own = numbers[:1] if issued_t is None else numbers
            tables[table.name] = shaped(table, rows[table.name].with_columns(own))
    link = pl.lit(_link(last_hash(book), tables)).alias(_HASH)
    return book.extended(tables | {name: tables[name].with_columns(link) for name in ("entries", "issuances")})


def first_broken_link(stored: Tables) -> str | None:
    """Name the first place where a file's tables fail their hashes, as in `issuance 3`, or give None."""
    parts = {
        table.name: stored[table.name].partition_by(table.columns[0].name, as_dict=True)
        for table in (*_BY_ISSUANCE, *ENTRY_TABLES)
        if len(stored[table.name])
    }

    def taken(table: Table, number: int | None) -> pl.DataFrame:
        return parts.get(table.name, {}).pop((number,), NO_ROWS[table.name])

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
        if len(tables[name]) or name not in _LATER:
            digest.update(json.dumps([name, _sorted_rows(tables[name])], default=str).encode())
    return digest.hexdigest()


def _sorted_rows(rows: pl.DataFrame) -> list[tuple]:
    if rows.is_empty():
        return []
    # DuckDB may store -0.0 as 0.0.
    return rows.drop(_HASH, strict=False).with_columns(cs.float().replace(0.0, 0.0)).sort(pl.all()).rows()
