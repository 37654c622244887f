"""A header with the rows under it, and the sources that its columns make."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import polars as pl

from pipeline.errors import NitroledgerError
from pipeline.intake import names
from pipeline.intake.cells.outcome import as_text
from pipeline.intake.files.grid import Grid, Request, shown
from pipeline.intake.shapes.descriptions import Description
from pipeline.intake.shapes.groups import Group
from schemas.columns import Table

SETTINGS = "the settings"


class Given(NamedTuple):
    """A cell that holds for every row, and where it came from, as in `the sheet's name`."""

    value: str
    origin: str
    names_grower: bool = True  # a title such as `Farm: Home` may name only a part of the land


@dataclass(frozen=True, eq=False)
class Page:
    """A text file, or one sheet of a workbook."""

    file: str  # its path in the fleet
    name: str | None
    form: str
    shows_percents: bool
    description: Description
    alone: bool = True  # the only sheet of its file
    given: Mapping[str, Given] = field(default_factory=dict)  # by a pattern in the settings, or as a field's name
    area_may_lack: bool = False  # the fleet has maps to take it from
    guessed_encoding: bool = False
    table: Table | None = None  # the only one to look for

    @property
    def place(self) -> str:
        return self.file + (f" sheet {self.name}" if self.name else "")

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
    transposed: bool = False
    follows_another: bool = False  # its header is not the first of its page

    def cells(self, position: int) -> list[str]:
        try:
            return list(map(itemgetter(position), self.rows))
        except IndexError:  # a text file's rows may be short
            return [row[position] if position < len(row) else "" for row in self.rows]

    def distinct(self, *positions: int) -> Counter[tuple[str, ...]]:
        """Each way in which these columns are filled in, and how often. A large page is read once more for this."""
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
        return " ".join(self.header[position].split()) or f"column {position + 1}"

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
    where: Mapping[int, Sequence[str]] = field(default_factory=dict)  # only the rows that have these cells
    not_made: Mapping[int, Sequence[str]] = field(default_factory=dict)  # not the rows that have these
    wide: bool = False  # a row in which the group's own cells are blank is no record of this table
    repeats: bool = False  # a record may be repeated on the rows of another table
    # Its rows count only where no surer source has rows with the same cells in these columns.
    gives_way_by: tuple[str, ...] = ()
    key: int = -1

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
    """Something that could change a claim, and was not read."""

    file: str
    sheet: str | None
    code: str
    message: str  # with the place, and the settings that would mend it
    unless_table: str | None = None  # it is no matter if the fleet has this table elsewhere
    only_if_owned: bool = False  # it is no matter unless it is some one grower's


def in_fleet(message: str, file: str, path: Path | None = None) -> str:
    """A reader names a file without its folders, or by the path of its copy."""
    name = file.rpartition("/")[2]
    message = message.replace(shown(str(path)), name) if path else message
    return file + message.removeprefix(name) if message.startswith(name) and not message.startswith(file) else message
