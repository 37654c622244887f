"""Settles a column's decimal mark or date order from the whole file, never from one batch.

It takes another pass over the file, so it is asked only when a cell has two readings.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Self

import polars as pl

from pipeline.intake.cells.dates import date_signs, may_be_swapped, orders_shown
from pipeline.intake.cells.numbers import mark_signs, marks_shown
from pipeline.intake.cells.outcome import as_text
from schemas.columns import Column, Kind

# Reads the named columns again from the start.
Reread = Callable[[Sequence[str]], Iterator[pl.DataFrame]]


class Conventions:
    def __init__(self, columns: Sequence[Column], form: str, formats: Mapping[str, Any], reread: Reread) -> None:
        self._columns, self._form, self._formats, self._reread = columns, form, formats, reread
        self._shown: dict[str, set[str]] = {}

    @classmethod
    def of_cells(cls, cells: pl.DataFrame, columns: Sequence[Column], form: str, formats: Mapping[str, Any]) -> Self:
        """Make the conventions of a table that is all in memory."""
        return cls(columns, form, formats, lambda names: iter([cells]))

    def decimal_mark(self, column: Column, mark: str) -> str | None:
        """Settle the decimal mark of a number such as 1,234 or 1.234, whose one mark is `mark`."""
        if mark == "." and "." in self._evidence([column]):
            return "."
        numbers = [c for c in self._columns if c.kind is Kind.NUMBER]
        # A workbook's real numbers come with a point, whatever the settings say of text.
        if mark == "." and self._form == "workbook" and "," not in self._evidence(numbers):
            return "."
        if given := self._formats.get("decimal_mark"):
            return given
        shown = self._evidence([column]) or self._evidence(numbers)
        if len(shown) == 1:
            return next(iter(shown))
        if shown:
            return "." if mark == "." else None
        # Spreadsheets separate cells with commas only where the decimal mark is a point.
        return "." if self._form == "," or (mark == "." and self._form != ";") else None

    def date_order(self, column: Column, in_header: str | None) -> str | None:
        if (given := in_header or self._formats.get("date_order")) == "year_first":
            return given
        shown = self._evidence([column]) | ({given} if given else set())
        return next(iter(shown)) if len(shown) == 1 else None

    def swapped(self, column: Column) -> bool:
        if self._form != "workbook":
            return False
        return may_be_swapped(pl.concat(batch[column.name].unique() for batch in self._reread([column.name])))

    def _evidence(self, columns: Sequence[Column]) -> set[str]:
        # A value that was moved out of another column's cell has no column in the file.
        columns = [column for column in columns if column in self._columns]
        if unseen := [column for column in columns if column.name not in self._shown]:
            self._shown |= {column.name: set() for column in unseen}
            for batch in self._reread([column.name for column in unseen]):
                for column in unseen:
                    cells = batch[column.name]
                    if column.kind is Kind.DATE:
                        self._shown[column.name] |= orders_shown(as_text(cells.unique()))
                    elif not cells.dtype.is_numeric():
                        self._shown[column.name] |= marks_shown(as_text(cells), column)
        return set().union(*(self._shown[column.name] for column in columns))


def alike(
    cells: pl.DataFrame,
    columns: Sequence[Column],
    form: str,
    formats: Mapping[str, Any],
    orders: Mapping[str, str | None],
) -> list[pl.DataFrame]:
    """Splits the text cells of many files, told apart by `source_key`, into groups that can be typed as one file.

    The files of a group show the same date orders and decimal marks, so none settles another's cells. `orders` are
    those that the headings give. Each group costs as much to type as the whole, so only what can matter sets one apart.
    """
    if cells["source_key"].n_unique() <= 1:
        return [cells]
    signs: list[pl.Series] = []
    present = [column for column in columns if column.name in cells.columns]
    numbers = [column for column in present if column.numeric]
    has_commas = bool(numbers) and pl.concat([cells[column.name] for column in numbers]).str.contains(",").any()
    points_are_sure = not has_commas and (form == "workbook" or (form != ";" and "decimal_mark" not in formats))
    for column in present:
        found = mark_signs(cells[column.name], column) if column.numeric and not points_are_sure else []
        if column.kind is Kind.DATE:
            found = date_signs(
                cells[column.name], form == "workbook", orders.get(column.name) or formats.get("date_order")
            )
        signs += [sign.alias(f"{column.name} {sign.name}") for sign in found]
    if not signs:
        return [cells]
    signed = pl.DataFrame([cells["source_key"], *signs])
    habits = signed.select(pl.struct(pl.exclude("source_key").any().over("source_key")))
    return cells.with_columns(habits=habits.to_series()).partition_by("habits", include_key=False)
