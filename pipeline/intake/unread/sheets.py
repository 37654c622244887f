"""Accounts for a sheet that gave no table."""

import re
from dataclasses import replace

from pipeline import spellings
from pipeline.intake import limits, names
from pipeline.intake.headers import read_heading
from pipeline.intake.read import quick_stats
from pipeline.intake.read.sheets import LaidSheet
from pipeline.intake.settings_text import ONLY_IF, quoted
from pipeline.intake.unread.alarming_words import is_alarming
from pipeline.intake.unread.answers import alike_sheets
from pipeline.intake.unread.entries import Entry, Hint, Standing
from pipeline.intake.unread.filled_cells import filled_cells
from pipeline.intake.unread.harmless_headings import harmless_kind
from pipeline.intake.unread.rows import has_a_figure
from schemas.records import APPLICATIONS

_OF_A_SEASON = {"farm_id", "field_id", "year", "date"}
_OF_A_PRICE = {"product", "rate_unit", "year", "date"}
_DIGIT = re.compile(r"\d")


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
    entry = Entry.of_page(*place, Standing.OPEN, message, (*(hint.lines if hint else ()), ONLY_IF, "# ignore = true"))
    examples = [", ".join(filter(None, map(str.strip, row))) for row in (layout.header, *sheet.rows[:2])]
    return replace(entry, applies_to=_alike(sheet) or entry.applies_to, owner=sheet.owner, texts=examples)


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


def _alike(sheet: LaidSheet) -> tuple[str, ...]:
    """Pick out the sheets like this one. Its headings alone will not do if records of passes may have them too."""
    layout = sheet.layout
    alike = alike_sheets(layout)
    if len(alike) > 1 or not alike[0].startswith("headings") or any(map(has_a_figure, layout.header)):
        return ()
    if layout.sheet:
        return (f"sheet = {quoted(layout.sheet)}", *alike)
    is_ours = all(read_heading(APPLICATIONS, text, {}) for text in layout.header if text.strip())
    return () if is_ours else alike
