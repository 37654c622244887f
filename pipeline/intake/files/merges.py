"""Gives each cell of a merged block what the block shows."""

from collections import defaultdict
from collections.abc import Sequence

import polars as pl

from pipeline.intake.cells.outcome import BLANKS
from pipeline.intake.files.grid import MERGED_CELL, Merge


def unmerged(cells: pl.DataFrame, merges: Sequence[Merge], first_row: int, amounts: frozenset[int]) -> pl.DataFrame:
    """Fill in the cells of each merged block.

    A name, word or flag counts for every cell. An amount may be for each or for all, so it is marked instead.
    """
    columns = cells.get_columns()
    texts: dict[int, dict[int, str]] = defaultdict(dict)
    for top, left, bottom, right in merges:
        if top + 1 < first_row or top >= len(cells) or left >= len(columns):
            continue
        if (shown := columns[left][top]) is None or shown.strip().lower() in set(BLANKS) - {"none"}:
            continue
        # A line of text across an otherwise empty row is a title or a remark.
        if top == bottom and sum(cell is not None for cell in cells.row(top)) == 1:
            continue
        for position in range(left, min(right + 1, len(columns))):
            text = MERGED_CELL if left in amounts or position in amounts else shown
            texts[position] |= dict.fromkeys(range(top + (position == left), min(bottom + 1, len(cells))), text)
    filled = (columns[at].clone().scatter(list(of), list(of.values())) for at, of in texts.items() if of)
    return cells.with_columns(filled)
