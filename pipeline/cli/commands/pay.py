from pathlib import Path
from typing import Annotated

import typer


def command(
    ledger: Annotated[Path, typer.Argument(metavar="LEDGER", help="A ledger that `issue` wrote.")],
    price: Annotated[str, typer.Option(metavar="AMOUNT", help="The price of a tonne.")],
    share: Annotated[str, typer.Option(metavar="PART", help="The growers' share of it, such as 70% or 0.7.")],
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="A new folder for payments.csv and the statements.")],
    issuance: Annotated[
        list[int] | None, typer.Option(metavar="N", help="Pay for this issuance, and not for all. Can be repeated.")
    ] = None,
    payees: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of farms' own shares and payees, as CSV or Excel.")
    ] = None,
) -> None:
    """Work out the growers' payments for a ledger's issuances, with a statement for each farm."""
    from pipeline.cli.screens.ledger import print_payments
    from pipeline.ledger.store import open_book
    from pipeline.outputs.payments.files import pay
    from pipeline.outputs.report.payment import read_terms

    terms = read_terms(price, share)
    print_payments(pay(open_book(ledger), terms.price_per_t, terms.share, out, issuance or (), payees), out)
