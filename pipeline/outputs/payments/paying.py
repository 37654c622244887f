"""Works out a payment, and previews it, records it, writes it again or reverses it."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from typing import Any

import polars as pl

from pipeline.errors import NitroledgerError
from pipeline.ledger import store
from pipeline.ledger.apportioning import apportion
from pipeline.ledger.balances import FarmBalance, farm_balances, in_tonnes
from pipeline.ledger.book import Book
from pipeline.ledger.farm_shares import STEPS_PER_T
from pipeline.ledger.hash_chain import checked_text
from pipeline.ledger.lots import lot_of, lots, new_reference, with_payment, with_reversal
from pipeline.outputs.payments.amounts import payment_rows
from pipeline.outputs.payments.files import Payment, write_payment
from pipeline.outputs.payments.terms import read_contracts

_TONNES = re.compile(r"\d{1,12}(\.\d{1,4})?")


@dataclass(frozen=True)
class PaymentRequest:
    """The options of `pay`, as they were given."""

    price_per_t: Decimal
    share: Decimal
    issuances: Collection[int] = ()
    payees: Path | None = None
    tonnes: str | None = None
    currency: str | None = None
    aggregator: str | None = None


def preview(book: Book, request: PaymentRequest, out: Path) -> Payment:
    """Write a payment's files, and record nothing."""
    _, payment = plan(book, request)
    write_payment(payment, out)
    return payment


def record(path: Path, request: PaymentRequest, reference: str, out: Path) -> Payment:
    """Enter a payment in the ledger. Its files appear only once it is there."""
    with store.changing(path) as before:
        after, payment = plan(before, request, reference)
        write_payment(payment, out, lambda: payment.cautions.extend(store.save(path, before, after)))
    return payment


def reprint(book: Book, reference: str, out: Path) -> Payment:
    """Write a recorded payment's files again, as they were."""
    lot = lot_of(book, reference)
    then = book.until(lot["entry"])
    payment = Payment(then, lot, then.payments.filter(entry=lot["entry"]), farm_balances(book.until(lot["entry"] - 1)))
    write_payment(payment, out)
    return payment


def reverse(path: Path, reference: str, reason: str) -> dict[str, Any]:
    """Enter the reversal of a payment, and give its row of `lots`."""
    with store.changing(path) as before:
        after = with_reversal(before, reference, reason)
        store.save(path, before, after)
    return lot_of(after, reference)


def plan(book: Book, request: PaymentRequest, reference: str | None = None) -> tuple[Book, Payment]:
    """Give the ledger as it will be, and the payment. With no reference it is a preview, and the ledger stays."""
    reference = reference if reference is None else new_reference(book, reference)
    contracts = read_contracts(request.price_per_t, request.share, request.payees, book)
    balances = _open_balances(book, request.issuances)
    cautions = [*contracts.cautions, *_currency_caution(balances, request)]
    left_out = sum(balance.left_out for balance in balances)
    # Scripts that keep their own books get the amounts that they always got.
    if reference is None and request.tonnes is None and book.payments.is_empty():
        if any(balance.left_out for balance in balances):
            payable = sum(balance.payable for balance in balances)
            cautions.append(
                f"These amounts include tonnes that are known to be over-issued. A recorded payment would be for "
                f"{_shown(payable)} t. To preview that, add --tonnes {in_tonnes(payable)}."
            )
        balances = [replace(balance, payable=balance.unpaid) for balance in balances]
    elif not any(balance.payable for balance in balances):
        why = f"{_shown(left_out)} t are over-issued, and any others" if left_out > 0 else "all the tonnes"
        raise NitroledgerError(f"There is nothing to pay: {why} have been paid. `nitroledger ledger` shows them.")
    elif left_out > 0:
        cautions.append(f"{_shown(left_out)} t are left out, because of an over-issuance.")
    steps = _steps_to_pay(balances, request.tonnes)
    lot = {"reference": reference, "price": f"{request.price_per_t:f}", **_payer(book, request)}
    rows = payment_rows([(balance.share, steps[index]) for index, balance in enumerate(balances)], contracts)
    rows = rows.with_columns(pl.lit(lot[name], pl.String).alias(name) for name in ("reference", "currency"))
    if reference is None:
        return book, Payment(book, lot | {"day": None, "reversed_on": None}, rows, balances, cautions)
    after = with_payment(book, lot, rows)
    return after, Payment(after, lot_of(after, reference), rows, balances, cautions)


def _open_balances(book: Book, issuances: Collection[int]) -> list[FarmBalance]:
    """List the chosen issuances' balances that are not settled. A farm with no tonnes gets one statement to say so."""
    numbers = set(book.issuances["issuance"])
    if not numbers:
        raise NitroledgerError("The ledger has no issuance, so there is nothing to pay.")
    for number in sorted(set(issuances) - numbers):
        raise NitroledgerError(f"The ledger has no issuance {number}. `nitroledger ledger` lists those that it has.")
    chosen = [balance for balance in farm_balances(book) if not issuances or balance.part[0] in issuances]
    standing = lots(book).filter(pl.col.reversed_on.is_null())
    stated = set(book.payments.join(standing, on="entry", how="semi").select("issuance", "farm_id").iter_rows())
    return [balance for balance in chosen if balance.payable or balance.unpaid > 0 or balance.part not in stated]


def _steps_to_pay(balances: list[FarmBalance], tonnes: str | None) -> dict[int, int]:
    """Give each balance, by its position, all that is payable, or its part of a lot."""
    payable = dict(enumerate(balance.payable for balance in balances))
    if tonnes is None:
        return payable
    if not _TONNES.fullmatch(tonnes.strip()) or not (steps := int(Decimal(tonnes) * STEPS_PER_T)):
        raise NitroledgerError(f"--tonnes {tonnes} is not a number of tonnes. Give one above 0, such as 500 or 12.5.")
    if steps > (most := sum(payable.values())):
        raise NitroledgerError(
            f"--tonnes {tonnes} is more than the {_shown(most)} t that are unpaid and not over-issued. Give fewer."
        )
    return apportion(steps, payable)


def _payer(book: Book, request: PaymentRequest) -> dict[str, str | None]:
    """Give the currency, and the aggregator. Only the aggregator is taken from the last payment."""
    currency = request.currency and request.currency.strip().upper()
    if currency is not None and not re.fullmatch("[A-Z]{3}", currency):
        raise NitroledgerError(f"--currency {request.currency} is no currency's code. Give one such as CAD or USD.")
    if request.aggregator is not None:
        return {"currency": currency, "aggregator": checked_text(request.aggregator, "--aggregator needs a name")}
    earlier = lots(book)["aggregator"].drop_nulls()
    return {"currency": currency, "aggregator": earlier[-1] if len(earlier) else None}


def _currency_caution(balances: list[FarmBalance], request: PaymentRequest) -> list[str]:
    protocols = sorted({balance.share.issuance["protocol"] for balance in balances})
    if request.currency is not None or len(protocols) < 2:
        return []
    return [
        f"This pays {' and '.join(protocols)} at one price. If they sell in different currencies, "
        "pay each apart, with --issuance and --currency."
    ]


def _shown(steps: int) -> str:
    return f"{in_tonnes(steps):,f}"
