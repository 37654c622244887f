"""Writes the folder of payments."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import polars as pl

from pipeline.errors import NitroledgerError
from pipeline.ledger.book import Book
from pipeline.ledger.farm_shares import farm_shares
from pipeline.ledger.hash_chain import last_hash
from pipeline.normalize.units import HA_PER_AC
from pipeline.outputs.destination import name_for_file, new_folder
from pipeline.outputs.payments.amounts import FarmPayment, in_money, in_tonnes, payments
from pipeline.outputs.payments.terms import Contracts, read_contracts
from pipeline.outputs.report.rendering import templates
from pipeline.outputs.spreadsheet_csv import CONVENTION, write_csv
from pipeline.protocols import PROTOCOLS

PAYMENTS = "payments.csv"
_COLUMNS = pl.Schema(
    {
        **dict.fromkeys(("farm_id", "payee", "project_id"), pl.String()),
        "year": pl.Int64(),
        "issued_t": pl.Decimal(18, 4),
        "amount": pl.Decimal(24, 2),
        "protocol": pl.String(),
        "issuance": pl.Int64(),
        **dict.fromkeys(("price", "share", "part"), pl.Float64()),
        "statement": pl.String(),
    }
)
_ABOUT = (
    f"{PAYMENTS} has a row for each issuance, farm and payee. Each statement_*.html is for one farm alone.\n"
    "A farm that lost tonnes is paid nothing and owes nothing. The farms that gained carry that loss, in proportion\n"
    "to their gains. Tonnes withheld for an over-issuance come first off the farms that had them, then off all.\n"
    "Nothing here knows what you have paid already."
)


@dataclass(frozen=True)
class Paid:
    rows: pl.DataFrame
    cautions: list[str]


def pay(
    book: Book,
    price_per_t: Decimal,
    share: Decimal,
    out: Path,
    issuances: Collection[int] = (),
    payees: Path | None = None,
) -> Paid:
    """Write the payments and statements for the issuances of these numbers, or for all."""
    numbers = set(book.issuances["issuance"])
    if not numbers:
        raise NitroledgerError("The ledger has no issuance, so there is nothing to pay.")
    for number in sorted(set(issuances) - numbers):
        raise NitroledgerError(f"The ledger has no issuance {number}. `nitroledger ledger` lists those that it has.")
    contracts = read_contracts(price_per_t, share, payees, set(book.standing_history["issued_to"]))
    shares = (s for s in farm_shares(book) if not issuances or s.issuance["issuance"] in issuances)
    found = payments(sorted(shares, key=lambda s: s.issuance["issuance"]), contracts)
    by_farm = defaultdict(list)
    for payment in found:
        by_farm[payment.tonnes.farm_id].append(payment)
    rows, link = _rows(found, contracts), last_hash(book)
    with new_folder(out, f"{_ABOUT}\n\n{CONVENTION}\n\nThe ledger's last hash: {link}") as folder:
        write_csv(rows, folder / PAYMENTS)
        for farm, own in by_farm.items():
            (folder / _file_name(farm)).write_bytes(_statement(farm, own, contracts, link).encode())
    return Paid(rows, contracts.cautions)


def _file_name(farm_id: str) -> str:
    return f"statement_{name_for_file(farm_id)}.html"


def _rows(found: list[FarmPayment], contracts: Contracts) -> pl.DataFrame:
    rows = [
        {name: payment.tonnes.issuance[name] for name in ("project_id", "year", "protocol", "issuance")}
        | {"farm_id": (farm := payment.tonnes.farm_id), "payee": payee, "statement": _file_name(farm)}
        | {"issued_t": in_tonnes(steps), "amount": in_money(cents), "price": float(contracts.price_per_t)}
        | {"share": float(payment.share), "part": float(contracts.payees_of(farm)[payee])}
        for payment in found
        for payee, (steps, cents) in payment.payees.items()
    ]
    return pl.DataFrame(rows, schema=_COLUMNS)


def _statement(farm_id: str, own: list[FarmPayment], contracts: Contracts, link: str) -> str:
    parts = contracts.payees_of(farm_id)
    units = [claim["area_unit"] for payment in own for claim in payment.tonnes.claims]
    in_acres = units.count("ac") > units.count("ha")
    return (
        templates(__package__)
        .get_template("payment.html")
        .render(
            farm=farm_id,
            payments=own,
            payees=[(name, part, sum(p.payees[name][1] for p in own)) for name, part in parts.items()],
            total_cents=sum(payment.cents for payment in own),
            total_steps=sum(payment.tonnes.issued for payment in own),
            price=contracts.price_per_t,
            share=contracts.share_of(farm_id),
            area_unit="acres" if in_acres else "hectares",
            ha_per_unit=HA_PER_AC if in_acres else 1,
            protocols=PROTOCOLS,
            link=link,
            money=in_money,
            tonnes=in_tonnes,
            percent=_percent,
        )
    )


def _percent(part: Fraction) -> str:
    return f"{float(part * 100):.6g}%"
