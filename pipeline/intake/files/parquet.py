"""Parquet files, whose columns keep their own types."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import polars as pl

from pipeline.errors import NitroledgerError
from pipeline.intake import limits
from pipeline.intake.files.grid import Merge, Request, RowMarks, damaged, numbered, shown
from pipeline.paths import is_plain

BATCH_ROWS = 400_000
_NOT_TEXT = "(a value that is not text or a number)"


class ParquetGrid:
    form = "parquet"
    guessed_encoding = False

    def __init__(self, path: Path) -> None:
        self.place = shown(path.name)
        try:
            source = path.absolute() if is_plain(path.absolute()) else path.read_bytes()
            self._scan = pl.scan_parquet(source, glob=False, hive_partitioning=False)
            self._schema = self._scan.collect_schema()
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as cause:
            raise damaged(self.place) from cause

    def head(self) -> list[list[str]]:
        return [self._schema.names()]

    def rows(self, first_row: int | None = None, amounts: frozenset[int] = frozenset()) -> list[list[str]] | None:
        return None

    def merges(self) -> Sequence[Merge]:
        return ()

    def row_marks(self) -> RowMarks:
        return RowMarks()

    def batches(self, request: Request) -> Iterator[pl.DataFrame]:
        columns = list(self._schema.items())
        for name, dtype in (columns[position] for position in request.dtypes):
            if not _holds_values(dtype):
                raise NitroledgerError(f"{self.place}: {name} holds {dtype}. Give one plain value in each cell.")
        watched = [str(at) for at in request.watched.difference(request.dtypes)]
        scan = self._scan.select(pl.nth(at).alias(str(at)) for at in sorted({*request.dtypes, *request.watched}))
        scan = scan.cast({str(at): pl.String for at in request.dtypes if columns[at][1] == pl.Binary})
        try:
            for start in range(0, self._scan.select(pl.len()).collect().item() or 1, BATCH_ROWS):
                cells = scan.slice(start, BATCH_ROWS).collect()
                yield numbered(cells.with_columns(_legible(cells[name]) for name in watched), start + 1)
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as cause:
            raise damaged(self.place) from cause


def _legible(cells: pl.Series) -> pl.Series:
    """Give what a person could read of a column that is only looked through."""
    if cells.dtype == pl.List(pl.String):
        cells = cells.list.join(" ")
    if cells.dtype == pl.Binary:
        with suppress(pl.exceptions.ComputeError):
            cells = cells.cast(pl.String)
    if cells.dtype == pl.Binary or not _holds_values(cells.dtype):
        return pl.select(pl.when(cells.is_not_null()).then(pl.lit(_NOT_TEXT)).alias(cells.name)).to_series()
    return cells.str.head(limits.CELL_CHARACTERS) if cells.dtype == pl.String else cells


def _holds_values(dtype: pl.DataType) -> bool:
    return not dtype.is_nested() and dtype not in (pl.Duration, pl.Object)
