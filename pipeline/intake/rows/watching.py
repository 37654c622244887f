"""Keeps enough of a large sheet's unread columns, batch by batch, to judge them as a small sheet's are judged."""

import polars as pl

from pipeline.errors import NitroledgerError
from pipeline.intake.cells.outcome import as_text
from pipeline.intake.shapes import hazards, unread
from pipeline.intake.shapes.choosing import Choice

# Of a column with more distinct cells than this, the first stand for the rest, beside those with a telling word.
_MOST_CELLS_JUDGED = 2_000


class Watch:
    def __init__(self, choice: Choice, positions: list[int]) -> None:
        self._choice = choice
        self._cells: dict[int, set[str]] = {at: set() for at in positions}

    def see(self, batch: pl.DataFrame) -> None:
        for at, kept in self._cells.items():
            if str(at) not in batch.columns:
                continue
            texts = as_text(batch[str(at)]).unique(maintain_order=True).fill_null("").str.strip_chars()
            if "" not in kept and (texts == "").any() and _is_blank_in_a_record(batch, str(at)):
                kept.add("")
            texts = texts.filter(texts != "")
            heading = self._choice.block.header[at]
            if len(kept) < _MOST_CELLS_JUDGED or hazards.is_telling(heading) or not heading.strip():
                kept.update(texts.head(_MOST_CELLS_JUDGED))
            kept.update(texts.filter(texts.str.contains(hazards.TELLING_CELL)).head(_MOST_CELLS_JUDGED))

    def judge(self) -> None:
        """Once every batch has been seen."""
        if troubles := list(unread.in_cells(self._choice, self._cells)):
            raise NitroledgerError("\n".join(trouble.message for trouble in troubles))


def _is_blank_in_a_record(batch: pl.DataFrame, name: str) -> bool:
    blank = as_text(batch[name]).fill_null("").str.strip_chars() == ""
    filled = pl.sum_horizontal(pl.col(r"^\d+$").is_not_null())
    return bool(batch.select((blank & (filled >= unread.CELLS_OF_A_RECORD)).any()).item())
