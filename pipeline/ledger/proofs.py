"""Keeps how much of each issuance was unproven, and that a project which was issued on evidence goes on so."""

import polars as pl
from polars import col

from pipeline.ledger.book import Book
from schemas.ledger import VINTAGE


def unproven_tonnes(book: Book) -> pl.DataFrame:
    """Give each vintage's `unproven_t`, which is unknown if that of any issuance with tonnes is."""
    issuances = book.issuances.join(book.tables["proofs"], on="issuance", how="left")
    is_known = (col.unproven_t.is_not_null() | (col.issued_t == 0)).all()
    return issuances.group_by(VINTAGE).agg(pl.when(is_known).then(col.unproven_t.sum()))
