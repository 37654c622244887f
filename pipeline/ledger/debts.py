"""Finds fields that move out of a project in debt, which only that project's own vintages can repay."""

import polars as pl
from polars import col

from pipeline.ledger.accounts import Account, owed_t
from pipeline.ledger.book import Book
from pipeline.ledger.standings import NOISE_T
from pipeline.protocols.fixed_facts import CHANGES, as_changes
from schemas.ledger import CLAIM, FIELD

_LEAVES_A_DEBT = "The field's former project was over-issued, and has not made that good."


def moves_from_debt(
    book: Book, accounts: list[Account], claims: pl.DataFrame, project_id: str, year: int
) -> pl.DataFrame:
    """List as changes the fields that come from a project in debt, if they caused it or it has no claims left."""
    arriving = [account.pending for account in accounts if account.issuing_t is not None]
    if not arriving:
        return CHANGES.to_frame()
    fields = pl.concat(arriving).join(book.issued.filter(project_id=project_id), on=FIELD, how="anti")
    former = book.issued.join(fields, on=FIELD, how="semi")
    owing = [project for project in former["project_id"].unique() if owed_t(book, accounts, project) > 0]
    if not owing:
        return CHANGES.to_frame()
    former = former.filter(col.project_id.is_in(owing)).join(book.peaks, on=[*CLAIM, "project_id", "protocol"])
    going_on = claims.filter(col.year >= year, col.status.is_in(["credited", "held"]))["project_id"].implode()
    liable = [
        former.filter((col.t_co2e < col.peak_t - NOISE_T) | ~col.project_id.is_in(going_on)),
        *(account.fallen.join(former, on=[*CLAIM, "project_id"], how="semi") for account in accounts),
    ]
    rows = pl.concat(part.select(*FIELD, "project_id") for part in liable)
    return as_changes(rows, fact="project_id", old_value=col.project_id, new_value=project_id, hint=_LEAVES_A_DEBT)
