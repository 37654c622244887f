"""Reads what the `sample` command draws from: a run's pools of fields, and earlier years' results."""

from collections.abc import Iterable

import polars as pl
from polars import col

from pipeline.errors import NitroledgerError
from pipeline.ledger.book import Book
from pipeline.ledger.verified_pools import whole_pool
from pipeline.protocols.car.sample.cooperatives import cooperative_pool
from pipeline.protocols.car.sample.draw import HISTORY, history_of
from pipeline.protocols.car.sample.follow_ups import with_forfeits
from pipeline.protocols.pools import Pool
from pipeline.runs.formats import RunView
from schemas.sample import FORFEITED

_MOST_PERIODS, _LONGEST_SPAN_YEARS = 2, 3


def read_pools(run: RunView, project: str | None, cooperative: str | None, years: Iterable[int]) -> list[Pool]:
    """Give a project's or a cooperative's pool for each year."""
    years = sorted(set(years))
    if len(years) > _MOST_PERIODS or years[-1] - years[0] >= _LONGEST_SPAN_YEARS:
        raise NitroledgerError(
            "One verification covers at most two years, with at most one year between them (CAR §7.4.1)."
        )
    if project is not None and cooperative is None:
        return [whole_pool(run, project, year) for year in years]
    if project is not None or cooperative is None:
        raise NitroledgerError("Give either --project, or --cooperative for a joint sample of its projects.")
    pools = [cooperative_pool(run.scan, cooperative, year) for year in years]
    for pool in pools:
        if pool.claims.is_empty():
            raise NitroledgerError(f"No claim of {cooperative!r} in {pool.year} has tonnes to verify.")
    return pools


def read_history(pool: Pool, worksheets: Iterable[pl.DataFrame], book: Book) -> pl.DataFrame:
    """Give what earlier verifications found, from their worksheets and from a ledger."""
    result = pl.when(col.forfeited).then(pl.lit(FORFEITED)).otherwise(col.result)
    years = (rows for worksheet in worksheets for rows in worksheet.partition_by("year"))
    parts = [history_of(pool, with_forfeits(rows).with_columns(result=result)) for rows in years]
    results = book.results.filter(col.year < pool.year)
    ours = results.filter(col.project_id.is_in(pool.fields["project_id"].implode()))
    moved_in = results.join(pool.fields, on=["farm_id", "field_id"], how="semi")
    return pl.concat([HISTORY.to_frame(), *parts, *(rows.select(HISTORY.names()) for rows in (ours, moved_in))])
