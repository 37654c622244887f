"""The options that a protocol forbids to a farm that has already begun, and that a ledger would refuse."""

import polars as pl
from polars import col

from pipeline.ledger.book import Book
from pipeline.protocols import DEFAULT_BASELINE, PROTOCOLS
from pipeline.protocols.fixed_facts import APPROACH, with_fact_columns

MEANINGS = {option.code: option.meaning for protocol in PROTOCOLS.values() for option in protocol.closed_options}
BEGUN = pl.Schema({"farm_id": pl.String, "protocol": pl.String, APPROACH: pl.String, "start_year": pl.Int64})


def begun_by_enrollment(fields: pl.DataFrame, enrollments: pl.DataFrame) -> pl.DataFrame:
    """List how each field has begun. With no ledger to tell, an enrollment is taken to be registered."""
    rows = enrollments.select("field_key", "protocol", "start_year", col.baseline.cast(pl.String).alias(APPROACH))
    rows = rows.join(fields.select("field_key", "farm_id"), on="field_key")
    return rows.with_columns(col(APPROACH).fill_null(DEFAULT_BASELINE)).select(BEGUN.names()).cast(BEGUN)


def begun_by_issuance(book: Book, enrolled: pl.DataFrame) -> pl.DataFrame:
    """List how each issued field began. Format 1 fixed no facts, so there the enrollment stands in."""
    fields = book.issued.select("farm_id", "field_id", "protocol").unique()
    fixed = with_fact_columns(fields, book.facts.filter(practice="nitrogen"), APPROACH, "start_year")
    unfixed = enrolled.join(fixed.filter(col.start_year.is_null()), on=["farm_id", "protocol"], how="semi")
    return pl.concat([fixed.drop_nulls("start_year").select(BEGUN.names()).cast(BEGUN), unfixed])


def with_closed(rows: pl.DataFrame, begun: pl.DataFrame, start_year: int | None) -> pl.DataFrame:
    """Each farm's options, with the flag `closed` and its reason, `closed_by`."""
    farms = begun.group_by("farm_id", "protocol").agg(
        begun_baseline=col(APPROACH).min(), begun_year=col.start_year.min()
    )
    options = rows.join(farms, on=["farm_id", "protocol"], how="left", maintain_order="left")
    reasons = (
        pl.when((col.protocol == name) & option.when).then(pl.lit(option.code))
        for name, protocol in PROTOCOLS.items()
        for option in protocol.closed_options
    )
    closed_by = options.with_columns(start_year=pl.lit(start_year, pl.Int64)).select(pl.coalesce(reasons)).to_series()
    return rows.with_columns(closed_by=closed_by, closed=closed_by.is_not_null())
