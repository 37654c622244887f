"""Accounts for a sheet that gave no table."""

import re
from dataclasses import replace

from pipeline import spellings
from pipeline.intake import limits, names
from pipeline.intake.files.grid import column_of
from pipeline.intake.headers import read_heading
from pipeline.intake.read import quick_stats
from pipeline.intake.read.sheets import LaidSheet
from pipeline.intake.unread.alarming_words import is_alarming
from pipeline.intake.unread.answers import alike_sheets, as_any_column, ignoring
from pipeline.intake.unread.entries import Entry, Hint, Standing
from pipeline.intake.unread.filled_cells import filled_cells
from pipeline.intake.unread.harmless_headings import harmless_kind
from pipeline.intake.unread.rows import has_a_figure
from pipeline.intake.ways import GAP, LEAVE_OUT, Ask, LayoutQuestion, Selector, Way
from schemas.columns import Table
from schemas.doubts import UNREAD_SHEET
from schemas.records import APPLICATIONS, SEASONS, TABLES

_OF_A_SEASON = {"farm_id", "field_id", "year", "date"}
_OF_A_PRICE = {"product", "rate_unit", "year", "date"}
_DIGIT = re.compile(r"\d")
_AS_ANY_TABLE = Way("It holds this table of ours", {"table": GAP}, suggestions=tuple(TABLES))
_HEADING = "This heading is not known, and its sheet is not read yet. If the sheet holds records, say what this is."
_MOST_HEADINGS_ASKED = 12
_EXAMPLES = 3
_MOST_WORDS = 7  # in a heading


def account_for_sheet(sheet: LaidSheet, hint: Hint | None) -> Entry | None:
    """Say how the sheet stands. A blank one gives nothing, unless it is named for a table."""
    layout = sheet.layout
    place, kind = (layout.file, layout.sheet), "sheet" if layout.sheet else "file"
    name = layout.sheet or names.stem(layout.file.rpartition("/")[2])
    if not "".join(layout.header).strip():
        empty = Entry.of_page(*place, Standing.WARNING, "This sheet is empty, and was ignored.")
        return replace(empty, code="empty_sheet") if names.own_table(name) else None
    if kinds := _harmless_kinds(sheet):
        return Entry.of_page(*place, Standing.HARMLESS, f"Its headings are all those for {kinds}.")
    message = f"This {kind} is not read, since it {hint.fault}" if hint else f"This {kind} is not one of the tables."
    message += _guidance(sheet, name)
    # County yields cannot be read by mistake for a farm's records.
    if not _has_figures(sheet) or "county" in (quick_stats.find_columns(layout.header) or ()):
        return Entry.of_page(
            *place, Standing.WARNING, message if hint else message.replace(".", ", and was ignored.", 1)
        )
    message += " It has figures, which could change a claim. Say what it holds, or that it is harmless."
    ways = (*(hint.ways if hint else ()), *[_AS_ANY_TABLE] * (not hint or not hint.table), LEAVE_OUT)
    entry = Entry.of_page(*place, Standing.OPEN, message, ways)
    entry = replace(entry, about_headings=heading_questions(sheet, hint.table if hint else None))
    examples = [", ".join(filter(None, map(str.strip, row))) for row in (layout.header, *sheet.rows[:2])]
    return replace(entry, applies_to=_alike(sheet) or entry.applies_to, owner=sheet.owner, texts=examples)


def heading_questions(sheet: LaidSheet, nearest: Table | None) -> list[LayoutQuestion]:
    """Ask about the unknown headings of a sheet that gave no table, since their answers may make it one."""
    layout, tables = sheet.layout, list(dict.fromkeys(filter(None, (nearest, SEASONS, APPLICATIONS))))
    questions = []
    for at, text in enumerate(layout.header[: limits.HEADER_ROW]):
        cells = [cell for cell in dict.fromkeys(map(str.strip, column_of(sheet.rows[:50], at))) if cell]
        if cells and text.strip() and not harmless_kind(text) and not any(read_heading(t, text, {}) for t in tables):
            theirs, place = layout.heading(at), (layout.file, layout.sheet)
            ask = Ask(alike_sheets(layout, at), (as_any_column(theirs, tables), ignoring(theirs)))
            questions.append(LayoutQuestion(UNREAD_SHEET, _HEADING, [place], ask, theirs, cells[:_EXAMPLES]))
    is_prose = sum(map(bool, layout.header)) < 3 or any(len(text.split()) > _MOST_WORDS for text in layout.header)
    return [] if is_prose else questions[:_MOST_HEADINGS_ASKED]


def _harmless_kinds(sheet: LaidSheet) -> str | None:
    """Name the kinds of a sheet that has only harmless columns, beside those that say what each row is about."""
    layout = sheet.layout
    kinds = {at: kind for at, text in enumerate(layout.header) if (kind := harmless_kind(text))}
    headings = {at: read_heading(APPLICATIONS, text, {}) for at, text in enumerate(layout.header) if at not in kinds}
    labels = {at: each.column.name for at, each in headings.items() if each}
    # A product beside a field tells of a pass, whatever else the row gives.
    is_labelled = set(labels.values()) <= _OF_A_SEASON or set(labels.values()) <= _OF_A_PRICE
    if not kinds or not is_labelled or any(has_a_figure(text) or is_alarming(text) for text in layout.titles):
        return None
    if any("".join(row[len(layout.header) :]).strip() for row in sheet.rows):
        return None
    others = filled_cells(sheet, [at for at in headings if at not in labels], if_alarming=[*kinds, *labels])
    return None if any(rows for rows, _ in others.values()) else " and ".join(dict.fromkeys(kinds.values()))


def _has_figures(sheet: LaidSheet) -> bool:
    layout = sheet.layout
    if sheet.grid or any(_DIGIT.search("".join(row)) for row in sheet.rows):
        return True
    # A blank form has numbers in its headings, as in `Product 2`. A lone record has cells that begin with one.
    headings = [text for text in layout.header if not re.fullmatch(r"\D+\d\d?", text.strip())]
    return any(map(has_a_figure, (*layout.titles, *headings)))


def _guidance(sheet: LaidSheet, name: str) -> str:
    layout, guidance = sheet.layout, ""
    if len(sheet.rows) + layout.header_row > limits.HEADER_ROW:
        guidance += f" A header must be within the first {limits.HEADER_ROW} rows."
    if quick_stats.find_columns(layout.header):
        return f"{guidance} Did you mean {quick_stats.TABLE_NAME}?"
    meant = spellings.nearest(name, names.table_names(exact=False), cutoff=0.8)
    return f"{guidance} Did you mean {meant}?" if meant and meant not in names.tables_named(name) else guidance


def _alike(sheet: LaidSheet) -> Selector:
    """Pick out the sheets like this one. Its headings alone will not do if records of passes may have them too."""
    layout = sheet.layout
    alike = alike_sheets(layout)
    if "headings" not in alike or any(map(has_a_figure, layout.header)):
        return {}
    if layout.sheet:
        return {"sheet": layout.sheet, **alike}
    is_ours = all(read_heading(APPLICATIONS, text, {}) for text in layout.header if text.strip())
    return {} if is_ours else alike
