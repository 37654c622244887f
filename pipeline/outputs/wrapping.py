"""Wraps and pads text by the screen columns that its characters take, which `textwrap` does not know."""

import re

from rich.cells import cell_len, chop_cells


def wrapped(text: str, width: int, hang: int = 0) -> list[str]:
    """Break text between words, with later lines indented by `hang`. A word too long for a line is cut."""
    lines = [""]
    for gap, word in re.findall(r"( *)([^ ]+)", text):
        pieces = chop_cells(word, width - hang) if cell_len(word) > width - hang else [word]
        for piece in pieces:
            if lines[-1] and cell_len(lines[-1] + gap + piece) > width:
                lines.append(" " * hang + piece)
            else:
                lines[-1] += gap + piece
    return lines


def padded(text: str, width: int, right: bool) -> str:
    gap = " " * (width - cell_len(text))
    return gap + text if right else text + gap
