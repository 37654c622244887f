"""Writes a run's Parquet files, one for each table and shard."""

import os
import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from pipeline.engine.crediting import Context, credit_farms
from pipeline.engine.plan import located
from pipeline.engine.shards import Shard
from pipeline.intake.sources import Source
from pipeline.runs.manifest import sha256
from schemas.results import FINDINGS

# For each table, the SHA-256 of each of its files.
Hashes = dict[str, dict[str, str]]


@dataclass(frozen=True)
class PartWriter:
    """All that crediting a shard needs, in a form that can be sent to another process."""

    context: Context
    sources: Mapping[str, Source]
    data: Path
    scratch: Path

    def write_shard(self, shard: Shard) -> Hashes:
        tables = credit_farms(shard.load(), self.context)
        tables["findings"] = FINDINGS.validate(located(tables["findings"], self.sources))
        return self.write_tables(f"{shard.number:05}", {n: t for n, t in tables.items() if not t.is_empty()})

    def write_tables(self, part: str, tables: Mapping[str, pl.DataFrame]) -> Hashes:
        hashes = {}
        for name, frame in tables.items():
            # A worker may die here and its shard be done again, so a file takes its name only once whole.
            unfinished = self.scratch / f"{secrets.token_hex(8)}.parquet"
            frame.write_parquet(unfinished, compression="lz4")
            path = f"{name}/{part}.parquet"
            hashes[name] = {path: sealed(unfinished)}
            (self.data / name).mkdir(exist_ok=True)
            unfinished.replace(self.data / path)
        return hashes


def sealed(path: Path) -> str:
    """Flush a file to the disk, before the manifest vouches for it, and hash it."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())
    return sha256(path)
