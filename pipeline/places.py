"""From a record's `row_key` back to its file, sheet, row and cells."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import polars as pl
from polars import col

from schemas.answers import CORRECTIONS
from schemas.keys import PLACE, ROWS_PER_SOURCE_KEY

# A fault that was found as its row was read has its `row`, and stays there, whichever row gave the record's cell.
_UNLESS_PLACED = pl.when(col.row.is_null()).then(col.row_key)


class Origin(NamedTuple):
    """Where each of a record's cells is in the grower's own sheet."""

    part: str | None  # which group of a wide row's columns
    cells: dict[str, tuple[str, str]]  # by our column: their heading, and the cell, as in D12
    given: dict[str, str]  # by our column: a value that is in no cell of the row, and where it came from
    # By our column: the `file`, `sheet` and `row` of each cell that a merged record took from another row.
    elsewhere: Mapping[str, dict[str, Any]] = MappingProxyType({})


def with_places(rows: pl.DataFrame, sources: pl.DataFrame) -> pl.DataFrame:
    """Adds `file`, `sheet` and `row` to a table that has `row_key`."""
    if "row_key" not in rows.columns:
        return rows
    names = sources.select(col(column.name).cast(column.dtype) for column in PLACE[:2])
    keys = rows["row_key"]
    first, last = (end // ROWS_PER_SOURCE_KEY if isinstance(end, int) else None for end in (keys.min(), keys.max()))
    if first is not None and first == last and not keys.has_nulls():
        # A large table usually has one source, and a division for each of its rows is slow.
        places = [column.new_from_index(first, len(rows)) for column in names]
        return rows.with_columns(*places, row=keys - first * ROWS_PER_SOURCE_KEY)
    return rows.with_columns(*names.gather(_source_keys(rows)), row=keys % ROWS_PER_SOURCE_KEY)


def at_their_cells(to_do: pl.DataFrame, sources: pl.DataFrame, merged_cells: pl.DataFrame) -> pl.DataFrame:
    """Fill in the `file`, `sheet` and `row` of each task, at the row that gave its cell."""
    cells = to_do.select("column", record_key=_UNLESS_PLACED)
    own = cells.join(merged_cells, on=["record_key", "column"], how="left", maintain_order="left")
    placed = with_places(own.select(col.row_key.fill_null(to_do["row_key"])), sources)
    return to_do.with_columns(pl.coalesce(placed[column.name], column.name) for column in PLACE)


def located(findings: pl.DataFrame, sources: pl.DataFrame, merged_cells: pl.DataFrame | None = None) -> pl.DataFrame:
    """Fill in the file, sheet, row, heading and cell of each finding that has a `row_key`.

    A finding on a cell that its record took from another row is placed at that row.
    """
    row_keys = findings["row_key"]
    if merged_cells is not None and not merged_cells.is_empty():
        cells = findings.select("column", record_key=_UNLESS_PLACED)
        own = cells.join(merged_cells, on=["record_key", "column"], how="left", maintain_order="left")["row_key"]
        row_keys = own.fill_null(row_keys)
    keys = row_keys // ROWS_PER_SOURCE_KEY
    places = sources.select("file", "sheet").gather(keys)
    findings = findings.with_columns(
        *(col(names.name).fill_null(names) for names in places),
        row=pl.coalesce("row", row_keys % ROWS_PER_SOURCE_KEY),
    )
    if findings.is_empty() or "headings" not in sources.columns:
        return findings
    columns = _columns(sources.filter(col.source_key.is_in(keys.unique().implode())))
    wanted = pl.DataFrame({"source_key": keys, "column": findings["column"]})
    found = wanted.join(columns, on=["source_key", "column"], how="left", maintain_order="left")
    cell = found["letter"] + findings["row"].cast(pl.String)
    if (turned := found["turned"].fill_null(False)).any():
        letters = {row: column_letters(row - 1) for row in findings["row"].filter(turned).unique()}
        cell = (findings["row"].replace_strict(letters, default=None) + found["letter"]).zip_with(turned, cell)
    return findings.with_columns(heading=col.heading.fill_null(found["heading"]), cell=col.cell.fill_null(cell))


def origin_of(sources: pl.DataFrame, row_key: int) -> Origin:
    source = sources.row(row_key // ROWS_PER_SOURCE_KEY, named=True)
    row = row_key % ROWS_PER_SOURCE_KEY
    columns = zip(*(source.get(name) or () for name in ("columns", "headings", "letters")), strict=True)
    cells = {
        name: (heading, f"{column_letters(row - 1)}{letter}" if letter.isdigit() else f"{letter}{row}")
        for name, heading, letter in columns
    }
    return Origin(source.get("part"), cells, dict(text.split(" = ", 1) for text in source.get("given") or ()))


def with_merged_cells(origin: Origin, sources: pl.DataFrame, merged_cells: pl.DataFrame) -> Origin:
    """Put in the cells that the record took from other rows. `merged_cells` are its rows of the run's table."""
    cells, given, elsewhere = dict(origin.cells), dict(origin.given), {}
    for name, row_key in merged_cells.select("column", "row_key").iter_rows():
        other = origin_of(sources, row_key)
        source_key, row = divmod(row_key, ROWS_PER_SOURCE_KEY)
        cells.pop(name, None)
        given.pop(name, None)
        # A correction gives the cell in its column `value`.
        if (own := "value" if sources["table_name"][source_key] == CORRECTIONS.name else name) in other.cells:
            cells[name] = other.cells[own]
        elif name in other.given:
            given[name] = other.given[name]
        elsewhere[name] = {"file": sources["file"][source_key], "sheet": sources["sheet"][source_key], "row": row}
    return Origin(origin.part, cells, given, elsewhere)


def column_letters(position: int) -> str:
    """Give a spreadsheet's name for a column, counted from 0."""
    rest, last = divmod(position, 26)
    return (column_letters(rest - 1) if rest else "") + chr(ord("A") + last)


def _columns(sources: pl.DataFrame) -> pl.DataFrame:
    """List each source's columns. A unit that has no column of its own is in its amount's heading or cell."""
    lists = {"columns": "column", "headings": "heading", "letters": "letter"}
    columns = sources.select("source_key", *lists).explode(list(lists)).rename(lists).drop_nulls()
    units = columns.with_columns(col.column + "_unit")
    both = pl.concat([columns, units]).unique(["source_key", "column"], keep="first", maintain_order=True)
    return both.with_columns(turned=col.letter.str.contains(r"^\d"))


def _source_keys(rows: pl.DataFrame) -> pl.Series:
    """Sources are numbered from 0, in order."""
    return rows["row_key"] // ROWS_PER_SOURCE_KEY
