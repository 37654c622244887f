"""The options that a protocol forbids to a farm that has already begun, and that a ledger would refuse."""

import polars as pl
from polars import col

from pipeline.ledger.book import Book
from pipeline.ledger.facts import APPROACH, CAR, CONVENTIONAL, NERP, side_by_side

SWITCH, RESTART = "baseline_switch", "restarted_clock"
MEANINGS = {
    SWITCH: "NERP's Appendix H allows no switch between conventional and dynamic baselines, nor back to dynamic-2",
    RESTART: "land keeps the start at which it was first registered (NERP §1.2(16), CAR §3.4)",
}
BEGUN = pl.Schema({"farm_id": pl.String, "protocol": pl.String, APPROACH: pl.String, "start_year": pl.Int64})


def begun_by_enrollment(fields: pl.DataFrame, enrollments: pl.DataFrame) -> pl.DataFrame:
    """With no ledger to tell, an enrollment is taken to be registered."""
    rows = enrollments.select("field_key", "protocol", "start_year", col.baseline.cast(pl.String).alias(APPROACH))
    rows = rows.join(fields.select("field_key", "farm_id"), on="field_key")
    return rows.with_columns(col(APPROACH).fill_null(CONVENTIONAL)).select(BEGUN.names()).cast(BEGUN)


def begun_by_issuance(book: Book, enrolled: pl.DataFrame) -> pl.DataFrame:
    """Format 1 fixed no facts, so for a farm that it issued, the enrollment stands in."""
    fields = book.issued.select("farm_id", "field_id", "protocol").unique()
    fixed = side_by_side(book.facts.filter(practice="nitrogen"), fields, APPROACH, "start_year")
    unfixed = enrolled.join(fixed.filter(col.start_year.is_null()), on=["farm_id", "protocol"], how="semi")
    return pl.concat([fixed.drop_nulls("start_year").select(BEGUN.names()).cast(BEGUN), unfixed])


def with_closed(rows: pl.DataFrame, begun: pl.DataFrame, start_year: int | None) -> pl.DataFrame:
    """Each farm's options, with the flag `closed` and its reason, `closed_by`."""
    bound = begun.filter(col.protocol.is_in([NERP, CAR]))
    farms = bound.group_by("farm_id", "protocol").agg(col(APPROACH).min(), col.start_year.min())
    chosen = col(APPROACH)
    switch = (
        (col.protocol == NERP) & (col.baseline != chosen) & ~((chosen == "dynamic-2") & (col.baseline == "dynamic-1"))
    )
    restart = col.start_year < pl.lit(start_year, pl.Int64)
    rows = rows.join(farms, on=["farm_id", "protocol"], how="left", maintain_order="left")
    rows = rows.with_columns(closed_by=pl.when(switch).then(pl.lit(SWITCH)).when(restart).then(pl.lit(RESTART)))
    return rows.with_columns(closed=col.closed_by.is_not_null()).drop(APPROACH, "start_year")
