"""What each farm has been paid of each issuance, and what it can be paid now.

A project is never paid for more than it was issued, less what it still owes. A farm is not paid for its own
over-issued tonnes until it has made them good. Where other farms' tonnes made them good, those farms are paid for them.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import groupby

import polars as pl
from polars import col

from pipeline.ledger.apportioning import apportion, take_in_turn
from pipeline.ledger.book import Book
from pipeline.ledger.farm_shares import STEPS_PER_T, FarmShare, Steps, farm_shares, nets_by_vintage
from schemas.ledger import BALANCES, VINTAGE

# An issuance's number, and a farm.
Part = tuple[int, str]


@dataclass(frozen=True)
class FarmBalance:
    """One farm's part in one issuance, with what is paid and payable, in steps."""

    share: FarmShare
    paid: int
    payable: int

    @property
    def part(self) -> Part:
        return self.share.issuance["issuance"], self.share.farm_id

    @property
    def unpaid(self) -> int:
        return self.share.issued - self.paid

    @property
    def left_out(self) -> int:
        """What cannot be paid for an over-issuance. Below 0, what is added for having made good another farm's."""
        return self.unpaid - self.payable


def in_tonnes(steps: int) -> Decimal:
    return Decimal(steps) / STEPS_PER_T


def farm_balances(book: Book) -> list[FarmBalance]:
    """Give every farm's balance in every issuance, in the order of the issuances."""
    sums = book.payments.group_by("issuance", "farm_id").agg(col.issued_t.sum()).sort("issuance", "farm_id")
    paid = {(number, farm): int(tonnes * STEPS_PER_T) for number, farm, tonnes in sums.iter_rows()}
    projects = groupby(farm_shares(book), lambda share: share.issuance["project_id"])
    found = [balance for project, shares in projects for balance in _of_project(book, project, list(shares), paid)]
    return sorted(found, key=lambda balance: balance.part)


def balances_table(book: Book) -> pl.DataFrame:
    """Give the rows of the table `balances`."""
    rows = [
        (
            *(balance.share.issuance[name] for name in ("issuance", *VINTAGE)),
            balance.share.farm_id,
            *map(in_tonnes, (balance.share.issued, balance.paid, balance.unpaid, balance.payable)),
        )
        for balance in farm_balances(book)
    ]
    return pl.DataFrame(rows, schema=BALANCES.empty().schema, orient="row")


def _of_project(book: Book, project_id: str, shares: list[FarmShare], paid: dict[Part, int]) -> Iterator[FarmBalance]:
    issuances = {share.issuance["issuance"]: share.issuance for share in shares}
    by_part = {(share.issuance["issuance"], share.farm_id): share for share in shares}
    paid = {part: steps for part, steps in paid.items() if part[0] in issuances}
    unpaid = {part: share.issued for part, share in by_part.items()}
    for part, steps in paid.items():
        unpaid[part] = unpaid.get(part, 0) - steps
    over = book.vintages.filter(col.over_issued_t > 0, project_id=project_id)
    payable = unpaid
    if len(over) or min(unpaid.values()) < 0:
        total = max(0, sum(unpaid.values()) - max(0, book.owed_t(project_id)) * STEPS_PER_T)
        own = _over_issued(book, over, by_part)
        payable = _placed(_by_farm(total, shares, unpaid, own), unpaid, own)
    for number, farm in unpaid | payable:
        share = by_part.get((number, farm)) or replace(_NO_SHARE, issuance=issuances[number], farm_id=farm)
        yield FarmBalance(share, paid.get((number, farm), 0), payable.get((number, farm), 0))


_NO_SHARE = FarmShare({}, "", claims=[], gains={}, net=0, earlier=0, earned=0, withheld=0)


def _over_issued(book: Book, vintages: pl.DataFrame, shares: dict[Part, FarmShare]) -> dict[Part, int]:
    """Give each part of these vintages the over-issued steps that its farm's own claims account for."""
    nets = nets_by_vintage(book.standings.join(vintages, on=VINTAGE, how="semi"))
    own: dict[Part, int] = {}
    for protocol, year, over_issued_t in vintages.select("protocol", "year", "over_issued_t").iter_rows():
        earned: dict[str, dict[Part, int]] = defaultdict(dict)
        for part, share in shares.items():
            if (share.issuance["protocol"], share.issuance["year"]) == (protocol, year):
                earned[share.farm_id][part] = share.earned
        excess = {
            farm: max(0, sum(parts.values()) - max(0, nets[protocol, year].get(farm, 0)))
            for farm, parts in earned.items()
        }
        for farm, steps in apportion(min(over_issued_t * STEPS_PER_T, sum(excess.values())), excess).items():
            own |= apportion(steps, earned[farm])
    return own


def _by_farm(total: int, shares: list[FarmShare], unpaid: dict[Part, int], own: dict[Part, int]) -> Steps:
    """Divide what the project can be paid for among its farms."""
    owes = _farm_sums(own)
    for share in shares:
        owes[share.farm_id] -= share.withheld
    farms = _farm_sums(unpaid)
    sound = {farm: max(0, steps - max(0, owes[farm])) for farm, steps in farms.items()}
    if (surplus := total - sum(sound.values())) >= 0:
        # A farm that owes less than nothing had tonnes withheld for others.
        carried = {farm: max(0, steps - owes[farm]) - sound[farm] for farm, steps in farms.items()}
        return {farm: sound[farm] + steps for farm, steps in apportion(surplus, carried).items()}
    affected = _farm_sums({part: unpaid[part] for part in own})
    short = take_in_turn(-surplus, sound, {farm: affected[farm] - max(0, owes[farm]) for farm in sound})
    return {farm: sound[farm] - short[farm] for farm in sound}


def _placed(by_farm: Steps, unpaid: dict[Part, int], own: dict[Part, int]) -> dict[Part, int]:
    """Put each farm's payable steps on issuances: on its own parts as far as they go, and never on a paid tonne."""
    room: Counter[int] = Counter()
    parts: dict[str, dict[Part, int]] = defaultdict(dict)
    for part, steps in unpaid.items():
        room[part[0]] += steps
        parts[part[1]][part] = max(0, steps)
    placed: Counter[Part] = Counter()
    left = dict(by_farm)

    def place(part: Part, steps: int) -> None:
        if steps := min(steps, room[part[0]]):
            placed[part] += steps
            room[part[0]] -= steps
            left[part[1]] -= steps

    for farm, limits in parts.items():
        affected = {part: steps for part, steps in limits.items() if part in own}
        left_out = take_in_turn(max(0, sum(limits.values()) - by_farm[farm]), limits, own, affected)
        for part, steps in limits.items():
            place(part, steps - left_out[part])
    for farm in left:
        for number in sorted(room):
            place((number, farm), left[farm])
    return placed


def _farm_sums(steps: dict[Part, int]) -> Steps:
    sums: Steps = defaultdict(int)
    for (_, farm), value in steps.items():
        sums[farm] += value
    return sums
