"""Prints a ledger."""

from decimal import Decimal

import polars as pl
from polars import col

from pipeline.cli.screens.payments import print_lots, tonnes_text
from pipeline.cli.terminal import print_lines, print_table
from pipeline.errors import NitroledgerError
from pipeline.ledger import messages
from pipeline.ledger.book import Book
from pipeline.ledger.changes import change_lines
from pipeline.ledger.hash_chain import last_hash
from pipeline.ledger.proofs import unproven_tonnes
from pipeline.ledger.verified_pools import never_visited, verified_tonnes
from pipeline.protocols import PROTOCOLS
from pipeline.wording import counted
from schemas.ledger import CLAIM, VINTAGE

_MOST_NAMED = 10
_STANDING = {
    "Verified t": "verified_t",
    "Reported t": "reported_t",
    "Unproven t": "unproven_t",
    "Paid t": "paid_t",
    "Unpaid t": "unpaid_t",
}


def print_ledger(book: Book, project_id: str | None) -> None:
    projects = book.vintages["project_id"].unique(maintain_order=True).to_list()
    if project_id is not None:
        if project_id not in projects:
            raise NitroledgerError(f"The ledger has no project {project_id!r}. Leave out --project to see them all.")
        projects = [project_id]
    chosen = col.project_id.is_in(projects)
    _print_vintages(book, chosen)
    _print_standing(book, chosen)
    _print_verifications(book, chosen, in_full=project_id is not None)
    for line in messages.unasked(book.issuances.filter(chosen)):
        print_lines(line)
    print_lots(book, chosen)
    _print_amendments(book, chosen, in_full=project_id is not None)
    balances = messages.balances(book, projects)
    print_lines("\n".join(["", *(balances or ["Nothing is owed for an over-issuance."])]))
    print_lines(f"The chain is unbroken. Format {book.format_version}, last hash:\n  {last_hash(book)}")


def _print_vintages(book: Book, chosen: pl.Expr) -> None:
    key = ("project_id", "protocol", "year")
    numbers = book.issuances.group_by(key).agg(numbers="issuance", last=col.issued_at.max().str.head(10))
    vintages = book.vintages.filter(chosen).join(numbers, on=key, maintain_order="left").to_dicts()
    columns = {"Issued t": "issued_t", "Over-issued t": "over_issued_t", "Withheld t": "withheld_t"}
    columns = {label: name for label, name in columns.items() if name == "issued_t" or any(v[name] for v in vintages)}
    rows = [
        [*(v[name] for name in key), v["numbers"], v["last"], *(f"{v[name]:,}" for name in columns.values())]
        for v in vintages
    ]
    total = ["Total", *[None] * 4, *(f"{sum(v[name] for v in vintages):,}" for name in columns.values())]
    header = ("Project", "Protocol", "Year", "Issuances", "Latest", *columns)
    print_table(header, [*rows, total], right=range(5, len(header)))


def _print_standing(book: Book, chosen: pl.Expr) -> None:
    """Print how many of each vintage's tonnes are verified, proven and paid."""
    paid = book.payments.group_by(VINTAGE).agg(paid_t=col.issued_t.sum())
    vintages = book.vintages.filter(chosen)
    for figures in (verified_tonnes(book), unproven_tonnes(book), paid):
        vintages = vintages.join(figures, on=VINTAGE, how="left", maintain_order="left")
    vintages = vintages.with_columns(col.paid_t.fill_null(0)).with_columns(unpaid_t=col.issued_t - col.paid_t)
    sums = vintages.select(pl.when(col(name).is_not_null().all()).then(col(name).sum()) for name in _STANDING.values())
    rows = [
        [*(v[name] for name in VINTAGE), *(_figure(v[name]) for name in _STANDING.values())]
        for v in pl.concat([vintages, sums.with_columns(project_id=pl.lit("All"))], how="diagonal").to_dicts()
    ]
    print()
    print_table(("Project", "Protocol", "Year", *_STANDING), rows, right=range(3, 3 + len(_STANDING)))


def _figure(tonnes: int | Decimal | None) -> str:
    return "unknown" if tonnes is None else tonnes_text(Decimal(tonnes))


def _print_verifications(book: Book, chosen: pl.Expr, in_full: bool) -> None:
    claims = book.pools.filter(chosen).join(book.results.select(*CLAIM, "result"), on=CLAIM, how="left")
    for pool in claims.sort("project_id", "year", "entry").partition_by("project_id", "year", "entry"):
        project_id, year, cut = pool.select("project_id", "year", "cut").row(0)
        counts = pool["result"].drop_nulls().value_counts().sort("result").iter_rows()
        found = ", ".join(f"{count:,} {result}" for result, count in counts) or "none examined"
        others = f"The others were cut by {cut:.2%}." if cut else "The others stand."
        print_lines(
            f"Verified: {project_id} {year}, a pool of {counted(len(pool), 'field')}. Fields: {found}. {others}"
        )
    for project_id, protocol in (
        book.vintages.filter(chosen)["project_id", "protocol"].unique(maintain_order=True).rows()
    ):
        sample = PROTOCOLS[protocol].issuance.sample
        if sample and sample.visits_every_farm and (farms := never_visited(book, project_id, protocol)):
            shown = farms if in_full else farms[:_MOST_NAMED]
            more = f" and {len(farms) - len(shown):,} more" if len(shown) < len(farms) else ""
            print_lines(f"Never visited in {project_id} ({sample.visits_every_farm}): {', '.join(shown)}{more}.")


def _print_amendments(book: Book, chosen: pl.Expr, in_full: bool) -> None:
    entries = book.tables["entries"].filter(chosen).select("entry", "recorded_at", "project_id", "year")
    amendments = (
        book.tables["amendments"].join(entries, on="entry").sort("entry", "farm_id", "field_id", "fact", "detail")
    )
    if amendments.is_empty():
        print_lines("\nNo amendments.")
    for rows in amendments.partition_by("entry"):
        first = rows.row(0, named=True)
        reason = " ".join(first["reason"].split())
        print_lines(f"\nAmended on {first['recorded_at'][:10]}, with {first['project_id']} {first['year']}: {reason}")
        print_lines("\n".join(change_lines(rows, in_full=in_full)))
