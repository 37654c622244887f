"""Tells a farm that has a new name from one whose land went to other farms."""

import polars as pl
from polars import col

from pipeline.ledger.book import Book, Vintage
from pipeline.protocols.fixed_facts import as_changes
from pipeline.runs.formats import RunView
from schemas.ledger import FIELD

_RENAMED = (
    "A farm seems to have a new name. It then keeps its debt, its payees and its unpaid tonnes. If it was sold to "
    "another grower, keep the seller's farm in the fleet, and record a sale."
)


def renamed_farms(run: RunView, book: Book, vintage: Vintage, renames: pl.DataFrame) -> pl.DataFrame:
    """List each `farm_id` that has left the fleet, if all its fields went to one `new_farm_id` that is new."""
    present = run.scan("fields").select("farm_id").unique().collect()
    issued = book.issued.filter(project_id=vintage.project_id, practice=vintage.practice)
    last_fields = issued.filter(col.year == col.year.max().over("farm_id")).join(present, on="farm_id", how="anti")
    moves = last_fields.join(renames, on=FIELD, how="left").select("farm_id", "new_farm_id").unique()
    is_one_to_one = col.farm_id.is_unique() & col.new_farm_id.is_unique() & col.new_farm_id.is_not_null()
    return moves.filter(is_one_to_one, ~col.new_farm_id.is_in(book.standings["issued_to"].implode())).sort("farm_id")


def farm_changes(farms: pl.DataFrame, vintage: Vintage) -> pl.DataFrame:
    """List the renamed farms as changes."""
    names = {"old_value": col.farm_id, "new_value": col.new_farm_id, "farm_id": col.new_farm_id}
    return as_changes(farms, **names, practice=vintage.practice, fact="farm's name", hint=_RENAMED)
