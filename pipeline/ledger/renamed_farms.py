"""Tells a farm that has a new name from one whose land went to other farms."""

import polars as pl
from polars import col

from pipeline.ledger.book import Book, Vintage
from pipeline.protocols.fixed_facts import as_changes
from pipeline.runs.formats import RunView
from schemas.ledger import FIELD, NAMES

_NEW_NAMES = ("new_farm_id", "new_field_id")
_RENAMED = (
    "A farm seems to have a new name. It then keeps its debt, its payees and its unpaid tonnes. If it was sold to "
    "another grower, keep the seller's farm in the fleet, and record a sale."
)


def renamed_farms(
    run: RunView, book: Book, vintage: Vintage, renames: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """List each `farm_id` that has left the fleet, if most of its fields went to one `new_farm_id` that is new.

    Also give the renames of its other fields that the new farm has by name. One that claims nothing this year is not
    recognized by itself, and may be the one that was over-issued.
    """
    present = run.scan("fields").select(NAMES).unique().collect()
    issued = book.issued.filter(project_id=vintage.project_id, practice=vintage.practice)
    issued = issued.join(present, on="farm_id", how="anti")
    farms = renames.join(issued, on=FIELD, how="semi").select("farm_id", "new_farm_id").unique()
    is_new = ~col.new_farm_id.is_in(book.standings["issued_to"].implode())
    farms = farms.filter(col.farm_id.is_unique(), col.new_farm_id.is_unique(), is_new)

    others = issued.select(FIELD).unique().join(renames, on=FIELD, how="anti").join(farms, on="farm_id")
    others = others.with_columns(new_field_id="field_id").join(present, left_on=_NEW_NAMES, right_on=NAMES, how="semi")
    others = others.join(renames, on=_NEW_NAMES, how="anti").select(renames.columns)
    last_fields = issued.filter(col.year == col.year.max().over("farm_id"))
    moves = last_fields.join(pl.concat([renames, others]), on=FIELD, how="left")
    whole = moves.filter(col.new_farm_id.is_not_null().mean().over("farm_id") > 0.5)
    farms = farms.join(whole, on="farm_id", how="semi").sort("farm_id")
    return farms, others.join(farms, on="farm_id", how="semi").sort(FIELD)


def farm_changes(farms: pl.DataFrame, vintage: Vintage) -> pl.DataFrame:
    """List the renamed farms as changes."""
    names = {"old_value": col.farm_id, "new_value": col.new_farm_id, "farm_id": col.new_farm_id}
    return as_changes(farms, **names, practice=vintage.practice, fact="farm's name", hint=_RENAMED)
