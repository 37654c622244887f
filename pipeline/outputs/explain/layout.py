"""Lines for a terminal: wrapped text, and tables whose headers fold so that they stay narrow."""

import re
import textwrap
from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Any

from rich.cells import cell_len
from rich.text import Text

from pipeline.cli.terminal import console, printable
from pipeline.equations.text import value_text
from pipeline.outputs.explain.branches import DIGITS
from pipeline.outputs.explain.steps import Data

_WIDEST = 120
_HEADER_WIDTH = 11


class Lines:
    def __init__(self) -> None:
        self._console = console()
        self.width = max(60, min(self._console.width, _WIDEST)) if self._console.is_terminal else _WIDEST
        self._text = Text()

    def add(self, text: str = "", indent: int = 0, style: str = "", hang: int = 2) -> None:
        lines = textwrap.wrap(
            printable(text),
            self.width,
            initial_indent=" " * indent,
            subsequent_indent=" " * (indent + hang),
            break_long_words=False,
            break_on_hyphens=False,
        )
        self._text.append("\n".join(lines) + "\n", style)

    def heading(self, text: str) -> None:
        self.add()
        self.add(text, style="bold underline")

    def table(
        self, header: Sequence[str], rows: Sequence[Sequence[str]], right: Sequence[bool], indent: int = 2
    ) -> None:
        cells = [[printable(cell) for cell in row] for row in rows]
        widths = [max(cell_len(row[index]) for row in cells) for index in range(len(header))]
        folded = [_folded(name, max(width, _HEADER_WIDTH)) for name, width in zip(header, widths, strict=True)]
        widths = [max(width, *map(len, lines)) for width, lines in zip(widths, folded, strict=True)]
        height = max(map(len, folded))
        top = list(zip(*([""] * (height - len(lines)) + lines for lines in folded), strict=True))
        for number, row in enumerate([*top, *cells]):
            gaps = (" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
            line = "  ".join(
                gap + cell if to_right else cell + gap for cell, gap, to_right in zip(row, gaps, right, strict=True)
            )
            self._text.append(f"{' ' * indent}{line}".rstrip() + "\n", "dim" if number < height else "")

    def causes(self, causes: list[Data], indent: int) -> None:
        for place, own in groupby(causes, lambda cause: cause["place"]):
            self.add(f"- {place + ': ' if place else ''}{'; '.join(cause['fact'] for cause in own)}", indent)

    def more(self, count: int, indent: int) -> None:
        if count > 0:
            self.add(f"and {count:,} more, which --json lists", indent, "dim")

    def print(self) -> None:
        self._console.print(self._text, soft_wrap=True, end="")


def shown(value: Any, blank: str = "blank", digits: int = DIGITS) -> str:
    return blank if value is None else value_text(value, digits)


def cited(clause: str) -> str:
    return f" [{clause}]" if clause else ""


def grouped(items: list[Any], key: Callable[[Any], Any]) -> dict[Any, list[Any]]:
    groups: dict[Any, list[Any]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def _folded(name: str, width: int) -> list[str]:
    lines = [""]
    for word in re.split("(?<=_)", name):
        if lines[-1] and len(lines[-1] + word) > width:
            lines.append("")
        lines[-1] += word
    return lines
