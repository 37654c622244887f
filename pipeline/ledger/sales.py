"""Land that changes hands: it keeps its own clock, and each of its years is issued to one farm."""

import polars as pl
from polars import col

from pipeline.ledger.book import Book, Vintage
from pipeline.ledger.recognition import TWICE, Recognition
from pipeline.protocols import PROTOCOLS
from pipeline.protocols.fixed_facts import CHANGES, NO_FACTS, as_changes, with_fact_columns
from pipeline.runs.formats import RunView
from schemas.ledger import CLAIM, FIELD, NAMES, OLD_NAMES

LAND_START = "land_start_year"
_SOLD = "Land has changed hands. An amendment records the sale, and the land keeps the start that it had."
_OTHER_SIDE = dict(zip((*NAMES, *OLD_NAMES), (*OLD_NAMES, *NAMES), strict=True))
_NAMED = {"old_value": pl.format("{}: {}", *OLD_NAMES), "new_value": pl.format("{}: {}", *NAMES)}


def sale_changes(book: Book, claiming: pl.DataFrame, sold: pl.DataFrame) -> pl.DataFrame:
    """List the new sales, and bar each claim of a year that the other side of a recorded sale was issued."""
    if sold.is_empty() and book.tables["sales"].is_empty():
        return CHANGES.to_frame()
    both_ways = pl.concat([book.sales, book.sales.rename(_OTHER_SIDE)], how="diagonal")
    pairs = claiming.select(CLAIM).join(book.issued, on=CLAIM, how="anti").join(both_ways, on=FIELD)
    twice = pairs.join(book.issued, left_on=[*OLD_NAMES, "practice", "year"], right_on=CLAIM, how="semi")
    return pl.concat(
        [
            as_changes(sold, fact="sale", **_NAMED, hint=_SOLD),
            as_changes(twice, fact="sold land", detail=col.year, **_NAMED, barred=TWICE),
        ]
    )


def land_starts(book: Book, vintage: Vintage, found: Recognition) -> pl.DataFrame:
    """Give as facts the start of each field that was bought, or that lies on one that was."""
    clock = vintage.rules.land_clock
    pairs = pl.concat([found.sold.with_columns(is_sale=True), found.sharing_ground.with_columns(is_sale=False)])
    if clock is None or pairs.is_empty():
        return NO_FACTS
    # A ledger of format 1 fixed no start, so its first issued year stands in.
    old = book.issued.filter(practice=vintage.practice).group_by(NAMES).agg(col.year.min())
    old = with_fact_columns(old, book.facts.filter(practice=vintage.practice), LAND_START, clock.start_fact)
    rows = pairs.join(old, left_on=OLD_NAMES, right_on=NAMES).filter(col.is_sale | col(LAND_START).is_not_null())
    start = pl.min_horizontal(col(LAND_START, clock.start_fact).cast(pl.Int64), "year")
    starts = rows.group_by(FIELD).agg(value=start.min().cast(pl.String))
    return starts.with_columns(fact=pl.lit(LAND_START), detail=pl.lit("")).select(NO_FACTS.columns)


def past_their_period(run: RunView, claims: pl.DataFrame, facts: pl.DataFrame) -> pl.DataFrame:
    """List the issuable claims that come after their land's `last_year`, with the `clause` that says so."""
    starts = facts.filter(fact=LAND_START).group_by(FIELD).agg(col.value.cast(pl.Int64).min().alias(LAND_START))
    bought = claims.filter("issuable").join(starts, on=FIELD)
    late = [claims.select(CLAIM).clear().with_columns(last_year=pl.lit(0, pl.Int64), clause=pl.lit(""))]
    for (protocol,), rows in bought.partition_by("protocol", as_dict=True).items():
        if clock := PROTOCOLS[protocol].issuance.land_clock:
            ends = clock.last_years(run.scan, rows.select(*NAMES, LAND_START).unique())
            over = rows.join(ends, on=NAMES).filter(col.year > col.last_year)
            late.append(over.select(*CLAIM, "last_year", clause=pl.lit(clock.clause)))
    return pl.concat(late).sort(CLAIM)
