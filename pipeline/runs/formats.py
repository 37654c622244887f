"""Brings a run of any format up to date as it is read. The stored files never change.

A table that an older run lacks is read as empty, and a column that it lacks has its declared default, which is usually
blank. So a new table or column needs nothing here, unless that would mislead. Then give it an entry in `_FILLS`.
"""

from typing import Self

import polars as pl
from polars import col

from pipeline.engine.crediting import STORED_TABLES
from pipeline.equations import Term
from pipeline.runs.run import StoredRun, scan_stored
from schemas.columns import Column
from schemas.results import FINDINGS
from schemas.sources import SOURCES

# By table and column, the value in a run that does not store it. Format 1 counted none of these, and no older run
# had evidence.
_FILLS: dict[tuple[str, str], object] = {
    (table, name): 0
    for table in ("projects", "farms")
    for name in ("estimated_negative_t", "in_doubt_t", "in_doubt_claims", "proven_t")
}
_FORMAT_1_PLACE = ("row_key", "file", "sheet")


class RunView(StoredRun):
    """A run with every table and column that this version writes, whichever version wrote it."""

    @classmethod
    def of(cls, run: StoredRun) -> Self:
        """View a run that is open already. Its manifest is not read again, as the folder may have been replaced."""
        view = cls.__new__(cls)
        view.path, view.manifest = run.path, run.manifest
        return view

    def scan(self, name: str) -> pl.LazyFrame:
        return scan_up_to_date(self, name)


def scan_up_to_date(run: StoredRun, name: str, shards: set[str] | None = None) -> pl.LazyFrame:
    """Scan a table in today's format. `shards` is as in `scan_stored`."""
    table = STORED_TABLES[name]
    rows = scan_stored(run, name, shards) if name in run.tables else table.empty().lazy()
    if _is_format_1(run):
        rows = _from_format_1(run, name, rows)
    present = rows.collect_schema()
    return rows.with_columns(_filled(name, column) for column in table.columns if column.name not in present)


def filled_columns(run: StoredRun, name: str) -> set[str]:
    """Name the columns of a table for which the run has no values of its own."""
    stored = scan_stored(run, name).collect_schema().names() if name in run.tables else []
    restored = _FORMAT_1_PLACE if "row" in stored else ()
    return set(STORED_TABLES[name].by_name) - {*stored, *restored}


def predates_doubts(run: StoredRun) -> bool:
    """Tell whether the run's `doubts` and `to_do` are empty only because its version did not make them."""
    return _is_format_1(run)


def fleet_workbook(run: StoredRun) -> str:
    """Give the name of the fleet's file if it was one workbook, and an empty string if it was a folder."""
    # Format 1 shows it only by all tables having the same source.
    files = {source["file"] for source in run.manifest["sources"].values()}
    return str(run.manifest.get("fleet", files.pop() if len(files) == 1 else ""))


def _filled(table: str, column: Column) -> pl.Expr:
    default = None if isinstance(column, Term) else column.default
    return pl.lit(_FILLS.get((table, column.name), default), column.dtype).alias(column.name)


def _is_format_1(run: StoredRun) -> bool:
    return bool(run.manifest["format_version"] == 1)


def _from_format_1(run: StoredRun, name: str, rows: pl.LazyFrame) -> pl.LazyFrame:
    """Add the keys that format 1 did without."""
    if name == SOURCES.name:
        # Every `row_key` made below points at source 0, of whose headings and cells nothing is known.
        return pl.LazyFrame({"source_key": [0]})
    if name in run.tables and name != FINDINGS.name and "row" in rows.collect_schema():
        # A table had one source, so a row's number was its key.
        source = run.manifest["sources"].get(name, {})
        place = {part: pl.lit(source.get(part), pl.String) for part in ("file", "sheet")}
        return rows.with_columns(row_key=col.row, **place)
    version, is_baseline, _ = name.partition("_baseline")
    if is_baseline and version in ("nerp_2", "nerp_draft"):
        # A farm had one start, which only its claims gave.
        starts = scan_stored(run, f"{version}_workings").select("farm_key", "farm_start_year").unique()
        return rows.join(starts, on="farm_key", how="left", validate="m:1", maintain_order="left")
    return rows
