"""What a sheet's values do not show: formats, merged cells, hidden and struck rows, and formulas never calculated.

fastexcel gives values only, and holds a sheet as one rectangle. So each kind of workbook is scanned for these first.
"""

from collections import defaultdict
from dataclasses import dataclass, field

from pipeline.intake import limits
from pipeline.intake.files.grid import Merge

Cell = tuple[int, int]  # row and column, from 0
# A row that is lower than this shows nothing that can be read.
LOWEST_ROW_PT = 2


@dataclass
class Marks:
    height: int = 0
    width: int = 0
    # The numbers whose format changes what they say, by the format's code.
    formatted: dict[str, list[Cell]] = field(default_factory=lambda: defaultdict(list))
    uncalculated: list[Cell] = field(default_factory=list)
    errors: list[Cell] = field(default_factory=list)
    merges: list[Merge] = field(default_factory=list)
    hidden_rows: list[int] = field(default_factory=list)
    struck_rows: list[int] = field(default_factory=list)
    is_hidden: bool = False  # the whole sheet
    new_errors: bool = False  # such as #SPILL!
    long_numbers: bool = True  # it may hold a number of many digits

    @property
    def too_large(self) -> bool:
        return self.width > limits.COLUMNS or self.height * self.width > limits.SHEET_CELLS


def by_column(cells: list[Cell], height: int, width: int) -> dict[int, list[int]]:
    """Give the rows of those cells that lie within a sheet's extent, for each column."""
    rows = defaultdict(list)
    for row, column in sorted(set(cells)):
        if row < height and column < width:
            rows[column].append(row)
    return rows
