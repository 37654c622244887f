"""One thing that was not read, and how it stands."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple, Self

from pipeline.intake.read.sheets import LaidSheet
from pipeline.intake.ways import LayoutQuestion, Selector, Way, by_name
from schemas.columns import Table
from schemas.doubts import UNREAD_FILE, UNREAD_SHEET


class Standing(StrEnum):
    OPEN = "open"  # a doubt on the claims beside it
    WARNING = "warning"
    WAIVED = "waived"
    HARMLESS = "harmless"
    OURS = "ours"


class Hint(NamedTuple):
    """Why a sheet that nearly gives a table was not read, and the ways in which it might be."""

    fault: str  # to follow the sheet's name
    ways: tuple[Way, ...]
    table: Table | None = None  # the one that it comes nearest to


@dataclass(frozen=True, eq=False)
class Entry:
    """A file, a sheet, a column, or some rows of one kind."""

    file: str
    sheet: str | None
    standing: Standing
    code: str
    message: str
    # The answer: the settings that say which files it is for, and the ways to choose from.
    applies_to: Selector = field(default_factory=dict)
    ways: tuple[Way, ...] = ()
    owner: str | None = None  # the farm that it falls on, where no row names a season
    about_headings: Sequence[LayoutQuestion] = ()  # of a sheet that gave no table, so that one round may settle it
    # The rest is for what lies within a sheet that has a layout.
    laid: LaidSheet | None = None
    position: int | None = None
    rows: Sequence[int | None] = ()
    texts: Sequence[str] = ()  # one for each of the rows
    is_free_text: bool = False  # each text is waived by itself

    @classmethod
    def of_page(
        cls, file: str, sheet: str | None, standing: Standing, message: str, ways: tuple[Way, ...] = ()
    ) -> Self:
        """Make the entry for a whole file or sheet."""
        code = "unknown_sheet" if sheet else "unknown_file"
        if standing is Standing.OPEN:
            code = UNREAD_SHEET if sheet else UNREAD_FILE
        return cls(file, sheet, standing, code, message, by_name(file, sheet), ways)

    @property
    def place(self) -> str:
        return self.file + (f" sheet {self.sheet}" if self.sheet else "")

    @property
    def heading(self) -> str | None:
        return None if self.laid is None or self.position is None else self.laid.layout.heading(self.position)[:200]
