"""CSV and its kin. polars reads each block if it can; Python's more forgiving reader takes the rest."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

import polars as pl

from pipeline.errors import NitroledgerError
from pipeline.intake import limits
from pipeline.intake.files.decoding import FIRST_BLOCK_BYTES, TextFile
from pipeline.intake.files.grid import (
    GUESSED_ENCODING,
    OVERFLOW,
    SMALL_CELLS,
    Merge,
    Request,
    RowMarks,
    numbered,
    shown,
    too_long,
    too_wide,
)

_SEPARATORS = ",;\t|"
_SEPARATOR_LINE = re.compile(rb'"?sep=([,;\t|])"?[,;\t]*\r?\n', re.I)
_MOST_BATCH_CELLS = 8_000_000
# Room for cells beyond the header, such as those of trailing separators.
_SPARE_COLUMNS = 4
_END = "\0"


def delimited_grids(path: Path, encoding: str | None) -> list["DelimitedGrid"]:
    start = next(TextFile(path, encoding).blocks(), b"")
    if declared := _SEPARATOR_LINE.match(start):
        return [DelimitedGrid(path, encoding, start, declared[1].decode())]
    return [DelimitedGrid(path, encoding, start, s) for s in _SEPARATORS if s == "," or s.encode() in start]


class DelimitedGrid:
    guessed_encoding = False

    def __init__(self, path: Path, encoding: str | None, start: bytes, separator: str) -> None:
        self.place, self.form = shown(path.name), separator
        self._path, self._encoding, self._start = path, encoding, start

    def head(self) -> list[list[str]]:
        rows: list[list[str]] = []
        # An overlong cell is reported when its row is read.
        with suppress(csv.Error):
            rows.extend(islice(self._reader(_text(self._start)), limits.HEADER_ROW + 2))
        return rows

    def rows(self, first_row: int | None = None, amounts: frozenset[int] = frozenset()) -> list[list[str]] | None:
        return self._plain_rows

    def merges(self) -> Sequence[Merge]:
        return ()

    def row_marks(self) -> RowMarks:
        return RowMarks()

    @cached_property
    def _plain_rows(self) -> list[list[str]] | None:
        """None for any file on which `batches` might have something to say."""
        if self._path.stat().st_size > FIRST_BLOCK_BYTES:
            return None
        file = TextFile(self._path, self._encoding)
        content = b"".join(islice(file.blocks(), 3))
        self.guessed_encoding = file.guessed_encoding
        if len(content) > FIRST_BLOCK_BYTES // 2:
            return None
        lines = content.decode().removesuffix("\n").split("\n") if content else []
        try:
            *rows, end = self._reader(iter([*(line + "\n" for line in lines), _END]))
        except csv.Error:
            return None
        width = max(map(len, rows), default=0)
        # A note may run over lines. One with many separators may have swallowed records.
        notes = [cell for row in rows for cell in row if "\n" in cell] if len(rows) < len(lines) else []
        whole = (
            all(note.count(self.form) < width // 2 and len(note) <= limits.CELL_CHARACTERS for note in notes)
            and end == [_END]
            and (content.endswith(b"\n") or not rows or len(rows[-1]) == width)
        )
        small = len(rows) * width <= SMALL_CELLS and width <= limits.COLUMNS
        return rows if whole and small and max(map(len, lines), default=0) <= limits.CELL_CHARACTERS else None

    def batches(self, request: Request) -> Iterator[pl.DataFrame]:
        file = TextFile(self._path, self._encoding)
        row, pieces = request.first_row, file.blocks()
        blocks = self._whole_records(chain([self._after_header(next(pieces, b""), row)], pieces), request.width)
        block: bytes | None = next(blocks, b"")
        previous, spare = b"", 0
        while block is not None:
            cells = self._parsed(block, request, row, spare)
            spare = _SPARE_COLUMNS if OVERFLOW in cells.columns else 0
            if block and not block.endswith(b"\n"):
                self._check_last_line(previous + block, request.width, row + len(cells) - 1)
            if file.guessed_encoding:
                cells = cells.with_columns(pl.lit(True).alias(GUESSED_ENCODING))
            yield numbered(cells, row)
            row += len(cells)
            previous = block[block.rfind(b"\n", 0, -1) + 1 :]
            block = next(blocks, None)

    def _reader(self, lines: Iterator[str]) -> Iterator[list[str]]:
        return csv.reader(lines, delimiter=self.form, skipinitialspace=True)

    def _after_header(self, block: bytes, first_row: int) -> bytes:
        text = _text(block)
        for _ in islice(self._reader(text), first_row - 1):
            pass
        return text.read().encode()

    def _whole_records(self, pieces: Iterator[bytes], width: int) -> Iterator[bytes]:
        """Blocks that do not end inside a quoted cell."""
        rest = b""
        for whole in pieces:
            for block in _of_bounded_cells(whole, width):
                block, rest = rest + block, b""
                if (start := self._open_record(block)) is not None:
                    block, rest = block[:start], block[start:]
                if block:
                    yield block
        if rest:
            yield rest

    def _open_record(self, block: bytes) -> int | None:
        """Find where the last record starts, if the block ends within its quotes."""
        floor = max(0, len(block) - 4 * limits.CELL_CHARACTERS)
        if block.find(b'"', floor) < 0 or not block.count(b'"') % 2:
            return None
        end, quotes = len(block), 0
        while end > floor:
            start = block.rfind(b"\n", 0, end - 1) + 1
            quotes += block.count(b'"', start, end)
            if quotes % 2:
                return start
            end = start
        return None

    def _parsed(self, block: bytes, request: Request, row: int, spare: int) -> pl.DataFrame:
        quoted = b'"' in block
        cells = self._by_polars(block, request, quoted, spare)
        if cells is None:
            cells = self._by_python(block, request.width, row)
        if quoted and not request.wanted_only and block.count(b"\n") + (not block.endswith(b"\n")) != len(cells):
            # Every line must be accounted for, as a row or as a break within a cell.
            if not _breaks_add_up(block, cells):
                cells = self._by_python(block, request.width, row)
            self._check_line_breaks(numbered(cells, row), request.width)
        return cells

    def _by_polars(self, block: bytes, request: Request, quoted: bool, spare: int) -> pl.DataFrame | None:
        separator = self.form.encode()
        # polars would split a quoted cell that follows a space.
        if quoted and re.search(b' "', block) and re.search(re.escape(separator) + b' +"', block):
            return None
        with suppress(pl.exceptions.PolarsError):
            return self._read(block, request, quoted, spare, numbers=True)
        # Marks such as the inches in 2" band are no quotes.
        quoted = quoted and (block.startswith(b'"') or separator + b'"' in block or b'\n"' in block)
        for more in sorted({spare, _SPARE_COLUMNS}):
            with suppress(pl.exceptions.PolarsError):
                return self._read(block, request, quoted, more, numbers=False)
        return None

    def _read(self, block: bytes, request: Request, quoted: bool, spare: int, numbers: bool) -> pl.DataFrame:
        dtypes = request.dtypes if numbers else {}
        schema = {str(position): dtypes.get(position, pl.String) for position in range(request.width + spare)}
        # polars takes its bearings from the first line, and takes a block that starts x^ for a compressed one.
        line = block[: block.find(b"\n") + 1]
        plain = line[:1].isalnum() and line[:1] != b"x" and line.count(self.form.encode()) == len(schema) - 1
        plain &= b'"' not in line
        cells = pl.read_csv(
            block if plain else f"{self.form.join(schema)}\n".encode() + block,
            has_header=not plain,
            schema=schema,
            separator=self.form,
            quote_char='"' if quoted else None,
            columns=sorted(request.dtypes) if request.wanted_only else None,
            raise_if_empty=False,
        )
        if request.wanted_only or not spare:
            return cells
        beyond = list(schema)[request.width :]
        filled = pl.any_horizontal(pl.col(beyond).str.strip_chars() != "").fill_null(False)
        return cells.with_columns(filled.alias(OVERFLOW)).drop(beyond)

    def _by_python(self, block: bytes, width: int, row: int) -> pl.DataFrame:
        rows: list[list[str]] = []
        try:
            rows.extend(self._reader(_text(block.removesuffix(b"\n") + f"\n{_END}".encode())))
        except csv.Error as cause:
            raise too_long(f"{self.place} row {row + len(rows)}") from cause
        if rows.pop() != [_END]:
            raise self._stray_quote(row + len(rows))
        if max(map(len, rows), default=0) > limits.COLUMNS:
            raise too_wide(self.place)
        columns = {str(at): [cells[at] or None if at < len(cells) else None for cells in rows] for at in range(width)}
        overflow = pl.Series(OVERFLOW, [bool("".join(cells[width:]).strip()) for cells in rows], pl.Boolean)
        return pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String)).with_columns(overflow)

    def _check_line_breaks(self, cells: pl.DataFrame, width: int) -> None:
        """Refuse a cell whose open quote has swallowed the rows after it.

        A note may run over lines. But a cell with a row's worth of separators has swallowed that row.
        """
        text = pl.col(pl.String)
        separators = text.str.count_matches(self.form, literal=True)
        prose = ~text.str.contains(f"[{self.form}](\\S|$| *\\d{{4}} *[{self.form}])")
        swallowed = (separators >= width - 1) & ~prose
        if OVERFLOW in cells.columns:
            swallowed |= pl.col(OVERFLOW)
        found = cells.filter(pl.any_horizontal(text.str.contains("\n", literal=True) & swallowed))
        if not found.is_empty():
            raise self._stray_quote(found["row"][0])

    def _stray_quote(self, row: int) -> NitroledgerError:
        return NitroledgerError(
            f"{self.place} row {row} opens a quote mark that it does not close, which hides the rows after it. "
            "Remove the mark, or save the file again if it was cut short."
        )

    def _check_last_line(self, block: bytes, width: int, row: int) -> None:
        lines = [line.decode() for line in block.rsplit(b"\n", 2)[-2:]]
        if lines[-1].count('"') % 2:
            return  # it ends a cell that runs over lines
        before, last = (next(self._reader(iter([line])), []) for line in (lines[0], lines[-1]))
        whole_before = len(before) >= width or len(lines) == 1
        remark = re.match(r'"?(#|`|(grand )?total|note|source|exported)', lines[-1], re.I)
        if whole_before and len(last) < width and "".join(last).strip() and not remark:
            raise NitroledgerError(
                f"{self.place} stops part-way through row {row}, so it seems to be cut short. "
                "Save or download it again. If the row is whole, end it with a line break."
            )


def _breaks_add_up(block: bytes, cells: pl.DataFrame) -> bool:
    within = sum(column.str.count_matches("\n", literal=True).sum() for column in cells.select(pl.col(pl.String)))
    return len(cells) + within == block.count(b"\n") + (not block.endswith(b"\n"))


def _text(block: bytes) -> io.StringIO:
    return io.StringIO(block.decode(), newline="")


def _of_bounded_cells(block: bytes, width: int) -> Iterator[bytes]:
    """Blank and short lines cost a whole row of memory each, so a block full of them is split."""
    step = 251
    middle = block.find(b"\n", len(block) // 2) + 1
    if block[::step].count(b"\n") * step * width > _MOST_BATCH_CELLS and 0 < middle < len(block):
        yield from _of_bounded_cells(block[:middle], width)
        yield from _of_bounded_cells(block[middle:], width)
    else:
        yield block
