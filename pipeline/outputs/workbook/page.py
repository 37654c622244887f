"""One worksheet: a table's rows and columns, and where each cell is."""

from dataclasses import dataclass, field

import polars as pl
from xlsxwriter.utility import quote_sheetname, xl_col_to_name

from schemas.columns import Column

# A column's name, meaning, unit and clause.
HEADER_ROWS = 4
_LONGEST_TITLE = 31


@dataclass
class TablePage:
    name: str
    grain: str
    columns: list[Column]
    # Also holds what is not shown, such as the integer keys that links match on.
    rows: pl.DataFrame
    # For a column that is no term: the page, row and column of the cell that each row repeats, or None.
    repeats: dict[str, list[tuple[str, int, str] | None]] = field(default_factory=dict)
    # For a lookup: the pairs of keys that its formula matches, since a change of input can move them.
    moving_keys: dict[str, tuple[tuple[str, str], ...]] = field(default_factory=dict)

    @property
    def title(self) -> str:
        return self.name[:_LONGEST_TITLE]

    @property
    def prefix(self) -> str:
        return f"{quote_sheetname(self.title)}!"

    def letters(self) -> dict[str, str]:
        return {column.name: xl_col_to_name(index) for index, column in enumerate(self.columns)}

    def column_range(self, name: str) -> str:
        letter = self.letters()[name]
        return f"{self.prefix}${letter}${row_number(0)}:${letter}${row_number(len(self.rows) - 1)}"


def row_number(position: int) -> int:
    return HEADER_ROWS + 1 + position
