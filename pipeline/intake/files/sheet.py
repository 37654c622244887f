"""One sheet of a workbook, as a grid."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from operator import itemgetter

import polars as pl

from pipeline.intake import limits
from pipeline.intake.files import grid
from pipeline.intake.files.merges import unmerged
from pipeline.intake.files.workbook import LoadedSheet, Workbook

_BATCH_ROWS = 200_000
_DECIMAL_COMMA = re.compile(r"\d,\d")


class SheetGrid:
    form = "workbook"
    guessed_encoding = False

    def __init__(self, book: Workbook, sheet: str) -> None:
        self.place, self._book, self.name = book.place(sheet), book, sheet

    @cached_property
    def _sheet(self) -> LoadedSheet:
        return self._book.sheet(self.name)

    @cached_property
    def _rows(self) -> list[list[str]] | None:
        if self._sheet.plain_rows is not None:
            return self._sheet.plain_rows
        cells = self._sheet.cells
        return _as_rows(cells) if cells.height * cells.width <= grid.SMALL_CELLS else None

    def head(self) -> list[list[str]]:
        most = limits.HEADER_ROW + 2
        return _as_rows(self._sheet.cells.head(most)) if self._rows is None else self._rows[:most]

    def rows(self, first_row: int | None = None, amounts: frozenset[int] = frozenset()) -> list[list[str]] | None:
        if (rows := self._rows) is None or first_row is None:
            return rows
        merged = any(top + 1 >= first_row for top, *_ in self.merges())
        if merged or any(_DECIMAL_COMMA.search(" ".join(map(itemgetter(at), rows))) for at in amounts):
            return _as_rows(self._prepared(first_row, amounts))
        return rows

    def merges(self) -> Sequence[grid.Merge]:
        return self._sheet.marks.merges

    def row_marks(self) -> grid.RowMarks:
        marks = self._sheet.marks
        hidden = range(marks.height) if marks.is_hidden else marks.hidden_rows
        return grid.RowMarks(frozenset(row + 1 for row in hidden), frozenset(row + 1 for row in marks.struck_rows))

    def batches(self, request: grid.Request) -> Iterator[pl.DataFrame]:
        cells = self._prepared(request.first_row, request.amounts)
        self._book.loaded.pop(self.name, None)
        first = request.first_row - 1
        for start in range(first, max(len(cells), first + 1), _BATCH_ROWS):
            yield grid.numbered(cells.slice(start, _BATCH_ROWS), start + 1)

    def _prepared(self, first_row: int, amounts: frozenset[int]) -> pl.DataFrame:
        return unmerged(self._with_sure_points(self._sheet.cells, amounts), self.merges(), first_row, amounts)

    def _with_sure_points(self, cells: pl.DataFrame, amounts: frozenset[int]) -> pl.DataFrame:
        """Write the real number 1.234 as 1.2340 among text with decimal commas, lest it pass for thousands."""
        columns = {position: cells[str(position)] for position in amounts}
        if not any(column.str.contains(r"\d,\d").any() for column in columns.values()):
            return cells
        for position, real in self._book.real_numbers(self.name).items():
            if position in columns:
                sure = columns[position].str.replace(r"(\.\d{3})($|[ %])", "${1}0${2}")
                real = real.extend_constant(False, len(cells) - len(real))
                cells = cells.with_columns(sure.zip_with(real, columns[position]))
        return cells


def _as_rows(cells: pl.DataFrame) -> list[list[str]]:
    return [[cell or "" for cell in row] for row in cells.rows()]
