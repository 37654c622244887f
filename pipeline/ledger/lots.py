"""Enters a payment in a ledger, or reverses one. Each is a lot: some tonnes, sold at one price."""

from typing import Any

import polars as pl
from polars import col

from pipeline.errors import NitroledgerError
from pipeline.ledger.book import Book
from pipeline.ledger.hash_chain import checked_text, with_entry


def lots(book: Book) -> pl.DataFrame:
    """List the payments with their `day`, tonnes and amount, and for a reversed one its `reversed_on` and reason."""
    days = book.tables["entries"].select("entry", day=col.recorded_at.str.head(10))
    rows = book.tables["lots"].join(days, on="entry")
    reversals = rows.drop_nulls("reversed_because").select("reference", "reversed_because", reversed_on="day")
    sums = book.payments.group_by("entry").agg(col("issued_t", "amount").sum())
    made = rows.filter(col.reversed_because.is_null()).drop("reversed_because")
    return made.join(sums, on="entry").join(reversals, on="reference", how="left").sort("entry")


def lot_of(book: Book, reference: str) -> dict[str, Any]:
    """Give one row of `lots`."""
    for lot in lots(book).filter(reference=checked_text(reference, "A payment has a reference")).to_dicts():
        return lot
    raise NitroledgerError(f"The ledger has no payment {reference!r}. `nitroledger ledger` lists those that it has.")


def new_reference(book: Book, reference: str) -> str:
    """Give the reference as it will be kept, or raise if the ledger has it already."""
    reference = checked_text(reference, "--record needs a reference")
    for lot in lots(book).filter(col.reference.str.to_lowercase() == reference.lower()).to_dicts():
        raise NitroledgerError(
            f"Nothing was recorded: the payment {lot['reference']!r} was recorded on {lot['day']}. To write its "
            "statements again, use --reprint. For another payment, give another reference."
        )
    return reference


def with_payment(book: Book, lot: dict[str, str | None], rows: pl.DataFrame) -> Book:
    """Add an entry with this row of `lots` and these rows of `payments`."""
    return with_entry(book, None, {"lots": pl.DataFrame([lot]), "payments": rows})


def with_reversal(book: Book, reference: str, reason: str) -> Book:
    """Add an entry that undoes a payment, so that its tonnes are unpaid again."""
    lot = lot_of(book, reference)
    if lot["reversed_on"]:
        raise NitroledgerError(f"The payment {lot['reference']!r} was reversed on {lot['reversed_on']} already.")
    kept = {name: lot[name] for name in ("reference", "price", "currency", "aggregator")}
    rows = book.payments.filter(entry=lot["entry"]).with_columns(-col("issued_t", "amount"))
    return with_payment(book, kept | {"reversed_because": checked_text(reason, "--reverse needs a --reason")}, rows)
