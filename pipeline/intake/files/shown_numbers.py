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

    A whole unit is kept, and is compared with the others when the cell is typed. Only a bare gallon may be a part.
    """
    words, unit = set(spellings.tokens(label)), spellings.unit(label) or ""
    is_gallons = unit.startswith("gal")
    if not words or label == "%" or spellings.content_unit(label) or (unit and label[0] != "/" and not is_gallons):
        return False

    def is_part_of(text: str) -> bool:
        others = set(spellings.tokens(text))
        return words <= others and (not is_gallons or bool(others & {"us", "imp", "imperial"}))

    above = columns[position].head(min(rows[0], limits.HEADER_ROW)).drop_nulls()
    if any(is_part_of(text) for text in above if not text[:1].isdigit()):
        return True
    if position + 1 == len(columns):
        return False
    return all(text and spellings.unit(text) and is_part_of(text) for text in columns[position + 1][rows].unique())
