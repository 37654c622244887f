"""Opens xlsx, xls and ods workbooks, and gives each sheet as the text that its cells stand for."""

import hashlib
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from pathlib import Path
from sys import intern
from typing import Any
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile

import polars as pl

from pipeline.errors import NitroledgerError
from pipeline.intake import limits
from pipeline.intake.cells.outcome import with_exponents
from pipeline.intake.files import grid
from pipeline.intake.files.ods_marks import ods_marks
from pipeline.intake.files.sheet_marks import Marks, by_column
from pipeline.intake.files.sheet_xml import Archive, with_old_errors
from pipeline.intake.files.shown_numbers import show_formats
from pipeline.intake.files.xlsx_marks import XlsxScanner

ZIP_MARK, OLE_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_ROUNDED, _CUT = r"^-?[0-9]+\.[0-9]{7,9}$", r"^[0-9]{16,}$"
_LONG_DIGITS = re.compile(r"\.[0-9]{7}|[0-9]{16}")


@dataclass(frozen=True)
class LoadedSheet:
    marks: Marks
    # Most sheets are small and need no mending. Theirs are read without polars, which is slow to set up for each.
    plain_rows: list[list[str]] | None
    _make_cells: Callable[[], pl.DataFrame]

    @cached_property
    def cells(self) -> pl.DataFrame:
        return self._make_cells()


@dataclass(frozen=True)
class PlainBook:
    """The plain sheets of a workbook, as one process hands them to another."""

    sha256: bytes
    sheets: dict[str, tuple[Marks, list[list[str]] | None]]  # in order, with no rows for a sheet that is not plain


def open_workbook(path: Path, ready: PlainBook | None = None) -> "Workbook":
    """Open a workbook. `ready` is used only if it was read from the same bytes."""
    if path.stat().st_size > limits.WORKBOOK_BYTES:
        raise NitroledgerError(
            f"{grid.shown(path.name)} is over {limits.in_words(limits.WORKBOOK_BYTES)}, which is the limit for a "
            "workbook. Save each table as CSV."
        )
    # From bytes, since Windows cannot move a folder while a file in it is open.
    name, content = grid.shown(path.name), path.read_bytes()
    if ready and ready.sha256 == hashlib.sha256(content).digest():
        return Workbook(name, content, ready)
    return _opened(name, content)


@lru_cache(maxsize=1)
def _opened(name: str, content: bytes) -> "Workbook":
    return Workbook(name, content)


class Workbook:
    def __init__(self, name: str, content: bytes, ready: PlainBook | None = None) -> None:
        self.name, self._content, self._is_open = name, content, False
        # Sheets wait here between the check of their header and the reading of their rows.
        self.loaded: dict[str, LoadedSheet] = {}
        if ready is None:
            self._open()
            return
        self.sheet_names = list(ready.sheets)
        for sheet, (marks, rows) in ready.sheets.items():
            if rows is not None:
                self.loaded[sheet] = LoadedSheet(marks, rows, partial(_as_frame, rows))

    def as_plain(self) -> PlainBook:
        sheets = {name: (self.sheet(name).marks, self.loaded.pop(name).plain_rows) for name in self.sheet_names}
        return PlainBook(hashlib.sha256(self._content).digest(), sheets)

    def _open(self) -> None:
        import fastexcel

        if self._is_open:
            return
        content = self._content
        with self._explained():
            self._archive = Archive(content) if content.startswith(ZIP_MARK) else None
            self._parts = set(self._archive.namelist() if self._archive else ())
            self._check_container(content)
            self._scanned = self._scan_whole()
            for sheet, marks in self._scanned.items():
                self._check_extent(sheet, marks)
            self._xlsx = XlsxScanner(self._archive) if self._archive and "xl/workbook.xml" in self._parts else None
            self._reader = fastexcel.read_excel(content)
            self._mended: dict[str, Any] = {}
        self.sheet_names, self._is_open = self._reader.sheet_names, True

    def _scan_whole(self) -> dict[str, Marks]:
        """Give the marks of every sheet of an ods or xls workbook. Those of an xlsx are scanned as each is needed."""
        if self._archive:
            return ods_marks(self._archive) if "content.xml" in self._parts else {}
        from pipeline.intake.files.xls_marks import xls_marks

        return xls_marks(self._content)

    def place(self, sheet: str) -> str:
        return f"{self.name} sheet {sheet}"

    def sheet(self, sheet: str) -> LoadedSheet:
        if sheet not in self.loaded:
            import fastexcel

            self._open()
            with self._explained():
                marks = self._xlsx.marks(sheet) if self._xlsx else self._scanned.get(sheet, Marks())
                self._check_extent(sheet, marks)
                if marks.new_errors and self._archive and self._xlsx:
                    self._mended[sheet] = fastexcel.read_excel(with_old_errors(self._archive, self._xlsx.part(sheet)))
                self.loaded[sheet] = self._read(sheet, marks)
        return self.loaded[sheet]

    def _load(self, sheet: str, dtype: str) -> Any:
        return self._mended.get(sheet, self._reader).load_sheet(sheet, header_row=None, skip_rows=0, dtypes=dtype)

    def _read(self, sheet: str, marks: Marks) -> LoadedSheet:
        loaded = self._load(sheet, "string")
        positions = [column.absolute_index for column in loaded.selected_columns]
        values, faults = loaded.to_arrow_with_errors() if positions else (None, None)
        errors = marks.errors + [(f.position[0], positions[f.position[1]]) for f in (faults.errors if faults else ())]
        if positions and not (errors or marks.formatted or marks.uncalculated):
            rows = _plain_rows(values, positions, marks)
            if rows is not None:
                return LoadedSheet(marks, rows, partial(_as_frame, rows))
        cells = self._cells(sheet, replace(marks, errors=errors), values, positions, loaded.height)
        return LoadedSheet(marks, None, lambda: cells)

    def _cells(self, sheet: str, marks: Marks, values: Any, positions: list[int], height: int) -> pl.DataFrame:
        columns: dict[int, pl.Series] = {}
        errors = marks.errors
        if positions:
            columns = dict(zip(positions, pl.DataFrame(values), strict=True))
            if marks.long_numbers:
                # One search of the whole sheet is far quicker than one of each column.
                texts = pl.concat([cells.alias("text") for cells in columns.values()])
                if texts.str.contains(_ROUNDED).any():
                    self._restore_digits(sheet, columns)
                if texts.str.contains(_CUT).any():
                    self._show_cut_digits(sheet, columns)
        # A formula with no value may lie beyond the last cell that has one.
        height = max([height, *(row + 1 for row, _ in marks.uncalculated + errors)])
        width = max([-1, *positions, *(column for _, column in marks.uncalculated + errors)]) + 1
        blank = pl.Series(dtype=pl.String)
        cells = [columns.get(position, blank) for position in range(width)]
        cells = [c.extend_constant(None, height - len(c)) if len(c) < height or c is blank else c for c in cells]
        show_formats(cells, marks.formatted, height)
        for marked, text in ((errors, grid.ERROR_CELL), (marks.uncalculated, grid.UNCALCULATED_CELL)):
            for position, rows in by_column(marked, height, width).items():
                cells[position].scatter(rows, text)
        return pl.DataFrame({str(position): column for position, column in enumerate(cells)})

    def _restore_digits(self, sheet: str, columns: dict[int, pl.Series]) -> None:
        """Put back the digits that fastexcel lost in rounding a number to nine decimals."""
        rounded = {position: cells.str.contains(_ROUNDED) for position, cells in columns.items()}
        if any(mask.any() for mask in rounded.values()):
            numbers = self._load(sheet, "float").to_polars()
            for (position, mask), exact in zip(rounded.items(), numbers, strict=True):
                restore = mask.fill_null(False) & exact.is_not_null()
                columns[position] = exact.cast(pl.String).zip_with(restore, columns[position])

    def _show_cut_digits(self, sheet: str, columns: dict[int, pl.Series]) -> None:
        """Show as such the long numbers that a spreadsheet has cut.

        A spreadsheet keeps 15 digits of a number. Written as 1.2E+17, a longer one cannot pass for an identifier.
        """
        long = {position: cells.str.contains(_CUT).fill_null(False) for position, cells in columns.items()}
        if any(mask.any() for mask in long.values()):
            for position, real in self.real_numbers(sheet).items():
                columns[position] = with_exponents(columns[position]).zip_with(long[position] & real, columns[position])

    def real_numbers(self, sheet: str) -> dict[int, pl.Series]:
        """Tell for each column which cells hold a number and not text."""
        self._open()
        with self._explained():
            loaded = self._load(sheet, "boolean")
            columns = zip(loaded.selected_columns, loaded.to_polars(), strict=True)
            return {column.absolute_index: cells.is_not_null() for column, cells in columns}

    def _check_container(self, content: bytes) -> None:
        if self._archive is None:
            if "EncryptedPackage".encode("utf-16-le") in content:
                raise self._locked()
            return
        if self._archive.unpacked_bytes > limits.UNPACKED_WORKBOOK_BYTES:
            raise NitroledgerError(
                f"{self.name} unpacks to over {limits.in_words(limits.UNPACKED_WORKBOOK_BYTES)}, which is the limit "
                "for a workbook. Save each table as CSV."
            )
        manifest = "META-INF/manifest.xml"
        if manifest in self._parts and b"encryption-data" in self._archive.open(manifest).read(1 << 20):
            raise self._locked()
        if not self._parts & {"xl/workbook.xml", "content.xml"}:
            raise NitroledgerError(
                f"{self.name} is not a workbook of a known kind. Unzip it, or save it as xlsx or CSV."
            )
        if not self._archive.is_sound():
            raise grid.damaged(self.name)

    def _check_extent(self, sheet: str, marks: Marks) -> None:
        if marks.width > limits.COLUMNS:
            raise grid.too_wide(self.place(sheet))
        if marks.too_large:
            raise NitroledgerError(
                f"{self.place(sheet)} spans over {limits.SHEET_CELLS:,} cells, which is the limit. "
                "Look for stray cells far below or beside the table, or save it as CSV."
            )

    def _locked(self) -> NitroledgerError:
        return NitroledgerError(f"{self.name} is protected by a password. Save a copy without one.")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        from fastexcel import FastExcelError

        try:
            yield
        except (
            *(FastExcelError, BadZipFile, ParseError, zlib.error),
            *(EOFError, LookupError, OSError, RuntimeError, ValueError),
        ) as cause:
            is_locked = re.search("(?i)password|encrypted", str(cause))
            raise self._locked() if is_locked else grid.damaged(self.name) from cause
        except BaseException as cause:
            # A panic in the Rust reader is no Exception, and has no class that can be imported.
            if type(cause).__name__ == "PanicException":
                raise grid.damaged(self.name) from cause
            raise


def _plain_rows(values: Any, positions: list[int], marks: Marks) -> list[list[str]] | None:
    """Give a sheet's rows as text, unless it is large or its numbers may have been rounded or cut."""
    if values.num_rows * (positions[-1] + 1) > grid.SMALL_CELLS:
        return None
    columns = [[""] * values.num_rows] * (positions[-1] + 1)
    for position, cells in zip(positions, values.columns, strict=True):
        # Thousands of sheets are held at once, and most of their cells are repeats.
        columns[position] = [intern(cell) if cell else "" for cell in cells.to_pylist()]
    if marks.long_numbers and _LONG_DIGITS.search("\n".join(map("\n".join, columns))):
        return None
    return list(map(list, zip(*columns, strict=True)))


def _as_frame(rows: list[list[str]]) -> pl.DataFrame:
    columns = {str(at): [cell or None for cell in cells] for at, cells in enumerate(zip(*rows, strict=True))}
    return pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String))
