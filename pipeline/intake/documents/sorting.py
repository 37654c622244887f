"""Keeps documents apart from a fleet's records, so that none is copied, read as a table or asked about."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import polars as pl
from polars import col

from pipeline import markers
from pipeline.intake import names
from pipeline.intake.documents import hashing
from pipeline.intake.documents.names import EXAMPLE, named_documents, tidy_paths
from pipeline.intake.files.grid import shown
from pipeline.intake.files.walking import DOCUMENTS_FOLDER, WORKBOOKS, files_of, is_in_documents
from pipeline.intake.propose.opening import Opened
from pipeline.intake.unread.entries import Standing
from schemas.evidence import DOCUMENTS
from schemas.records import SEASON_TABLES, SEASONS

_SCANS = (".pdf", ".jpg", ".jpeg", ".png", ".tif", ".tiff", ".heic", ".doc", ".docx")
_SPREADSHEETS = (*WORKBOOKS, ".csv", ".tsv", ".txt")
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
    """Sorts a fleet's files in two steps, since the table that lists documents is in one of those files.

    Most files of a large fleet are documents, so they are sorted as a column of names and never touched one by one.
    """

    def __init__(self, fleet: Path, settings: Mapping[str, Any], recorded: pl.DataFrame | None) -> None:
        self._folder, self._names = fleet.parent if fleet.is_file() else fleet, files_of(fleet)
        paths = tidy_paths(pl.Series(map(shown, self._names), dtype=pl.String))
        named = named_documents(paths if recorded is None else recorded["path"], settings)
        self.documents = DocumentFiles(self._folder, named, recorded)
        unnamed = paths.to_frame("path").with_row_index().filter(~col.path.is_in(named["file"].implode()))
        self._unnamed = unnamed.with_columns(can_wait=_can_wait(paths))
        # The files to open first, among which are all the maps and machines' logs.
        self.early = self._files(~col.can_wait)
        # Once `set_apart` has seen the table: the early files that it makes documents, and the others that it does not.
        self.listed: set[str] = set()
        self.late: dict[str, Path] = {}

    def set_apart(self, opened: Opened) -> Mapping[str, Path]:
        """Take out of `opened` each file that the table lists and that gave no rows. Give the files still to open.

        A spreadsheet that gave rows stays a table too, so that listing a file never hides a record.
        """
        sources = [source for choice in opened.choices for source in choice.sources]
        cells = [text for source in sources if source.table is DOCUMENTS for text in source.all_cells("file")]
        is_listed = col.path.is_in(tidy_paths(pl.Series(cells, dtype=pl.String)).implode())
        if early := self._files(is_listed & ~col.can_wait):
            holding = {source.page.file for source in sources}
            holding |= {c.block.page.file for c in opened.choices if c.block.page.own_table in _PASSES_AND_FUEL}
            holding |= {t.file for t in opened.troubles if _own_table(t.file) in _PASSES_AND_FUEL}
            self.listed = {name for name in early if shown(name) not in holding}
            apart = set(map(shown, self.listed))
            opened.choices = [choice for choice in opened.choices if choice.block.page.file not in apart]
            opened.troubles = [trouble for trouble in opened.troubles if trouble.file not in apart]
            opened.skipped = [entry for entry in opened.skipped if entry.file not in apart]
            opened.unknown = {page: grids for page, grids in opened.unknown.items() if page.file not in apart}
        self.late = self._files(~is_listed & col.can_wait)
        return self.late

    def _files(self, chosen: pl.Expr) -> dict[str, Path]:
        return {self._names[at]: self._folder / self._names[at] for at in self._unnamed.filter(chosen)["index"]}


def _can_wait(paths: pl.Series) -> pl.Expr:
    """Test whether a file is a scan, or a spreadsheet among the documents, and so need not be opened if it is listed.

    An export's files are known only all together, and a Parquet file may be a map, so those cannot wait.
    """
    lower = col.path.str.to_lowercase()
    ending = "." + lower.str.extract(r"\.(\w+)$").fill_null("")
    is_a_sheet = lower.str.starts_with(DOCUMENTS_FOLDER) & ending.is_in(_SPREADSHEETS)
    is_the_register = lower.str.contains(rf"/({DOCUMENTS.name}|register)[^/]*$")
    exports = paths.filter(paths.str.ends_with(markers.SUMS)).str.strip_suffix(markers.SUMS)
    is_exported = pl.any_horizontal(False, *(col.path.str.starts_with(folder) for folder in exports))
    return (ending.is_in(_SCANS) | (is_a_sheet & ~is_the_register)) & ~is_exported


def add_naming_hints(opened: Opened) -> None:
    """Say of each stray file in the folder of documents how it would be registered."""
    opened.skipped = [
        replace(entry, message=_NOT_REGISTERED)
        if entry.standing is Standing.WARNING and not entry.sheet and is_in_documents(entry.file)
        else entry
        for entry in opened.skipped
    ]


def _own_table(file: str) -> str | None:
    return names.own_table(names.stem(file.rpartition("/")[2]))
