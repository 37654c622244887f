"""Rewrites a sheet's formatted numbers as the text that a person sees."""

from collections.abc import Mapping, Sequence

import polars as pl

from pipeline import spellings
from pipeline.intake import limits
from pipeline.intake.files.number_formats import look_of
from pipeline.intake.files.sheet_marks import Cell, by_column


def show_formats(columns: Sequence[pl.Series], formatted: Mapping[str, list[Cell]], height: int) -> None:
    """Change the columns in place. `formatted` has the cells of each format's code."""
    for code, cells in formatted.items():
        for position, rows in by_column(cells, height, len(columns)).items():
            values = columns[position][rows]
            looks = {text: look_of(code, text) for text in values.drop_nulls().unique()}
            repeats = {
                unit for unit in {look.unit for look in looks.values()} if _repeats(unit, columns, position, rows)
            }
            shown = {
                text: (look._replace(unit="") if look.unit in repeats and look.scale == 1 else look).applied_to(text)
                for text, look in looks.items()
            }
            columns[position].scatter(rows, values.replace(shown))


def _repeats(label: str, columns: Sequence[pl.Series], position: int, rows: list[int]) -> bool:
    """Tell whether a label such as `N` or `/ac` only repeats part of the heading, or of the unit in the next cell.

    A whole unit is always kept, and is compared with the others when the cell is typed.
    """
    words = set(spellings.tokens(label))
    if not words or label == "%" or spellings.content_unit(label) or (spellings.unit(label) and label[0] != "/"):
        return False
    above = columns[position].head(min(rows[0], limits.HEADER_ROW)).drop_nulls()
    if any(words <= set(spellings.tokens(text)) for text in above if not text[:1].isdigit()):
        return True
    if position + 1 == len(columns):
        return False
    beside = columns[position + 1][rows].unique()
    return all(text and spellings.unit(text) and words <= set(spellings.tokens(text)) for text in beside)
