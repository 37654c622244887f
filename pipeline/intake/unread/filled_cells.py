"""Lists the filled cells of columns that were not read, from a small sheet or a large one."""

from collections.abc import Collection, Iterator
from contextlib import suppress

import polars as pl
from polars import col

from pipeline.errors import NitroledgerError
from pipeline.intake.cells.outcome import NOTHING, SPACES
from pipeline.intake.files.grid import column_of
from pipeline.intake.read.recipes import has_one_of
from pipeline.intake.read.sheets import LaidSheet
from pipeline.intake.unread.alarming_words import ALARMING, is_alarming
from schemas.records import APPLICATIONS

# The rows of a column's cells, and their texts.
Filled = tuple[list[int], list[str]]


def filled_cells(sheet: LaidSheet, positions: Collection[int], if_alarming: Collection[int]) -> dict[int, Filled]:
    """Give each column's filled cells on the rows that count. Of those `if_alarming`, give only the alarming ones."""
    wanted = [*positions, *if_alarming]
    found: dict[int, Filled] = {at: ([], []) for at in wanted}
    if not wanted:
        return found
    blanks, waived = blanks_of(sheet), waived_rows(sheet)
    if sheet.grid is None:
        for at in wanted:
            cells = column_of(sheet.rows, at)
            tidied = {cell: " ".join(cell.strip(SPACES).split()) for cell in set(cells)}
            kept = {cell for cell, text in tidied.items() if text.lower() not in blanks}
            kept = {cell for cell in kept if is_alarming(cell)} if at in if_alarming else kept
            rows = [row for row, cell in enumerate(cells, sheet.layout.first_row) if cell in kept and row not in waived]
            found[at] = rows, [tidied[cells[row - sheet.layout.first_row]] for row in rows]
        return found
    for batch in batches_of(sheet, wanted):
        for at in wanted:
            cells_of = batch.select("row", text=str(at)).drop_nulls()
            if at in if_alarming:
                texts = cells_of["text"].unique()
                cells_of = cells_of.filter(col.text.is_in(texts.filter(texts.str.contains(ALARMING)).implode()))
            cells_of = cells_of.with_columns(col.text.str.strip_chars(SPACES).str.replace_all(r"\s+", " "))
            cells_of = cells_of.filter(~col.text.str.to_lowercase().is_in(list(blanks)), ~col.row.is_in(list(waived)))
            found[at][0].extend(cells_of["row"])
            found[at][1].extend(cells_of["text"])
    return found


def blanks_of(sheet: LaidSheet) -> set[str]:
    """Give the texts that mean nothing in this sheet, in lower case."""
    return {*NOTHING, *(mark.strip().lower() for mark in sheet.layout.formats.get("missing", ()))}


def waived_rows(sheet: LaidSheet) -> set[int]:
    """Give the rows that the settings leave out altogether."""
    layout, rows = sheet.layout, set(sheet.left_out)
    tests = [~has_one_of(str(at), cells) for at, cells in layout.only.items()]
    # A row whose pass was never made may still give a season.
    if all(part.table is APPLICATIONS for part in layout.parts):
        tests += [has_one_of(str(at), cells) for at, cells in layout.not_made.items()]
    if tests:
        for batch in batches_of(sheet, {*layout.only, *layout.not_made}):
            rows.update(batch.filter(pl.any_horizontal(tests))["row"])
    return rows


def batches_of(sheet: LaidSheet, positions: Collection[int]) -> Iterator[pl.DataFrame]:
    """Give a sheet's columns as text, as far as it can be read. A fault in the file is reported with its records."""
    with suppress(NitroledgerError):
        yield from sheet.texts(positions)
