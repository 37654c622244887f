"""Reads what the `sample` command draws from: a run's pool of fields, and earlier years' results."""

from collections.abc import Iterable
from pathlib import Path

import polars as pl
from polars import col

from pipeline.ledger.store import open_book
from pipeline.ledger.verifier_results import read_worksheet
from pipeline.protocols.car.sample.draw import HISTORY, history_of
from pipeline.protocols.car.sample.follow_ups import with_forfeits
from pipeline.protocols.car.sample.pool import Pool, pool_of
from pipeline.runs.formats import RunView
from schemas.sample import FORFEITED


def read_pool(run: RunView, project: str, year: int) -> Pool:
    """Give the field managers and fields of one project and year."""
    return pool_of(run.scan("credits"), run.scan("enrollments"), run.scan("fields"), project, year)


def read_history(pool: Pool, paths: Iterable[Path], ledger: Path | None = None) -> pl.DataFrame:
    """Give what earlier verifications found, from their worksheets and from a ledger."""
    result = pl.when(col.forfeited).then(pl.lit(FORFEITED)).otherwise(col.result)
    worksheets = (with_forfeits(read_worksheet(path)).with_columns(result=result) for path in paths)
    parts = [HISTORY.to_frame(), *(history_of(pool, worksheet) for worksheet in worksheets)]
    if ledger is not None:
        results = open_book(ledger).results.filter(col.year < pool.year)
        moved_in = results.join(pool.fields, on=["farm_id", "field_id"], how="semi")
        parts += [rows.select(HISTORY.names()) for rows in (results.filter(project_id=pool.project), moved_in)]
    return pl.concat(parts)
