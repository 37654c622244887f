"""Identifiers, which stay as typed, and codes, which a spreadsheet may have taken for numbers."""

import polars as pl
from polars import col

from pipeline.intake.cells.outcome import SPACES, Outcome, as_text, by_distinct, fault, tidied
from pipeline.intake.files.grid import MARKED_CELLS
from schemas.columns import Column

LOOKS_LIKE_DATE = "identifier_like_date"

_MONTH = "(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
_ROUNDED = r"^\d([.,]\d+)?[Ee]\+\d+$"
_DATE_CELL = r"^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d"
_DATE_TEXT = rf"^(\d\d?-{_MONTH}(-\d\d)?|{_MONTH}-\d\d|\d\d?/\d\d?/(19|20)\d\d|(19|20)\d\d-[01]\d-[0-3]\d)$"
_ERROR_NAMES = "REF|VALUE|NUM|NULL|SPILL|CALC|FIELD|BLOCKED|CONNECT|BUSY|UNKNOWN|EXTERNAL|PYTHON|TIMEOUT"
_ERROR = rf"^({'|'.join(MARKED_CELLS)}|#N/A|#NAME\?|#DIV/0!|#GETTING_DATA|#({_ERROR_NAMES})!)$"
# Excel's way to keep the zeros of ="007" in a CSV file.
_KEPT_AS_TEXT = r'^="(.*)"$'
_ODD = "|".join((r"^$|^ | $|[^ -~]", _ROUNDED, _DATE_CELL, _DATE_TEXT, _ERROR, _KEPT_AS_TEXT))
_CURE = "Format the column as text, and type the identifier again."


def read_identifiers(cells: pl.Series) -> Outcome:
    if cells.dtype.is_integer():
        return Outcome(cells.cast(pl.String))
    cells = as_text(cells)
    # A field's rows are usually together, so this leaves few to search.
    if not cells.filter(cells.ne_missing(cells.shift())).str.contains(_ODD).any():
        return Outcome(cells)
    return by_distinct(cells, _identifiers)


def read_remarks(cells: pl.Series) -> Outcome:
    """Read text that may be left out, taking NA and its kin for blanks."""
    filled = pl.when(tidied(col.value).is_not_null()).then(col.value)
    return by_distinct(cells, lambda texts: _identifiers(texts).with_columns(filled))


def read_codes(cells: pl.Series, column: Column) -> Outcome:
    return by_distinct(cells, lambda texts: _codes(texts, column))


def _identifiers(texts: pl.Series) -> pl.DataFrame:
    text = col.text.str.strip_chars(SPACES).str.replace(_KEPT_AS_TEXT, "${1}").str.normalize("NFC")
    frame = texts.to_frame().select(value=text.str.replace_all("[\u00a0\u202f]", " ").replace("", None))
    has = col.value.str.contains
    # The value is kept, so that the error reaches the claims that go by it.
    return frame.with_columns(
        fault(
            (has(_ROUNDED), "mangled_identifier", f"A spreadsheet rounded this as a number. {_CURE}"),
            (has(_DATE_CELL), "mangled_identifier", f"A spreadsheet turned this into a date. {_CURE}"),
            (has(_ERROR), "unreadable", "This cell has no value."),
            (has(_DATE_TEXT), LOOKS_LIKE_DATE, f"A spreadsheet may have turned this into a date. If so: {_CURE}"),
        )
    )


def _codes(texts: pl.Series, column: Column) -> pl.DataFrame:
    # 07, 7 and 7.0 are one code, whichever of its tables went through a spreadsheet.
    bare = col.value.str.replace(r"^'?0*([0-9]+)([.,]0+)?$", "${1}")
    frame = _identifiers(texts).with_columns(value=pl.when(tidied(col.value).is_not_null()).then(bare))
    if not column.digits:
        return frame
    fits = col.value.str.contains(f"^[0-9]{{{max(1, column.digits - 1)},{column.digits}}}$")
    return frame.select(
        pl.when(fits).then(col.value.str.zfill(column.digits)),
        *fault((~fits, "unreadable", f"This cannot be read. Give the whole code of {column.digits} digits.")),
    )
