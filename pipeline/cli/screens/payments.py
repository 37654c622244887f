"""Prints a payment, its reversal, and the list of those that a ledger has."""

from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

import polars as pl
from polars import col

from pipeline.cli.terminal import print_lines, print_table
from pipeline.ledger.book import Book
from pipeline.ledger.lots import lots
from pipeline.outputs.payments.files import PAYMENTS, Payment
from pipeline.wording import counted


def tonnes_text(tonnes: Decimal) -> str:
    return f"{tonnes.normalize():,f}"


def print_payment(payment: Payment, out: Path) -> None:
    sums = (col.farm_id.n_unique(), col("issued_t", "amount").sum())
    rows = payment.rows.group_by("issuance", "project_id", "year").agg(*sums).sort("issuance").rows()
    rows.append(("Total", None, None, *payment.rows.select(*sums).row(0)))
    cells = [(*row[:4], tonnes_text(row[4]), f"{row[5]:,.2f}") for row in rows]
    amount = " ".join(filter(None, ["Amount", payment.lot["currency"]]))
    print_table(("Issuance", "Project", "Year", "Farms", "Tonnes", amount), cells, right=(4, 5))
    lines = [
        "A farm with a net loss owes nothing: the farms that gained carry it in proportion.",
        f"Wrote {out / PAYMENTS} and {counted(rows[-1][3], 'statement')}.",
        *payment.cautions,
        payment.standing,
    ]
    if payment.lot["reference"] is None:
        lines.append("To record the payment, add --record REFERENCE.")
    print_lines("\n".join(lines))


def print_reversal(lot: Mapping[str, Any]) -> None:
    money = " ".join(filter(None, [f"{lot['amount']:,.2f}", lot["currency"]]))
    print_lines(f"Reversed {lot['reference']}, of {money}. Its {tonnes_text(lot['issued_t'])} t are unpaid again.")


def print_lots(book: Book, chosen: pl.Expr) -> None:
    """Print what each payment paid of the chosen projects. Amounts are added up only within one stated currency."""
    sums = (col("issued_t", "amount").sum(),)
    parts = book.payments.filter(chosen).group_by("entry").agg(sums)
    made = lots(book).drop("issued_t", "amount").join(parts, on="entry").sort("entry")
    if made.is_empty():
        print_lines("\nNo payment is recorded.")
        return
    totals = made.filter(col.reversed_on.is_null()).drop_nulls("currency").group_by("currency").agg(sums)
    listed = pl.concat([made, totals.sort("currency").with_columns(reference=pl.lit("Total"))], how="diagonal")
    rows = [
        (
            *(lot["reference"] + (" (reversed)" if lot["reversed_on"] else ""), lot["day"]),
            *(tonnes_text(lot["issued_t"]), lot["price"], f"{lot['amount']:,.2f}", lot["currency"] or "not stated"),
        )
        for lot in listed.to_dicts()
    ]
    print()
    print_table(("Payment", "Recorded", "Tonnes", "Price", "Amount", "Currency"), rows, right=(2, 3, 4))
    for lot in made.drop_nulls("reversed_on").to_dicts():
        reason = " ".join(lot["reversed_because"].split())
        print_lines(f"{lot['reference']} was reversed on {lot['reversed_on']}: {reason}")
