"""Works out from the cells, titles and names what is under a heading that does not say."""

import re

from pipeline import spellings
from pipeline.intake import names
from pipeline.intake.headers import read_heading
from pipeline.intake.shapes.labels import read_labelled
from pipeline.intake.shapes.sheets import Block
from pipeline.normalize import products
from schemas import words
from schemas.records import APPLICATIONS, SEASONS

_BARE_YEAR = re.compile(rf"\s*({names.YEAR.pattern})\s*(\(.*\))?\s*")
_KIND = re.compile(r"\b(source|type)\s*$", re.I)
_AMOUNT = re.compile(r"\s*[\d.,]+\s*(.*)")


def explained_header(block: Block) -> tuple[str, ...]:
    header = _with_years_explained(block)
    vague = [at for at, text in enumerate(header) if _KIND.search(text)]
    return _with_products_named(block, header, vague) if vague else header


def _with_products_named(block: Block, header: tuple[str, ...], vague: list[int]) -> tuple[str, ...]:
    """`Source` or `Type` heads the product, if its cells are products and no other column gives them."""
    read = (read_labelled(APPLICATIONS, text) for text in header if text)
    have = {each.labels for each in read if each and each.heading.column.name == "product"}
    named = list(header)
    for at in vague if not block.page.description.get("columns") else ():
        text = _KIND.sub("product", header[at])
        found, cells = read_labelled(APPLICATIONS, text), set(block.cells(at)[:50]) - {""}
        known = [
            cell for cell in cells if products.is_source_of_n(cell) and not spellings.meanings(cell, words.SOURCES)
        ]
        if found and found.labels not in have and len(known) * 2 > len(cells):
            named[at] = text
    return tuple(named)


def _with_years_explained(block: Block) -> tuple[str, ...]:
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
    # The unit must then be in a column, a cell or the settings.
    beside = (read_heading(APPLICATIONS, text, {}) for text in block.header if text)
    has_product = any(heading and heading.column.name == "product" for heading in beside)
    return "rate" if has_product or block.page.tables_named == {"applications"} else None
