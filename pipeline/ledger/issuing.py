"""Decides what a run adds to a ledger for one project and year."""

from dataclasses import dataclass, field
from pathlib import Path

import polars as pl
from polars import col

from pipeline.engine.sharding import Progress
from pipeline.errors import NitroledgerError
from pipeline.ledger import changes, notices, store
from pipeline.ledger.accounts import Account, settle
from pipeline.ledger.book import Book, Vintage
from pipeline.ledger.chain import with_entry
from pipeline.ledger.debts import debts_left
from pipeline.ledger.faults import refuse_faults
from pipeline.ledger.review import Review, review
from pipeline.ledger.standings import revise, run_claims
from pipeline.ledger.verifier_results import (
    NewResults,
    ResultsInForce,
    are_recorded,
    read_results,
    refuse_unexamined,
    replaced_results,
)
from pipeline.protocols import PROTOCOLS
from pipeline.protocols.fixed_facts import NO_FACTS
from pipeline.runs.formats import RunView
from pipeline.runs.manifest import MANIFEST
from pipeline.wording import counted
from schemas.ledger import FIELD, STANDINGS

_LONGEST_REASON = 2000


@dataclass
class Result:
    issued: list[str] = field(default_factory=list)
    over_issued: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    amended: list[str] = field(default_factory=list)
    new_claims: pl.DataFrame = field(default_factory=STANDINGS.empty)


@dataclass(frozen=True)
class _Request:
    run: RunView
    manifest: str
    project_id: str
    year: int
    claims: pl.DataFrame
    results: NewResults | None
    reason: str | None
    dry_run: bool


def issue(
    run: RunView,
    ledger_path: Path,
    project_id: str,
    year: int,
    progress: Progress = lambda stage: None,
    *,
    amend: str | None = None,
    results: Path | None = None,
    dry_run: bool = False,
) -> Result:
    store.check_place(ledger_path)
    reason = _checked_reason(amend)
    manifest = (run.path / MANIFEST).read_bytes().decode()
    refuse_faults(run, project_id, [year], progress=progress)
    progress("Comparing with the ledger")
    verified = read_results(run, results, project_id, year) if results else None
    request = _Request(run, manifest, project_id, year, run_claims(run), verified, reason, dry_run)
    is_new = not ledger_path.exists()
    if dry_run or is_new:
        # A refusal leaves no lock file beside a ledger that was never started.
        after, result = _planned(request, Book() if is_new else store.open_book(ledger_path))
    if not dry_run:
        with store.locked(ledger_path):
            before = store.load(ledger_path)
            if before.format_version or not is_new:
                after, result = _planned(request, before)
            if len(after.tables["entries"]) > len(before.tables["entries"]):
                store.save(ledger_path, before, after)
                if before.format_version == 1:
                    result.cautions.append(f"{ledger_path} now has format 2, which earlier versions cannot add to.")
            is_new = before.format_version is None
    if is_new:
        # A slip in the path would otherwise issue the same tonnes again in silence.
        result.cautions.append(f"{ledger_path} is a new ledger. It knows nothing of issuances in any other.")
    if log := store.unmerged_log(ledger_path):
        result.cautions.append(f"Part of the ledger is in {log}. Keep the two together, and check the disk's space.")
    return result


def _checked_reason(amend: str | None) -> str | None:
    if amend is not None and not 0 < len(amend.strip()) <= _LONGEST_REASON:
        raise NitroledgerError(
            f"--amend needs a reason of up to {_LONGEST_REASON:,} characters, which a verifier will read."
        )
    return amend and amend.strip().encode(errors="replace").decode()


def _planned(request: _Request, book: Book) -> tuple[Book, Result]:
    """The ledger as it will be, and what to say. Raises if the request is refused."""
    project_id, year, claims = request.project_id, request.year, request.claims
    ours = claims.filter(project_id=project_id)
    of_year = ours.filter(year=year)
    wanted = [Vintage(project_id, protocol, year) for protocol in of_year["protocol"].unique().sort()]
    reviews: list[Review] = []
    seen = book
    for vintage in wanted:
        if len(of_year.filter(vintage.rows, "issuable")) or len(book.vintages.filter(protocol=vintage.protocol)):
            reviews.append(review(request.run, seen, vintage, claims))
            seen = reviews[-1].book
    results = None if request.results is None or are_recorded(seen, request.results) else request.results
    revision = revise(seen, claims, project_id, wanted, ResultsInForce.of(seen, results))
    accounts = settle(seen, revision, wanted, results.vintage if results else None)
    parts = [*(r.changes for r in reviews), revision.changes, debts_left(seen, accounts, claims, project_id, year)]
    changed = pl.concat(parts + ([replaced_results(seen, results)] if results else []))
    changed = changed.unique(maintain_order=True).sort("farm_id", "field_id", maintain_order=True)
    changes.refuse_unaccepted(changed, amended=request.reason is not None)
    for vintage in wanted:
        refuse_unexamined(seen, vintage, claims, results)

    result = Result(cautions=[*notices.left_out(of_year), *(line for r in reviews for line in r.cautions)])
    after = _recorded(request, book, accounts, reviews, changed, results, result)
    result.over_issued = [
        notices.over_issuance(a)
        for a in accounts
        if a.worsened or (a.vintage in wanted and (len(a.fallen) or a.over_issued_t))
    ]
    if after is book and not result.over_issued:
        issued_before = len(book.vintages.filter(project_id=project_id, year=year)) > 0
        raise notices.nothing_to_issue(request.run, of_year, project_id, year, issued_before)
    for project in dict.fromkeys([project_id, *(account.vintage.project_id for account in accounts)]):
        result.cautions += notices.balance(after, project)
    result.cautions += [
        *notices.released(accounts, year),
        *notices.unchecked(accounts),
        *notices.negative_vintages(ours, year),
    ]
    if result.issued:
        unverified = after.vintages.filter(col.cut.is_null(), project_id=project_id, year=year)
        samples = (PROTOCOLS[protocol].issuance.sample for protocol in unverified["protocol"])
        result.cautions += [sample.reminder for sample in samples if sample]
    if request.reason and changed.is_empty():
        result.cautions.append("The run changes nothing that the ledger has fixed, so no amendment was needed.")
    return after, result


def _recorded(
    request: _Request,
    book: Book,
    accounts: list[Account],
    reviews: list[Review],
    changed: pl.DataFrame,
    results: NewResults | None,
    result: Result,
) -> Book:
    """The book with an entry for the amendments, and one for each vintage that moves."""
    on_books = set(book.vintages.select("project_id", "protocol", "year").iter_rows())
    moving = [
        a
        for a in accounts
        if a.issuing_t is not None
        or (a.vintage in on_books and (len(a.standings) or a.over_issued_t != a.was_over_issued_t))
    ]
    facts = _facts_to_fix(reviews, accounts).with_columns(project_id=pl.lit(request.project_id))
    if len(changed):
        added = {"amendments": changed.with_columns(reason=pl.lit(request.reason)), "facts": facts}
        added |= {"renames": pl.concat(r.renames for r in reviews)} if reviews else {}
        book, facts = with_entry(book, request.manifest, added, **accounts[-1].vintage._asdict()), facts.clear()
        listed = changes.change_lines(changed, in_full=request.dry_run)
        result.amended = [f"Amended in {counted(len(changed), 'place')}: {request.reason}", *listed]
    for account in moving:
        added = {"standings": account.standings}
        entry = account.vintage._asdict() | {"over_issued_t": account.over_issued_t}
        if account.issuing_t is not None:
            added |= {"issued_claims": account.pending, "facts": facts}
            entry, facts = entry | {"withheld_t": account.withholding_t}, facts.clear()
            result.new_claims = pl.concat([result.new_claims, account.pending])
            result.issued.append(notices.issuance(len(book.issuances) + 1, account))
        if results and results.vintage == account.vintage:
            added["results"] = results.rows
            entry |= {"cut": results.outcome.cut, "results_sha256": results.sha256}
            result.issued.append(f"  {results.outcome.summary}")
        book = with_entry(book, request.manifest, added, account.issuing_t, **entry)
    return book


def _facts_to_fix(reviews: list[Review], accounts: list[Account]) -> pl.DataFrame:
    """Only what is issued is fixed, so a field that is still held can be mended freely."""
    if not reviews:
        return NO_FACTS
    issuing = [account.pending for account in accounts if account.issuing_t is not None]
    fields = pl.concat(rows.select(FIELD) for rows in (reviews[-1].book.issued, *issuing))
    facts = pl.concat(r.facts for r in reviews)
    return pl.concat([facts.join(fields, on=FIELD, how="semi"), facts.filter(field_id="")])
