"""The drafts that a layout is made from: a page, a header with the rows under it, and the sources of its columns."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import polars as pl

from pipeline.errors import NitroledgerError
from pipeline.intake import names
from pipeline.intake.cells.outcome import as_text
from pipeline.intake.files.grid import Grid, Request, RowMarks, column_of
from pipeline.intake.layout import Given, Role, Tests, heading_at
from pipeline.intake.propose.descriptions import Description
from pipeline.intake.propose.groups import Group
from pipeline.intake.unread.answers import by_headings
from pipeline.intake.ways import Ask, Way, by_name
from schemas.columns import Table


@dataclass(frozen=True, eq=False)
class Page:
    """A text file, or one sheet of a workbook."""

    file: str  # its path in the fleet
    name: str | None
    form: str
    description: Description
    alone: bool = True  # the only sheet of its file
    given: Mapping[str, Given] = field(default_factory=dict)  # by a pattern in the settings, or as a field's name
    area_may_lack: bool = False  # the fleet has maps to take it from
    guessed_encoding: bool = False
    table: Table | None = None  # the only one to look for
    marks: RowMarks = field(default_factory=RowMarks)

    @property
    def place(self) -> str:
        return self.file + (f" sheet {self.name}" if self.name else "")

    @property
    def is_set_aside(self) -> bool:
        return not self.description.is_told_by_user and any(part.startswith("_") for part in self.parts)

    @cached_property
    def parts(self) -> list[str]:
        return names.parts_of(self.file, self.name)

    @cached_property
    def own_table(self) -> str | None:
        """The table whose very name it has."""
        by_file = names.own_table(names.stem(self.file.rpartition("/")[2])) if self.alone else None
        return self.table.name if self.table else names.own_table(self.name or "") or by_file

    @cached_property
    def tables_named(self) -> frozenset[str]:
        """The tables that the nearest of its names hints at."""
        return next(filter(None, map(names.tables_named, reversed(self.parts))), frozenset())


@dataclass(eq=False)
class Block:
    """Most pages are one block. A new header, or a line such as `Crop year: 2024`, starts another."""

    page: Page
    header: tuple[str, ...]
    header_row: int
    first_row: int
    rows: Sequence[Sequence[str]]  # all of them if there is no `grid`, else the first few
    grid: Grid | None = None  # a large page is read from here, in batches
    titles: Sequence[str] = ()
    facts: Mapping[str, Given] = field(default_factory=dict)  # from the titles
    lines: Sequence[str] = ()  # the line such as `2024` that starts it, under a header that it shares
    transposed: bool = False
    header_is_one_row: bool = True
    legal_land_at: int | None = None  # the column in which a description's five parts have been joined
    follows_another: bool = False  # its header is not the first of its page

    @property
    def all_titles(self) -> list[str]:
        return [*self.titles, *self.lines]

    def cells(self, position: int) -> list[str]:
        return column_of(self.rows, position)

    def distinct(self, *positions: int) -> Counter[tuple[str, ...]]:
        """Count each way in which these columns are filled in. A large page is read once more for this."""
        if self.grid is None:
            return Counter(tuple(map(str.strip, row)) for row in zip(*map(self.cells, positions), strict=True))
        request = Request(self.first_row, len(self.header), dict.fromkeys(positions, pl.String), wanted_only=True)
        rows: Counter[tuple[str, ...]] = Counter()
        # A fault in the file is reported when its records are read.
        with suppress(NitroledgerError):
            for batch in self.grid.batches(request):
                texts = {
                    str(n): as_text(batch[str(at)]).fill_null("").str.strip_chars() for n, at in enumerate(positions)
                }
                rows.update({row[:-1]: row[-1] for row in pl.DataFrame(texts).group_by(*texts).len().iter_rows()})
        return rows

    def all_cells(self, position: int) -> set[str]:
        return {text for (text,) in self.distinct(position) if text}

    def heading(self, position: int) -> str:
        return heading_at(self.header, position)

    @property
    def has_rows(self) -> bool:
        return self.page.form == "parquet" or any("".join(row).strip() for row in self.rows)


@dataclass(eq=False)
class Source:
    """One group of a block's columns, which gives rows of one table."""

    block: Block
    group: Group
    given: dict[str, Given]
    missing: list[str]  # required columns
    where: Tests = field(default_factory=dict)  # only the rows that have these cells
    wide: bool = False  # a row in which the group's own cells are blank is no record of this table
    repeats: bool = False  # a record may be repeated on the rows of another table
    role: Role = Role.LIST

    @property
    def table(self) -> Table:
        return self.group.table

    @property
    def page(self) -> Page:
        return self.block.page

    def cells(self, name: str) -> set[str]:
        """The distinct cells of one of our columns, as far as they are in memory."""
        if name in self.group.positions:
            return {text.strip() for text in self.block.cells(self.group.positions[name])} - {""}
        return {self.given[name].value} if name in self.given else set()

    def all_cells(self, name: str) -> set[str]:
        """The same to the page's end, which is slow for a large one."""
        return self.block.all_cells(self.group.positions[name]) if name in self.group.positions else self.cells(name)


@dataclass(frozen=True)
class Trouble:
    """A file or sheet that cannot be read as it is."""

    file: str
    sheet: str | None
    code: str
    fault: str  # with the place
    ask: Ask | None = None  # the settings that would mend it

    @property
    def message(self) -> str:
        return self.ask.after(self.fault) if self.ask else self.fault


def trouble_with(page: Page, code: str, fault: str, *ways: Way) -> Trouble:
    """Make a trouble whose answer is for this sheet alone."""
    return Trouble(page.file, page.name, code, fault, Ask(by_name(page.file, page.name), ways))


def trouble_with_headings(block: Block, code: str, fault: str, *ways: Way) -> Trouble:
    """Make a trouble whose answer holds for every sheet with these headings."""
    page, is_plain = block.page, block.header_is_one_row and not block.transposed
    # An answer that names a column by its number would not suit a sheet that has more of them, or another order.
    has_names = all(theirs in map(_spaced, block.header) for way in ways for theirs in way.settings.get("columns", ()))
    alike = by_headings(block.header) if is_plain and has_names else None
    return Trouble(page.file, page.name, code, fault, Ask(alike or by_name(page.file, page.name), ways))


def _spaced(text: str) -> str:
    return " ".join(text.split())


def rough_figure(text: str) -> float:
    """Read a figure nearly enough to compare cells by, whatever its decimal mark or unit. A remark counts as 0."""
    found = re.match(r"\d*[.,]?\d+", text)
    return float(found[0].replace(",", ".")) if found else 0.0
