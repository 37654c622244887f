"""Opens a file by what it holds, whatever its name says."""

from collections.abc import Sequence
from pathlib import Path

from pipeline.errors import NitroledgerError
from pipeline.intake import limits
from pipeline.intake.files.delimited import delimited_grids
from pipeline.intake.files.grid import Grid, shown
from pipeline.intake.files.parquet import ParquetGrid
from pipeline.intake.files.sheet import SheetGrid
from pipeline.intake.files.workbook import OLE_MARK, ZIP_MARK, PlainBook, open_workbook


def open_grids(
    path: Path, sheet: str | None = None, encoding: str | None = None, ready: PlainBook | None = None
) -> Sequence[Grid]:
    """The ways in which the file might hold a table: one for each sheet, or for each likely separator."""
    check_size(path)
    start = _start(path)
    if start.startswith((ZIP_MARK, OLE_MARK)):
        book = open_workbook(path, ready)
        return [SheetGrid(book, name) for name in (book.sheet_names if sheet is None else [sheet])]
    return [ParquetGrid(path)] if start.startswith(b"PAR1") else delimited_grids(path, encoding)


def sheet_names(path: Path) -> list[str]:
    """List a workbook's sheets. Any other file has none."""
    return open_workbook(path).sheet_names if _start(path).startswith((ZIP_MARK, OLE_MARK)) else []


def check_size(path: Path) -> None:
    if path.is_file() and path.stat().st_size > limits.FILE_BYTES:
        raise NitroledgerError(
            f"{shown(path.name)} is over {limits.in_words(limits.FILE_BYTES)}, which is the limit. "
            "Split the fleet by farm."
        )


def _start(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(8)
    except OSError as cause:
        raise NitroledgerError(
            f"{shown(str(path))} cannot be opened: {cause.strerror}. "
            "Check the path, and close any program that has it open."
        ) from cause
