"""Keeps enough of a large sheet's unread columns, batch by batch, to judge them as a small sheet's are judged."""

import polars as pl

from pipeline.errors import NitroledgerError
from pipeline.intake.cells.outcome import as_text
from pipeline.intake.shapes import hazards, unread
from pipeline.intake.shapes.choosing import Choice

# Of a column with more distinct cells than this, the first stand for the rest, beside those that may be telling.
_MOST_CELLS_JUDGED = 2_000
_MOST_WORDINGS_JUDGED = 50_000


class Watch:
    def __init__(self, choice: Choice, positions: list[int]) -> None:
        self._choice = choice
        self._cells: dict[int, set[str]] = {at: set() for at in positions}
        self._by_wording: dict[int, dict[str, str]] = {at: {} for at in positions}
        # Every cell under these headings may matter.
        self.telling = [at for at in positions if hazards.is_telling(choice.block.header[at])]
        # The columns that are read show whether a row with a blank is a record.
        read = (at for source in choice.sources if positions for at in source.group.positions.values())
        self.positions = frozenset((*positions, *read))

    def see(self, batch: pl.DataFrame) -> None:
        for at, kept in self._cells.items():
            if str(at) not in batch.columns or batch[str(at)].dtype.is_temporal():
                continue
            texts = as_text(batch[str(at)]).unique(maintain_order=True).fill_null("").str.strip_chars()
            if "" not in kept and (texts == "").any() and _is_blank_in_a_record(batch, str(at)):
                kept.add("")
            texts = texts.filter(texts != "")
            room = max(0, _MOST_CELLS_JUDGED - len(kept))
            kept.update(texts.head(room))
            self._keep_telling(at, texts.slice(room))

    def _keep_telling(self, at: int, texts: pl.Series) -> None:
        """One cell stands for all that differ from it only in their figures, such as tickets' numbers."""
        if at not in self.telling and self._choice.block.header[at].strip():
            texts = texts.filter(texts.str.contains(hazards.TELLING_CELL))
        kept, wordings = self._by_wording[at], texts.str.replace_all(r"\d*[1-9]\d*", "9")
        if len(kept) < _MOST_WORDINGS_JUDGED:
            first = wordings.is_first_distinct()
            for wording, text in zip(wordings.filter(first), texts.filter(first), strict=True):
                kept.setdefault(wording, text)

    def judge(self) -> None:
        """Once every batch has been seen."""
        cells = {at: {*kept, *self._by_wording[at].values()} for at, kept in self._cells.items()}
        if troubles := list(unread.in_cells(self._choice, cells)):
            raise NitroledgerError("\n".join(trouble.message for trouble in troubles))


def _is_blank_in_a_record(batch: pl.DataFrame, name: str) -> bool:
    blank = as_text(batch[name]).fill_null("").str.strip_chars() == ""
    filled = pl.sum_horizontal(pl.col(r"^\d+$").is_not_null())
    return bool(batch.select((blank & (filled >= unread.CELLS_OF_A_RECORD)).any()).item())
