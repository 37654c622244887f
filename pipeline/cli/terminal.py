"""Printing to a terminal, with users' text kept as text."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from typing import TextIO

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table

from pipeline.wording import printable


def console(*, stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def print_lines(text: str, file: TextIO | None = None) -> None:
    print("\n".join(printable(line) for line in text.split("\n")), file=file)


def print_csv(text: str) -> None:
    """A file or a program gets the exact text. A terminal would obey control characters, so it is shown them."""
    sys.stdout.write("\n".join(map(printable, text.split("\n"))) if sys.stdout.isatty() else text)


def cell(value: object, decimals: int = 3) -> str:
    if isinstance(value, float):
        return f"{value:.3g}" if 0 < abs(value) < 10**-decimals * 10 and decimals > 1 else f"{value:,.{decimals}f}"
    if isinstance(value, list):
        return ", ".join(cell(item, decimals) for item in value)
    return "" if value is None else printable(str(value))


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[object]], *, decimals: int = 3, right: Iterable[int] = ()
) -> None:
    """Numbers, and the columns at `right`, align right. Long text wraps; no cell is ever cut short."""
    rows = list(rows)
    cells = [[cell(value, decimals) for value in row] for row in rows]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    least_width = 0
    for index, name in enumerate(header):
        numeric = index in right or any(type(row[index]) in (int, float, Decimal) for row in rows)
        texts = [printable(name), *(row[index] for row in cells)]
        width = max(min(cell_len(text), 30) for text in texts)
        table.add_column(texts[0], justify="right" if numeric else "left", min_width=width, overflow="fold")
        least_width += width + 2
    for row in cells:
        table.add_row(*row)
    out = console()
    out.width = max(out.width, least_width)
    out.print(table, crop=False)


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """Gives a function that shows the current stage, on a terminal only."""
    if not sys.stderr.isatty():
        yield lambda stage: None
        return
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = (SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn())
    with Progress(*columns, console=console(stderr=True), transient=True) as display:
        task = display.add_task("Starting")
        yield lambda stage: display.update(task, description=stage)
