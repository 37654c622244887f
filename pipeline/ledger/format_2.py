"""Brings a ledger of format 2 up to date as it is opened.

Format 2 kept a verifier's results without their pool. The pool that they imply is made afresh each time, and is never
stored, since the entry's hash does not cover it.
"""

import polars as pl

from pipeline.ledger.book import Book, Tables, latest, shaped
from schemas.ledger import CLAIM, ENTRIES, FORMAT_2_ENTRY_TABLES, ISSUANCES, ISSUED, ISSUED_CLAIMS, POOLS, VINTAGE

TABLES = (ENTRIES, ISSUANCES, ISSUED_CLAIMS, *FORMAT_2_ENTRY_TABLES)


def with_implied_pools(tables: Tables) -> Tables:
    """Take as each such pool the fields that were examined, and the claims that the vintage had at the time."""
    entries = tables["entries"].drop_nulls("cut").join(tables["pools"], on="entry", how="anti")
    pools = [tables["pools"]]
    for entry in entries.select("entry", *VINTAGE).iter_slices(1):
        number = entry["entry"].item()
        standings = Book(tables).until(number).standings.join(entry, on=VINTAGE, how="semi")
        examined = tables["results"].filter(entry=number).select(*CLAIM, "verified_t_co2e")
        others = standings.filter(state=ISSUED).select(*CLAIM, verified_t_co2e="t_co2e")
        claims = pl.concat([others, examined]).join(entry, how="cross")
        pools.append(shaped(POOLS, latest(claims, CLAIM)))
    return {**tables, "pools": pl.concat(pools)}
