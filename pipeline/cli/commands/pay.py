from pathlib import Path
from typing import Annotated, Any

import typer


def _option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


def command(
    ledger: Annotated[Path, typer.Argument(metavar="LEDGER", help="A ledger that `issue` wrote.")],
    price: Annotated[str | None, _option("AMOUNT", "The price of a tonne.")] = None,
    share: Annotated[str | None, _option("PART", "The growers' share of it, such as 70% or 0.7.")] = None,
    out: Annotated[Path | None, _option("FOLDER", "A new folder for payments.csv and the statements.")] = None,
    issuance: Annotated[
        list[int] | None, _option("N", "Pay for this issuance, and not for all. Can be repeated.")
    ] = None,
    tonnes: Annotated[str | None, _option("N", "Pay for only this many tonnes, pro rata among the farms.")] = None,
    payees: Annotated[Path | None, _option("FILE", "A table of farms' own shares and payees, as CSV or Excel.")] = None,
    currency: Annotated[str | None, _option("CODE", "The price's currency, such as CAD.")] = None,
    aggregator: Annotated[str | None, _option("NAME", "Who pays, if not the same as last time.")] = None,
    record: Annotated[
        str | None, _option("REFERENCE", "Enter the payment in the ledger. Without this, it is a preview.")
    ] = None,
    reprint: Annotated[str | None, _option("REFERENCE", "Write a recorded payment's files again, to --out.")] = None,
    reverse: Annotated[str | None, _option("REFERENCE", "Undo a recorded payment, by a new entry.")] = None,
    reason: Annotated[str | None, _option("TEXT", "Why the payment is reversed.")] = None,
) -> None:
    """Work out and record the growers' payments, with a statement for each farm."""
    from pipeline.cli.screens.payments import print_payment, print_reversal
    from pipeline.errors import NitroledgerError
    from pipeline.ledger.store import open_book
    from pipeline.outputs.payments import paying
    from pipeline.outputs.report.payment import read_terms

    has_terms = any(value is not None for value in (price, share, tonnes, payees, currency, aggregator, record))
    has_terms |= bool(issuance)
    if reverse is not None or reason is not None:
        if reverse is None or reason is None or has_terms or reprint is not None or out is not None:
            raise NitroledgerError("To reverse a payment, give --reverse REFERENCE and --reason TEXT, and no more.")
        print_reversal(paying.reverse(ledger, reverse, reason))
    elif reprint is not None:
        if has_terms or out is None:
            raise NitroledgerError("--reprint takes the payment's terms from the ledger. Give it --out, and no more.")
        print_payment(paying.reprint(open_book(ledger), reprint, out), out)
    elif price is None or share is None or out is None:
        raise NitroledgerError("Give --price, --share and --out. To write a recorded payment again, use --reprint.")
    else:
        terms = read_terms(price, share)
        request = paying.PaymentRequest(
            terms.price_per_t, terms.share, issuance or (), payees, tonnes, currency, aggregator
        )
        if record is None:
            print_payment(paying.preview(open_book(ledger), request, out), out)
        else:
            print_payment(paying.record(ledger, request, record, out), out)
