"""Prints a ledger, and the payments made from it."""

from pathlib import Path

import polars as pl
from polars import col

from pipeline.cli.terminal import print_lines, print_table
from pipeline.errors import NitroledgerError
from pipeline.ledger import messages
from pipeline.ledger.book import Book
from pipeline.ledger.changes import change_lines
from pipeline.ledger.hash_chain import last_hash
from pipeline.outputs.payments.files import PAYMENTS, Paid
from pipeline.wording import counted


def print_ledger(book: Book, project_id: str | None) -> None:
    projects = book.vintages["project_id"].unique(maintain_order=True).to_list()
    if project_id is not None:
        if project_id not in projects:
            raise NitroledgerError(f"The ledger has no project {project_id!r}. Leave out --project to see them all.")
        projects = [project_id]
    chosen = col.project_id.is_in(projects)
    _print_vintages(book, chosen)
    for line in messages.unasked(book.issuances.filter(chosen)):
        print_lines(line)
    _print_amendments(book, chosen, in_full=project_id is not None)
    balances = messages.balances(book, projects)
    print_lines("\n".join(["", *(balances or ["Nothing is owed."])]))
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
    for v in book.vintages.filter(chosen).drop_nulls("cut").to_dicts():
        results = (
            book.results.filter(project_id=v["project_id"], year=v["year"])["result"].value_counts().sort("result")
        )
        found = ", ".join(f"{count:,} {result}" for result, count in results.iter_rows())
        print_lines(f"Verified: {v['project_id']} {v['year']}. Fields: {found}. The others were cut by {v['cut']:.2%}.")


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


def print_payments(paid: Paid, out: Path) -> None:
    sums = (col.farm_id.n_unique(), col("issued_t", "amount").sum())
    rows = paid.rows.group_by("issuance", "project_id", "year").agg(*sums).sort("issuance").rows()
    rows.append(("Total", None, None, *paid.rows.select(*sums).row(0)))
    cells = [(*row[:4], f"{row[4]:,.0f}", f"{row[5]:,.2f}") for row in rows]
    print_table(("Issuance", "Project", "Year", "Farms", "Issued t", "Amount"), cells, right=(4, 5))
    lines = [
        "A farm with a net loss owes nothing: the farms that gained carry it in proportion.",
        f"Wrote {out / PAYMENTS} and {counted(rows[-1][3], 'statement')}.",
        *paid.cautions,
    ]
    if len(rows) > 2:
        lines.append("The ledger does not know what you have paid. To pay for one issuance, add --issuance N.")
    print_lines("\n".join(lines))
