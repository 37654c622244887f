"""Reads a table in batches of typed rows, so that no file needs to fit in memory."""

import csv
import gzip
from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from pipeline.errors import NitroledgerError
from pipeline.findings import error, finding, run_checks
from pipeline.intake import quick_stats
from pipeline.intake.sources import Source
from pipeline.intake.values import typed
from schemas.records import TABLES

_BLOCK_BYTES = 16 << 20
_BATCH_ROWS = 400_000
_OVERFLOW = "overflow"

Batch = tuple[pl.DataFrame, list[pl.DataFrame]]


def read_batches(source: Source, settings: Mapping[str, Any]) -> Iterator[Batch]:
    """At least one batch: `row` and the columns that the file has, typed, with the findings on them.

    A cell that cannot be read is null and has an error. A fault in the file as a whole raises.
    """
    table = TABLES[source.table_name]
    batches = _parquet(source) if source.path.suffix.lower() == ".parquet" else _csv(source)
    if source.table_name == quick_stats.TABLE_NAME and source.path.suffix.lower() != ".parquet":
        batches = _quick_stats(source) or batches
    try:
        for index, text in enumerate(batches):
            findings = [] if index else _header_findings(source, text.columns)
            if _OVERFLOW in text.columns:
                message = "This row has more cells than the header. Put quotes around text that holds a comma."
                check = error("extra_cells", None, pl.col(_OVERFLOW).is_not_null(), message)
                findings += run_checks(table.name, text.drop("year", strict=False), [check])
            known = [name for name in table.by_name if name in text.columns]
            frame, more = typed(table, text.select("row", *known))
            yield table.validate(frame, as_read=True), findings + more
    except (pl.exceptions.PolarsError, UnicodeError) as cause:
        raise NitroledgerError(f"{source.path.name} cannot be read: {str(cause).splitlines()[0]}") from cause


def check_header(source: Source, settings: Mapping[str, Any]) -> None:
    """Raise if the file cannot be opened or lacks a column, without reading its rows."""
    if source.path.suffix.lower() == ".csv" and source.table_name != quick_stats.TABLE_NAME:
        with source.path.open("rb") as file:
            _header_findings(source, next(csv.reader([file.readline().decode("utf-8-sig", "replace")]), []))


def _header_findings(source: Source, header: list[str]) -> list[pl.DataFrame]:
    table = TABLES[source.table_name]
    if missing := [c.name for c in table.columns if c.required and c.name not in header]:
        raise NitroledgerError(f"{source.path.name} lacks the column {', '.join(missing)}. Add it.")
    message = "This column is not one of the table's, and was ignored."
    unknown = [name for name in header if name not in (*table.by_name, "row", _OVERFLOW)]
    return [finding("warning", "unknown_column", message, table_name=table.name, column=n) for n in unknown]


def _csv(source: Source) -> Iterator[pl.DataFrame]:
    with source.path.open("rb") as file:
        header = next(csv.reader([file.readline().decode("utf-8-sig")]), [])
        schema = dict.fromkeys([*header, _OVERFLOW], pl.String)
        first_row = 2
        while (block := file.read(_BLOCK_BYTES) + file.readline()) or first_row == 2:
            while block.count(b'"') % 2 and (line := file.readline()):
                block += line
            text = pl.read_csv(
                block,
                has_header=False,
                schema=schema,
                truncate_ragged_lines=True,
                missing_columns="insert",
                extra_columns="ignore",
                raise_if_empty=False,
            )
            yield text.with_columns(row=pl.int_range(first_row, first_row + len(text)))
            first_row += len(text) or 1


def _parquet(source: Source) -> Iterator[pl.DataFrame]:
    scan = pl.scan_parquet(source.path, glob=False)
    for start in range(0, scan.select(pl.len()).collect().item() or 1, _BATCH_ROWS):
        text = scan.slice(start, _BATCH_ROWS).select(pl.all().cast(pl.String)).collect()
        yield text.with_columns(row=pl.int_range(start + 1, start + 1 + len(text)))


def _quick_stats(source: Source) -> Iterator[pl.DataFrame] | None:
    with (gzip.open if source.path.suffix.lower() == ".gz" else open)(source.path, "rb") as file:
        line = file.readline().decode("utf-8-sig", "replace")
    separator = "\t" if "\t" in line else ","
    if not (found := quick_stats.find_columns(next(csv.reader([line], delimiter=separator), []))):
        return None
    scan = pl.scan_csv(source.path, separator=separator, infer_schema=False, glob=False)
    text = scan.select(row=pl.int_range(2, pl.len() + 2), **{name: pl.nth(at) for name, at in found.items()})
    return quick_stats.county_yields([text.collect()], source.path.name)
