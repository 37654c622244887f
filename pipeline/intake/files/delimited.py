"""CSV and its kin. polars reads each block if it can; Python's more forgiving reader takes the rest."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

import polars as pl

from pipeline.errors import NitroledgerError
from pipeline.intake import limits
from pipeline.intake.files.decoding import TextFile
from pipeline.intake.files.grid import OVERFLOW, Request, numbered, own_categories, too_long, too_wide

_SEPARATORS = ",;\t|"
_SEPARATOR_LINE = re.compile(rb'"?sep=([,;\t|])"?[,;\t]*\r?\n', re.I)
_MOST_BATCH_CELLS = 8_000_000
_END = "\0"


def delimited_grids(path: Path, encoding: str | None) -> list["DelimitedGrid"]:
    file = TextFile(path, encoding)
    start = next(file.blocks(), b"")
    if declared := _SEPARATOR_LINE.match(start):
        return [DelimitedGrid(file, start, declared[1].decode())]
    return [DelimitedGrid(file, start, s) for s in _SEPARATORS if s == "," or s.encode() in start]


class DelimitedGrid:
    shows_percents = True

    def __init__(self, file: TextFile, start: bytes, separator: str) -> None:
        self.place, self.form, self.guessed_encoding = file.path.name, separator, False
        self._file, self._start = file, start
        self._spare_columns = 0

    def head(self) -> list[list[str]]:
        rows: list[list[str]] = []
        # An overlong cell is reported when its row is read.
        with suppress(csv.Error):
            rows.extend(islice(self._reader(_text(self._start)), limits.HEADER_ROW + 2))
        return rows

    def batches(self, request: Request) -> Iterator[pl.DataFrame]:
        row, blocks = request.first_row, self._whole_records(request.width)
        block: bytes | None = self._after_header(next(blocks, b""), request.first_row)
        previous = b""
        while block is not None:
            cells = self._parsed(block, request, row)
            if block and not block.endswith(b"\n"):
                self._check_last_line(previous + block, request.width, row + len(cells) - 1)
            self.guessed_encoding = self._file.guessed_encoding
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

    def _whole_records(self, width: int) -> Iterator[bytes]:
        """Blocks that do not end inside a quoted cell."""
        rest = b""
        for whole in self._file.blocks():
            for block in _of_bounded_cells(whole, width):
                block, rest = rest + block, b""
                if (start := self._open_record(block)) is not None:
                    block, rest = block[:start], block[start:]
                if block:
                    yield block
        if rest:
            yield rest

    def _open_record(self, block: bytes) -> int | None:
        """Where the last record starts, if the block ends within its quotes."""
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

    def _parsed(self, block: bytes, request: Request, row: int) -> pl.DataFrame:
        quoted = b'"' in block
        cells = self._by_polars(block, request, quoted)
        if cells is None:
            cells = self._by_python(block, request.width, row)
        if quoted and not request.wanted_only and block.count(b"\n") >= len(cells) + block.endswith(b"\n"):
            self._check_line_breaks(numbered(cells, row), request.width)
        return cells

    def _by_polars(self, block: bytes, request: Request, quoted: bool) -> pl.DataFrame | None:
        separator = self.form.encode()
        # polars would split a quoted cell that follows a space.
        if quoted and b" " in block and re.search(re.escape(separator) + b' +"', block):
            return None
        with suppress(pl.exceptions.PolarsError):
            return self._read(block, request, quoted, numbers=True)
        # Marks such as the inches in 2" band are no quotes.
        quoted = quoted and (block.startswith(b'"') or separator + b'"' in block or b'\n"' in block)
        for spare in sorted({self._spare_columns, 4}):
            with suppress(pl.exceptions.PolarsError):
                self._spare_columns = spare
                return self._read(block, request, quoted, numbers=False)
        return None

    def _read(self, block: bytes, request: Request, quoted: bool, numbers: bool) -> pl.DataFrame:
        schema: dict[str, pl.DataType] = {}
        for position in range(request.width + self._spare_columns):
            dtype = request.dtypes.get(position, pl.String)
            schema[str(position)] = own_categories() if dtype is pl.Categorical else dtype() if numbers else pl.String()
        # With a header of our own, polars cannot mistake the block's first bytes for a compressed file's.
        cells = pl.read_csv(
            f"{self.form.join(schema)}\n".encode() + block,
            schema=schema,
            separator=self.form,
            quote_char='"' if quoted else None,
            columns=sorted(request.dtypes) if request.wanted_only else None,
            raise_if_empty=False,
        )
        if request.wanted_only or not (spare := list(schema)[request.width :]):
            return cells
        filled = pl.any_horizontal(pl.col(spare).str.strip_chars() != "").fill_null(False)
        return cells.with_columns(filled.alias(OVERFLOW)).drop(spare)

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
        """A note may run over lines. But a cell with a row's worth of separators has swallowed that row."""
        text = pl.col(pl.String, pl.Categorical).cast(pl.String)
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
        before, last = (next(self._reader(iter([line])), []) for line in (lines[0], lines[-1]))
        whole_before = len(before) >= width or len(lines) == 1
        remark = re.match(r'"?(#|`|(grand )?total|note|source|exported)', lines[-1], re.I)
        if whole_before and len(last) < width and "".join(last).strip() and not remark:
            raise NitroledgerError(
                f"{self.place} stops part-way through row {row}, so it seems to be cut short. "
                "Save or download it again. If the row is whole, end it with a line break."
            )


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
