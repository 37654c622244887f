"""Judges a sheet or a file by its names, titles and cells."""

import re
from collections.abc import Collection, Sequence

from pipeline import spellings
from pipeline.intake import names
from pipeline.intake.shapes.hazards.words import (
    AMOUNT_OF_N_CELL,
    FIGURE,
    NOT_APPLIED_N,
    NOT_MADE_CELL,
    NOT_N,
    OF_A_PASS,
    OF_N,
    OTHER_INPUT,
    PER_AREA,
    PLANNED,
    SOURCES_OF_N,
    TEST_UNIT,
    any_of,
    names_n,
    plain,
    suggests_n,
)
from pipeline.intake.shapes.sheets import Block, Source
from pipeline.normalize import products

_NAMED_FOR_N = any_of(SOURCES_OF_N, r"(side|top) ?dress\w*|starter|fertigat\w+")
_A_PLAN = any_of(PLANNED, "invoices?|purchases?|orders?|bookings?")
# A grower may be named Price, and a farm Black Soil or Lime Creek, so one such word tells only as the whole name.
_A_TEST = re.compile(r"\b(soil|tissue|manure|lab) (test|sampl|result|nitr|n\b)|\banalys[ei]s\b|^(soils?|tissue)$")
_PRICES = any_of("prices|pricing|price list")
_SPRAYS = re.compile(r"\b(spray\w*|\w+cides?|chemicals?|seeding)\b|^(seeds?|lime|water|irrigation|chem)$")
_NO_FERTILIZER = any_of(OTHER_INPUT, "glyphosate|roundup")
_FUEL = any_of("fuel|diesel|gas|gasoline|propane")
_AN_EXAMPLE = re.compile(r"\b(examples?|mrtn|what if|scenarios?)\b|^sample$")
_WHEN = any_of("date|year|when")
_OF_FIELDS = any_of("fields?|paddocks?|parcels?|blocks?")
_MOST_ROWS_JUDGED = 5_000


def title_with_n(block: Block) -> str | None:
    """A cell above the header that may be of a pass, and so of no title."""
    has_figures = any(FIGURE.match(text) and not names.YEAR.search(text) for text in block.titles)
    found = (t for t in block.titles if AMOUNT_OF_N_CELL.search(t[:500]) or (has_figures and names_n(t[:60], True)))
    return next(found, None)


def is_a_plan(block: Block) -> bool:
    """Whether a name or a title says that the rows are of what was meant or bought, and not of what was done."""
    if block.page.description.is_told or block.page.table:
        return False
    titles = (title for title in block.titles if len(title) < 60 and ":" not in title)
    is_an_example = _AN_EXAMPLE.search(plain(block.page.parts[-1]))
    return bool(is_an_example) or any(_A_PLAN.search(plain(name)) for name in (*block.page.parts, *titles))


def line_of_plans(block: Block) -> str | None:
    """A line among the rows, such as `Planned`, under which the passes may never have been made."""
    last = max((at for at, row in enumerate(block.rows) if len(row) - row.count("") > 2), default=0)
    lines = ["".join(row).strip() for row in block.rows[:last] if len(row) - row.count("") == 1]
    lines += block.titles if block.follows_another else ()
    return next((line for line in lines if len(line) < 60 and NOT_MADE_CELL.search(line)), None)


def is_a_test_or_spray(block: Block, sources: Sequence[Source]) -> bool:
    """Soil tests, seed and sprays are recorded in the same columns as fertilizer."""
    if not sources or block.page.own_table == "applications" or any(source.group.labels for source in sources):
        return False
    group = sources[0].group
    product_cells = sources[0].cells("product")
    if any(products.is_source_of_n(cell) or OF_N.search(plain(cell)) for cell in product_cells):
        return "rate" not in group.positions and _is_a_test(block)
    if "rate" in group.headings and group.headings["rate"].of_nitrogen:
        return _is_a_test(block) and not OF_A_PASS.search(plain(block.header[group.positions["rate"]]))
    if block.grid or any(" N" in (spellings.unit(text) or "") for text in sources[0].cells("rate_unit")):
        return False
    return _is_of_sprays(block) or (bool(product_cells) and all(_NO_FERTILIZER.search(plain(c)) for c in product_cells))


def may_hold_n(block: Block, field_ids: Collection[str]) -> bool:
    """For a block that gave no table."""
    rows = (block.titles, block.header, *block.rows[:_MOST_ROWS_JUDGED])
    cells = {text.strip() for row in rows for text in row} - {""}
    if any(len(text) > 20 and AMOUNT_OF_N_CELL.search(text[:500]) for text in cells) and not _is_a_test(block):
        return True
    if _is_a_test(block) or not (block.page.form == "parquet" or any(map(FIGURE.match, cells))):
        return False
    is_named = _NAMED_FOR_N.search(_subject(block)) and not _PRICES.search(_subject(block))
    if is_named and any(text in field_ids for text in cells):
        return True
    headings = [text for text in (*block.header, *block.titles) if len(text) < 60]
    of_n = any(OF_N.search(plain(text)) and suggests_n(text) for text in headings) or any(map(_tells_of_n, cells))
    of_fields = any(_OF_FIELDS.search(plain(text)) for text in headings)
    of_fields = of_fields or any(text in field_ids for text in (*cells, *block.page.parts))
    # `Field, Date, GPA` tells of passes, and does not say of what.
    is_dated = any(_WHEN.search(plain(text)) for text in headings)
    of_n = of_n or (is_dated and not _is_of_sprays(block) and any(map(_heads_an_amount_spread, block.header)))
    named = "applications" in block.page.tables_named and not _PRICES.search(_subject(block))
    return (of_n and (of_fields or named)) or (named and not _is_of_sprays(block) and len(block.header) > 2)


def name_suggests_n(name: str) -> bool:
    """For a file that cannot be looked into, such as a scan."""
    near = spellings.nearest(name, names.table_names(exact=True), cutoff=0.85) == "applications"
    excused = any(pattern.search(plain(name)) for pattern in (_A_PLAN, _A_TEST, _PRICES, _SPRAYS))
    excused |= bool(re.search(r"\b(labels?|m?sds|guide|manual|brochure)\b", plain(name)))
    return bool(near or "applications" in names.tables_named(name) or _NAMED_FOR_N.search(plain(name))) and not excused


def text_suggests_n(text: str) -> bool:
    """For a file in a format that is not read, such as JSON."""
    words = " ".join(re.findall(r"[a-z\d]+", text.lower()))
    return bool(_NAMED_FOR_N.search(words) and _OF_FIELDS.search(words))


def names_a_source_of_n(block: Block) -> bool:
    """For a sheet of sprays or seed, whose carrier or starter may be a fertilizer."""
    cells = {text.strip() for row in block.rows[:_MOST_ROWS_JUDGED] for text in row}
    return not _is_a_test(block) and any(
        2 < len(text) < 60 and names_n(text, bool(re.search("[A-Za-z]{3}", text))) for text in cells
    )


def is_a_manure_test(block: Block) -> bool:
    """For a block that gave no table."""
    headings = [plain(text) for text in block.header]
    by_unit = any(OF_N.search(text) and TEST_UNIT.search(text) for text in headings)
    by_name = _is_a_test(block) and re.search(r"\b(manure|litter|slurry)\b", _subject(block))
    return bool(by_unit or by_name) and any(FIGURE.match(text) for row in block.rows[:100] for text in row)


def _heads_an_amount_spread(heading: str) -> bool:
    text = plain(heading)
    is_amount = PER_AREA.search(text) or re.search(r"\bloads\b", text)
    return bool(is_amount) and not any(words.search(text) for words in (NOT_N, NOT_APPLIED_N, _FUEL))


def _subject(block: Block) -> str:
    """The nearest name that says more than a year."""
    parts = reversed(block.page.parts[-2:])
    name = next((part for part in parts if names.own_words(part) or names.tables_named(part)), "")
    return plain(names.YEAR.sub(" ", name))


def _is_a_test(block: Block) -> bool:
    by_columns = any(plain(heading).split(" ")[0] in ("ph", "om", "cec") for heading in block.header)
    return by_columns or any(_A_TEST.search(name) for name in (_subject(block), *map(plain, block.titles[:3])))


def _is_of_sprays(block: Block) -> bool:
    return bool(_SPRAYS.search(_subject(block))) and not OF_N.search(_subject(block))


def _tells_of_n(cell: str) -> bool:
    if len(cell) > 60 or not re.search(r"[^\d.,\s]", cell):
        return False
    return names_n(cell, True) or bool(AMOUNT_OF_N_CELL.search(cell)) or " N" in (spellings.unit(cell) or "")
