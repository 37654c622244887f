"""One thing that was not read, and how it stands."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple, Self

from pipeline.intake.read.sheets import LaidSheet
from pipeline.intake.settings_text import quoted
from schemas.doubts import UNREAD_FILE, UNREAD_SHEET


class Standing(StrEnum):
    OPEN = "open"  # a doubt on the claims beside it
    WARNING = "warning"
    WAIVED = "waived"
    HARMLESS = "harmless"
    OURS = "ours"


class Hint(NamedTuple):
    """Why a sheet that nearly gives a table was not read, and the lines of settings by which it might be."""

    fault: str  # to follow the sheet's name
    lines: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Entry:
    """A file, a sheet, a column, or some rows of one kind."""

    file: str
    sheet: str | None
    standing: Standing
    code: str
    message: str
    # The answer: the settings that say which files it is for, and the lines to choose from.
    applies_to: tuple[str, ...] = ()
    lines: tuple[str, ...] = ()
    owner: str | None = None  # the farm that it falls on, where no row names a season
    # The rest is for what lies within a sheet that has a layout.
    laid: LaidSheet | None = None
    position: int | None = None
    rows: Sequence[int | None] = ()
    texts: Sequence[str] = ()  # one for each of the rows
    is_free_text: bool = False  # each text is waived by itself

    @classmethod
    def of_page(
        cls, file: str, sheet: str | None, standing: Standing, message: str, lines: tuple[str, ...] = ()
    ) -> Self:
        """Make the entry for a whole file or sheet."""
        code = "unknown_sheet" if sheet else "unknown_file"
        if standing is Standing.OPEN:
            code = UNREAD_SHEET if sheet else UNREAD_FILE
        return cls(file, sheet, standing, code, message, by_name(file, sheet), lines)

    @property
    def place(self) -> str:
        return self.file + (f" sheet {self.sheet}" if self.sheet else "")

    @property
    def heading(self) -> str | None:
        return None if self.laid is None or self.position is None else self.laid.layout.heading(self.position)[:200]


def by_name(file: str, sheet: str | None) -> tuple[str, ...]:
    """Write the settings that pick out one file or sheet."""
    return (f"match = {quoted(file)}", *([f"sheet = {quoted(sheet)}"] if sheet else []))
