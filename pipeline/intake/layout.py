"""A frozen reading of one sheet. The settings, vendors' files and `propose` all end in this type."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple

from schemas.columns import Column, Kind, Table

# What the settings call a column that is to be left unread.
IGNORE = "ignore"
# Where two headings name one column, the lower rank wins.
OWN, EXACT, SYNONYM, LAST_RESORT = range(4)

# By a column's position, the cells to look for under it, in lower case.
Tests = Mapping[int, tuple[str, ...]]


@dataclass(frozen=True)
class Heading:
    """What a heading says of the cells under it."""

    column: Column
    rank: int
    unit: str | None = None
    per: str | None = None  # the area in `Rate/ac`, which leaves the amount to the unit column
    nitrogen: bool = False  # it says that the amount is of N
    scale: float = 1  # the column's own unit is the cell × scale + offset
    offset: float = 0
    date_order: str | None = None
    implies: tuple[tuple[str, str], ...] = ()  # cells of other columns, such as the moisture in `Yield @ 15.5%`

    @property
    def of_nitrogen(self) -> bool:
        return self.nitrogen or " N" in (self.unit or "")


class GivenBy(Enum):
    """Where a value that holds for every row came from. Each value is how it is shown."""

    SETTINGS = "the settings"
    PATTERN = "its name, by the settings"
    HEADING = "the heading"
    LINE = "the line {!r}"
    TITLE = "a title"
    PATH = "the {}'s name"
    NAME = "its name"
    NEW_NAME = "its name alone"
    FOLDERS_NAME = "its folder's name, and not its own"
    FIELDS_BESIDE = "the fields in its {}"
    OTHER_SHEET = "another sheet of its workbook"
    NOTHING = ""


class Given(NamedTuple):
    """A value that holds for every row."""

    value: str
    by: GivenBy
    detail: str = ""  # fills the gap in how `by` is shown
    names_grower: bool = True  # a title such as `Farm: Home` may name only a part of the land

    @property
    def origin(self) -> str:
        return self.by.value.format(self.detail)


class Role(Enum):
    """Whether a part's rows make records. Under any role, they are compared with the rows of the same key."""

    LIST = auto()
    ASIDE = auto()  # mentions a record in passing, and makes it only if no list has it
    PLAN = auto()  # makes seasons only for a field that has none, since its years may never have been grown


class Marked(Enum):
    """What to do with rows that are hidden or struck through, as the settings spell it."""

    ASK = "ask"
    COUNT = "count"
    LEAVE_OUT = "leave out"


@dataclass(frozen=True, eq=False)
class Part:
    """One group of a sheet's columns, which gives a row of one table for each row of the sheet."""

    table: Table
    positions: Mapping[str, int]  # by our column
    headings: Mapping[str, Heading]
    given: Mapping[str, Given]
    name: str | None  # which group it is, such as a year or sidedress
    shape: str  # how the sheet is laid out, in words
    lacks: tuple[str, ...] = ()  # required columns, which other sheets are to give
    own: tuple[str, ...] = ()  # a row in which all these are blank is no record
    where: Tests = field(default_factory=dict)  # it takes only the rows that have these cells
    filled_down: tuple[str, ...] = ()  # under these, a blank is the same as the cell above
    role: Role = Role.LIST
    repeats: bool = False  # a record may be repeated on the rows of another table
    is_total: bool = False  # it is the sheet's own sum of its passes
    may_be_a_sum: bool = False  # it is a plain N, which may add up the passes of another sheet
    source_if_unknown: bool = False  # the given source is only for products that we do not know
    quick_stats: Mapping[str, int] = field(default_factory=dict)  # where that kind of file has its columns


class SheetVersion(NamedTuple):
    """What a sheet's names say of how it stands to others that list the same passes."""

    of: str = ""  # the same for versions of one file
    timing: str = ""  # which of a season's passes it holds
    is_stale: bool = False
    is_separate: bool = False  # the settings say that its passes count, whatever the others list


@dataclass(frozen=True, eq=False)
class Layout:
    """A header with the rows under it. Most sheets have one. A new header, or a line such as `2024`, starts another."""

    file: str  # its path in the fleet
    sheet: str | None
    header: tuple[str, ...]
    header_row: int
    first_row: int
    parts: tuple[Part, ...] = ()
    transposed: bool = False
    header_is_one_row: bool = True
    titles: tuple[str, ...] = ()  # the lines above the rows, unless the settings say where the header is
    # Columns that give no value and are understood: a farm's name beside its grower's, or a blank group's unit.
    understood: frozenset[int] = frozenset()
    version: SheetVersion = field(default_factory=SheetVersion)
    # The rest is what the settings or a vendor's layout state.
    words: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    formats: Mapping[str, Any] = field(default_factory=dict)
    only: Tests = field(default_factory=dict)  # the rows to keep
    not_made: Tests = field(default_factory=dict)  # the rows whose passes were never made
    hidden_rows: Marked = Marked.ASK
    struck_rows: Marked = Marked.ASK
    ignored: frozenset[int] = frozenset()  # columns
    harmless: frozenset[str] = frozenset()  # notes and lines, by their text
    is_vouched_for: bool = False  # its other columns hold nothing that a claim needs

    @property
    def place(self) -> str:
        return self.file + (f" sheet {self.sheet}" if self.sheet else "")

    def heading(self, position: int) -> str:
        return heading_at(self.header, position)

    @property
    def read_positions(self) -> set[int]:
        """The columns that give a value, or that say which part a row belongs to."""
        return {at for part in self.parts for at in (*part.positions.values(), *part.where, *part.quick_stats.values())}

    def as_json(self) -> str:
        """Write all that decides how the sheet is read, with columns by their headings. Defaults are left out."""
        described = {
            "transposed": self.transposed,
            "parts": [self._described(part) for part in self.parts],
            "words": self.words,
            "formats": self.formats,
            "only": self._named(self.only),
            "not_made": self._named(self.not_made),
            "hidden_rows": self.hidden_rows is not Marked.ASK and self.hidden_rows.value,
            "struck_rows": self.struck_rows is not Marked.ASK and self.struck_rows.value,
            "separate": self.version.is_separate,
            "ignored": [self.heading(at) for at in sorted(self.ignored)],
        }
        return json.dumps({key: value for key, value in described.items() if value}, ensure_ascii=False, default=dict)

    def _described(self, part: Part) -> dict[str, Any]:
        described = {
            "table": part.table.name,
            "columns": {_meaning(part.headings[name]): self.heading(at) for name, at in part.positions.items()},
            "constants": {name: given.value for name, given in part.given.items()},
            "where": self._named(part.where),
            "fill_down": part.filled_down,
            "role": part.role is not Role.LIST and part.role.name.lower(),
            "total": part.is_total,
        }
        return {key: value for key, value in described.items() if value}

    def _named(self, tests: Tests) -> dict[str, tuple[str, ...]]:
        return {self.heading(at): cells for at, cells in tests.items()}


def heading_at(header: tuple[str, ...], position: int) -> str:
    """Give a column's heading on one line, or its number if it has none."""
    return " ".join(header[position].split()) or f"column {position + 1}"


def unit_column(table: Table, column: Column) -> Column | None:
    """Find the column that gives this one's unit."""
    if column.kind is not Kind.NUMBER or column.unit:
        return None
    shared = ("unit", "rate_unit") if column.name.endswith("_rate") else ("unit",)
    return next((table[name] for name in (f"{column.name}_unit", *shared) if name in table.by_name), None)


def of_nitrogen(unit: str) -> str:
    """Turn a unit of product into the same unit of N, as lb/ac into lb N/ac."""
    return re.sub(r"^(\w+)(?=/|$)", r"\1 N", unit)


def _meaning(heading: Heading) -> str:
    remarks = [heading.unit, heading.per and f"per {heading.per}", heading.date_order]
    if heading.nitrogen and not heading.unit:
        remarks.append("of N")
    if (heading.scale, heading.offset) != (1, 0):
        remarks.append(f"times {heading.scale:g} plus {heading.offset:g}")
    remark = ", ".join(filter(None, remarks))
    return f"{heading.column.name} ({remark})" if remark else heading.column.name
