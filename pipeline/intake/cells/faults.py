"""The checks that turn a typed column's faults and blanks into findings."""

import polars as pl
from polars import col

from pipeline.findings import Check, error, warning
from pipeline.intake.cells.identifiers import LOOKS_LIKE_DATE
from pipeline.intake.cells.outcome import SPACES, as_text
from pipeline.intake.files import grid

_EMPTY_CELLS = {
    grid.ERROR_CELL: "This cell shows a spreadsheet error. Mend its formula, or type the value.",
    grid.UNCALCULATED_CELL: "This formula has no saved result. Open the workbook, recalculate it and save it.",
    grid.MERGED_CELL: "This cell is merged with another. Unmerge them, and give each its own value.",
}


def is_blank(frame: pl.DataFrame, name: str) -> pl.Expr:
    return col(name).is_null() & col(f"{name} code").is_null() if f"{name} code" in frame else col(name).is_null()


def fault_checks(frame: pl.DataFrame, name: str) -> list[Check]:
    code, typed = col(f"{name} code"), col(f"{name} typed")
    message = col(f"{name} message")
    for mark, cure in _EMPTY_CELLS.items():
        message = pl.when(typed == mark).then(pl.lit(cure)).otherwise(message)
    return [
        (warning if found == LOOKS_LIKE_DATE else error)(found, name, code == found, message, value=typed)
        for found in sorted(frame[f"{name} code"].drop_nulls().rle().struct["value"].unique())
    ]


def quoted(cells: pl.Series) -> pl.Series:
    """Cells as a finding quotes them."""
    if cells.dtype.is_float():
        return cells.cast(pl.String).str.strip_suffix(".0")
    return as_text(cells).str.strip_chars(SPACES)
