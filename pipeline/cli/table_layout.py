"""Lays out a table's text for a screen of some width. No word is ever cut."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest

from rich.cells import cell_len

from pipeline.outputs.wrapping import padded, wrapped

GAP = 2
# A cell of several words is not wrapped to less than this, while the table has another way to fit.
_COMFORTABLE = 30


def widths_for(header: Sequence[str], rows: Sequence[Sequence[str]], right: Sequence[bool], screen: int) -> list[int]:
    """Choose widths that fit: wrap headings, then narrow the widest text, whose long names get their own lines."""
    cells = [[row[index] for row in rows] for index in range(len(header))]
    widths = [max([_longest_word(name), *map(_least_width, own)]) for name, own in zip(header, cells, strict=True)]
    spare = screen - sum(widths) - GAP * (len(widths) - 1)
    if spare < 0:
        widest = max(range(len(widths)), key=lambda index: (not right[index], widths[index]))
        room = widths[widest] + spare
        if right[widest] or room < cell_len(header[widest]):
            return _headed(header, widths)
        fitting = (min(cell_len(text), room) for text in cells[widest] if _longest_word(text) <= room)
        widths[widest] = max([cell_len(header[widest]), *fitting])
        spare = room - widths[widest]
    if (more := sum(headed := _headed(header, widths)) - sum(widths)) <= spare:
        widths, spare = headed, spare - more
    wanted = [
        max((cell_len(text) - width for text in own if _longest_word(text) <= width), default=0)
        for width, own in zip(widths, cells, strict=True)
    ]
    wrapping = sorted((more, index) for index, more in enumerate(wanted) if more > 0)
    for done, (more, index) in enumerate(wrapping):
        share = min(more, spare // (len(wrapping) - done))
        widths[index] += share
        spare -= share
    return widths


def lines_of(
    row: Sequence[str], widths: Sequence[int], right: Sequence[bool], above: Sequence[str] = ()
) -> Iterator[str]:
    """Lay out a row. A name too long for its column stands on a line before it, unless the row `above` has it too."""
    folded = []
    for index, (text, width) in enumerate(zip(row, widths, strict=True)):
        if _longest_word(text) <= width:
            folded.append(wrapped(text, width))
            continue
        if not above or above[index] != text:
            yield " " * (sum(widths[:index]) + GAP * index) + text
        folded.append([""])
    for parts in zip_longest(*folded, fillvalue=""):
        yield (" " * GAP).join(map(padded, parts, widths, right)).rstrip()


def _headed(header: Sequence[str], widths: Sequence[int]) -> list[int]:
    """Widen the columns until every heading stands on one line."""
    return [max(width, cell_len(name)) for width, name in zip(widths, header, strict=True)]


def _least_width(text: str) -> int:
    return max(_longest_word(text), min(cell_len(text), _COMFORTABLE))


def _longest_word(text: str) -> int:
    return max(map(cell_len, text.split(" ")))
