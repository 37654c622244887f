"""Turns farms' tonnes into cents that add up."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from math import floor
from typing import Any

import polars as pl

from pipeline.ledger.apportioning import apportion
from pipeline.ledger.balances import in_tonnes
from pipeline.ledger.farm_shares import STEPS_PER_T, FarmShare
from pipeline.outputs.payments.terms import Contracts
from schemas.ledger import PAYMENTS, VINTAGE


def payment_rows(paying: list[tuple[FarmShare, int]], contracts: Contracts) -> pl.DataFrame:
    """Price these steps of each share, as rows of `payments`.

    Only the total is rounded, half up, and then divided among issuances, farms and payees.
    """
    cents_per_step = Fraction(contracts.price_per_t) * 100 / STEPS_PER_T
    exact: dict[int, dict[int, Fraction]] = defaultdict(dict)
    for index, (share, steps) in enumerate(paying):
        exact[share.issuance["issuance"]][index] = steps * cents_per_step * contracts.share_of(share.farm_id)
    sums = {number: sum(values.values(), Fraction()) for number, values in exact.items()}
    rows: list[dict[str, Any]] = []
    for number, total in apportion(floor(sum(sums.values()) + Fraction(1, 2)), sums).items():
        for index, cents in apportion(total, exact[number]).items():
            rows += _payees_rows(*paying[index], cents, contracts)
    return pl.DataFrame(rows, schema=PAYMENTS.empty().schema)


def _payees_rows(share: FarmShare, steps: int, cents: int, contracts: Contracts) -> Iterator[dict[str, Any]]:
    farm = share.farm_id
    parts = contracts.payees_of(farm, share.gains)
    their_steps, their_cents = apportion(steps, parts), apportion(cents, parts)
    for payee, part in parts.items():
        yield {name: share.issuance[name] for name in ("issuance", *VINTAGE)} | {
            "farm_id": farm,
            "payee": payee,
            "issued_t": in_tonnes(their_steps[payee]),
            "amount": Decimal(their_cents[payee]).scaleb(-2),
            "price": float(contracts.price_per_t),
            "share": float(contracts.share_of(farm)),
            "part": float(part),
            "for_fields": ", ".join(contracts.fields_of(farm, payee, share.gains)) or None,
        }
