"""The demo fleet: synthetic records from each protocol's own generator."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from random import Random

import polars as pl

from pipeline.protocols import PROTOCOLS
from pipeline.protocols.protocol import Rows
from schemas.evidence import DOCUMENTS
from schemas.records import TABLES


def demo_tables(field_counts: Mapping[str, int] | None = None, seed: int = 0) -> dict[str, pl.DataFrame]:
    """Honest records of about this many fields for each protocol named; by default, the demo's own numbers."""
    field_counts = field_counts or {name: protocol.demo_fields for name, protocol in PROTOCOLS.items()}
    return as_tables(PROTOCOLS[name].demo(Random(f"{name} {seed}"), n) for name, n in field_counts.items())


def as_tables(parts: Iterable[Rows]) -> dict[str, pl.DataFrame]:
    merged: Rows = defaultdict(list)
    for part in parts:
        for name, rows in part.items():
            merged[name] += rows
    tables = {}
    for name, rows in merged.items():
        frame = pl.DataFrame(rows, infer_schema_length=None)
        flags = pl.col(pl.Boolean).replace_strict({True: "yes", False: "no"}, default=None, return_dtype=pl.String)
        tables[name] = _in_order(name, frame).with_columns(flags)
    return tables


def with_slips(honest: dict[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    """Put in the everyday slips of each protocol that the records are enrolled in."""
    tables = dict(honest)
    for name, protocol in PROTOCOLS.items():
        if protocol.demo_slips and name in honest["enrollments"]["protocol"]:
            tables |= protocol.demo_slips(tables)
    return tables


def write_demo(folder: Path, protocol: str | None = None) -> None:
    """Write the demo fleet, with a few slips in it for `credit` to doubt, and a small project that has evidence."""
    names = [protocol] if protocol else list(PROTOCOLS)
    tables = with_slips(demo_tables({name: PROTOCOLS[name].demo_fields for name in names}))
    proven = as_tables(make(Random(name)) for name in names if (make := PROTOCOLS[name].demo_proven))
    for name, rows in proven.items():
        tables[name] = _in_order(name, pl.concat([tables.get(name, rows.clear()), rows], how="diagonal_relaxed"))
    write_fleet(folder, tables)


def write_fleet(folder: Path, tables: Mapping[str, pl.DataFrame]) -> None:
    """Write each table as CSV, and a stand-in for each document that they register."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, frame in tables.items():
        frame.write_csv(folder / f"{name}.csv")
    for path in tables.get(DOCUMENTS.name, DOCUMENTS.empty())["file"]:
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_bytes(f"A synthetic stand-in for {path}. It is no real record.\n".encode())


def _in_order(name: str, frame: pl.DataFrame) -> pl.DataFrame:
    return frame.select(sorted(frame.columns, key=list(TABLES[name].by_name).index))
