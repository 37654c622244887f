"""Tells records that would go uncounted from the other things that lie in a farm's folder."""

import re
from pathlib import Path

from pipeline import spellings
from pipeline.intake.layout import Layout
from pipeline.normalize import products
from schemas import records

_NOT_WHAT_WAS_DONE = re.compile(
    r"(?<![a-z])(plan(s|ned)?|recommend[a-z]*|budgets?|quotes?|prices|pricing|price.?lists?|analys[ei]s"
    r"|(soil|tissue|manure|lab).?(test|sampl)[a-z]*)(?![a-z])",
    re.I,
)
_OTHER_INPUT = re.compile(r"spray|cide|chem|seed|lime", re.I)
_DOCUMENTS = (".pdf", ".doc", ".docx", ".odt", ".rtf", ".md", ".eml", ".msg", ".jpg", ".jpeg", ".png", ".heic")


def is_about_something_else(name: str) -> bool:
    """A plan, a price list or a lab's report, which may have the very columns of a record."""
    return bool(_NOT_WHAT_WAS_DONE.search(name))


def names_another_input(name: str) -> bool:
    return bool(_OTHER_INPUT.search(name))


def is_document(path: Path) -> bool:
    return path.suffix.lower() in _DOCUMENTS


def has_substance(layout: Layout) -> bool:
    """Whether the header has more of the table than the field and year that any farm's sheet has."""
    if all(name.endswith("unit") for name in layout.missing):
        return True
    return layout.table is records.APPLICATIONS and ("product" not in layout.missing or shows_fertilizer(layout))


def shows_fertilizer(layout: Layout) -> bool:
    """Whether the first rows name a product with N in it, or give an amount of N."""
    headings = layout.headings.values()
    if any(h.column.name == "n_pct" or (h.nitrogen and not (h.last_resort and layout.missing)) for h in headings):
        return True
    if layout.grid.form == "parquet":
        return not layout.missing  # its head holds no rows to judge by
    identifiers = {at for at, heading in layout.headings.items() if heading.column.name == "field_id"}
    rows = layout.grid.head()[layout.first_row - 1 :]
    cells = {text for row in rows for at, text in enumerate(row[:50]) if text and at not in identifiers}
    if any(" N" in (spellings.unit(text) or "") for text in cells):
        return True
    return any(map(products.is_source_of_n, cells))
