"""A sheet's cells together with their layout."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from pipeline.intake.cells.outcome import as_text
from pipeline.intake.files.grid import Grid, Request, RowMarks, column_of, numbered
from pipeline.intake.layout import Layout, Marked, Part
from schemas.columns import Table


@dataclass(frozen=True, eq=False)
class LaidSheet:
    layout: Layout
    rows: Sequence[Sequence[str]]  # from the layout's first row: all of them if there is no `grid`
    grid: Grid | None  # a large sheet is read from here, in batches
    form: str
    guessed_encoding: bool
    marks: RowMarks
    owner: str | None = None  # the farm whose rows alone it holds, if that is known

    @property
    def left_out(self) -> frozenset[int]:
        """The hidden and struck rows that the settings say not to count."""
        if self.layout.transposed:
            return frozenset()
        choices = ((self.marks.hidden, self.layout.hidden_rows), (self.marks.struck, self.layout.struck_rows))
        return frozenset(row for rows, choice in choices if choice is Marked.LEAVE_OUT for row in rows)

    def texts(self, positions: Collection[int]) -> Iterator[pl.DataFrame]:
        """Give `row` and these columns as text, named by position, in batches. A blank cell is null."""
        if self.grid is None:
            columns = {str(at): [text or None for text in column_of(self.rows, at)] for at in positions}
            yield numbered(pl.DataFrame(columns, dict.fromkeys(columns, pl.String)), self.layout.first_row)
            return
        request = Request(self.layout.first_row, len(self.layout.header), {}, watched=frozenset(positions))
        for batch in self.grid.batches(request):
            blank = pl.Series(dtype=pl.String).clear(len(batch))
            columns_read = (as_text(batch.get_column(str(at), default=blank)).alias(str(at)) for at in positions)
            yield pl.DataFrame([*columns_read, batch["row"]])

    def rows_at(self, numbers: Collection[int]) -> dict[int, list[str]]:
        """Give the cells of these rows, by row number."""
        first, width = self.layout.first_row, len(self.layout.header)
        if self.grid is None or not numbers:
            rows = {number: self.rows[number - first] for number in numbers if 0 <= number - first < len(self.rows)}
            return {number: [*row, *[""] * (width - len(row))] for number, row in sorted(rows.items())}
        wanted = (batch.filter(pl.col.row.is_in(list(numbers))) for batch in self.texts(range(width)))
        return {row[-1]: [text or "" for text in row[:-1]] for batch in wanted for row in batch.iter_rows()}


class NumberedPart(NamedTuple):
    """A part of a sheet, with the number that its rows' keys begin with."""

    key: int
    sheet: LaidSheet
    part: Part

    @property
    def table(self) -> Table:
        return self.part.table

    @property
    def layout(self) -> Layout:
        return self.sheet.layout

    @property
    def page(self) -> tuple[str, str | None]:
        """The file and sheet, which may have several layouts."""
        return self.layout.file, self.layout.sheet
