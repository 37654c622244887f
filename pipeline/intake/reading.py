"""Reads a table in batches of typed rows, so that no file needs to fit in memory."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import polars as pl

from pipeline.errors import NitroledgerError
from pipeline.findings import error, finding, run_checks
from pipeline.intake import limits, quick_stats
from pipeline.intake.cells.conventions import Conventions
from pipeline.intake.cells.outcome import as_text
from pipeline.intake.files import open_grids
from pipeline.intake.files.grid import GUESSED_ENCODING, OVERFLOW, Request, too_long
from pipeline.intake.headers import Heading
from pipeline.intake.layout import Layout, best_layout, check_layout
from pipeline.intake.non_records import non_records
from pipeline.intake.sources import Source
from pipeline.intake.values import Typist
from schemas.columns import Kind, Table
from schemas.records import APPLICATIONS, TABLES

Batch = tuple[pl.DataFrame, list[pl.DataFrame]]

# Fewer gaps than this are slips, and each is an error of its own.
_GAPS_THAT_SHOW_A_HABIT = 3
_EXTRA_CELLS = error(
    "extra_cells",
    None,
    pl.col(OVERFLOW),
    "This row has more cells than the header. Put quotes around any cell that holds the separator.",
)


def read_batches(source: Source, settings: Mapping[str, Any], table: Table | None = None) -> Iterator[Batch]:
    """At least one batch: `row` and the columns that the file has or implies, typed, with the findings on them.

    A cell that cannot be read is null and has an error. A fault in the file as a whole raises.
    """
    layout = _layout(source, settings, table)
    table = layout.table
    if not layout.header:
        found = finding("warning", "empty_sheet", "This sheet is empty, and was ignored.", table_name=table.name)
        batches = iter([(table.empty().with_columns(row=pl.lit(None, pl.Int64)), [found])])
    else:
        batches = (_quick_stats if layout.quick_stats else _records)(layout, settings)
    for frame, findings in batches:
        yield table.validate(frame, as_read=True), [part for part in findings if not part.is_empty()]


def check_header(source: Source, settings: Mapping[str, Any]) -> None:
    """Raise if the file cannot be opened or lacks a column, without typing its rows."""
    _layout(source, settings)


def _layout(source: Source, settings: Mapping[str, Any], table: Table | None = None) -> Layout:
    grids = open_grids(source.path, source.sheet, settings.get("formats", {}).get("encoding"))
    layout = best_layout(table or TABLES[source.table_name], grids, settings)
    # A blank sheet is a tab that nobody has used. A blank file is an export that failed.
    if layout.header or layout.table.required or source.sheet is None:
        check_layout(layout)
    return layout


def _records(layout: Layout, settings: Mapping[str, Any]) -> Iterator[Batch]:
    table, grid, positions = layout.table, layout.grid, layout.positions()
    headings = {name: layout.headings[at] for name, at in positions.items()}
    amounts = frozenset(at for name, at in positions.items() if table[name].kind is Kind.NUMBER)
    request = Request(layout.first_row, len(layout.header), {}, amounts)

    def named(cells: pl.DataFrame, names: Sequence[str]) -> pl.DataFrame:
        return pl.DataFrame([cells["row"], *(cells[str(positions[name])].alias(name) for name in names)])

    def reread(names: Sequence[str]) -> Iterator[pl.DataFrame]:
        dtypes: dict[int, Any] = {positions[name]: pl.String for name in names}
        return (named(cells, names) for cells in grid.batches(replace(request, dtypes=dtypes, wanted_only=True)))

    def choose_dtypes() -> None:
        request.dtypes.update({at: typist.dtype_to_try(name) for name, at in positions.items()})

    conventions = Conventions([table[name] for name in positions], grid.form, settings.get("formats", {}), reread)
    typist = Typist(table, headings, grid, conventions, settings)
    unused = [at for at in range(request.width) if at not in {*positions.values(), *layout.ignored}]
    for cells in _one_ahead(grid.batches(request), choose_dtypes):
        _check_lengths(cells, grid.place)
        # A column with no heading is worth a word only once it is seen to hold something.
        noticed = [at for at in unused if layout.header[at].strip() or _has_text(cells, str(at))]
        findings = [layout.unused_column(at) for at in noticed]
        unused = [at for at in unused if at not in noticed]
        frame = typist.read(named(cells, list(positions)))
        skipped, remarks = non_records(layout, cells, frame)
        frame = frame.hstack([cells[name] for name in (OVERFLOW, GUESSED_ENCODING) if name in cells.columns])
        if skipped is not None:
            frame = frame.filter(~pl.col.row.is_in(skipped.implode()))
        if table is APPLICATIONS:
            _check_filled_down(frame, grid.place)
        if OVERFLOW in cells.columns:
            findings += run_checks(table.name, frame, [_EXTRA_CELLS])
        frame, faults = typist.finish(frame)
        yield frame, findings + remarks + faults


def _one_ahead(batches: Iterator[pl.DataFrame], prepare: Callable[[], None]) -> Iterator[pl.DataFrame]:
    """Parse the next batch while this one is used. `prepare` runs between parses, so timing changes no result."""
    with ThreadPoolExecutor(1) as thread:
        prepare()
        cells = next(batches, None)
        while cells is not None:
            prepare()
            coming = thread.submit(next, batches, None)
            yield cells
            cells = coming.result()


def _quick_stats(layout: Layout, settings: Mapping[str, Any]) -> Iterator[Batch]:
    table, grid, found = layout.table, layout.grid, layout.quick_stats or {}
    request = Request(layout.first_row, len(layout.header), dict.fromkeys(found.values(), pl.String))
    names = {str(at): name for name, at in found.items()}

    def plain(_: Sequence[str] = ()) -> Iterator[pl.DataFrame]:
        batches = (cells.select("row", *names).rename(names) for cells in grid.batches(request))
        return quick_stats.county_yields(batches, grid.place)

    headings = {name: Heading(table[name], 0) for name in quick_stats.COLUMNS}
    conventions = Conventions([table["yield"]], grid.form, settings.get("formats", {}), plain)
    typist = Typist(table, headings, grid, conventions, settings)
    return (typist.finish(typist.read(cells)) for cells in plain())


def _has_text(cells: pl.DataFrame, name: str) -> bool:
    return name in cells.columns and bool((as_text(cells[name].drop_nulls()).str.strip_chars() != "").any())


def _check_filled_down(frame: pl.DataFrame, place: str) -> None:
    """Where a field is named only on its first row, the other rows' N would count against no claim."""
    if not frame["field_id"].has_nulls():
        return
    named = frame["field_id"].is_not_null()
    gaps = frame["row"].filter(~named & named.shift(fill_value=False) & frame["rate"].is_not_null())
    if len(gaps) >= _GAPS_THAT_SHOW_A_HABIT:
        raise NitroledgerError(
            f"{place} leaves the field blank under its first row, as in rows {', '.join(map(str, gaps[:3]))}, so "
            "that fertilizer would go uncounted. Fill the field and the year down into every row."
        )


def _check_lengths(cells: pl.DataFrame, place: str) -> None:
    for column in cells:
        if column.dtype == pl.String and (column.str.len_bytes() > limits.CELL_CHARACTERS).any():
            rows = cells["row"].filter(column.str.len_chars() > limits.CELL_CHARACTERS)
            if len(rows):
                raise too_long(f"{place} row {rows[0]}")
