"""Writes a run's Parquet files, one for each table and shard."""

import os
import secrets
from collections.abc import Generator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import polars as pl

from pipeline.engine.crediting import Context, credit_farms
from pipeline.engine.disk_errors import disk_errors
from pipeline.engine.shards import Shard
from pipeline.paths import move_into_place
from pipeline.places import at_their_cells, located, with_places
from pipeline.protocols.protocol import Tables
from pipeline.runs.manifest import sha256
from schemas.results import FINDINGS
from schemas.to_do import TO_DO
from schemas.validation import validate

# For each table, the SHA-256 of each of its files.
Hashes = dict[str, dict[str, str]]
# Statistics are a tenth of the cost of writing. Other tables are reached by the part that holds a farm.
_SEARCHED = ("fields", "credits", "farms", "findings")


@dataclass(frozen=True)
class PartWriter:
    """All that crediting a shard needs, in a form that can be sent to another process."""

    context: Context
    sources: pl.DataFrame
    merged_cells: pl.DataFrame
    data: Path
    scratch: Path

    def write_shards(self, shards: list[Shard]) -> Generator[Hashes, None, None]:
        """Credit and write shards two at a time, so that one computes while the other is in Python or waits."""
        threads = ThreadPoolExecutor(2)
        try:
            yield from threads.map(self.write_shard, shards)
        finally:
            threads.shutdown(cancel_futures=True)

    def write_shard(self, shard: Shard) -> Hashes:
        """Credit a shard, and write each table as soon as it is final, while crediting leaves a core idle."""
        part = f"{shard.number:05}"
        writing: dict[str, Future[dict[str, str]]] = {}

        def start(tables: Tables) -> None:
            for name, frame in tables.items():
                if name not in writing and not frame.is_empty():
                    writing[name] = thread.submit(self._write, part, name, frame)

        with ThreadPoolExecutor(1) as thread:
            tables = credit_farms(shard.take(), self.context, start)
            start(
                {**tables, "findings": validate(FINDINGS, located(tables["findings"], self.sources, self.merged_cells))}
            )
        return {name: written.result() for name, written in writing.items()}

    def write_tables(self, part: str, tables: Mapping[str, pl.DataFrame]) -> Hashes:
        with ThreadPoolExecutor(2) as threads:
            return dict(zip(tables, threads.map(partial(self._write, part), tables, tables.values()), strict=True))

    def _write(self, part: str, name: str, frame: pl.DataFrame) -> dict[str, str]:
        # A worker may die here and its shard be done again, so a file takes its name only once whole.
        unfinished = self.scratch / f"{secrets.token_hex(8)}.parquet"
        if name == TO_DO.name and not frame.is_empty():
            frame = at_their_cells(frame, self.sources, self.merged_cells)
        elif name != FINDINGS.name:
            frame = with_places(frame, self.sources)
        with disk_errors():
            frame.write_parquet(unfinished, compression="lz4", statistics=name in _SEARCHED)
        path, digest = f"{name}/{part}.parquet", flush_and_hash(unfinished)
        (self.data / name).mkdir(exist_ok=True)
        move_into_place(unfinished, self.data / path)
        return {path: digest}


def flush_and_hash(path: Path) -> str:
    """Flush a file to the disk, before the manifest vouches for it, and hash it."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())
    return sha256(path)
