"""Keeps documents apart from a fleet's records, so that none is copied, read as a table or asked about."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import polars as pl

from pipeline.intake import names
from pipeline.intake.documents import hashing
from pipeline.intake.documents.names import EXAMPLE, is_in_folder, named_documents, tidy_paths
from pipeline.intake.files.grid import shown
from pipeline.intake.files.walking import TABLE_ENDINGS
from pipeline.intake.propose.opening import Opened
from pipeline.intake.unread.entries import Standing
from schemas.evidence import DOCUMENTS
from schemas.records import SEASON_TABLES, SEASONS

# To lose one of these would raise a credit, so a fault in one is reported even if it is listed.
_PASSES_AND_FUEL = {table.name for table in SEASON_TABLES if table is not SEASONS}
_NOT_REGISTERED = f"This file is not in the register, so it proves nothing. List it in documents, or name it {EXAMPLE}."


@dataclass(frozen=True)
class DocumentFiles:
    """The documents of a fleet, but for the rows of its table."""

    folder: Path
    named: pl.DataFrame  # the rows of `documents` that paths give
    # What an earlier run found at each path. With it no file is looked at, so that run can be worked again anywhere.
    recorded: pl.DataFrame | None

    def states(self, paths: pl.Series) -> pl.DataFrame:
        """Give the `file_state` and `sha256` of each distinct `path`."""
        return hashing.look_at(self.folder, paths) if self.recorded is None else self.recorded


class DocumentSorter:
    """Sorts a fleet's files in two steps, since the table that lists documents is in one of those files."""

    def __init__(
        self, fleet: Path, files: Mapping[str, Path], settings: Mapping[str, Any], recorded: pl.DataFrame | None
    ) -> None:
        self._names = list(files)
        self._paths = tidy_paths(pl.Series(map(shown, files), dtype=pl.String))
        known = self._paths if recorded is None else recorded["path"]
        folder = fleet.parent if fleet.is_file() else fleet
        self.documents = DocumentFiles(folder, named_documents(known, settings), recorded)
        named = self._among(self.documents.named["file"])
        self.unnamed_files = {name: path for name, path in files.items() if name not in named}
        self.listed: set[str] = set()  # the files that only the table makes documents, once `set_apart` has seen it

    def set_apart(self, opened: Opened) -> set[str]:
        """Name the files that the table lists, and take any that was opened and gave no rows out of `opened`.

        A spreadsheet that gave rows stays a table too, so that listing a file never hides a record.
        """
        sources = [source for choice in opened.choices for source in choice.sources]
        if paths := {text for source in sources if source.table is DOCUMENTS for text in source.all_cells("file")}:
            holding = {source.page.file for source in sources}
            holding |= {c.block.page.file for c in opened.choices if c.block.page.own_table in _PASSES_AND_FUEL}
            holding |= {t.file for t in opened.troubles if _own_table(t.file) in _PASSES_AND_FUEL}
            self.listed = {
                name for name in self._among(tidy_paths(pl.Series(list(paths)))) if shown(name) not in holding
            }
            apart = set(map(shown, self.listed))
            opened.choices = [choice for choice in opened.choices if choice.block.page.file not in apart]
            opened.troubles = [trouble for trouble in opened.troubles if trouble.file not in apart]
            opened.skipped = [entry for entry in opened.skipped if entry.file not in apart]
            opened.unknown = {page: grids for page, grids in opened.unknown.items() if page.file not in apart}
        return self.listed

    def _among(self, paths: pl.Series) -> set[str]:
        """Give the fleet's own names for those of its files that have these paths."""
        return {self._names[at] for at in self._paths.is_in(paths.implode()).arg_true()}


def spreadsheets_outside_the_folder(files: Mapping[str, Path]) -> set[str]:
    """Name the files to open before the documents are known. The register itself may be in their folder."""
    spreadsheets = (name for name in files if name.lower().endswith(TABLE_ENDINGS))
    return {name for name in spreadsheets if not is_in_folder(name) or _own_table(name) == DOCUMENTS.name}


def add_naming_hints(opened: Opened) -> None:
    """Say of each stray file in the folder of documents how it would be registered."""
    opened.skipped = [
        replace(entry, message=_NOT_REGISTERED)
        if entry.standing is Standing.WARNING and not entry.sheet and is_in_folder(entry.file)
        else entry
        for entry in opened.skipped
    ]


def _own_table(file: str) -> str | None:
    return names.own_table(names.stem(file.rpartition("/")[2]))
