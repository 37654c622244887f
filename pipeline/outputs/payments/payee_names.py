"""Matches the farms and fields in a table of payees with the ledger's."""

from pathlib import Path

import polars as pl
from polars import col

from pipeline.errors import NitroledgerError
from pipeline.ledger.book import Book
from pipeline.name_keys import name_key_among
from pipeline.wording import counted
from schemas.ledger import NAMES

_MOST_NAMED = 5


def under_present_names(rows: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Give rows that name a farm or field as it was before an amendment the name that it has now.

    An old name that is in use again is left alone.
    """
    known = _paid_fields(book)
    for old, new in book.tables["farm_renames"].sort("entry").select("farm_id", "new_farm_id").iter_rows():
        if old not in known["farm_id"]:
            rows = _renamed_farm(rows, old, new)
    # Each row is looked up just before its own entry, so a farm that was renamed with its fields is renamed here too.
    renames = book.with_present_farms(book.tables["renames"].with_columns(col.entry - 1))
    for names in renames.join(known, on=NAMES, how="anti").sort("entry").partition_by("entry"):
        rows = rows.join(
            names.select(*NAMES, "new_field_id").unique(NAMES), on=NAMES, how="left", maintain_order="left"
        )
        rows = rows.with_columns(field_id=pl.coalesce("new_field_id", "field_id")).drop("new_field_id")
    return rows


def check_names(path: Path, rows: pl.DataFrame, book: Book) -> list[str]:
    """Caution of listed farms and fields that the ledger lacks. Raise if it spells one otherwise."""
    known = _paid_fields(book)
    fields = rows.drop_nulls("field_id").filter(col.farm_id.is_in(known["farm_id"].implode()))
    in_full = pl.format("{}: {}", *NAMES)
    return [
        *_check(path, "farm", set(rows["farm_id"]), set(known["farm_id"])),
        *_check(path, "field", *(set(side.select(in_full).to_series()) for side in (fields, known))),
    ]


def _renamed_farm(rows: pl.DataFrame, old: str, new: str) -> pl.DataFrame:
    """Move a farm's rows to its new name. Rows that have the new name take the place of those for the same field."""
    restated = rows.filter(farm_id=new).select("field_id", farm_id=pl.lit(old))
    rows = rows.join(restated, on=NAMES, how="anti", nulls_equal=True, maintain_order="left")
    return rows.with_columns(col.farm_id.replace(old, new))


def _paid_fields(book: Book) -> pl.DataFrame:
    return book.standings.select("field_id", farm_id="issued_to").unique()


def _check(path: Path, noun: str, listed: set[str], known: set[str]) -> list[str]:
    in_table, left_out = (pl.Series("typed", sorted(names), pl.String) for names in (listed, known - listed))
    key = name_key_among(col.typed, in_table, left_out)
    ours, theirs = (names.to_frame().with_columns(key=key) for names in (in_table, left_out))
    for typed, spelt in ours.join(theirs, on="key").select("typed", "typed_right").iter_rows():
        cure = "Add rows under that name too." if typed in known else "Spell it so."
        raise NitroledgerError(f"{path} names the {noun} {typed!r}, which the ledger spells {spelt!r}. {cure}")
    unknown = sorted(listed - known)
    named = ", ".join(map(repr, unknown[:_MOST_NAMED])) + (" and more" if len(unknown) > _MOST_NAMED else "")
    text = f"{path} names {counted(len(unknown), noun)} that the ledger lacks: {named}. Check the spelling."
    return [text] if unknown else []
