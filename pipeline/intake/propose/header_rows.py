"""Tells headers, banners over them, and title lines from the rows of records."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import islice

from pipeline import spellings
from pipeline.intake import names
from pipeline.intake.files.grid import Merge
from pipeline.intake.headers import read_heading
from pipeline.intake.layout import Given, GivenBy
from pipeline.intake.propose.columns import BARE_UNITS
from pipeline.intake.propose.groups import names_land
from pipeline.intake.propose.labels import read_labelled
from pipeline.intake.propose.subjects import is_about_something_else
from schemas.records import APPLICATIONS, SEASONS, TABLES

Row = Sequence[str]
_FACTS = ("field_id", "farm_id", "year")
_LABEL = re.compile(rf"\b(\d\d?|\d{{4}}|{names.TIMING})\b", re.I)
_TIMING = re.compile(rf"({names.TIMING}|manure)( n)?", re.I)
_REMARK = re.compile(
    r"(?i)\s*(#|©|notes?\b|sources?\b|copyright|(report |data )?(export|print|generat|prepar|creat)ed)"
)
_FIGURE = re.compile(r"[.,\s]*\d[\d.,\s]*")
_LONGEST_HEADING = 120


@lru_cache(maxsize=1 << 16)
def is_heading(text: str) -> bool:
    """Whether any table has a column that goes by this name."""
    if not text or len(text) > _LONGEST_HEADING or not re.search(r"[^\W\d]", text):
        return False
    return any(read_labelled(table, text) for table in TABLES.values())


@lru_cache(maxsize=1 << 16)
def fact_named(text: str) -> str | None:
    """The column, if this is a heading for the field, the farm or the year."""
    heading = read_heading(SEASONS, text, {}) if len(text) < 40 and not text[-1:].isdigit() else None
    return heading.column.name if heading and heading.column.name in _FACTS else None


def is_year(text: str) -> bool:
    return bool(names.YEAR.fullmatch(text.strip()))


def score(row: Row) -> int:
    """The number of cells that could be headings. Years count beside a field, where there are several."""
    years = sum(map(is_year, row))
    across = years > 1 and any(fact_named(text) for text in row)
    return sum(map(is_heading, row)) + years * across


def starts_a_header(row: Row) -> bool:
    """Tell whether a row starts a new header. It is quick, since every row is tested."""
    if not any(map(fact_named, islice(filter(None, row[:6]), 3))) or facts_in(row):
        return False
    # A field may be named Field. Its rows have numbers, and a header has none but years across the top.
    numbers = [text for text in row if re.fullmatch(r"\s*\d[\d.,]*\s*", text)]
    if len(numbers) == 1 or not all(map(is_year, numbers)):
        return False
    return score(row) * 2 > sum(map(bool, row)) and score(row) > 1


def facts_in(row: Row) -> dict[str, Given]:
    """Find what a line such as `Grower: Smith` or `2024 fertilizer` says of the rows below."""
    filled = [text.strip() for text in row if text.strip()]
    facts, used = {}, 0
    for at, text in enumerate(filled):
        label, colon, value = text.partition(":")
        beside = not value.strip() and at + 1 < len(filled)
        value = filled[at + 1] if beside else value.strip()
        name = fact_named(label) if value else None
        if name and (colon or not is_heading(value)) and is_year(value) == (name == "year"):
            facts[name] = Given(value, GivenBy.LINE, label.strip(), not names_land(label))
            used += len(filled) if colon else 2
    if facts:
        return facts if used >= len(filled) else {}
    if len(filled) == 1 and not _REMARK.match(filled[0]) and (year := names.year_in(filled[0])):
        return {} if names.names_the_fall(filled[0]) else {"year": Given(year, GivenBy.TITLE)}
    return {}


def is_banner(upper: Row, lower: Row) -> bool:
    """Whether a row labels groups of the header's columns, as years or `Starter` and `Sidedress` do."""
    filled = [at for at, text in enumerate(upper) if text.strip()]
    if not filled or filled == [0] or any(":" in text for text in upper) or (len(filled) > 1 and facts_in(upper)):
        return False
    keys = [key for text in lower if (key := spellings.key(text)) and key not in BARE_UNITS]
    telling = (_TIMING.fullmatch(text.strip()) or (len(text) < 20 and is_about_something_else(text)) for text in upper)
    return len(set(keys)) < len(keys) or (filled[0] > 0 and any(telling))


def continues(upper: Row, lower: Row) -> bool:
    """Whether the row under a header is more of it, as units are, and no record."""
    if any(_FIGURE.fullmatch(below) and not is_year(below) for below in lower):
        return False
    pairs = [(above, below) for above, below in _pairs(upper, lower, (), -1) if spellings.key(below)]
    if any(map(fact_named, lower)) and not any(map(fact_named, upper)):
        return False
    known = [(above, below) for above, below in pairs if is_heading(above) or is_year(above) or _LABEL.search(above)]
    if any(fact_named(above) and not fact_named(f"{above} {below}") for above, below in known):
        return False
    return bool(known) and all(is_heading(_joined(above, below)) for above, below in known)


def joined(upper: Row, lower: Row, merges: Sequence[Merge], upper_row: int) -> tuple[str, ...]:
    """Join two rows into one header. A label in the upper holds for the columns up to the next."""
    return tuple(_joined(above, below) for above, below in _pairs(upper, lower, merges, upper_row))


def _pairs(upper: Row, lower: Row, merges: Sequence[Merge], upper_row: int) -> list[tuple[str, str]]:
    ends = {left: right for top, left, _, right in merges if top == upper_row and right > left}
    pairs, label, end = [], "", -1
    for at in range(max(len(upper), len(lower))):
        above, below = (row[at].strip() if at < len(row) else "" for row in (upper, lower))
        if above:
            label, end = above, ends.get(at, at if ends or fact_named(above) else len(lower))
        pairs.append((above or (label if below and at <= end else ""), below))
    return pairs


def _joined(above: str, below: str) -> str:
    if not above or not spellings.key(below):
        return above or below
    if spellings.key(below) in BARE_UNITS and not is_heading(above.lower() + " unit"):
        return below
    both = f"{above} {below}"
    if fact_named(below) and not is_heading(above):
        return below
    if is_heading(both) or is_about_something_else(above):
        return both
    if spellings.unit(below) and is_heading(bracketed := f"{above} ({below})"):
        return bracketed
    # `Product 2` over `Product` is its number alone, and a banner such as `Harvest` adds nothing.
    labelled = " ".join([*_LABEL.findall(above), below])
    if read_labelled(APPLICATIONS, labelled) or read_labelled(SEASONS, labelled):
        return labelled
    return below if is_heading(below) else both
