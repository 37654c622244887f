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
    r"|urea|uan|nh3|ammoni\w+|anhydrous|esn|dap|ams|mesz|nitro"
)
_MONTHS = "march|april|may|june|july|august|september|october|november"
_OF_N = _words(_SOURCES_OF_N, r"n|n\d|nh4|tkn|npks?|blend|(side|top) ?dress\w*|starter")
_OF_A_PASS = _words(
    names.TIMING,
    r"rates?|products?|applied|app|application|dose|pass|second|third|map|nutrients?",
    r"sd|td|v\d\d?|vt|2x2|liquid|carrier|pivot|hagie|coulters?|dribble\w*|stream\w*|add l|addl|loads",
    _MONTHS,
)
_NAMED_FOR_N = _words(_SOURCES_OF_N, r"(side|top) ?dress\w*|starter|fertigat\w+")
_OF_A_TEST = _words(r"analys[ei]s|lab|tests?|tested|content|grade|guarantee\w*")
_TEST_UNIT = re.compile(r"\b(lbs?|kg)( n)? (per )?(tons?|t|tonnes?|1 ?000|m3)\b")
_PART_OF_N = _words(r"nh4|nh3|no3|ammoni\w+|nitrate|organic|inorganic|avail\w*|pan")
# What else a sheet of passes may count, in some rows and not in others.
_OTHER_FIGURE = _words(
    r"wind|humidity|rh|hours?|hrs|time|duration|min\w*|days?|weeks?|month|fuel|diesel|miles|km|elevation|lat\w*|lon\w*",
    r"invoice|order|po|ref\w*|lot|batch|zone|row|rows|line|item|job|tract|clu|section|tank|truck|unit|operator|driver",
    r"mg|ca|b|mn|cu|fe|cl|mo|magnesium|calcium|manganese|copper|iron|micros?",
    r"psi|pressure|nozzles?|spacing|ph|om|notes?|comments?|remarks?|fee|charge|discount|tax|paid|ha|hectares|ac|pct|#",
)
_RATE_LIKE = re.compile(r"[1-3]?\d{1,2}([.,]\d+)?")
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
_NO_PRODUCT = _words(_PLANNED, "credits?|soil|residual|carry ?over|(sub)?totals?|sum")
_FUEL = _words("fuel|diesel|gas|gasoline|propane")
_AN_EXAMPLE = re.compile(r"\b(examples?|mrtn|what if|scenarios?)\b|^sample$")
_WHEN = _words("date|year|when")
_OF_FIELDS = _words("fields?|paddocks?|parcels?|blocks?")

_AMOUNT = r"\d\s*(lbs?|#|kg|gal|gallons?|gpa|units?|tons?|tonnes?|t|l|pounds)\b"
_N = rf"\b({_SOURCES_OF_N}|n|\d+-\d+-\d\d?|(side|top).?dress\w*)\b"
AMOUNT_OF_N = rf"{_AMOUNT}.{{0,25}}{_N}|{_N}.{{0,25}}{_AMOUNT}"
_CONTENT = r"^\s*[\d.,]+\s*(lbs?|kg)( n)?\s*(/|per)\s*(tons?|t|tonnes?|1,?000|m3)"
_NOT_MADE = (
    r"\b(planned|proposed|recommended|scheduled|pending|cancell?ed|skipped|rained out|scrapped|called off)\b"
    r"|(\bnot|\bnever|n['’]?t) (yet |get |got )?(appl(y|ied)|do|done|made|spread|used|happen(ed)?|go on|went on)\b"
    r"|^\s*(plan|planning|to ?do|rx|prescription|rec|recommendation|(work )?order(ed)?|quoted?|budget(ed)?|void(ed)?"
    r"|draft|booked|deleted|tentative|intended|forecast|projected|not started|prévu)\s*$"
)
# A cell of any column that matches this deserves a closer look. Python and polars both read the pattern.
TELLING_CELL = rf"(?i){AMOUNT_OF_N}|{_CONTENT}|{_NOT_MADE}"
_AMOUNT_OF_N_CELL, _NOT_MADE_CELL = re.compile(AMOUNT_OF_N, re.I), re.compile(_NOT_MADE, re.I)
_MOST_ROWS_JUDGED = 5_000
_AS_PLANNED = re.compile(r"\b(as|than) (planned|recommended|scheduled|proposed)\b", re.I)
_CONTENT_CELL = re.compile(_CONTENT, re.I)
_CONTENT_FIGURE = re.compile(r"(?!\d{4}-|\d+/\d+/)[\d.,]*[1-9]")
_SCALES = re.compile(
    r"((number|no|#) (of )?)?(passes|times|applications|trips)( applied)?|(pct|percent|share) (of )?(field|area)( \w+)?"
)
_STATUS = re.compile(r"(\w+ )?(status|statut)|plan(ned)? (or |vs )?actual|actual (or |vs )?plan(ned)?")
_DONE = re.compile(
    r"(is |was )?(done|complete\w*|applied|actual|as applied|made|finished|closed|invoiced|posted|ok|final"
    r"|billed|paid|spread)"
)
_NOTES = _words("notes?|comments?|remarks?|source")
_SURELY_DONE = re.compile(r"done|completed?|applied|actual|as applied")
_IS_PLANNED = re.compile(r"(is )?(plan|planned|cancell?ed|void|voided|deleted|draft|skipped)( only)?( y n)?")
_FIGURE = re.compile(r"^\W*[\d.,]*[1-9][\d.,]*(?![\d.,]*[-/:]\d)")


@lru_cache(maxsize=1 << 14)
def _plain(text: str) -> str:
    return " ".join(spellings.tokens(re.sub(r"(?<=[a-z]{2})(?=[A-Z])|['’]s\b", " ", text).replace("$", " dollars ")))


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


def heads_a_planned_date(heading: str) -> bool:
    words = _plain(heading)
    return bool(re.search(rf"\b({_PLANNED}|scheduled)\b", words) and re.search(r"\b(date|for|on)\b", words))


def is_telling(heading: str) -> bool:
    """Whether any cell under this heading may matter, and not only one that matches `TELLING_CELL`."""
    scales = bool(_SCALES.fullmatch(_plain(heading)))
    return suggests_n(heading) or tells_of_status(heading) or heads_a_test(heading) or scales


def heads_a_test(heading: str) -> bool:
    """Whether figures under it may be a product's N content, as under `Analysis` or `Available N (lb/ton)`."""
    text = _plain(heading)
    if re.search(r"\b(soil|tissue|date|id|no|number|prices?|costs?|dollars|name)\b", text):
        return False
    if _OF_N.search(text):
        return bool(_TEST_UNIT.search(text) or _OF_A_TEST.search(text))
    return bool(_OF_A_TEST.search(text)) and not _NOT_N.search(text.replace("total", ""))


def heads_part_of_a_test(heading: str) -> bool:
    """Ammonium or available N, which says nothing more where total N is read."""
    return heads_a_test(heading) and bool(_PART_OF_N.search(_plain(heading)))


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


def cell_like_a_rate(heading: str, cells: Collection[str]) -> str | None:
    """Whatever its heading, a column of passes may be one more if it has small numbers in only some rows."""
    text, filled = _plain(heading), sorted(cell for cell in cells if cell.strip("0.-"))
    if any(words.search(text) for words in (_NOT_APPLIED_N, _NOT_N, _OTHER_FIGURE, _OF_A_TEST)):
        return None
    is_sparse = 0 < len(filled) < len(cells) and filled != ["1"]
    return filled[0] if is_sparse and all(map(_RATE_LIKE.fullmatch, filled)) else None


def cell_that_scales(heading: str, cells: Collection[str]) -> str | None:
    """A count of passes, or a share of the field, by which the rate is not what the field got."""
    scaling = (cell for cell in sorted(cells) if _FIGURE.match(cell) and cell.rstrip("% ") not in ("1", "100"))
    return next(scaling, None) if _SCALES.fullmatch(_plain(heading)) else None


def cell_with_test(heading: str, cells: Collection[str]) -> str | None:
    """A cell such as `12 lb/ton`, which may be a manure's N content."""
    if _NOT_N.search(_plain(heading)) and not _OF_N.search(_plain(heading)):
        return None
    is_headed = heads_a_test(heading)
    return next((c for c in sorted(cells) if _CONTENT_CELL.match(c) or (is_headed and _CONTENT_FIGURE.match(c))), None)


def cells_not_made(heading: str, cells: Collection[str]) -> list[str]:
    """The cells by which a column of a sheet of passes says that one was, or may have been, only planned."""
    text = _plain(heading).removesuffix(" y n")
    # Under any heading, a few words of which one is `Applied` are a status.
    is_status = len(cells) <= 5 and all(len(cell) < 16 for cell in cells) and not _NOTES.search(text)
    if _STATUS.fullmatch(text) or (is_status and any(_SURELY_DONE.fullmatch(_plain(cell)) for cell in cells)):
        others = (cell for cell in cells if cell and not _DONE.fullmatch(_plain(cell)) and not _flag(cell))
        return sorted(cell for cell in others if not ("actual" in text and _plain(cell) == "a"))
    if _IS_PLANNED.fullmatch(text) and any(map(_flag, cells)):
        return sorted(filter(_flag, cells))
    if _DONE.fullmatch(text) and any(_flag(cell) is not None for cell in cells):
        return sorted(cell for cell in cells if not _flag(cell))
    return sorted(cell for cell in cells if _NOT_MADE_CELL.search(_AS_PLANNED.sub("", cell[:500])))


def says_not_made(cell: str) -> bool:
    return bool(_NOT_MADE_CELL.search(cell[:500])) or _flag(cell) is not None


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
    is_an_example = _AN_EXAMPLE.search(_plain(block.page.parts[-1]))
    return bool(is_an_example) or any(_A_PLAN.search(_plain(name)) for name in (*block.page.parts, *titles))


def line_of_plans(block: Block) -> str | None:
    """A line among the rows, such as `Planned`, under which the passes may never have been made."""
    last = max((at for at, row in enumerate(block.rows) if len(row) - row.count("") > 2), default=0)
    lines = ["".join(row).strip() for row in block.rows[:last] if len(row) - row.count("") == 1]
    lines += block.titles if block.follows_another else ()
    return next((line for line in lines if len(line) < 60 and _NOT_MADE_CELL.search(line)), None)


def is_no_synthetic(product: str) -> bool:
    """For a name that we do not know, such as `Pit manure` or `Soybean credit`."""
    return products.is_organic(product) or bool(_NO_PRODUCT.search(_plain(product)))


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
    is_named = _NAMED_FOR_N.search(_subject(block)) and not _PRICES.search(_subject(block))
    if is_named and any(text in field_ids for text in cells):
        return True
    headings = [text for text in (*block.header, *block.titles) if len(text) < 60]
    of_n = any(_OF_N.search(_plain(text)) and suggests_n(text) for text in headings) or any(map(_tells_of_n, cells))
    of_fields = any(_OF_FIELDS.search(_plain(text)) for text in headings)
    of_fields = of_fields or any(text in field_ids for text in (*cells, *block.page.parts))
    # `Field, Date, GPA` tells of passes, and does not say of what.
    is_dated = any(_WHEN.search(_plain(text)) for text in headings)
    of_n = of_n or (is_dated and not _is_of_sprays(block) and any(map(_heads_an_amount_spread, block.header)))
    named = "applications" in block.page.tables_named and not _PRICES.search(_subject(block))
    return (of_n and (of_fields or named)) or (named and not _is_of_sprays(block) and len(block.header) > 2)


def name_suggests_n(name: str) -> bool:
    """For a file that cannot be looked into, such as a scan."""
    near = spellings.nearest(name, names.table_names(exact=True), cutoff=0.85) == "applications"
    excused = any(pattern.search(_plain(name)) for pattern in (_A_PLAN, _A_TEST, _PRICES, _SPRAYS))
    excused |= bool(re.search(r"\b(labels?|m?sds|guide|manual|brochure)\b", _plain(name)))
    return bool(near or "applications" in names.tables_named(name) or _NAMED_FOR_N.search(_plain(name))) and not excused


def text_suggests_n(text: str) -> bool:
    """For a file in a format that is not read, such as JSON."""
    words = " ".join(re.findall(r"[a-z\d]+", text.lower()))
    return bool(_NAMED_FOR_N.search(words) and _OF_FIELDS.search(words))


def names_a_source_of_n(block: Block) -> bool:
    """For a sheet of sprays or seed, whose carrier or starter may be a fertilizer."""
    cells = {text.strip() for row in block.rows[:_MOST_ROWS_JUDGED] for text in row}
    return not _is_a_test(block) and any(
        2 < len(text) < 60 and _names_n(text, bool(re.search("[A-Za-z]{3}", text))) for text in cells
    )


def is_a_manure_test(block: Block) -> bool:
    """For a block that gave no table."""
    headings = [_plain(text) for text in block.header]
    by_unit = any(_OF_N.search(text) and _TEST_UNIT.search(text) for text in headings)
    by_name = _is_a_test(block) and re.search(r"\b(manure|litter|slurry)\b", _subject(block))
    return bool(by_unit or by_name) and any(_FIGURE.match(text) for row in block.rows[:100] for text in row)


def _heads_an_amount_spread(heading: str) -> bool:
    text = _plain(heading)
    is_amount = _PER_AREA.search(text) or re.search(r"\bloads\b", text)
    return bool(is_amount) and not any(words.search(text) for words in (_NOT_N, _NOT_APPLIED_N, _FUEL))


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
