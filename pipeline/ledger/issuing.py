"""Decides what a run adds to a ledger for one project and year, and records it."""

from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from pipeline.engine.sharding import Progress
from pipeline.errors import NitroledgerError
from pipeline.evidence.settings import is_required
from pipeline.ledger import messages, proofs, store, verifier_results
from pipeline.ledger.accounts import Account, settle
from pipeline.ledger.book import Book, Vintage
from pipeline.ledger.changes import change_lines, refuse_unaccepted
from pipeline.ledger.debts import moves_from_debt
from pipeline.ledger.doubt_cautions import doubt_cautions
from pipeline.ledger.hash_chain import checked_text, with_entry
from pipeline.ledger.late_filings import check_filing
from pipeline.ledger.review import Review, review
from pipeline.ledger.run_faults import refuse_faults
from pipeline.ledger.sales import past_their_period
from pipeline.ledger.standings import deferring, revise, run_claims, set_aside
from pipeline.ledger.verifier_results import NewResults, ResultsInForce
from pipeline.protocols.fixed_facts import NO_FACTS
from pipeline.runs.formats import RunView
from pipeline.runs.manifest import MANIFEST
from pipeline.wording import counted
from schemas.ledger import CLAIM, FIELD, STANDINGS, VINTAGE


@dataclass
class IssueReport:
    """What `issue` has to say, as lines of text, and the claims that it issued."""

    issued: list[str] = field(default_factory=list)
    over_issued: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    amended: list[str] = field(default_factory=list)
    new_claims: pl.DataFrame = field(default_factory=STANDINGS.empty)


@dataclass(frozen=True)
class _IssueRequest:
    run: RunView
    manifest: str
    project_id: str
    year: int
    claims: pl.DataFrame
    results: Path | None
    deferred: Collection[str]
    reason: str | None
    dry_run: bool

    @property
    def requires_evidence(self) -> bool:
        return is_required(self.run.manifest.get("settings", {}))


def issue(
    run: RunView,
    ledger_path: Path,
    project_id: str,
    year: int,
    progress: Progress = lambda stage: None,
    *,
    amend: str | None = None,
    results: Path | None = None,
    defer: Collection[str] = (),
    dry_run: bool = False,
) -> IssueReport:
    """Record a project's issuable claims of one year, or raise and leave the ledger as it was."""
    store.check_place(ledger_path)
    reason = amend if amend is None else checked_text(amend, "--amend needs a reason")
    manifest = (run.path / MANIFEST).read_bytes().decode()
    refuse_faults(run, project_id, [year], progress=progress)
    progress("Comparing with the ledger")
    request = _IssueRequest(run, manifest, project_id, year, run_claims(run), results, defer, reason, dry_run)
    for farm in sorted(set(defer) - set(request.claims.filter(project_id=project_id)["farm_id"])):
        raise NitroledgerError(f"--defer {farm!r} is no farm of {project_id!r} in this run. Check its spelling.")
    is_new = not ledger_path.exists()
    if dry_run or is_new:
        # Before the lock is taken, so that a refusal leaves no lock file beside a ledger that was never started.
        after, report = _plan(request, Book() if is_new else store.open_book(ledger_path))
    if not dry_run:
        with store.locked(ledger_path):
            before = store.load(ledger_path)
            # Another process may have started the ledger in the meantime.
            if ledger_path.exists() or not is_new:
                after, report = _plan(request, before)
            is_new = not ledger_path.exists()
            if after.next_entry > before.next_entry:
                report.cautions += store.save(ledger_path, before, after)
    report.cautions += doubt_cautions(run, project_id, year, report.new_claims)
    if is_new:
        # A slip in the path would otherwise issue the same tonnes again in silence.
        report.cautions.append(f"{ledger_path} is a new ledger. It knows nothing of issuances in any other.")
    return report


def _plan(request: _IssueRequest, book: Book) -> tuple[Book, IssueReport]:
    """Give the ledger as it will be, and what to say. Raises if the request is refused."""
    run, project_id, year = request.run, request.project_id, request.year
    of_year = request.claims.filter(project_id=project_id, year=year)
    wanted = [Vintage(project_id, protocol, year) for protocol in of_year["protocol"].unique().sort()]
    reviews: list[Review] = []
    renamed, claims = book, deferring(book, request.claims, request.deferred)
    for vintage in wanted:
        if len(of_year.filter(vintage.rows, "issuable")) or len(book.vintages.filter(protocol=vintage.protocol)):
            reviews.append(review(run, renamed, vintage, claims, request.deferred))
            renamed = reviews[-1].book
    results = _new_results(request, renamed)
    verified = ResultsInForce.of(renamed, results) if results else ResultsInForce.of(renamed)
    claims, waiting = _claims_to_weigh(request, renamed, reviews, verified)
    revision = revise(renamed, claims, project_id, wanted, verified)
    accounts = settle(renamed, revision, wanted, results.vintage if results else None)

    parts = [each.changes for each in reviews]
    parts += [revision.changes, moves_from_debt(renamed, accounts, claims, project_id, year)]
    stopping, required = proofs.requirement(book, project_id, request.requires_evidence)
    if wanted:
        parts.append(stopping)
    if results:
        parts.append(verifier_results.replaced_results(renamed, results))
    changes = pl.concat(parts).unique(maintain_order=True).sort("farm_id", "field_id", maintain_order=True)
    refuse_unaccepted(changes, amended=request.reason is not None)
    for vintage in wanted:
        verifier_results.refuse_unexamined(renamed, vintage, claims, results)

    after, report = _record(request, book, accounts, reviews, changes, results, required)
    report.over_issued = [
        messages.over_issuance(account)
        for account in accounts
        if account.worsened or (account.vintage in wanted and (len(account.fallen) or account.over_issued_t))
    ]
    if after is book and not report.over_issued:
        issued_before = len(book.vintages.filter(project_id=project_id, year=year)) > 0
        raise messages.nothing_to_issue(run, of_year, project_id, year, issued_before, waiting)
    report.cautions = [
        *waiting,
        *messages.left_out(of_year),
        *(line for each in reviews for line in each.cautions),
        *messages.balances(after, [project_id, *(account.vintage.project_id for account in accounts)]),
        *messages.more_to_issue(accounts, year),
        *messages.unchecked(accounts),
        *messages.negative_vintages(claims.filter(project_id=project_id), year),
    ]
    if len(report.new_claims):
        report.cautions += check_filing(request.run, project_id, year)
    if report.issued:
        report.cautions += messages.unverified(after, wanted)
        report.cautions += messages.unasked(after.issuances.slice(len(book.issuances)))
    if request.reason and changes.is_empty():
        report.cautions.append("The run changes nothing that the ledger has fixed, so no amendment was needed.")
    return after, report


def _new_results(request: _IssueRequest, book: Book) -> NewResults | None:
    """Give the verifier's results that came with the request, unless the ledger has them."""
    if request.results is None:
        return None
    results = verifier_results.read_results(request.run, book, request.results, request.project_id, request.year)
    return None if verifier_results.are_recorded(book, results) else results


def _claims_to_weigh(
    request: _IssueRequest, book: Book, reviews: list[Review], verified: ResultsInForce
) -> tuple[pl.DataFrame, list[str]]:
    """Give the run's claims with those set aside that must wait, and say why the requested vintage's do."""
    claims = deferring(book, proofs.standing_without_proof(book, request.claims), request.deferred)
    facts = pl.concat([book.facts, *(each.facts for each in reviews)], how="diagonal")
    lapsed = past_their_period(request.run, claims, facts)
    claims = set_aside(claims, lapsed)
    unverified = verified.outside(book, claims)
    of_year = claims.filter(project_id=request.project_id, year=request.year)
    return set_aside(claims, unverified), [
        *messages.deferred(request.deferred),
        *messages.lapsed(lapsed.join(of_year, on=CLAIM, how="semi")),
        *messages.outside_the_pool(unverified.join(of_year, on=CLAIM, how="semi")),
    ]


def _record(
    request: _IssueRequest,
    book: Book,
    accounts: list[Account],
    reviews: list[Review],
    changes: pl.DataFrame,
    results: NewResults | None,
    project_facts: pl.DataFrame,
) -> tuple[Book, IssueReport]:
    """Add an entry for the amendments, and one for each vintage that moves. The first of them fixes the facts."""
    report = IssueReport()
    on_books = set(book.vintages.select(VINTAGE).iter_rows())
    moving = [
        account
        for account in accounts
        if account.issuing_t is not None or (account.vintage in on_books and account.was_revised)
    ]
    facts = pl.concat([_facts_to_fix(reviews, accounts), project_facts])
    facts = facts.with_columns(project_id=pl.lit(request.project_id))
    if len(changes):
        added = {"amendments": changes.with_columns(reason=pl.lit(request.reason)), "facts": facts}
        if reviews:
            added |= {name: pl.concat(each.amended[name] for each in reviews) for name in reviews[0].amended}
        book = with_entry(book, request.manifest, added, **accounts[-1].vintage._asdict())
        facts = facts.clear()
        heading = f"Amended in {counted(len(changes), 'place')}: {request.reason}"
        report.amended = [heading, *change_lines(changes, in_full=request.dry_run)]
    for account in moving:
        added = {"standings": account.standings}
        entry = account.vintage._asdict() | {"over_issued_t": account.over_issued_t}
        if account.issuing_t is not None:
            added |= {"issued_claims": account.pending, "facts": facts}
            entry["withheld_t"] = account.withholding_t
            facts = facts.clear()
            report.new_claims = pl.concat([report.new_claims, account.pending])
            unproven_t = proofs.unproven_t(account, request.claims)
            if unproven_t is not None:
                proof = {"unproven_t": unproven_t, "evidence_required": request.requires_evidence}
                added["proofs"] = pl.DataFrame([proof])
            report.issued += [
                messages.issuance(len(book.issuances) + 1, account),
                *messages.unproven(account, unproven_t),
            ]
        if results and results.vintage == account.vintage:
            added |= results.tables
            entry |= {"cut": results.outcome.cut, "results_sha256": results.sha256}
            report.issued.append(f"  {results.outcome.summary}")
        book = with_entry(book, request.manifest, added, account.issuing_t, **entry)
    return book, report


def _facts_to_fix(reviews: list[Review], accounts: list[Account]) -> pl.DataFrame:
    """Give the facts of the project and its issued fields. A field that is still held can be mended freely."""
    if not reviews:
        return NO_FACTS
    issuing = [account.pending for account in accounts if account.issuing_t is not None]
    fields = pl.concat(rows.select(FIELD) for rows in (reviews[-1].book.issued, *issuing))
    facts = pl.concat(each.facts for each in reviews)
    return pl.concat([facts.join(fields, on=FIELD, how="semi"), facts.filter(field_id="")])
