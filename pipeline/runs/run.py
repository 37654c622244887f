"""A run, opened for reading."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from pipeline.errors import NitroledgerError
from pipeline.paths import plain_folder
from pipeline.runs.manifest import read_manifest

if TYPE_CHECKING:
    import polars as pl


class Run:
    """The tables of a run folder. Nothing here can change it."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self.manifest = read_manifest(self.path)

    @property
    def tables(self) -> list[str]:
        """The names of the run's tables."""
        return list(self.manifest["tables"])

    def scan(self, name: str) -> "pl.LazyFrame":
        """A table, to be filtered before it is read."""
        import polars as pl

        return pl.scan_parquet(table_files(self, name), glob=False)

    def table(self, name: str) -> "pl.DataFrame":
        """A whole table."""
        return self.scan(name).collect()


def data_folder(run: Run) -> Path:
    return plain_folder(run.path) / run.manifest["data"]


def table_files(run: Run, name: str) -> list[Path]:
    if name not in run.manifest["tables"]:
        raise NitroledgerError(f"{run.path} has no table {name}. Its tables are: {', '.join(run.tables)}.")
    data, paths = data_folder(run), run.manifest["tables"][name]
    if missing := [path for path in paths if not (data / path).is_file()]:
        raise damaged(run, f"{missing[0]} is missing")
    return [data / path for path in paths]


def damaged(run: Run, fault: str) -> NitroledgerError:
    if read_manifest(run.path)["data"] != run.manifest["data"]:
        return NitroledgerError(f"{run.path} was replaced by a newer run while it was open. Try again.")
    return NitroledgerError(f"{run.path} is damaged: {fault}. Restore it from a copy, or credit the fleet again.")
