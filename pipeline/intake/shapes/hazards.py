"""Tells what may hold N, or may say that a pass was never made, from the harmless things that growers also write."""

import re
from collections.abc import Collection, Sequence
from functools import lru_cache

from pipeline import spellings
from pipeline.intake import names
from pipeline.intake.shapes.sheets import Block, Source
from pipeline.normalize import products


def _words(*alternatives: str) -> re.Pattern[str]:
    return re.compile(rf"\b({'|'.join(alternatives)})\b")


_SOURCES_OF_N = (
    r"nitrogen|azote|fert|fertili[sz]\w+|engrais|manure|slurry|litter|compost|biosolids?|effluent|fumier|lisier"
    r"|urea|uan|nh3|ammoni\w+|anhydrous|esn|dap|ams"
)
_MONTHS = "march|april|may|june|july|august|september|october|november"
_OF_N = _words(_SOURCES_OF_N, r"n|n\d|nh4|tkn|npks?|blend|(side|top) ?dress\w*|starter")
_OF_A_PASS = _words(
    names.TIMING, r"rates?|products?|applied|app|application|dose|pass|second|third|map|nutrients?", _MONTHS
)
_PER_AREA = re.compile(r"\b(lbs?|#|kg|gal\w*|tons?|t|l|units) (per )?(a|ac|acre|ha)\b|\bgpa\b")
_PLANNED = r"plan|plans|planned|planning|recommend\w*|recs?|budgets?|quotes?|proposed|prescriptions?|rx|targets?"
_NOT_APPLIED_N = _words(
    _PLANNED,
    r"soil|tissue|residual|credits?|carry ?over|removal|removed|uptake|goal|need|requirement|nue|balance|efficiency",
    r"prices?|costs?|usd|dollars?|date|day|time|timing|method|placement|supplier|dealer|retailer|ppm|y n",
)
_OTHER_INPUT = r"spray\w*|\w+cides?|chem\w*|seeds?|seeding|lime|water|irrigation"
_NOT_N = _words(
    _OTHER_INPUT,
    r"p|k|s|p2o5|k2o|phos\w*|potas\w*|sul[fp]\w*|zn|zinc|boron|gypsum|population|total|by|id|no|number|code|ticket",
    r"speed|depth|width|acres|area|yield|harvest\w*|straw|lint|residue|weight|moisture|till\w*|rain\w*|temp\w*|cover",
    r"erosion|loss|score",
)
_A_PLAN = _words(_PLANNED, "invoices?|purchases?|orders?|bookings?")
# A grower may be named Price, and a farm Black Soil or Lime Creek, so one such word tells only as the whole name.
_A_TEST = re.compile(r"\b(soil|tissue|manure|lab) (test|sampl|result|nitr|n\b)|\banalys[ei]s\b|^(soils?|tissue)$")
_PRICES = _words("prices|pricing|price list")
_SPRAYS = re.compile(r"\b(spray\w*|\w+cides?|chemicals?|seeding)\b|^(seeds?|lime|water|irrigation|chem)$")
_NO_FERTILIZER = _words(_OTHER_INPUT, "glyphosate|roundup")
_OF_FIELDS = _words("fields?|paddocks?|parcels?|blocks?")

_AMOUNT = r"\d\s*(lbs?|#|kg|gal|gallons?|gpa|units?|tons?|tonnes?|t|l|pounds)\b"
_N = rf"\b({_SOURCES_OF_N}|n|\d+-\d+-\d\d?|(side|top).?dress\w*)\b"
AMOUNT_OF_N = rf"{_AMOUNT}.{{0,25}}{_N}|{_N}.{{0,25}}{_AMOUNT}"
_CONTENT = r"^\s*[\d.,]+\s*(lbs?|kg)( n)?\s*(/|per)\s*(tons?|t|tonnes?|1,?000|m3)"
_NOT_MADE = (
    r"\b(planned|proposed|recommended|scheduled|pending|cancell?ed|skipped)\b"
    r"|\b(not|never) (yet )?(applied|done|made|spread)\b"
    r"|^\s*(plan|to do|rx|prescription|recommendation|ordered|quoted?|budget(ed)?|void(ed)?|prévu)\s*$"
)
# A cell of any column that matches this deserves a closer look. Python and polars both read the pattern.
TELLING_CELL = rf"(?i){AMOUNT_OF_N}|{_CONTENT}|{_NOT_MADE}"
_AMOUNT_OF_N_CELL, _NOT_MADE_CELL = re.compile(AMOUNT_OF_N, re.I), re.compile(_NOT_MADE, re.I)
_MOST_ROWS_JUDGED = 5_000
_AS_PLANNED = re.compile(r"\b(as|than) (planned|recommended|scheduled|proposed)\b", re.I)
_CONTENT_CELL = re.compile(_CONTENT, re.I)
_SCALES = re.compile(
    r"((number|no|#) (of )?)?(passes|times|applications|trips)( applied)?|(pct|percent|share) (of )?(field|area)( \w+)?"
)
_STATUS = re.compile(r"(\w+ )?(status|statut)|plan(ned)? (or |vs )?actual|actual (or |vs )?plan(ned)?")
_DONE = re.compile(
    r"(is |was )?(done|complete\w*|applied|actual|as applied|made|finished|closed|invoiced|posted|ok|final)"
)
_IS_PLANNED = re.compile(r"(is )?(plan|planned|cancell?ed|void)( only)?( y n)?")
_FIGURE = re.compile(r"^\W*[\d.,]*[1-9][\d.,]*(?![\d.,]*[-/:]\d)")


@lru_cache(maxsize=1 << 14)
def _plain(text: str) -> str:
    return " ".join(spellings.tokens(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).replace("$", " dollars ")))


def is_about_something_else(label: str) -> bool:
    """Whether a banner makes the amounts under it other than N that was applied."""
    return bool(_NOT_APPLIED_N.search(_plain(label)))


@lru_cache(maxsize=1 << 14)
def suggests_n(heading: str) -> bool:
    text = _plain(heading)
    if _NOT_APPLIED_N.search(text):
        return False
    if _OF_N.search(text):
        return (
            not re.search(r"\btotal\b.*\bfert|\bfert.* (p|k|s|p2o5|k2o)\b|\b(starter|blend) (p|k|s|p2o5|k2o)\b", text)
            or " n " in f" {text} "
        )
    return bool(_OF_A_PASS.search(text) or _PER_AREA.search(text)) and not _NOT_N.search(text)


def tells_of_status(heading: str) -> bool:
    text = _plain(heading).removesuffix(" y n")
    return any(pattern.fullmatch(text) for pattern in (_STATUS, _DONE, _IS_PLANNED))


def is_telling(heading: str) -> bool:
    """Whether any cell under this heading may matter, and not only one that matches `TELLING_CELL`."""
    return suggests_n(heading) or tells_of_status(heading) or bool(_SCALES.fullmatch(_plain(heading)))


def cell_with_n(heading: str, cells: Collection[str], *, beside_passes: bool) -> str | None:
    """A cell by which an unread column may hold N. One with no heading may, if it is `beside_passes`."""
    text = _plain(heading)
    excused = _NOT_APPLIED_N.search(text)
    suspect = suggests_n(heading) or (beside_passes and not text)
    for cell in sorted(cells):
        if (suspect and _FIGURE.match(cell)) or (not excused and _AMOUNT_OF_N_CELL.search(cell[:500])):
            return cell
        if (suspect or not (excused or beside_passes)) and 2 < len(cell) < 60 and _names_n(cell, suspect):
            return cell
        if "manure" in text and suspect and not beside_passes and _flag(cell):
            return cell
    return None


def cell_that_scales(heading: str, cells: Collection[str]) -> str | None:
    """A count of passes, or a share of the field, by which the rate is not what the field got."""
    scaling = (cell for cell in sorted(cells) if _FIGURE.match(cell) and cell.rstrip("% ") not in ("1", "100"))
    return next(scaling, None) if _SCALES.fullmatch(_plain(heading)) else None


def cell_with_test(heading: str, cells: Collection[str]) -> str | None:
    """A cell such as `12 lb/ton`, which may be a manure's N content."""
    if _NOT_N.search(_plain(heading)) and not _OF_N.search(_plain(heading)):
        return None
    return next((cell for cell in sorted(cells) if _CONTENT_CELL.match(cell)), None)


def cells_not_made(heading: str, cells: Collection[str]) -> list[str]:
    """The cells by which a column of a sheet of passes says that one was, or may have been, only planned."""
    text = _plain(heading).removesuffix(" y n")
    if _STATUS.fullmatch(text):
        return sorted(cell for cell in cells if cell and not _DONE.fullmatch(_plain(cell)) and not _flag(cell))
    if _IS_PLANNED.fullmatch(text) and any(map(_flag, cells)):
        return sorted(filter(_flag, cells))
    if _DONE.fullmatch(text) and any(_flag(cell) is not None for cell in cells):
        return sorted(cell for cell in cells if not _flag(cell))
    return sorted(cell for cell in cells if _NOT_MADE_CELL.search(_AS_PLANNED.sub("", cell[:500])))


def title_with_n(block: Block) -> str | None:
    """A cell above the header that may be of a pass, and so of no title."""
    has_figures = any(_FIGURE.match(text) and not names.YEAR.search(text) for text in block.titles)
    found = (t for t in block.titles if _AMOUNT_OF_N_CELL.search(t[:500]) or (has_figures and _names_n(t[:60], True)))
    return next(found, None)


def is_a_plan(block: Block) -> bool:
    """Whether a name or a title says that the rows are of what was meant or bought, and not of what was done."""
    if block.page.description.is_told or block.page.table:
        return False
    titles = (title for title in block.titles if len(title) < 60 and ":" not in title)
    return any(_A_PLAN.search(_plain(name)) for name in (*block.page.parts, *titles))


def is_a_test_or_spray(block: Block, sources: Sequence[Source]) -> bool:
    """Soil tests, seed and sprays are recorded in the same columns as fertilizer."""
    if not sources or block.page.own_table == "applications" or any(source.group.labels for source in sources):
        return False
    group = sources[0].group
    product_cells = sources[0].cells("product")
    if any(products.is_source_of_n(cell) or _OF_N.search(_plain(cell)) for cell in product_cells):
        return "rate" not in group.positions and _is_a_test(block)
    if "rate" in group.headings and group.headings["rate"].of_nitrogen:
        return _is_a_test(block) and not _OF_A_PASS.search(_plain(block.header[group.positions["rate"]]))
    if block.grid or any(" N" in (spellings.unit(text) or "") for text in sources[0].cells("rate_unit")):
        return False
    return _is_of_sprays(block) or (
        bool(product_cells) and all(_NO_FERTILIZER.search(_plain(c)) for c in product_cells)
    )


def may_hold_n(block: Block, field_ids: Collection[str]) -> bool:
    """For a block that gave no table."""
    rows = (block.titles, block.header, *block.rows[:_MOST_ROWS_JUDGED])
    cells = {text.strip() for row in rows for text in row} - {""}
    if any(len(text) > 20 and _AMOUNT_OF_N_CELL.search(text[:500]) for text in cells) and not _is_a_test(block):
        return True
    if _is_a_test(block) or not (block.page.form == "parquet" or any(map(_FIGURE.match, cells))):
        return False
    headings = [text for text in (*block.header, *block.titles) if len(text) < 60]
    of_n = any(_OF_N.search(_plain(text)) and suggests_n(text) for text in headings) or any(map(_tells_of_n, cells))
    of_fields = any(_OF_FIELDS.search(_plain(text)) for text in headings)
    of_fields = of_fields or any(text in field_ids for text in (*cells, *block.page.parts))
    named = "applications" in block.page.tables_named and not _PRICES.search(_subject(block))
    return (of_n and (of_fields or named)) or (named and not _is_of_sprays(block) and len(block.header) > 2)


def name_suggests_n(name: str) -> bool:
    """For a file that cannot be looked into, such as a scan."""
    near = spellings.nearest(name, names.table_names(exact=True), cutoff=0.85) == "applications"
    excused = any(pattern.search(_plain(name)) for pattern in (_A_PLAN, _A_TEST, _PRICES, _SPRAYS))
    return (near or "applications" in names.tables_named(name)) and not excused


def _subject(block: Block) -> str:
    """The nearest name that says more than a year."""
    parts = reversed(block.page.parts[-2:])
    name = next((part for part in parts if names.own_words(part) or names.tables_named(part)), "")
    return _plain(names.YEAR.sub(" ", name))


def _is_a_test(block: Block) -> bool:
    by_columns = any(_plain(heading).split(" ")[0] in ("ph", "om", "cec") for heading in block.header)
    return by_columns or any(_A_TEST.search(name) for name in (_subject(block), *map(_plain, block.titles[:3])))


def _is_of_sprays(block: Block) -> bool:
    return bool(_SPRAYS.search(_subject(block))) and not _OF_N.search(_subject(block))


def _tells_of_n(cell: str) -> bool:
    if len(cell) > 60 or not re.search(r"[^\d.,\s]", cell):
        return False
    return _names_n(cell, True) or bool(_AMOUNT_OF_N_CELL.search(cell)) or " N" in (spellings.unit(cell) or "")


def _names_n(cell: str, grades_too: bool) -> bool:
    return (grades_too or not re.search(r"\d", cell)) and cell.lower() != "map" and products.is_source_of_n(cell)


def _flag(cell: str) -> bool | None:
    found = spellings.meanings(cell, ("yes", "no")) if cell else []
    return found == ["yes"] if found else True if cell in ("✓", "✔") else None
