"""Parquet files, whose columns keep their own types."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import polars as pl

from pipeline.errors import NitroledgerError
from pipeline.intake.files.grid import Merge, Request, damaged, numbered, shown
from pipeline.paths import is_plain

BATCH_ROWS = 400_000


class ParquetGrid:
    form = "parquet"
    guessed_encoding = False
    shows_percents = True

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

    def batches(self, request: Request) -> Iterator[pl.DataFrame]:
        columns = list(self._schema.items())
        for name, dtype in (columns[position] for position in request.dtypes):
            if not _holds_values(dtype):
                raise NitroledgerError(f"{self.place}: {name} holds {dtype}. Give one plain value in each cell.")
        # Bytes that nobody asked for, such as a geometry, are seldom text.
        watched = {at for at in request.watched if _holds_values(columns[at][1]) and columns[at][1] != pl.Binary}
        scan = self._scan.select(pl.nth(at).alias(str(at)) for at in sorted({*request.dtypes, *watched}))
        scan = scan.cast({pl.Binary: pl.String})
        try:
            for start in range(0, self._scan.select(pl.len()).collect().item() or 1, BATCH_ROWS):
                yield numbered(scan.slice(start, BATCH_ROWS).collect(), start + 1)
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as cause:
            raise damaged(self.place) from cause


def _holds_values(dtype: pl.DataType) -> bool:
    return not dtype.is_nested() and dtype not in (pl.Duration, pl.Object)
