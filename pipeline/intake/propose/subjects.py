"""Guesses from a sheet's names and products that it is of plans, tests or sprays, and not of passes that were made.

A wrong guess loses nothing, since a sheet that is not read is asked about.
"""

import re
from collections.abc import Sequence
from functools import lru_cache

from pipeline import spellings
from pipeline.intake import names
from pipeline.intake.propose.pages import Block, Source
from pipeline.intake.unread.alarming_words import names_n
from pipeline.normalize import products

_PLANNED = r"plan|plans|planned|planning|recommend\w*|recs?|budgets?|quotes?|proposed|prescriptions?|rx|targets?"
_A_PLAN = re.compile(rf"\b({_PLANNED}|invoices?|purchases?|orders?|bookings?|sales)\b")
_AN_EXAMPLE = re.compile(r"\b(examples?|mrtn|what if|scenarios?)\b|^sample$")
_NOT_APPLIED_N = re.compile(
    rf"\b({_PLANNED}|soil|tissue|residual|credits?|carry ?over|removal|removed|uptake|goal|need|requirement|nue"
    r"|balance|efficiency|prices?|costs?|usd|dollars?|date|day|time|timing|method|placement|supplier|dealer|retailer"
    r"|ppm|y n)\b"
)
# A grower may be named Price, and a farm Black Soil or Lime Creek, so one such word tells only as the whole name.
_A_TEST = re.compile(r"\b(soil|tissue|manure|lab) (test|sampl|result|nitr|n\b)|\banalys[ei]s\b|^(soils?|tissue)$")
_SPRAYS = re.compile(r"\b(spray\w*|\w+cides?|chemicals?|seeding)\b|^(seeds?|lime|water|irrigation|chem)$")
_NO_FERTILIZER = re.compile(r"\b(spray\w*|\w+cides?|chem\w*|seeds?|seeding|lime|water|irrigation|glyphosate|roundup)\b")
_OF_A_PASS = re.compile(rf"\b({names.TIMING}|rates?|applied|app|application|dose|pass)\b")


def is_about_something_else(label: str) -> bool:
    """Tell whether a heading or banner makes the amounts under it other than N that was applied."""
    return bool(_NOT_APPLIED_N.search(_plain(label)))


def is_a_plan(block: Block) -> bool:
    """Tell whether a name or a title says that the rows are of what was meant or bought, and not of what was done."""
    if block.page.description.is_told or block.page.table:
        return False
    titles = (title for title in block.titles if len(title) < 60 and ":" not in title)
    is_an_example = _AN_EXAMPLE.search(_plain(block.page.parts[-1]))
    return bool(is_an_example) or any(_A_PLAN.search(_plain(name)) for name in (*block.page.parts, *titles))


def is_a_test_or_spray(block: Block, sources: Sequence[Source]) -> bool:
    """Tell soil tests, seed and sprays from fertilizer, which is recorded in the same columns."""
    if not sources or block.page.own_table == "applications" or any(source.group.labels for source in sources):
        return False
    group = sources[0].group
    product_cells = sources[0].cells("product")
    if any(products.is_source_of_n(cell) or names_n(cell) for cell in product_cells):
        return "rate" not in group.positions and _is_a_test(block)
    if "rate" in group.headings and group.headings["rate"].of_nitrogen:
        return _is_a_test(block) and not _OF_A_PASS.search(_plain(block.header[group.positions["rate"]]))
    if block.grid or any(" N" in (spellings.unit(text) or "") for text in sources[0].cells("rate_unit")):
        return False
    if _SPRAYS.search(_subject(block)) and not names_n(_subject(block)):
        return True
    return bool(product_cells) and all(_NO_FERTILIZER.search(_plain(cell)) for cell in product_cells)


def _is_a_test(block: Block) -> bool:
    by_columns = any(_plain(heading).split(" ")[0] in ("ph", "om", "cec") for heading in block.header)
    return by_columns or any(_A_TEST.search(name) for name in (_subject(block), *map(_plain, block.titles[:3])))


def _subject(block: Block) -> str:
    """Give the nearest name that says more than a year."""
    parts = reversed(block.page.parts[-2:])
    name = next((part for part in parts if names.own_words(part) or names.tables_named(part)), "")
    return _plain(names.YEAR.sub(" ", name))


@lru_cache(maxsize=1 << 14)
def _plain(text: str) -> str:
    return " ".join(spellings.tokens(re.sub(r"(?<=[a-z]{2})(?=[A-Z])|['’]s\b", " ", text).replace("$", " dollars ")))
