"""Finds the documents that a run has the hashes of, and compares them with those hashes."""

import os
from contextlib import suppress
from pathlib import Path

import polars as pl
from polars import col

from pipeline.errors import NitroledgerError
from pipeline.intake.documents.hashing import STATES, look_at
from pipeline.runs.run import StoredRun, scan_stored
from schemas.evidence import REGISTER

FOLDERS = "document_folders"  # in the manifest


def folders_from(fleet_folder: Path, out: Path) -> list[str]:
    """Say where the fleet is: from the run, in case both are moved, and in full, in case only the run is."""
    folders = [fleet_folder.resolve().as_posix()]
    with suppress(ValueError):  # on Windows, no relative path leads to another drive
        folders.insert(0, Path(os.path.relpath(fleet_folder.resolve(), out.resolve())).as_posix())
    return folders


def recorded_states(run: StoredRun) -> pl.DataFrame:
    """Give what the run found at each document's path."""
    if REGISTER.name not in run.tables:
        return pl.DataFrame(schema=STATES)
    return scan_stored(run, REGISTER.name).select(list(STATES)).drop_nulls("path").unique("path").collect()


def fleet_folder(run: StoredRun, documents: pl.DataFrame, given: Path | None) -> Path | None:
    """Give the folder given, or else the first that the run remembers and that has any of these documents."""
    if given is not None:
        if not given.is_dir():
            raise NitroledgerError(f"{given}: no such folder. Give --documents the fleet's folder.")
        return given
    stored = run.manifest.get(FOLDERS)
    folders = [run.path / text for text in stored if isinstance(text, str)] if isinstance(stored, list) else []
    return next((f for f in folders if any(os.path.lexists(f / path) for path in documents["path"])), None)


def compared(documents: pl.DataFrame, folder: Path | None) -> pl.DataFrame:
    """Add to each distinct `path` and `sha256` whether its file `is_there` now, and whether it `is_changed`."""
    now = pl.DataFrame(schema=STATES) if folder is None else look_at(folder, documents["path"])
    rows = documents.select("path", "sha256").unique().join(now, on="path", how="left", suffix="_now")
    is_there = col.file_state.is_in(["at_hand", "empty"]).fill_null(False)
    is_changed = is_there & col.sha256.ne_missing(col.sha256_now)
    return rows.select("path", "sha256", is_there=is_there, is_changed=is_changed).sort("path")
