"""A run's tables as they are stored. Code that needs today's tables and columns uses `formats.RunView`."""

import os
from collections.abc import Container
from pathlib import Path
from typing import TYPE_CHECKING

from pipeline.errors import NitroledgerError
from pipeline.paths import plain_folder
from pipeline.runs.manifest import MANIFEST, read_manifest, sha256

if TYPE_CHECKING:
    import polars as pl


class StoredRun:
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
        return scan_stored(self, name)

    def table(self, name: str) -> "pl.DataFrame":
        """A whole table."""
        return self.scan(name).collect()


def scan_stored(run: StoredRun, name: str, shards: set[str] | None = None) -> "pl.LazyFrame":
    """Scan a table as it was written. Given `shards`, by their files' names, the other shards may be left out."""
    import polars as pl

    files = table_files(run, name)
    # A file that is not named for a shard's number belongs to the whole fleet.
    wanted = [file for file in files if shards is None or file.name in shards or not file.stem.isdigit()]
    return pl.scan_parquet(wanted or files[:1], glob=False)


def manifest_sha256(run: StoredRun) -> str:
    """Hash the manifest, which covers every file of the run through the hashes in it."""
    return sha256(run.path / MANIFEST)


def protocol_notes(run: StoredRun, protocols: Container[str]) -> list[str]:
    """Give the manifest's notes on why these protocols' tonnes are estimates. Each is stored as `protocol: note`."""
    return [note for note in run.manifest["notes"] if note.partition(": ")[0] in protocols]


def data_folder(run: StoredRun) -> Path:
    return plain_folder(run.path) / run.manifest["data"]


def table_files(run: StoredRun, name: str) -> list[Path]:
    if name not in run.manifest["tables"]:
        raise NitroledgerError(f"{run.path} has no table {name}. Its tables are: {', '.join(run.tables)}.")
    data, paths = data_folder(run), run.manifest["tables"][name]
    if missing := [path for path in paths if not (data / path).is_file()]:
        raise damaged(run, f"{missing[0]} is missing")
    return [data / path for path in paths]


def damaged(run: StoredRun, fault: str) -> NitroledgerError:
    """Make the error for a run whose files cannot be read, which may be because a newer run replaced it."""
    if read_manifest(run.path)["data"] != run.manifest["data"]:
        return NitroledgerError(f"{run.path} was replaced by a newer run while it was open. Try again.")
    return NitroledgerError(f"{run.path} is damaged: {fault}. Restore it from a copy, or credit the fleet again.")
