"""Accounts for the columns that a sheet's layout did not take."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from pipeline import spellings
from pipeline.intake.headers import nearest_column
from pipeline.intake.layout import Layout
from pipeline.intake.read.sheets import LaidSheet
from pipeline.intake.unread.alarming_words import names_n
from pipeline.intake.unread.answers import alike_sheets, as_any_column, as_column, ignoring, ways_to_read
from pipeline.intake.unread.entries import Entry, Standing
from pipeline.intake.unread.filled_cells import Filled, filled_cells
from pipeline.intake.unread.harmless_headings import harmless_kind
from pipeline.intake.ways import Way
from schemas.doubts import CONFIRMATIONS, UNREAD_COLUMN, UNREAD_NOTE
from schemas.records import APPLICATIONS, FLEET_TABLES, REFERENCE_TABLES

# A number with at most a unit after it, a date, or a code such as `A-1041`. Anything else is free text.
_FIGURE_OR_CODE = re.compile(
    r"[$€(]?[-+−]?[\d\s.,/:'-]*\d\)?\s?(%|[a-zA-Z]{1,4}(/[a-zA-Z]{1,4})?)?|[\w#./-]*\d[\w./-]*"
)
_NUMBER = re.compile(r"[\d.,]+")
# Under a heading that the settings name in `not_made`, these say that the pass was made.
_MADE = frozenset(("applied", "as applied", "done", "complete", "completed", "actual", "made", "yes", "y", "true"))
_BARE_UNITS = ("unit", "units", "uom", "unite", "unitofmeasure")
_FEWEST_ROWS_COUNTED = 4

_COLUMN = "This column is not read, and its figures could change a claim. Say what it is, or that it is harmless."
_NOTE = "This text is not read. If it tells of a pass or changes a record, correct the records. Then waive it."


def account_for_columns(sheet: LaidSheet) -> Iterator[Entry]:
    """List each column that gave no value. One that is blank throughout is left out, unless its heading settles it."""
    layout = sheet.layout
    read = layout.read_positions | layout.only.keys()
    unread = [at for at in range(len(layout.header)) if at not in read]
    if not unread or any(part.quick_stats for part in layout.parts):
        return
    blank = Entry(layout.file, layout.sheet, Standing.WAIVED, "unknown_column", "", owner=sheet.owner, laid=sheet)
    for at in (at for at in unread if at in layout.ignored):
        yield replace(blank, position=at, message="The settings, or a vendor's layout, say to ignore it.")
    unread = [at for at in unread if at not in layout.ignored]
    reasons = {at: reason for at in unread if at not in layout.understood and (reason := _why_harmless(layout, at))}
    spared = [at for at in unread if at in reasons or at in layout.understood]
    cells = filled_cells(sheet, [at for at in unread if at not in spared], if_alarming=spared)
    for at in unread:
        entry = replace(blank, position=at)
        if at in reasons:
            yield replace(entry, standing=Standing.HARMLESS, message=reasons[at])
        if cells[at][0]:
            yield from _for_cells(entry, sheet, at, cells[at], is_free_text=at in spared or at in layout.not_made)


def can_change_a_claim(layout: Layout) -> bool:
    """Tell whether a sheet holds records of farms, and not only reference figures, documents or confirmations."""
    return any(part.table not in (*REFERENCE_TABLES, *FLEET_TABLES, CONFIRMATIONS) for part in layout.parts)


def why_not_read(layout: Layout, position: int) -> str:
    """Write the warning on a column that is not read, and can change no claim."""
    return "This column is not one of the table's, and was ignored." + _nearest(layout, position)


def _why_harmless(layout: Layout, position: int) -> str | None:
    heading = layout.header[position]
    if position in layout.not_made:
        return None
    if kind := harmless_kind(heading):
        return f"Its heading is one of those for {kind}."
    is_a_unit = position and spellings.key(heading) in _BARE_UNITS
    if is_a_unit and (position - 1 in layout.ignored or harmless_kind(layout.header[position - 1])):
        return "It is the unit of the column before it."
    return "Its layout vouches for it." if layout.is_vouched_for and not names_n(heading) else None


def _for_cells(entry: Entry, sheet: LaidSheet, position: int, cells: Filled, *, is_free_text: bool) -> Iterator[Entry]:
    layout, (rows, texts) = sheet.layout, cells
    entry = replace(entry, rows=rows, texts=texts, applies_to=alike_sheets(layout, position))
    theirs = layout.heading(position)
    as_any = as_any_column(theirs, [part.table for part in layout.parts])
    if position in (0, len(layout.header) - 1) and _counts_rows(rows, texts):
        yield replace(entry, standing=Standing.HARMLESS, message="It only counts the rows.")
    elif not can_change_a_claim(layout):
        yield replace(entry, standing=Standing.WARNING, message=why_not_read(layout, position))
    elif not is_free_text and all(map(_FIGURE_OR_CODE.fullmatch, set(texts))):
        may_be_n = any(part.table is APPLICATIONS for part in layout.parts) and _NUMBER.match(texts[0])
        as_passes = ways_to_read(theirs, layout.header[position], position) if may_be_n else []
        message = _COLUMN + _nearest(layout, position)
        ways = (*_as_nearest(layout, position), *as_passes, as_any, ignoring(theirs))
        yield replace(entry, standing=Standing.OPEN, code=UNREAD_COLUMN, message=message, ways=ways)
    else:
        ways = (*_as_nearest(layout, position), as_any, ignoring(theirs))
        made = _MADE if position in layout.not_made else ()
        not_made = layout.not_made.get(position, ())
        settled = [text.lower() in made or text.lower() in not_made for text in texts]
        entry = _only(entry, [not each for each in settled])
        yield from as_free_text(replace(entry, code=UNREAD_NOTE, ways=ways), _NOTE + _nearest(layout, position))


def as_free_text(entry: Entry, message: str) -> Iterator[Entry]:
    """Split an entry into the texts that the settings call harmless, and the open ones."""
    assert entry.laid is not None
    harmless = {" ".join(text.split()).casefold() for text in entry.laid.layout.harmless}
    waived = [text.casefold() in harmless for text in entry.texts]
    if any(waived):
        yield replace(_only(entry, waived), standing=Standing.WAIVED, message="The settings say that it is harmless.")
    if not all(waived):
        standing = Standing.OPEN if can_change_a_claim(entry.laid.layout) else Standing.WARNING
        rest = _only(entry, [not each for each in waived])
        yield replace(rest, standing=standing, message=message, is_free_text=True)


def _only(entry: Entry, kept: Sequence[bool]) -> Entry:
    rows = [row for row, keep in zip(entry.rows, kept, strict=True) if keep]
    return replace(entry, rows=rows, texts=[text for text, keep in zip(entry.texts, kept, strict=True) if keep])


def _counts_rows(rows: Sequence[int], texts: Sequence[str]) -> bool:
    """Tell whether the cells are 0, 1, 2 or 1, 2, 3 and so on, as programs number what they export."""
    start = 0 if texts[0] == "0" else 1
    return len(rows) >= _FEWEST_ROWS_COUNTED and all(text == str(n) for n, text in enumerate(texts, start))


def _meant(layout: Layout, position: int) -> str | None:
    """Find a column of ours that the sheet lacks, and that the heading may misspell."""
    near = ((nearest_column(part.table, layout.header[position]), part) for part in reversed(layout.parts))
    return next((name for name, part in near if name and name not in {*part.positions, *part.given}), None)


def _nearest(layout: Layout, position: int) -> str:
    if not layout.header[position].strip():
        return " It has no heading."
    return f" Did you mean {name}?" if (name := _meant(layout, position)) else ""


def _as_nearest(layout: Layout, position: int) -> list[Way]:
    name = _meant(layout, position)
    return [as_column(f"It is {name}", layout.heading(position), name)] if name else []
