"""Copies a binder's documents out of the fleet. Each must be the very file that the run was credited on."""

import shutil
from pathlib import Path

import polars as pl
from polars import col

from pipeline.errors import NitroledgerError
from pipeline.intake.documents.hashing import place_of_document
from pipeline.runs.documents import compared, fleet_folder
from pipeline.runs.formats import RunView
from pipeline.runs.manifest import sha256
from pipeline.wording import first_few

_MOST_NAMED = 5
_HASH_DIGITS = 12


def named(documents: pl.DataFrame) -> pl.DataFrame:
    """Give each distinct `path` its `sha256`, and a `link` within the binder that is safe on any system."""
    ending = col.path.str.extract(r"(\.[A-Za-z0-9]{1,8})$").str.to_lowercase().fill_null("")
    start = col.sha256.str.extract(f"^([0-9a-f]{{{_HASH_DIGITS}}})")
    link = pl.format("documents/{}-{}-{}{}", col.kind, col.year, start, ending)
    first = documents.sort("path", "year", "kind").unique("path", keep="first", maintain_order=True)
    return first.select("path", "sha256", link=link)


def source_folder(run: RunView, files: pl.DataFrame, given: Path | None) -> Path | None:
    """Find the fleet's folder, and raise unless every file is there and unchanged."""
    folder = fleet_folder(run, files, given)
    found = compared(files, folder)
    if absent := found.filter(~col.is_there)["path"].to_list():
        raise NitroledgerError(
            f"A run keeps no copies of documents, and these are not at hand: {first_few(absent, _MOST_NAMED)}. "
            "Give --documents the fleet's folder."
        )
    _refuse_changed(found.filter("is_changed")["path"].to_list())
    return folder


def copy_into(binder: Path, files: pl.DataFrame, folder: Path | None) -> None:
    """Copy the files, and check each copy."""
    if folder is None or files.is_empty():
        return
    (binder / "documents").mkdir()
    for path, digest, link in files.unique("link").iter_rows():
        if sha256(shutil.copyfile(place_of_document(str(folder), path), binder / link)) != digest:
            _refuse_changed([path])


def _refuse_changed(paths: list[str]) -> None:
    if paths:
        raise NitroledgerError(
            f"These documents have changed since the fleet was credited: {first_few(paths, _MOST_NAMED)}. "
            "Restore them, or credit the fleet again."
        )
