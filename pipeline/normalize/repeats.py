"""What to do about rows that share a key. No cure loses a crop, an amount or a field."""

import polars as pl
from polars import col

from schemas import records
from schemas.columns import Table

_TWO_CROPS = (
    "This field has two crops in one year. If it was split, make each part a field of its own in every year, such as "
    "North 80 east and North 80 west, each with its own area, enrollment, seasons and applications. If one crop "
    "followed the other, give the second a field of its own, such as North 80 second crop, with the same area and its "
    "own applications, and enroll that in the same nitrogen protocol for the years in which it was grown. "
    "If one is a cover crop, give it crop_is_cover = yes, no yield, and nothing else that differs from the crop's row."
)
_CURES = {
    "seasons": "If they are parts of the field, or cuts that differ in more than their harvest, put them in one "
    "row with their whole harvest and area. Otherwise correct the field or the year.",
    "fields": "If they are different fields, give each its own name. "
    "If they are parts of one, put their whole area in one row.",
    **dict.fromkeys(("energy", "purchases"), "If they are separate amounts, put their sum in one row."),
}


def repeated_key_cure(table: Table, rows: pl.DataFrame) -> pl.Expr:
    """The message for each of `rows`, which are all those that repeat a key."""
    cure = _CURES.get(table.name, f"Correct the one that is wrong, so that each {table.grain} has one row.")
    message = pl.lit(f"Another row has the same {', '.join(table.key)}. {cure}")
    if table is not records.SEASONS:
        return message
    mixed = rows.filter(col.crop.n_unique().over("season_key") > 1)["season_key"]
    return pl.when(col.season_key.is_in(mixed.implode())).then(pl.lit(_TWO_CROPS)).otherwise(message)
