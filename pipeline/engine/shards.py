"""A shard: the typed records of some whole farms, kept in memory or in scratch files."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from pipeline.engine.disk import disk_errors
from pipeline.intake.normalized.rows import key_columns
from schemas import records
from schemas.keys import ROW
from schemas.results import FINDINGS

SHARD_TABLES = (
    *(table.name for table in records.TABLES.values() if table not in records.REFERENCE_TABLES),
    FINDINGS.name,
)


@dataclass
class Shard:
    number: int
    folder: Path | None  # None keeps the records in memory
    parts: dict[str, list[pl.DataFrame | Path]] = field(default_factory=lambda: defaultdict(list))

    def add(self, table_name: str, rows: pl.DataFrame) -> None:
        parts = self.parts[table_name]
        if self.folder is None:
            parts.append(rows)
        else:
            path = self.folder / f"{self.number}-{table_name}-{len(parts)}.arrow"
            with disk_errors():
                rows.write_ipc(path)
            parts.append(path)

    def add_findings(self, table_name: str, findings: pl.DataFrame) -> None:
        """Kept apart by table, so that their order does not depend on which table was read first."""
        self.add(f"{table_name}-findings", findings)

    def load(self, table_names: Iterable[str] = SHARD_TABLES, *, rechunk: bool = True) -> dict[str, pl.DataFrame]:
        return {name: self._table(name, rechunk) for name in table_names}

    def take(self) -> dict[str, pl.DataFrame]:
        """Load for the last time, and let go of the parts, so that their memory is used again."""
        tables = self.load()
        if self.folder is None:
            self.parts.clear()
        return tables

    def _table(self, name: str, rechunk: bool) -> pl.DataFrame:
        names = [f"{table}-findings" for table in SHARD_TABLES] if name == FINDINGS.name else [name]
        stored = [part for name in names for part in self.parts.get(name, ())]
        # Read as bytes: Windows cannot delete a file that is mapped into memory.
        parts = [pl.read_ipc(p.read_bytes()) if isinstance(p, Path) else p for p in stored]
        if parts:
            return pl.concat(parts, how="diagonal", rechunk=rechunk)
        if name == FINDINGS.name:
            return FINDINGS.empty()
        table = records.TABLES[name]
        return pl.DataFrame(schema={c.name: c.dtype for c in (*table.columns, ROW, *key_columns(table))})
