"""Finds a table's header among a file's first rows, and what is in each of its columns."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from pipeline import spellings
from pipeline.errors import NitroledgerError
from pipeline.findings import finding
from pipeline.intake import limits, quick_stats
from pipeline.intake.files.grid import Grid, too_wide
from pipeline.intake.headers import IGNORE, Heading, nearest_column, qualified, read_heading, unit_column
from schemas.columns import Kind, Table

_NUMBER = re.compile(r"\s*[\d.,]+\s*")


@dataclass(frozen=True)
class Layout:
    table: Table
    grid: Grid
    header: list[str] = field(default_factory=list)
    header_row: int = 0
    first_row: int = 0
    # Every heading that was understood, by position.
    headings: dict[int, Heading] = field(default_factory=dict)
    ignored: frozenset[int] = frozenset()  # by the user's own settings
    quick_stats: dict[str, int] | None = None

    @property
    def missing(self) -> list[str]:
        if self.quick_stats:
            return []
        have = {heading.column for heading in self.headings.values()}
        have.update(filter(None, (unit_column(self.table, h.column) for h in self.headings.values() if h.unit)))
        return [column.name for column in self.table.columns if column.required and column not in have]

    def positions(self) -> dict[str, int]:
        """Where each column is. Raises if two headings have an equal claim to one."""
        rivals = defaultdict(list)
        for position, heading in self.headings.items():
            rivals[heading.column.name].append((heading.rank, position))
        for name, ranked in rivals.items():
            ranked.sort()
            if len(ranked) > 1 and ranked[0][0] == ranked[1][0]:
                first, second = (self.header[position].strip() for _, position in ranked[:2])
                raise NitroledgerError(
                    f"{self.grid.place} has two columns for {name}: {first!r} and {second!r}. Keep one, or say "
                    f"which is meant under [columns.{self.table.name}] in settings.toml."
                )
        return {name: rivals[name][0][1] for name in self.table.by_name if name in rivals}

    def unused_column(self, position: int) -> pl.DataFrame:
        """The warning for a column that is not read."""
        text, positions = self.header[position].strip(), self.positions()
        code, message = "unknown_column", "This column is not one of the table's, and was ignored."
        if not text:
            text, message = f"column {position + 1}", "This column has no heading, and was ignored. Give it one."
        elif heading := self.headings.get(position):
            used = self.header[positions[heading.column.name]].strip()
            message = f"This column was ignored, since {heading.column.name} is read from {used!r}."
        elif (name := nearest_column(self.table, text)) and name not in positions:
            message += f" Did you mean {name}? Until it is renamed, {name} is blank in every row."
        return finding("warning", code, message, table_name=self.table.name, column=text[:200])


def best_layout(table: Table, grids: Sequence[Grid], settings: Mapping[str, Any]) -> Layout:
    """The nearest that the file comes to holding the table, which may still lack columns."""
    own = own_names(table, settings)
    layouts = []
    for grid in grids:
        layouts.append(_best_row(table, grid, own))
        if not layouts[-1].missing and grid.form != "workbook":
            break
    if len(whole := [layout for layout in layouts if not layout.missing]) > 1:
        places = " and ".join(layout.grid.place for layout in whole[:2])
        raise NitroledgerError(f"{places} both hold {table.name}. Put all the rows on one sheet.")
    return max(layouts, key=_score)


def check_layout(layout: Layout) -> None:
    """Raise unless the table can be read."""
    place, table = layout.grid.place, layout.table
    if not layout.header:
        raise NitroledgerError(f"{place} is empty. Save it again, with a header row and the records.")
    if len(layout.header) > limits.COLUMNS:
        raise too_wide(place)
    if missing := layout.missing:
        unread = [text.strip() for at, text in enumerate(layout.header[:100]) if at not in layout.headings]
        near = {nearest_column(table, text): text for text in reversed(unread)}
        hints = "".join(f" Is {near[name][:60]!r} meant to be {name}?" for name in missing if name in near)
        raise NitroledgerError(
            f"{place} lacks the column{'s' * (len(missing) > 1)} {', '.join(missing)}.{hints} Add or rename "
            f"{'each' if missing[1:] else 'it'}, or map your own names under [columns.{table.name}] in settings.toml."
        )
    required = {at: h.column for at, h in layout.headings.items() if h.column.required and not h.column.may_be_blank}
    for number, row in enumerate(layout.grid.head()[: layout.header_row - 1] if layout.header_row > 1 else (), 1):
        cells = [(column, row[at] if at < len(row) else "") for at, column in required.items()]
        filled = all(_NUMBER.fullmatch(text) if c.numeric else text.strip() for c, text in cells)
        # A title such as `Crop year:, 2024, Grower:, Smith` has a record's shape.
        labelled = any(text.strip().endswith(":") for _, text in cells) or _names_a_column(table, row)
        if len(cells) > 2 and filled and not labelled:
            raise NitroledgerError(
                f"{place} row {number} looks like a record, but is above the header in row {layout.header_row}. "
                "Move the header to the top."
            )
    layout.positions()


def _names_a_column(table: Table, row: list[str]) -> bool:
    heading = read_heading(table, next((text for text in row if text.strip()), ""), {})
    return heading is not None and heading.column.required and not heading.unit and heading.column.name != "rate"


def own_names(table: Table, settings: Mapping[str, Any]) -> dict[str, str]:
    given = settings.get("columns", {})
    for_all = {
        theirs: ours
        for theirs, ours in given.items()
        if isinstance(ours, str) and (ours == IGNORE or read_heading(table, ours, {}))
    }
    for_table = given[table.name] if isinstance(given.get(table.name), dict) else {}
    return {spellings.key(theirs): ours for theirs, ours in (for_all | for_table).items()}


def _score(layout: Layout) -> tuple[int, int, bool]:
    return -len(layout.missing), len(layout.headings), bool(layout.header)


def _best_row(table: Table, grid: Grid, own: Mapping[str, str]) -> Layout:
    best, rows = Layout(table, grid), grid.head()
    for number, row in enumerate(rows[: limits.HEADER_ROW], 1):
        if not "".join(row).strip():
            continue
        layout = Layout(table, grid, row, number, number + 1)
        if len(row) > limits.COLUMNS:
            return layout
        if table.name == quick_stats.TABLE_NAME and (found := quick_stats.find_columns(row)):
            return replace(layout, quick_stats=found)
        headings = {at: heading for at, text in enumerate(row) if text and (heading := read_heading(table, text, own))}
        ignored = frozenset(at for at, text in enumerate(row) if own and own.get(spellings.key(text)) == IGNORE)
        layout = replace(layout, headings=headings, ignored=ignored)
        if headings and number < len(rows):
            layout = _with_units_row(layout, rows[number])
        if not layout.missing:
            return layout
        best = max(best, layout, key=_score)
    return best


def _with_units_row(layout: Layout, row: list[str]) -> Layout:
    """Take in the row under the header, if all that it holds is the columns' units."""
    headings = dict(layout.headings)
    filled = {at: row[at] for at in headings if at < len(row) and row[at].strip()}
    for at, text in filled.items():
        heading = qualified(layout.table, headings[at], text)
        if heading is None or (headings[at].column.kind is Kind.TEXT and spellings.key(text)):
            return layout
        headings[at] = heading
    return replace(layout, headings=headings, first_row=layout.first_row + 1) if filled else layout
