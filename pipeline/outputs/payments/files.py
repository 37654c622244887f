"""Writes the folder of a payment: its table, and a statement for each farm."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any

import polars as pl
from polars import col

from pipeline.ledger.balances import FarmBalance, in_tonnes
from pipeline.ledger.book import Book
from pipeline.ledger.hash_chain import last_hash
from pipeline.ledger.lots import lots
from pipeline.normalize.units import HA_PER_AC
from pipeline.outputs.destination import name_for_file, new_folder
from pipeline.outputs.report.rendering import templates
from pipeline.outputs.spreadsheet_csv import CONVENTION, write_csv
from pipeline.protocols import PROTOCOLS

PAYMENTS = "payments.csv"
_COLUMNS = (
    *("farm_id", "payee", "project_id", "year", "issued_t", "amount", "protocol", "issuance"),
    *("price", "share", "part", "statement", "currency", "reference", "for_fields"),
)
_ABOUT = (
    f"{PAYMENTS} has a row for each issuance, farm and payee. Each statement_*.html is for one farm alone.\n"
    "A farm that lost tonnes is paid nothing and owes nothing. The farms that gained carry that loss, in proportion\n"
    "to their gains. Tonnes withheld for an over-issuance come first off the farms that had them, then off all."
)
Row = dict[str, Any]


@dataclass(frozen=True)
class Payment:
    # The ledger once the payment is in it, or for a preview, as it is.
    book: Book
    # Its row of `lots`. A preview's has no reference.
    lot: Mapping[str, Any]
    # Its rows of `payments`.
    rows: pl.DataFrame
    # The farms' balances just before it.
    balances: list[FarmBalance]
    cautions: list[str] = field(default_factory=list)

    @property
    def standing(self) -> str:
        """Say whether the ledger has this payment."""
        lot = self.lot
        if lot["reference"] is None:
            return "This is a preview: nothing is recorded, and these tonnes stay unpaid in the ledger."
        reversal = f" It was reversed on {lot['reversed_on']}: {lot['reversed_because']}" if lot["reversed_on"] else ""
        return f"The payment {lot['reference']} was recorded on {lot['day']}.{reversal}"


def write_payment(payment: Payment, out: Path, once_written: Callable[[], None] = lambda: None) -> None:
    """Write the folder. It appears only after `once_written` has returned."""
    names = {farm: f"statement_{name_for_file(farm)}.html" for farm in payment.rows["farm_id"]}
    rows = payment.rows.with_columns(statement=col.farm_id.replace(names))
    link = last_hash(payment.book)
    balances = {balance.part: balance for balance in payment.balances}
    earlier = _by_farm(_earlier_payments(payment))
    with new_folder(out, f"{payment.standing}\n\n{_ABOUT}\n\n{CONVENTION}\n\nThe ledger's last hash: {link}") as folder:
        write_csv(rows.select(_COLUMNS), folder / PAYMENTS)
        for farm, own in _by_farm(rows).items():
            issuances: dict[int, Decimal] = defaultdict(Decimal)
            for row in own:
                issuances[row["issuance"]] += row["issued_t"]
            parts = [(balances[number, farm], paying_t) for number, paying_t in issuances.items()]
            (folder / names[farm]).write_bytes(_statement(payment, own, parts, earlier[farm], link).encode())
        once_written()


def _by_farm(rows: pl.DataFrame) -> dict[str, list[Row]]:
    farms = defaultdict(list)
    for row in rows.iter_rows(named=True):
        farms[row["farm_id"]].append(row)
    return farms


def _earlier_payments(payment: Payment) -> pl.DataFrame:
    """List what each farm had from each other payment that stands."""
    others = lots(payment.book).filter(col.reversed_on.is_null(), col.reference.ne_missing(payment.lot["reference"]))
    sums = payment.book.payments.group_by("entry", "farm_id").agg(col("issued_t", "amount").sum())
    return sums.join(others.drop("issued_t", "amount"), on="entry").filter(col.issued_t > 0).sort("entry")


def _statement(
    payment: Payment, rows: list[Row], parts: list[tuple[FarmBalance, Decimal]], earlier: list[Row], link: str
) -> str:
    units = [claim["area_unit"] for balance, _ in parts for claim in balance.share.claims]
    in_acres = units.count("ac") > units.count("ha")
    return (
        templates(__package__)
        .get_template("payment.html")
        .render(
            farm=rows[0]["farm_id"],
            lot=payment.lot,
            rows=rows,
            parts=parts,
            payees=_payees(rows),
            earlier=earlier,
            price=Decimal(payment.lot["price"]),
            area_unit="acres" if in_acres else "hectares",
            ha_per_unit=HA_PER_AC if in_acres else 1,
            protocols=PROTOCOLS,
            link=link,
            tonnes=in_tonnes,
            percent=_percent,
        )
    )


def _payees(rows: list[Row]) -> list[Row]:
    """Add up a farm's rows by payee. A part is shown only if it is the same in every issuance."""
    own = defaultdict(list)
    for row in rows:
        own[row["payee"]].append(row)
    issuances = {row["issuance"] for row in rows}
    return [
        {
            "name": payee,
            "part": theirs[0]["part"]
            if [row["part"] for row in theirs] == [theirs[0]["part"]] * len(issuances)
            else None,
            "for_fields": "; ".join(dict.fromkeys(row["for_fields"] for row in theirs if row["for_fields"])),
            "amount": sum(row["amount"] for row in theirs),
        }
        for payee, theirs in own.items()
    ]


def _percent(part: float) -> str:
    return f"{part * 100:.6g}%"
