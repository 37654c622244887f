"""Printing to a terminal, with users' text kept as text."""

import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from typing import TextIO

from rich.console import Console

from pipeline.cli import table_layout
from pipeline.wording import printable


def console(*, stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def print_lines(text: str, file: TextIO | None = None) -> None:
    print("\n".join(printable(line) for line in text.split("\n")), file=file)


def print_csv(text: str) -> None:
    """Print the exact text to a file or a program. A terminal is shown control characters, which it would obey."""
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
    """Print a table that fits the screen and cuts no cell short. Numbers, and the columns at `right`, align right."""
    rows = list(rows)
    names, cells = [printable(name) for name in header], [[cell(value, decimals) for value in row] for row in rows]
    numeric = [at in right or any(type(row[at]) in (int, float, Decimal) for row in rows) for at in range(len(names))]
    out = console()
    widths = table_layout.widths_for(names, cells, numeric, out.width)
    out.print("\n".join(table_layout.lines_of(names, widths, numeric)), style="bold", soft_wrap=True)
    print("─" * (sum(widths) + table_layout.GAP * (len(widths) - 1)))
    for above, row in zip([[], *cells], cells, strict=False):
        print(*table_layout.lines_of(row, widths, numeric, above), sep="\n")


def print_wrapped(text: str, most_lines: int | None = None) -> None:
    """Print an item of a list, indented. A name is not broken at its hyphens."""
    whole_words = textwrap.TextWrapper(
        console().width, "  ", "    ", break_long_words=False, break_on_hyphens=False, max_lines=most_lines
    )
    print(whole_words.fill(printable(text)))


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """Give a function that shows the current stage, on a terminal only."""
    if not sys.stderr.isatty():
        yield lambda stage: None
        return
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    parts = (SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn())
    with Progress(*parts, console=console(stderr=True), transient=True) as display:
        task = display.add_task("Starting")
        yield lambda stage: display.update(task, description=stage)
