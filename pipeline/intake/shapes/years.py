"""Works out what is under headings that are only years."""

import re

from pipeline import spellings
from pipeline.intake import names
from pipeline.intake.headers import read_heading
from pipeline.intake.shapes.sheets import Block
from schemas import words
from schemas.records import APPLICATIONS, SEASONS

_BARE_YEAR = re.compile(rf"\s*({names.YEAR.pattern})\s*(\(.*\))?\s*")
_AMOUNT = re.compile(r"\s*[\d.,]+\s*(.*)")


def with_years_explained(block: Block) -> tuple[str, ...]:
    """The header, with `2023` read as `2023 crop`, say, where the cells, a title or a name show that."""
    years = {at: found for at, text in enumerate(block.header) if (found := _BARE_YEAR.fullmatch(text))}
    if not years or "{year}" in str(block.page.description.said):
        return block.header
    cells = {text for row in block.rows[:50] for at, text in enumerate(row) if at in years and spellings.key(text)}
    if not (meaning := _by_cells(cells) or _by_names(block)):
        return block.header
    named = {at: f"{found[1]} {meaning} {found[2] or ''}".strip() for at, found in years.items()}
    return tuple(named.get(at, text) for at, text in enumerate(block.header))


def _by_cells(cells: set[str]) -> str | None:
    if sum(bool(spellings.meanings(text, words.CROPS)) for text in cells) * 2 > len(cells):
        return "crop"
    units = {spellings.unit(found[1]) or "" for text in cells if (found := _AMOUNT.fullmatch(text))}
    if units and all(" N" in unit for unit in units):
        return "rate"
    return "yield" if units and all(unit.startswith("bu") for unit in units) else None


def _by_names(block: Block) -> str | None:
    for name in (*reversed(block.titles), *reversed(block.page.parts)):
        # `Smith - Yields (bu/ac)` is tried from each word on.
        for start in re.finditer(r"\b\w", name[:120]):
            text = re.sub(r"(?i)\b(yield|rate)s\b", r"\1", names.YEAR.sub("", name[start.start() :]))
            for table, column in ((SEASONS, "yield"), (APPLICATIONS, "rate")):
                heading = read_heading(table, text, {})
                if heading and heading.column.name == column and (column == "yield" or heading.of_nitrogen):
                    return text
    return None
