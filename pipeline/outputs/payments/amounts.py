"""Turns farms' tonnes into cents that add up."""

from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from math import floor

from pipeline.ledger.farm_shares import STEPS_PER_T, FarmShare, apportion
from pipeline.outputs.payments.terms import Contracts


@dataclass(frozen=True)
class FarmPayment:
    """What one farm gets from one issuance."""

    tonnes: FarmShare
    share: Fraction
    cents: int
    # Each payee's steps of tonnes, and cents.
    payees: dict[str, tuple[int, int]]


def payments(shares: list[FarmShare], contracts: Contracts) -> list[FarmPayment]:
    """Price the shares. Only the total is rounded, half up, and then divided among issuances, farms and payees."""
    cents_per_step = Fraction(contracts.price_per_t) * 100 / STEPS_PER_T
    exact: dict[int, dict[int, Fraction]] = defaultdict(dict)
    for index, share in enumerate(shares):
        exact[share.issuance["issuance"]][index] = share.issued * cents_per_step * contracts.share_of(share.farm_id)
    sums = {number: sum(values.values(), Fraction()) for number, values in exact.items()}
    found = []
    for number, total in apportion(floor(sum(sums.values()) + Fraction(1, 2)), sums).items():
        for index, cents in apportion(total, exact[number]).items():
            share = shares[index]
            parts = contracts.payees_of(share.farm_id)
            steps, money = apportion(share.issued, parts), apportion(cents, parts)
            payees = {payee: (steps[payee], money[payee]) for payee in parts}
            found.append(FarmPayment(share, contracts.share_of(share.farm_id), cents, payees))
    return found


def in_tonnes(steps: int) -> Decimal:
    return Decimal(steps) / STEPS_PER_T


def in_money(cents: int) -> Decimal:
    return Decimal(cents).scaleb(-2)
