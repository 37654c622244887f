"""Judges a column that is not read, by its heading and its cells."""

import re
from collections.abc import Collection

from pipeline import spellings
from pipeline.intake.files.grid import ERROR_CELL, UNCALCULATED_CELL
from pipeline.intake.shapes.hazards.words import (
    AMOUNT_OF_N,
    AMOUNT_OF_N_CELL,
    FIGURE,
    NOT_APPLIED_N,
    NOT_MADE,
    NOT_MADE_CELL,
    NOT_N,
    OF_N,
    PLANNED,
    TEST_UNIT,
    any_of,
    names_n,
    plain,
    suggests_n,
)
from schemas.words import N_TEST_UNITS

_OF_A_TEST = any_of(r"analys[ei]s|lab|tests?|tested|content|grade|guarantee\w*")
_PART_OF_N = any_of(r"nh4|nh3|no3|ammoni\w+|nitrate|organic|inorganic|avail\w*|pan")
# What else a sheet of passes may count, in some rows and not in others.
_OTHER_FIGURE = any_of(
    r"wind|humidity|rh|hours?|hrs|time|duration|min\w*|days?|weeks?|month|fuel|diesel|miles|km|elevation|lat\w*|lon\w*",
    r"invoice|order|po|ref\w*|lot|batch|zone|row|rows|line|item|job|tract|clu|section|tank|truck|unit|operator|driver",
    r"index|idx|seq|sequence|record|entry|version|revision|unnamed|objectid|fid|pk|rowid",
    r"precip\w*|cloud\w*|dew|gdd|doy|slope|boom|ft|machine|tractor|equipment",
    r"so4|mg|ca|b|mn|cu|fe|cl|mo|magnesium|calcium|manganese|copper|iron|micros?",
    r"psi|pressure|nozzles?|spacing|ph|om|notes?|comments?|remarks?|fee|charge|discount|tax|paid|ha|hectares|ac|pct|#",
)
_FEW_CELLS = 5
_SPREADSHEET_ERROR = re.compile(rf"{ERROR_CELL}|{UNCALCULATED_CELL}|#N/A\b|#[A-Z/0]{{3,}}[!?]")
_RATE_LIKE = re.compile(r"[1-3]?\d{1,2}([.,]\d+)?")
_CONTENT = r"^\s*[\d.,]+\s*(lbs?|kg)( n)?\s*(/|per)\s*(tons?|t|tonnes?|1,?000|m3)"
# A cell of any column that matches this deserves a closer look. Python and polars both read the pattern.
TELLING_CELL = rf"(?i){AMOUNT_OF_N}|{_CONTENT}|{NOT_MADE}"
_OF_NO_PLAN = re.compile(r"\b((as|than) (planned|recommended|scheduled|proposed)|(invoice|payment) pending)\b", re.I)
_CONTENT_CELL = re.compile(_CONTENT, re.I)
_CONTENT_FIGURE = re.compile(r"(?!\d{4}-|\d+/\d+/)[\d.,]*[1-9]")
_SCALES = re.compile(
    r"((number|no|#) (of )?)?(passes|times|applications|trips)( applied)?|(pct|percent|share) (of )?(field|area)( \w+)?"
)
_STATUS = re.compile(r"(?!sync |upload )(\w+ )?(status|statut)|plan(ned)? (or |vs )?actual|actual (or |vs )?plan(ned)?")
# A pass that is not paid for yet was made all the same.
_OF_PAYMENT = re.compile(r"(is )?paid|payment status")
_DONE = re.compile(
    r"(is |was )?(done|complete\w*|applied|actual|as applied|made|finished|closed|invoiced|posted|ok|final"
    r"|billed|paid|spread|verified|confirmed|executed|performed)"
)
_NOTES = any_of("notes?|comments?|remarks?|source")
_SURELY_DONE = re.compile(r"done|completed?|applied|actual|as applied")
_IS_PLANNED = re.compile(r"(is )?(plan|planned|cancell?ed|void|voided|deleted|draft|skipped)( only)?( y n)?")


def tells_of_status(heading: str) -> bool:
    text = plain(heading).removesuffix(" y n")
    return any(pattern.fullmatch(text) for pattern in (_STATUS, _DONE, _IS_PLANNED))


def is_a_lost_heading(heading: str) -> bool:
    """One that a spreadsheet's error has replaced, so that the column could be any of ours."""
    return bool(_SPREADSHEET_ERROR.search(heading))


def heads_a_planned_date(heading: str) -> bool:
    words = plain(heading)
    return bool(re.search(rf"\b({PLANNED}|scheduled)\b", words) and re.search(r"\b(date|for|on)\b", words))


def is_telling(heading: str) -> bool:
    """Whether any cell under this heading may matter, and not only one that matches `TELLING_CELL`."""
    scales = bool(_SCALES.fullmatch(plain(heading)))
    return suggests_n(heading) or tells_of_status(heading) or heads_a_test(heading) or scales


def heads_a_test(heading: str) -> bool:
    """Whether figures under it may be a product's N content, as under `Analysis` or `Available N (lb/ton)`."""
    text = plain(heading)
    if re.search(r"\b(soil|tissue|date|id|no|number|prices?|costs?|dollars|name)\b", text):
        return False
    if OF_N.search(text):
        return bool(TEST_UNIT.search(text) or _OF_A_TEST.search(text))
    return bool(_OF_A_TEST.search(text)) and not NOT_N.search(text.replace("total", ""))


def heads_part_of_a_test(heading: str) -> bool:
    """Ammonium or available N, which says nothing more where total N is read."""
    return heads_a_test(heading) and bool(_PART_OF_N.search(plain(heading)))


def cell_with_n(heading: str, cells: Collection[str], *, beside_passes: bool) -> str | None:
    """A cell by which an unread column may hold N. One with no heading may, if it is `beside_passes`."""
    text = plain(heading)
    excused = NOT_APPLIED_N.search(text)
    suspect = suggests_n(heading) or (beside_passes and not text)
    for cell in sorted(cells):
        if (suspect and FIGURE.match(cell)) or (not excused and AMOUNT_OF_N_CELL.search(cell[:500])):
            return cell
        if (suspect or not (excused or beside_passes)) and 2 < len(cell) < 60 and names_n(cell, suspect):
            return cell
        if "manure" in text and suspect and not beside_passes and _flag(cell):
            return cell
    return None


def cell_like_a_rate(heading: str, cells: Collection[str]) -> str | None:
    """Whatever its heading, a column of passes may be one more if it has small numbers in only some rows."""
    text, filled = plain(heading), sorted(cell for cell in cells if cell.strip("0.-"))
    if any(words.search(text) for words in (NOT_APPLIED_N, NOT_N, _OTHER_FIGURE, _OF_A_TEST)):
        return None
    is_sparse = 0 < len(filled) < len(cells) and filled != ["1"]
    counts_rows = len(cells) > _FEW_CELLS and set(cells) == set(map(str, range(len(cells))))
    return filled[0] if is_sparse and not counts_rows and all(map(_RATE_LIKE.fullmatch, filled)) else None


def cell_that_scales(heading: str, cells: Collection[str]) -> str | None:
    """A count of passes, or a share of the field, by which the rate is not what the field got."""
    scaling = (cell for cell in sorted(cells) if FIGURE.match(cell) and cell.rstrip("% ") not in ("1", "100"))
    return next(scaling, None) if _SCALES.fullmatch(plain(heading)) else None


def cell_with_test(heading: str, cells: Collection[str]) -> str | None:
    """A cell such as `12 lb/ton`, which may be a manure's N content."""
    if NOT_N.search(plain(heading)) and not OF_N.search(plain(heading)):
        return None
    is_headed = heads_a_test(heading)
    return next((c for c in sorted(cells) if _CONTENT_CELL.match(c) or (is_headed and _CONTENT_FIGURE.match(c))), None)


def cell_with_test_unit(cells: Collection[str]) -> str | None:
    """A cell such as `lb/ton`, without which an N content beside it would pass for a percentage."""
    units = (cell for cell in sorted(cells) if "/" in cell or "per" in cell.lower())
    return next((cell for cell in units if spellings.meanings(cell[:60], N_TEST_UNITS)), None)


def cells_not_made(heading: str, cells: Collection[str]) -> list[str]:
    """The cells by which a column of a sheet of passes says that one was, or may have been, only planned."""
    text = plain(heading).removesuffix(" y n")
    if _OF_PAYMENT.fullmatch(text):
        return sorted(cell for cell in cells if cell.lower() != "pending" and NOT_MADE_CELL.search(cell[:500]))
    # Under any heading, a few words of which one is `Applied` are a status.
    is_status = len(cells) <= _FEW_CELLS and all(len(cell) < 16 for cell in cells) and not _NOTES.search(text)
    if _STATUS.fullmatch(text) or (is_status and any(_SURELY_DONE.fullmatch(plain(cell)) for cell in cells)):
        others = (cell for cell in cells if cell and not _DONE.fullmatch(plain(cell)) and not _flag(cell))
        return sorted(cell for cell in others if not ("actual" in text and plain(cell) == "a"))
    if _IS_PLANNED.fullmatch(text) and any(map(_flag, cells)):
        return sorted(filter(_flag, cells))
    if _DONE.fullmatch(text) and any(_flag(cell) is not None for cell in cells):
        return sorted(cell for cell in cells if not _flag(cell))
    return sorted(cell for cell in cells if NOT_MADE_CELL.search(_OF_NO_PLAN.sub("", " ".join(cell[:500].split()))))


def says_not_made(cell: str) -> bool:
    return bool(NOT_MADE_CELL.search(cell[:500])) or _flag(cell) is not None


def _flag(cell: str) -> bool | None:
    found = spellings.meanings(cell, ("yes", "no")) if cell else []
    return found == ["yes"] if found else True if cell in ("✓", "✔") else None
