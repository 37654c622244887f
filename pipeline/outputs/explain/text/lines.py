"""Lines of at most 80 columns: wrapped text, and tables that fold their headers and split to fit."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import Any

from rich.cells import cell_len
from rich.text import Text

from pipeline.equations.text import value_text
from pipeline.outputs.explain.branches import DIGITS
from pipeline.outputs.explain.steps import Data
from pipeline.outputs.wrapping import padded, wrapped
from pipeline.wording import printable

WIDTH = 80
_HEADER_WIDTH = 11
_WIDEST_CELL = 30
_GAP = 2


class Lines:
    def __init__(self) -> None:
        self.text = Text()

    def add(self, text: str = "", indent: int = 0, style: str = "", hang: int = 2) -> None:
        for line in wrapped(" " * indent + printable(text), WIDTH, indent + hang):
            self.text.append(line + "\n", style)

    def beside(self, label: str, text: str, indent: int, style: str = "") -> None:
        """Add text that starts at `indent`, with a label in the margin."""
        first, *rest = wrapped(label.ljust(indent) + printable(text), WIDTH, indent)
        self.text.append(first[: len(label)], "bold")
        self.text.append("\n".join([first[len(label) :], *rest]) + "\n", style)

    def heading(self, text: str) -> None:
        self.add()
        self.add(text, style="bold underline")

    def table(
        self,
        header: Sequence[str],
        rows: Sequence[Sequence[str]],
        right: Sequence[bool],
        indent: int = 2,
        naming: int = 1,
    ) -> None:
        """Add a table. Columns that do not fit go in a further one, which repeats the first `naming` columns."""
        cells = [[wrapped(printable(cell), _WIDEST_CELL) for cell in row] for row in rows]
        widths = [max(cell_len(line) for row in cells for line in row[index]) for index in range(len(header))]
        top = [_folded_name(name, max(width, _HEADER_WIDTH)) for name, width in zip(header, widths, strict=True)]
        widths = [max(width, *map(len, lines)) for width, lines in zip(widths, top, strict=True)]
        for block in _columns_that_fit(widths, naming, WIDTH - indent):
            height = max(len(top[index]) for index in block)
            raised = [[""] * (height - len(lines)) + lines for lines in top]
            for row in (raised, *cells):
                for number in range(max(len(row[index]) for index in block)):
                    parts = (padded("".join(row[at][number : number + 1]), widths[at], right[at]) for at in block)
                    line = " " * indent + (" " * _GAP).join(parts)
                    self.text.append(line.rstrip() + "\n", "dim" if row is raised else "")

    def causes(self, causes: list[Data], indent: int) -> None:
        for place, own in groupby(causes, lambda cause: cause["place"]):
            self.add(f"- {place + ': ' if place else ''}{'; '.join(cause['fact'] for cause in own)}", indent)

    def more(self, count: int, indent: int) -> None:
        if count > 0:
            self.add(f"and {count:,} more, which --json lists", indent, "dim")


def shown(value: Any, blank: str = "blank", digits: int = DIGITS) -> str:
    return blank if value is None else value_text(value, digits)


def cited(clause: str) -> str:
    return f" [{clause}]" if clause else ""


def grouped(items: list[Any], key: Callable[[Any], Any]) -> dict[Any, list[Any]]:
    groups: dict[Any, list[Any]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def _columns_that_fit(widths: list[int], naming: int, room: int) -> Iterator[list[int]]:
    block = list(range(naming))
    for index in range(naming, len(widths)):
        if len(block) > naming and sum(widths[at] + _GAP for at in block) + widths[index] > room:
            yield block
            block = list(range(naming))
        block.append(index)
    yield block


def _folded_name(name: str, width: int) -> list[str]:
    lines = [""]
    for word in re.split("(?<=_)", name):
        if lines[-1] and len(lines[-1] + word) > width:
            lines.append("")
        lines[-1] += word
    return lines
