"""Gathers the cells that a part needs into frames: many small sheets in one, or a large one in batches.

Each frame has the `row_key` as `row`, the part's columns by our names, and what it is given as `given NAME`.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import polars as pl

from pipeline.intake import limits
from pipeline.intake.files.grid import GUESSED_ENCODING, OVERFLOW, Request, column_of, too_long
from pipeline.intake.read.recipes import positions_of
from pipeline.intake.read.sheets import NumberedPart
from schemas.columns import Kind
from schemas.keys import ROWS_PER_SOURCE_KEY


def pooled_cells(sources: Sequence[NumberedPart]) -> pl.DataFrame:
    """Put the text of small sheets' parts that share a recipe in one frame."""
    columns: dict[str, list[str]] = defaultdict(list)
    row_keys: list[int] = []
    overflow: list[bool] = []
    # The sheets of a file share a date order and a decimal mark, so they go by the key of its first part.
    first_keys: dict[str, int] = {}
    file_keys: list[int] = []
    for source in sources:
        rows, width = source.sheet.rows, len(source.layout.header)
        texts = {name: column_of(rows, at) for name, at in positions_of(source).items()}
        texts |= {f"given {name}": [given.value] * len(rows) for name, given in source.part.given.items()}
        for name, cells in texts.items():
            columns[name] += [""] * (len(row_keys) - len(columns[name])) + cells
        first = source.key * ROWS_PER_SOURCE_KEY + source.layout.first_row
        row_keys += range(first, first + len(rows))
        file_keys += [first_keys.setdefault(source.layout.file, source.key)] * len(rows)
        overflow += [len(row) > width and any(map(str.strip, row[width:])) for row in rows]
    padded = {name: cells + [""] * (len(row_keys) - len(cells)) for name, cells in columns.items()}
    frame = pl.DataFrame(padded, schema=dict.fromkeys(padded, pl.String)).select(pl.when(pl.all() != "").then(pl.all()))
    keys = [pl.Series("row", row_keys, pl.Int64), pl.Series("source_key", file_keys, pl.Int64)]
    marks = [pl.Series(OVERFLOW, overflow)] * any(overflow)
    return frame.hstack([*keys, *marks])


class LargeSheetCells:
    """One part of a sheet that need not fit in memory."""

    def __init__(self, source: NumberedPart) -> None:
        assert source.sheet.grid is not None
        self._source, self._grid, self._positions = source, source.sheet.grid, source.part.positions
        amounts = frozenset(at for name, at in self._positions.items() if source.table[name].kind is Kind.NUMBER)
        self._request = Request(source.layout.first_row, len(source.layout.header), {}, amounts)

    def batches(self, dtype_to_try: Callable[[str], type[pl.DataType]]) -> Iterator[pl.DataFrame]:
        source, wanted = self._source, positions_of(self._source, all_others=True)
        tested = [at for name, at in wanted.items() if name.startswith("test ")]

        def choose_dtypes() -> None:
            self._request.dtypes.update({at: dtype_to_try(name) for name, at in self._positions.items()})
            self._request.dtypes.update(dict.fromkeys(tested, pl.String))

        for batch in _one_ahead(self._grid.batches(self._request), choose_dtypes):
            _check_lengths(batch, source.layout.place)
            cells = pl.DataFrame(
                [
                    batch["row"] + source.key * ROWS_PER_SOURCE_KEY,
                    *(batch[str(at)].alias(name) for name, at in wanted.items() if str(at) in batch.columns),
                    *(batch[name] for name in (OVERFLOW, GUESSED_ENCODING) if name in batch.columns),
                ]
            )
            given = [pl.lit(each.value).alias(f"given {name}") for name, each in source.part.given.items()]
            yield cells.with_columns(given) if given else cells

    def reread(self, names: Sequence[str]) -> Iterator[pl.DataFrame]:
        """Give some of our columns again as text, to settle a date order or a decimal mark."""
        dtypes: dict[int, Any] = {self._positions[name]: pl.String for name in names}
        for cells in self._grid.batches(replace(self._request, dtypes=dtypes, wanted_only=True)):
            yield pl.DataFrame([cells[str(self._positions[name])].alias(name) for name in names])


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


def _check_lengths(cells: pl.DataFrame, place: str) -> None:
    for column in cells:
        if column.dtype == pl.String and (column.str.len_bytes() > limits.CELL_CHARACTERS).any():
            rows = cells["row"].filter(column.str.len_chars() > limits.CELL_CHARACTERS)
            if len(rows):
                raise too_long(f"{place} row {rows[0]}")
