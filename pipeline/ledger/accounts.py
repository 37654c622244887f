"""Turns claims' standings into whole tonnes: what is issued, what is over-issued, and what is withheld for that."""

from dataclasses import dataclass, replace

import polars as pl
from polars import col

from pipeline.equations import exact_sum
from pipeline.equations.issuable import whole_tonnes
from pipeline.ledger.book import Book, Vintage
from pipeline.ledger.standings import NOISE_T, Revision
from schemas.ledger import CLAIM, LOSS, VINTAGE


@dataclass(frozen=True)
class Account:
    """A vintage: what the ledger has, against what the run supports."""

    vintage: Vintage
    # As in `Revision`.
    rows: pl.DataFrame
    pending: pl.DataFrame
    supported_t: int
    # Before this run. Withheld tonnes are spent as issued ones are.
    issued_t: int
    withheld_t: int
    was_over_issued_t: int
    # What this run adds. `issuing_t` is None if it makes no issuance.
    issuing_t: int | None = None
    withholding_t: int = 0

    @property
    def over_issued_t(self) -> int:
        return max(0, self.issued_t + self.withheld_t - self.supported_t)

    @property
    def fallen(self) -> pl.DataFrame:
        """The claims that count for less than they once did, the largest fall first."""
        return self.rows.filter(col.t_co2e < col.peak_t - NOISE_T).sort(col.t_co2e - col.peak_t, *CLAIM)

    @property
    def worsened(self) -> bool:
        """Whether this run lowers an issued claim, or adds to the over-issuance."""
        fell = self.rows.filter(col.state != LOSS, col.t_co2e < col.before_t - NOISE_T)
        return len(fell) > 0 or self.over_issued_t > self.was_over_issued_t

    @property
    def was_revised(self) -> bool:
        """Whether there is anything to record, even with no issuance."""
        return len(self.standings) > 0 or self.over_issued_t != self.was_over_issued_t

    @property
    def standings(self) -> pl.DataFrame:
        """The standings to record."""
        changed = self.rows.filter("changed").select(self.pending.columns)
        if self.issuing_t is None:
            return changed
        return pl.concat([changed.join(self.pending, on=CLAIM, how="anti"), self.pending])


def settle(book: Book, revision: Revision, wanted: list[Vintage], verified: Vintage | None) -> list[Account]:
    """Give each vintage's account. The `wanted` ones come last, and what the others owe is withheld from them."""
    others = sorted({Vintage(*row) for row in revision.rows.select(VINTAGE).unique().iter_rows()} - set(wanted))
    accounts = [_account(book, revision, vintage, vintage in wanted) for vintage in (*others, *wanted)]
    for index in range(len(others), len(accounts)):
        account = accounts[index]
        owed = owed_t(book, accounts, account.vintage.project_id)
        earned_t = max(0, account.supported_t - account.issued_t - account.withheld_t)
        withholding_t = min(owed, earned_t) if owed > 0 else -min(-owed, account.withheld_t)
        # Results are recorded even if they leave no tonne, so that the vintage cannot be issued without them.
        if earned_t or withholding_t or _makes_up_for_a_fall(account) or account.vintage == verified:
            accounts[index] = replace(account, issuing_t=earned_t - withholding_t, withholding_t=withholding_t)
    return accounts


def owed_t(book: Book, accounts: list[Account], project_id: str) -> int:
    """Give what `Book.owed_t` will be once the accounts are recorded."""
    own = (account for account in accounts if account.vintage.project_id == project_id)
    return book.owed_t(project_id) + sum(a.over_issued_t - a.was_over_issued_t - a.withholding_t for a in own)


def _account(book: Book, revision: Revision, vintage: Vintage, wanted: bool) -> Account:
    rows, pending = revision.rows.filter(vintage.rows), revision.pending.filter(vintage.rows)
    # Negative claims are among the rows already, as losses. Where a claim is gone, a new one may be its double.
    gains = pending.filter(col.t_co2e > 0, pl.lit(wanted or not rows["gone"].any()))
    past = book.vintages.filter(vintage.rows).select(col("issued_t", "withheld_t", "over_issued_t").sum()).row(0)
    return Account(vintage, rows, pending, _whole_t(rows, gains), *past)


def _makes_up_for_a_fall(account: Account) -> bool:
    """Tell whether new claims make up for lowered ones. They are then recorded, though they add no tonne."""
    short = _whole_t(account.rows) < account.issued_t + account.withheld_t
    return len(account.pending) > 0 and (short or len(account.fallen) > 0)


def _whole_t(*parts: pl.DataFrame) -> int:
    claims = pl.concat(part.select("t_co2e") for part in parts)
    return int(claims.select(whole_tonnes(exact_sum(col.t_co2e))).item())
