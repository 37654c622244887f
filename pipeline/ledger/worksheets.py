"""Gives CAR's sample its frames: the pool from a run, and worksheets from files."""

from collections.abc import Iterable
from pathlib import Path

import polars as pl
from polars import col

from pipeline.errors import NitroledgerError
from pipeline.intake.side_tables import read_side_table, stop_on_errors
from pipeline.ledger.store import open_book
from pipeline.protocols.car.sample.draw import HISTORY, history_of
from pipeline.protocols.car.sample.follow_ups import with_forfeits
from pipeline.protocols.car.sample.pool import Pool, pool_of
from pipeline.runs.formats import RunView
from schemas.sample import FAILED, FORFEITED, PASSED, WORKSHEET


def read_pool(run: RunView, project: str, year: int) -> Pool:
    return pool_of(run.scan("credits"), run.scan("enrollments"), run.scan("fields"), project, year)


def read_worksheet(path: Path) -> pl.DataFrame:
    rows, findings = read_side_table(path, WORKSHEET)
    stop_on_errors(path, findings)
    rows = rows.with_columns(
        # Our CSV puts an apostrophe before text that a spreadsheet would run.
        col("project_id", "farm_id", "field_id").str.strip_prefix("'"),
        col("check", "result").cast(pl.String),
        place=pl.format("{} row {}", pl.lit(str(path).encode(errors="replace").decode()), col.row),
    )
    for place in rows.filter(col.verified_t_co2e.is_not_null(), col.result.is_null())["place"]:
        raise NitroledgerError(f"{place} has verified tonnes and no result. Enter {PASSED} or {FAILED}.")
    return rows


def read_history(pool: Pool, paths: Iterable[Path], ledger: Path | None = None) -> pl.DataFrame:
    result = pl.when(col.forfeited).then(pl.lit(FORFEITED)).otherwise(col.result)
    worksheets = (with_forfeits(read_worksheet(path)).with_columns(result=result) for path in paths)
    parts = [HISTORY.to_frame(), *(history_of(pool, worksheet) for worksheet in worksheets)]
    if ledger is not None:
        results = open_book(ledger).results.filter(col.year < pool.year)
        moved_in = results.join(pool.fields, on=["farm_id", "field_id"], how="semi")
        parts += [rows.select(HISTORY.names()) for rows in (results.filter(project_id=pool.project), moved_in)]
    return pl.concat(parts)
