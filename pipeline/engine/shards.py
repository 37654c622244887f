"""A shard: the typed records of some whole farms, kept in memory or in scratch files."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl
import polars.selectors as cs
from polars import col

from pipeline.engine.disk_errors import disk_errors
from pipeline.normalize.rows import record_columns
from schemas import records
from schemas.keys import YEARS_PER_FIELD_KEY
from schemas.results import FINDINGS

SHARD_TABLES = (
    *(
        table.name
        for table in records.TABLES.values()
        if table not in (*records.FLEET_TABLES, *records.REFERENCE_TABLES)
    ),
    FINDINGS.name,
)
_BY_SEASON = {table.name for table in records.SEASON_TABLES}


@dataclass
class Shard:
    number: int
    folder: Path | None  # None keeps the records in memory
    parts: dict[str, list[pl.DataFrame | Path]] = field(default_factory=lambda: defaultdict(list))

    def add(self, table_name: str, rows: pl.DataFrame) -> None:
        parts = self.parts[table_name]
        if table_name in _BY_SEASON:
            # The field's key gives these back, so they need not be kept for millions of rows.
            rows = rows.drop("field_id", "farm_key")
        if self.folder is None:
            parts.append(rows)
        else:
            path = self.folder / f"{self.number}-{table_name}-{len(parts)}.arrow"
            with disk_errors():
                rows.write_ipc(path)
            parts.append(path)

    def add_findings(self, table_name: str, findings: pl.DataFrame) -> None:
        """Keep findings apart by table, so that their order does not depend on which table was read first."""
        self.add(f"{table_name}-findings", findings)

    def load(self, table_names: Iterable[str] = SHARD_TABLES) -> dict[str, pl.DataFrame]:
        fields = self.columns("fields").rechunk()
        tables = {name: fields if name == "fields" else self.columns(name).rechunk() for name in table_names}
        return {name: _with_keys(rows, fields) if name in _BY_SEASON else rows for name, rows in tables.items()}

    def take(self) -> dict[str, pl.DataFrame]:
        """Load for the last time, and let go of the parts, so that their memory is used again."""
        tables = self.load()
        if self.folder is None:
            self.parts.clear()
        return tables

    def columns(self, name: str, *wanted: str) -> pl.DataFrame:
        """A table as it is kept, or just those of the `wanted` columns that it has."""
        names = [f"{table}-findings" for table in records.TABLES] if name == FINDINGS.name else [name]
        chosen = cs.by_name(wanted, require_all=False) if wanted else cs.all()
        parts = [
            pl.scan_ipc(part, glob=False, hive_partitioning=False).select(chosen).collect()
            if isinstance(part, Path)
            else part.select(chosen)
            for name in names
            for part in self.parts.get(name, ())
        ]
        if parts:
            return pl.concat(parts, how="diagonal")
        if name == FINDINGS.name:
            return FINDINGS.empty()
        table = records.TABLES[name]
        return pl.DataFrame(schema={column.name: column.dtype for column in record_columns(table)})


def _with_keys(rows: pl.DataFrame, fields: pl.DataFrame) -> pl.DataFrame:
    """Restore the columns that `add` dropped. A shard's fields have consecutive keys, in order."""
    owners = fields["field_id", "farm_key"].gather(rows["field_key"] - (fields["field_key"].first() or 0))
    return rows.with_columns(*owners, season_key=col.field_key * YEARS_PER_FIELD_KEY + col.year)
