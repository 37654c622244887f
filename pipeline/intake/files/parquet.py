"""Parquet files, whose columns keep their own types."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from pipeline.errors import NitroledgerError
from pipeline.intake.files.grid import Request, damaged, numbered

BATCH_ROWS = 400_000


class ParquetGrid:
    form = "parquet"
    shows_percents = True

    def __init__(self, path: Path) -> None:
        self.place = path.name
        self._scan = pl.scan_parquet(path.absolute(), glob=False, hive_partitioning=False)
        try:
            self._schema = self._scan.collect_schema()
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as cause:
            raise damaged(self.place) from cause

    def head(self) -> list[list[str]]:
        return [self._schema.names()]

    def batches(self, request: Request) -> Iterator[pl.DataFrame]:
        for name, dtype in (list(self._schema.items())[position] for position in request.dtypes):
            if dtype.is_nested() or dtype in (pl.Duration, pl.Object):
                raise NitroledgerError(f"{self.place}: {name} holds {dtype}. Give one plain value in each cell.")
        scan = self._scan.select(pl.nth(position).alias(str(position)) for position in request.dtypes)
        scan = scan.cast({pl.Binary: pl.String})
        try:
            for start in range(0, self._scan.select(pl.len()).collect().item() or 1, BATCH_ROWS):
                yield numbered(scan.slice(start, BATCH_ROWS).collect(), start + 1)
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as cause:
            raise damaged(self.place) from cause
