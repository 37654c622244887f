"""Divides each issuance's whole tonnes among the farms, so that they add up and none is below 0."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from math import floor
from typing import Any, TypeVar

import polars as pl
from polars import col

from pipeline.equations import exact_sum
from pipeline.ledger.book import Book, latest
from schemas.ledger import CLAIM

Key = TypeVar("Key")
# Tonnes are divided in steps of 100 g, as whole numbers.
STEPS_PER_T = 10_000
Steps = dict[str, int]


@dataclass(frozen=True)
class FarmShare:
    """One farm's part in one issuance, in steps."""

    issuance: Mapping[str, Any]
    farm_id: str
    # Its claims in the vintage, as they stood, and their sum.
    claims: list[dict[str, Any]]
    net: int
    # What the vintage's earlier issuances counted for it.
    earlier: int
    earned: int
    withheld: int

    @property
    def issued(self) -> int:
        return self.earned - self.withheld


def apportion(total: int, weights: Mapping[Key, int] | Mapping[Key, Fraction]) -> dict[Key, int]:
    """Divide a total in proportion, into whole numbers. The largest remainders get what is left over."""
    whole = sum(weights.values())
    if not total:
        return dict.fromkeys(weights, 0)
    exact = {key: Fraction(total * weight, whole) for key, weight in weights.items()}
    parts = {key: floor(value) for key, value in exact.items()}
    for key in sorted(exact, key=lambda key: parts[key] - exact[key])[: total - sum(parts.values())]:
        parts[key] += 1
    return parts


def farm_shares(book: Book) -> Iterator[FarmShare]:
    """Give each project's shares, in the order of its issuances. A later entry never changes an earlier share."""
    for (project_id,), issuances in book.issuances.partition_by("project_id", as_dict=True).items():
        yield from _of_project(issuances, book.standing_history.filter(project_id=project_id))


def _of_project(issuances: pl.DataFrame, history: pl.DataFrame) -> Iterator[FarmShare]:
    earned: dict[tuple, Steps] = defaultdict(lambda: defaultdict(int))
    withheld: dict[tuple, Steps] = defaultdict(lambda: defaultdict(int))
    for issuance in issuances.drop("manifest").iter_rows(named=True):
        vintage = (issuance["protocol"], issuance["year"])
        standings = latest(history.filter(col.entry <= issuance["entry"]), (*CLAIM, "protocol"))
        nets = _nets(standings)
        earning = _earning(
            (issuance["issued_t"] + issuance["withheld_t"]) * STEPS_PER_T, nets[vintage], earned[vintage]
        )
        if (withholding_steps := issuance["withheld_t"] * STEPS_PER_T) >= 0:
            withholding = _withholding(withholding_steps, earning, _overpaid(nets, earned, withheld))
        else:
            withholding = {farm: -steps for farm, steps in apportion(-withholding_steps, withheld[vintage]).items()}
        claims = defaultdict(list)
        for claim in standings.filter(protocol=vintage[0], year=vintage[1]).sort("field_id").iter_rows(named=True):
            claims[claim["issued_to"]].append(claim)
        for farm, net in nets[vintage].items():
            share = FarmShare(
                issuance, farm, claims[farm], net, earned[vintage][farm], earning[farm], withholding.get(farm, 0)
            )
            earned[vintage][farm] += share.earned
            withheld[vintage][farm] += share.withheld
            if share.earned or share.withheld or any(c["entry"] == issuance["entry"] for c in share.claims):
                yield share


def _nets(standings: pl.DataFrame) -> dict[tuple, Steps]:
    """Add up each farm's claims, by protocol and year."""
    sums = standings.group_by("protocol", "year", "issued_to").agg(exact_sum(col.t_co2e)).sort("issued_to")
    nets: dict[tuple, Steps] = defaultdict(dict)
    for protocol, year, farm, tonnes in sums.iter_rows():
        nets[protocol, year][farm] = round(tonnes * STEPS_PER_T)
    return nets


def _earning(total: int, nets: Steps, earlier: Steps) -> Steps:
    """Divide the tonnes earned among the farms that gain, counting what each had from this vintage already."""
    gains = {farm: max(0, net) for farm, net in nets.items()}
    if not any(gains.values()):
        return dict.fromkeys(gains, 0)
    due = apportion(total + sum(earlier.values()), gains)
    return apportion(total, {farm: max(0, steps - earlier[farm]) for farm, steps in due.items()})


def _overpaid(nets: dict[tuple, Steps], earned: dict[tuple, Steps], withheld: dict[tuple, Steps]) -> Steps:
    """Give what each farm had for claims that have since fallen, and has not made good."""
    overpaid: Steps = defaultdict(int)
    for vintage, farms in earned.items():
        for farm, steps in farms.items():
            overpaid[farm] += max(0, steps - max(0, nets[vintage].get(farm, 0))) - withheld[vintage][farm]
    return overpaid


def _withholding(total: int, earning: Steps, overpaid: Steps) -> Steps:
    """Divide the tonnes withheld: first among the farms that were over-issued, then among all in proportion."""
    own = {farm: min(steps, max(0, overpaid[farm])) for farm, steps in earning.items()}
    first = apportion(min(total, sum(own.values())), own)
    rest = apportion(total - sum(first.values()), {farm: earning[farm] - first[farm] for farm in earning})
    return {farm: first[farm] + rest[farm] for farm in earning}
