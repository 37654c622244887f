"""Divides each issuance's whole tonnes among the farms, so that they add up and none is below 0."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl
from polars import col

from pipeline.equations import exact_sum
from pipeline.ledger.apportioning import apportion, take_in_turn
from pipeline.ledger.book import Book, latest
from schemas.ledger import CLAIM

# Tonnes are divided in steps of 100 g, as whole numbers.
STEPS_PER_T = 10_000
Steps = dict[str, int]
_KEY = (*CLAIM, "protocol")


@dataclass(frozen=True)
class FarmShare:
    """One farm's part in one issuance, in steps."""

    issuance: Mapping[str, Any]
    farm_id: str
    # Its claims in the vintage, as they stood.
    claims: list[dict[str, Any]]
    # What each of its fields added to this issuance, as far as that still stands.
    gains: Steps
    # The sum of its claims.
    net: int
    # What the vintage's earlier issuances counted for it.
    earlier: int
    earned: int
    withheld: int

    @property
    def issued(self) -> int:
        return self.earned - self.withheld


def farm_shares(book: Book) -> Iterator[FarmShare]:
    """Give each project's shares, in the order of its issuances. A later entry never changes an earlier share."""
    for (project_id,), issuances in book.issuances.partition_by("project_id", as_dict=True).items():
        yield from _of_project(issuances, book.standing_history.filter(project_id=project_id))


def _of_project(issuances: pl.DataFrame, history: pl.DataFrame) -> Iterator[FarmShare]:
    earned: dict[tuple, Steps] = defaultdict(lambda: defaultdict(int))
    withheld: dict[tuple, Steps] = defaultdict(lambda: defaultdict(int))
    now = _steps_by_claim(latest(history, _KEY))
    counted: dict[tuple, int] = {}
    for issuance in issuances.drop("manifest").iter_rows(named=True):
        vintage = (issuance["protocol"], issuance["year"])
        standings = latest(history.filter(col.entry <= issuance["entry"]), _KEY)
        nets = nets_by_vintage(standings)
        earning = _earning(
            (issuance["issued_t"] + issuance["withheld_t"]) * STEPS_PER_T, nets[vintage], earned[vintage]
        )
        if (withholding_steps := issuance["withheld_t"] * STEPS_PER_T) >= 0:
            # First off the farms that were over-issued, then off all in proportion.
            withholding = take_in_turn(withholding_steps, earning, _overpaid(nets, earned, withheld))
        else:
            withholding = {farm: -steps for farm, steps in apportion(-withholding_steps, withheld[vintage]).items()}
        claims = defaultdict(list)
        of_vintage = standings.filter(protocol=vintage[0], year=vintage[1])
        for claim in of_vintage.sort("field_id").iter_rows(named=True):
            claims[claim["issued_to"]].append(claim)
        for farm, net in nets[vintage].items():
            gains = _gains(claims[farm], counted, now)
            share = FarmShare(
                issuance, farm, claims[farm], gains, net, earned[vintage][farm], earning[farm], withholding.get(farm, 0)
            )
            earned[vintage][farm] += share.earned
            withheld[vintage][farm] += share.withheld
            if share.earned or share.withheld or any(c["entry"] == issuance["entry"] for c in share.claims):
                yield share
        counted |= _steps_by_claim(of_vintage)


def _steps_by_claim(standings: pl.DataFrame) -> dict[tuple, int]:
    return {row[:-1]: round(row[-1] * STEPS_PER_T) for row in standings.select(*_KEY, "t_co2e").iter_rows()}


def _gains(claims: list[dict[str, Any]], counted: dict[tuple, int], now: dict[tuple, int]) -> Steps:
    """Give what each field has gained since the vintage was last issued, or if none has, all its tonnes."""
    added: Steps = defaultdict(int)
    whole: Steps = defaultdict(int)
    for claim in claims:
        key, steps = tuple(claim[name] for name in _KEY), round(claim["t_co2e"] * STEPS_PER_T)
        added[claim["field_id"]] += max(0, min(steps, now[key]) - max(0, counted.get(key, 0)))
        whole[claim["field_id"]] += max(0, steps)
    return {field: steps for field, steps in (added if any(added.values()) else whole).items() if steps}


def nets_by_vintage(standings: pl.DataFrame) -> dict[tuple, Steps]:
    """Add up each farm's claims, by protocol and year."""
    sums = standings.group_by("protocol", "year", "issued_to").agg(exact_sum(col.t_co2e), col.first_name.min())
    # The order settles who gets an odd step, so a new name must not change it.
    sums = sums.sort("first_name", "issued_to").drop("first_name")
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
