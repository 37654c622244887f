"""Words from a fixed list, flags, and names such as a product's."""

from collections.abc import Mapping

import polars as pl

from pipeline import spellings
from pipeline.intake.cells.outcome import BLANKS, SPACES, Outcome, by_distinct
from pipeline.intake.files.grid import MARKED_CELLS
from pipeline.normalize.products import DECLARING_NO_N
from schemas.columns import Column, Kind

FLAG_WORDS = ("yes", "no")
_TICKS = {"✓": "yes", "✔": "yes", "☑": "yes", "☒": "yes", "√": "yes", "☐": "no", "1.0": "yes", "0.0": "no"}
_MOST_LISTED = 12
# A column with more distinct faults than this holds something else, and suggestions would only be slow.
_MOST_SUGGESTED = 50


class WordReader:
    def __init__(self, column: Column, own_words: Mapping[str, str]) -> None:
        """`own_words` are the firm's, from its settings."""
        self._column = column
        self._words = FLAG_WORDS if column.kind is Kind.FLAG else column.words
        self._own = {own_key(theirs): ours for theirs, ours in own_words.items()}
        self._suggested = 0
        self._known: dict[str, tuple[str | None, str | None, str | None]] = {}

    def __call__(self, cells: pl.Series) -> Outcome:
        if cells.dtype == self._column.dtype and self._column.kind is not Kind.NAME and not self._own:
            return Outcome(cells)
        if self._column.kind is Kind.FLAG and cells.dtype == pl.String and not self._own:
            yes = cells == "yes"
            if (yes | (cells == "no")).all():
                return Outcome(yes)
        return by_distinct(cells, self._read)

    def _read(self, texts: pl.Series) -> pl.DataFrame:
        self._known = {text: self._known.get(text) or self._word(text) for text in texts}
        values, codes, messages = zip(*(self._known[text] for text in texts), strict=True) if len(texts) else [()] * 3
        words = pl.Series("value", values, pl.String)
        words = words == "yes" if self._column.kind is Kind.FLAG else words.cast(self._column.dtype)
        return pl.DataFrame([words, pl.Series("code", codes, pl.String), pl.Series("message", messages, pl.String)])

    def _word(self, typed: str) -> tuple[str | None, str | None, str | None]:
        """The word, or else the code and message of the fault."""
        text = typed.strip(SPACES)
        text = self._own.get(own_key(text), text) if self._own else text
        blank = text.lower() in BLANKS
        if text in MARKED_CELLS:
            return None, "unreadable", "This cell has no value."
        if self._column.kind is Kind.NAME:
            return None if blank and text.lower() != "none" else text, None, None
        found = spellings.meanings(_TICKS.get(text, text), self._words)
        # A bare gallon has many spellings, and one pair says which gallon they all are.
        if len(found) == 1 and "gal" in found[0] and found[0] in self._own:
            found = spellings.meanings(self._own[found[0]], self._words)
        if len(found) == 1 or blank:
            return next(iter(found), None), None, None
        if found:
            return None, "ambiguous_word", f"This could be {' or '.join(found)}. Write which."
        if self._column.kind is Kind.FLAG:
            return None, "unreadable", "This cannot be read. Write yes or no."
        return None, "unknown_word", self._cure(text)

    def _cure(self, text: str) -> str:
        listed = f"Use one of: {', '.join(self._words)}."
        if "kg" in self._words and len(self._words) > _MOST_LISTED:
            amounts = ", ".join(word for word in self._words if "/" not in word)
            sprays = f" {DECLARING_NO_N}" if self._column.name == "rate_unit" else ""
            if "kg/ha" not in self._words:
                return f"This unit is not known here. Use one of {amounts}."
            # The nearest spelling of a unit is often another unit.
            return (
                f"This unit is not known here. Use one of {amounts}; add /ha or /ac unless it is for the whole field."
                + sprays
            )
        self._suggested += 1
        known = {spelled: " or ".join(words) for spelled, words in spellings.vocabulary(self._words).items()}
        if self._suggested <= _MOST_SUGGESTED and (suggestion := spellings.nearest(text, known)):
            other = " If it is not in our list, write other." if "other" in self._words else ""
            return f"This word is not known. Did you mean {suggestion}?{other}"
        return f"This word is not known. {listed}"


def own_key(text: str) -> str:
    """Give the key of a firm's own word. Case and spacing do not count, but punctuation does: 4.6 is not 46."""
    return " ".join(text.casefold().split())
