"""What `issue` says of a vintage."""

import json
import math
from collections.abc import Collection

import polars as pl
from polars import col

from pipeline.equations import exact_sum
from pipeline.equations.issuable import net_t, with_shares
from pipeline.errors import NitroledgerError
from pipeline.intake.settings import only_warns
from pipeline.ledger.accounts import Account
from pipeline.ledger.book import Book, Vintage
from pipeline.runs.formats import RunView
from pipeline.wording import counted
from schemas.ledger import LOSS, SUSPENDED, VINTAGE

_MOST_NAMED = 5


def issuance(number: int, account: Account) -> str:
    """Say what an issuance issued and withheld."""
    issuing_t, withholding_t = account.issuing_t or 0, account.withholding_t
    text = (
        f"Issuance {number}: {issuing_t:,} t for {account.vintage}, from {counted(len(account.pending), 'new claim')} "
        f"({account.issued_t + issuing_t:,} t issued in all)."
    )
    if withholding_t > 0:
        earned_t = issuing_t + withholding_t
        return f"{text}\n  It earned {earned_t:,} t, of which {withholding_t:,} t make good an over-issuance."
    if withholding_t < 0:
        return f"{text}\n  {-withholding_t:,} t of it had been withheld for an over-issuance that no longer stands."
    return text


def unproven(account: Account, unproven_t: int | None) -> list[str]:
    """Say how many of an issuance's tonnes are unproven."""
    if not account.issuing_t:
        return []
    if unproven_t is None:
        return ["  This run does not say how much of it is proven. Credit the fleet again to find out."]
    if unproven_t == 0:
        return ["  All of it is proven."]
    return [f"  {unproven_t:,} t of it are unproven. `nitroledger report` says what evidence is missing."]


def over_issuance(account: Account) -> str:
    """Say by how much a vintage is over-issued, and which claims fell most."""
    fallen, excess_t = account.fallen, account.over_issued_t
    withheld = f", {account.withheld_t:,} t made good another vintage," if account.withheld_t else ""
    totals = f"{account.issued_t:,} t were issued{withheld} and this run supports {account.supported_t:,} t"
    heading = f"Over-issuance of {excess_t:,} t in {account.vintage}" if excess_t else f"In {account.vintage}"
    lines = [
        f"{c['farm_id']}, {c['field_id']}: {c['peak_t']:,.3f} t → {c['t_co2e']:,.3f} t"
        + (", until it is credited again" if c["state"] == SUSPENDED else "")
        for c in fallen.head(_MOST_NAMED).to_dicts()
    ]
    fall_t = math.fsum(fallen["peak_t"] - fallen["t_co2e"])
    fell = f" {counted(len(fallen), 'issued claim')} fell by {fall_t:,.3f} t:" if lines else ""
    return "\n  ".join([f"{heading}: {totals}.{fell}", *lines])


def balances(book: Book, projects: list[str]) -> list[str]:
    """Say what each project owes, or has had withheld without need."""
    lines = []
    for project in dict.fromkeys(projects):
        if (owed_t := book.owed_t(project)) > 0:
            lines.append(f"{project} still owes {owed_t:,} t, which will come off its next vintages.")
        elif owed_t < 0:
            years = book.vintages.filter(col.withheld_t > 0, project_id=project)["year"]
            lines.append(
                f"{-owed_t:,} t of {project} were withheld for an over-issuance that no longer stands. "
                f"Issue {' and '.join(map(str, years))} again to get them."
            )
    return lines


def unverified(book: Book, vintages: list[Vintage]) -> list[str]:
    """Ask for the verifier's results, for each issued vintage that has none though its protocol sets a sample."""
    without_results = book.vintages.join(book.pools, on=VINTAGE, how="anti")
    samples = (vintage.rules.sample for vintage in vintages if len(without_results.filter(vintage.rows)))
    return [sample.reminder for sample in samples if sample and sample.reminder]


def deferred(farms: Collection[str]) -> list[str]:
    """Say that each of these farms waits."""
    return [f"{farm} is left for later, but its losses count now. Issue the vintage again for it." for farm in farms]


def lapsed(claims: pl.DataFrame) -> list[str]:
    """Name the claims on bought land whose own crediting period is over."""
    return [
        f"{c['farm_id']}, {c['field_id']} is not issued: the land keeps its first start, and its crediting period "
        f"ended with {c['last_year']} ({c['clause']}). Give its enrollment that end_year."
        for c in claims.to_dicts()
    ]


def outside_the_pool(claims: pl.DataFrame) -> list[str]:
    """Count the claims that wait because the vintage's results do not cover them."""
    if claims.is_empty():
        return []
    return [
        f"The verifier's results do not cover {counted(len(claims), 'claim')} of "
        f"{counted(claims['farm_id'].n_unique(), 'farm')} ({claims['reduction_t_co2e'].sum():,.1f} t), which must wait "
        "for results of their own. Draw their sample with `nitroledger sample --ledger`."
    ]


def unasked(issuances: pl.DataFrame) -> list[str]:
    """Name the issuances whose run let unread cells pass with a warning."""
    manifests = issuances.select("issuance", "manifest").iter_rows()
    numbers = [str(number) for number, manifest in manifests if only_warns(json.loads(manifest).get("settings", {}))]
    if not numbers:
        return []
    return [f"Issuance {', '.join(numbers)}: cells that were not read gave only warnings, as the run's settings said."]


def left_out(claims: pl.DataFrame) -> list[str]:
    """Count the claims that have tonnes, or may have, and are not issued."""
    counts = {
        ("estimated claim", "never issued"): claims.filter(status="credited", basis="estimate").height,
        ("held claim", "can be issued once released"): claims.filter(status="held").height,
        ("invalid claim", "can be issued once mended"): claims.filter(status="invalid").height,
    }
    return [f"{counted(count, noun)}: {text}." for (noun, text), count in counts.items() if count]


def unchecked(accounts: list[Account]) -> list[str]:
    """Count the issued claims that the run could not check."""
    count = sum(len(account.rows.filter("unseen", ~col.state.is_in([LOSS, SUSPENDED]))) for account in accounts)
    if not count:
        return []
    return [f"{counted(count, 'issued claim')} of other years: missing or invalid in this run, so left as issued."]


def more_to_issue(accounts: list[Account], year: int) -> list[str]:
    """Name the other years' vintages that now support more than they issued."""
    more_t = {a.vintage: a.supported_t - a.issued_t - a.withheld_t for a in accounts if a.vintage.year != year}
    return [
        f"{vintage} now supports {t:,} t more. Issue it again to get them." for vintage, t in more_t.items() if t > 0
    ]


def negative_vintages(claims: pl.DataFrame, year: int) -> list[str]:
    """Name the earlier vintages whose claims add up to a loss."""
    nets = with_shares(claims.filter(col.year < year)).group_by("year", "protocol").agg(t=exact_sum(net_t()))
    return [
        f"The vintage {earlier} under {protocol} came out negative, at {tonnes:,.1f} t. Nothing is taken off for that "
        "beyond what it issued. Tell the verifier."
        for earlier, protocol, tonnes in nets.filter(col.t.round(1) < 0).sort("year", "protocol").iter_rows()
    ]


def nothing_to_issue(
    run: RunView, of_year: pl.DataFrame, project_id: str, year: int, issued_before: bool, waiting: list[str]
) -> NitroledgerError:
    """Give the error that says why a request adds nothing to the ledger."""
    if waiting:
        why = "\n  ".join(["no further whole tonne can be issued yet.", *waiting]).removesuffix(".")
    elif issued_before:
        why = "it was already issued, and this run releases no further whole tonne"
    elif of_year.is_empty():
        why = "the run has no such claims. Check --project and --year against its table projects"
    elif of_year.filter("issuable").is_empty() and not of_year.filter(basis="estimate").is_empty():
        notes = [note for note in run.manifest["notes"] if note.split(":")[0] in of_year["protocol"]]
        why = "\n  ".join(["its tonnes are estimates, which are never issued.", *notes]).removesuffix(".")
    else:
        statuses = of_year["status"].value_counts().sort("status").rows()
        listed = ", ".join(f"{count:,} {status.replace('_', ' ')}" for status, count in statuses)
        why = f"its claims ({listed}) do not come to a whole tonne. `nitroledger report` says what holds them back"
    return NitroledgerError(f"Nothing was issued for {project_id} in {year}: {why}.")
