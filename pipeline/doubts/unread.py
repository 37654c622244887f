"""Turns intake's open questions about unread cells into suspects. Such a cell could mean anything."""

import polars as pl
from polars import col

from pipeline.suspects.declaring import KEYS, Gain
from schemas.doubts import UNREAD_COLUMN
from schemas.results import FINDINGS

# Every way in which a season can raise a claim: its own, or one whose baseline it is in.
_ANY_OF_A_SEASON = (
    Gain.SEASON | Gain.LESS_N | Gain.MORE_N | Gain.LESS_YIELD | Gain.MORE_YIELD | Gain.WEIGHT | Gain.PRACTICE
)


def unread_suspects(questions: pl.DataFrame, on_the_fleet: pl.DataFrame, fields: pl.DataFrame) -> list[pl.DataFrame]:
    """Give each question the keys of its season, field or farm. Every farm gets those that are `on_the_fleet`."""
    if questions.is_empty() and on_the_fleet.is_empty():
        return []
    farms = fields.select("farm_id", "farm_key").unique(maintain_order=True)
    questions = pl.concat(
        [questions, on_the_fleet.drop("farm_id").join(farms["farm_id",], how="cross")], how="diagonal"
    )
    keyed = questions.join(farms, on="farm_id").join(
        fields.select("farm_id", "field_id", "field_key"), on=["farm_id", "field_id"], how="left"
    )
    gains = pl.when(col.field_key.is_null()).then(int(Gain.FARM)).when(col.year.is_null()).then(int(Gain.FIELD))
    # A column is asked about once for a farm, however many seasons it has cells in.
    is_of_a_row = col.code != UNREAD_COLUMN
    keyed = keyed.with_columns(
        pl.when(is_of_a_row).then(col("field_id", "year", "row", "cell")),
        gains=gains.otherwise(int(_ANY_OF_A_SEASON)).cast(pl.Int64),
        season_year="year",
    )
    blanks = [pl.lit(None, dtype).alias(name) for name, dtype in KEYS.items() if name not in keyed.columns]
    return [keyed.with_columns(blanks).select(*FINDINGS.by_name, *KEYS, "gains")]
