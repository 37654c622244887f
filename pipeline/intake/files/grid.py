"""What every kind of file offers: rows of cells, with no notion yet of what they mean."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple, Protocol

import polars as pl

from pipeline.errors import NitroledgerError
from pipeline.intake import limits

# True in a row that has cells beyond the header's last.
OVERFLOW = "overflow"
# A column that is there once a text file has turned out not to be UTF-8.
GUESSED_ENCODING = "guessed_encoding"
# What stands in a workbook's cell that shows no value of its own.
ERROR_CELL, UNCALCULATED_CELL, MERGED_CELL = "#ERROR", "#FORMULA", "#MERGED"
MARKED_CELLS = (ERROR_CELL, UNCALCULATED_CELL, MERGED_CELL)
# Up to this many cells, plain Python is quicker than setting polars up for a sheet.
SMALL_CELLS = 150_000

Merge = tuple[int, int, int, int]  # top, left, bottom and right, from 0


class RowMarks(NamedTuple):
    """The rows that a person sees otherwise than their values say, counted from 1."""

    hidden: frozenset[int] = frozenset()
    struck: frozenset[int] = frozenset()  # some filled cell of the row is struck through


@dataclass(frozen=True)
class Request:
    first_row: int  # the first row of records, counted from 1
    width: int
    # The columns wanted, by position, and the type to try for each. It may change between batches.
    dtypes: dict[int, type[pl.DataType]]
    # Columns whose merged cells cannot be copied, since the amount may be for all the cells together.
    amounts: frozenset[int] = frozenset()
    # Further columns to look through. What they hold is never a fault.
    watched: frozenset[int] = frozenset()
    wanted_only: bool = False


class Grid(Protocol):
    place: str  # the file and sheet, in words
    form: str  # the separator of a text file, else "workbook" or "parquet"
    guessed_encoding: bool  # known once `rows` has been asked for

    def head(self) -> list[list[str]]:
        """The first rows, among which is the header. A blank cell is an empty string."""

    def rows(self, first_row: int | None = None, amounts: frozenset[int] = frozenset()) -> list[list[str]] | None:
        """Give all the rows as text, if the table is small and plain. Those of a text file may differ in length.

        With `first_row`, merged cells from there on are filled in, as in `batches`.
        """

    def merges(self) -> Sequence[Merge]:
        """The blocks of merged cells."""

    def row_marks(self) -> RowMarks:
        """The rows that are hidden or struck through."""

    def batches(self, request: Request) -> Iterator[pl.DataFrame]:
        """Give at least one batch: `row`, and columns named by position, as the type asked for or as text."""


def shown(name: str) -> str:
    """Give a file's name as UTF-8, which polars insists on. An old zip file may have left it in Latin-1."""
    try:
        name.encode()
    except UnicodeEncodeError:
        return "/".join(map(_decoded, os.fsencode(name).split(b"/")))
    return name


def _decoded(name: bytes) -> str:
    try:
        return name.decode()
    except UnicodeDecodeError:
        return name.decode("cp1252", "replace")


def column_of(rows: Sequence[Sequence[str]], position: int) -> list[str]:
    """Give one column of rows that are in memory."""
    try:
        return list(map(itemgetter(position), rows))
    except IndexError:  # a text file's rows may be short
        return [row[position] if position < len(row) else "" for row in rows]


def in_fleet(message: str, file: str, path: Path | None = None) -> str:
    """Put a file's path in the fleet into a message, which names it without its folders or by the path of its copy."""
    name = file.rpartition("/")[2]
    message = message.replace(shown(str(path)), name) if path else message
    return file + message.removeprefix(name) if message.startswith(name) and not message.startswith(file) else message


def numbered(cells: pl.DataFrame, first_row: int) -> pl.DataFrame:
    return cells.with_columns(pl.int_range(first_row, first_row + len(cells), eager=True).alias("row"))


def too_wide(place: str) -> NitroledgerError:
    return NitroledgerError(f"{place} has over {limits.COLUMNS:,} columns, which is the limit. Save a copy with fewer.")


def too_long(place: str) -> NitroledgerError:
    return NitroledgerError(
        f"{place} has a cell of over {limits.CELL_CHARACTERS:,} characters, which is the limit. "
        "Shorten it, or look for a quote mark that is never closed."
    )


def damaged(place: str) -> NitroledgerError:
    return NitroledgerError(f"{place} is damaged or cut short. Save or download it again.")
