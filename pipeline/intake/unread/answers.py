"""Writes the settings by which a person can answer a question about unread cells."""

from collections.abc import Sequence

from pipeline import spellings
from pipeline.intake import names
from pipeline.intake.headers import unit_in
from pipeline.intake.layout import Layout
from pipeline.intake.settings_text import CHOOSE, ONLY_IF, indented, inline, listed
from pipeline.intake.unread.entries import Entry, by_name

# So many headings tell one kind of sheet from another, and still fit on a few lines.
_MOST_HEADINGS = 12
_MOST_TEXTS = 50


def alike_sheets(layout: Layout, position: int | None = None) -> tuple[str, ...]:
    """Write the settings that pick out every sheet with this one's headings, or else just this one."""
    kept = [at for at, text in enumerate(layout.header) if spellings.key(text)]
    # A column with no heading is named by its number, which another sheet may use otherwise.
    if not layout.header_is_one_row or layout.transposed or len(kept) < 2 or position not in (None, *kept):
        return by_name(layout.file, layout.sheet)
    shown = sorted({*kept[:_MOST_HEADINGS], *([] if position is None else [position])})
    return (f"headings = {listed(layout.header[at].strip() for at in shown)}",)


def ways_to_read(theirs: str, heading: str, position: int) -> list[str]:
    """Write the lines by which a column of figures would be read as a further pass. No unit or product is guessed."""
    unit, year = unit_in(heading), names.year_in(heading)
    # What is spread in the fall is for the next year's crop.
    start = f"{int(year) + names.names_the_fall(heading)} " if year else ""
    is_liquid = not unit or "gal" in unit or unit.startswith("l/")
    ways = {}
    if not unit or not is_liquid:
        rate = f"N rate {min(position + 1, 99)} ({unit or 'lb/ac'})"
        ways[f"{start}synthetic {rate}"] = "if it is synthetic N, in this unit"
        ways[f"{start}manure {rate}"] = "if it is manure's N"
    if " N" not in (unit or ""):
        ways[f"{start}{'UAN 32' if is_liquid else 'urea'} ({unit or 'gal/ac'})"] = "or name its own product and unit"
    return [f"# columns = {inline({theirs: ours})}  # {when}" for ours, when in ways.items()]


def answer_to(entries: Sequence[Entry]) -> str:
    """Write the one `[[files]]` entry for entries that make one question."""
    first, lines = entries[0], list(entries[0].lines)
    if first.is_free_text:
        texts = list(dict.fromkeys(text for entry in entries for text in entry.texts))
        more = f", and then {len(texts) - _MOST_TEXTS:,} more are shown" if len(texts) > _MOST_TEXTS else ""
        lines.insert(0, f"# harmless = {listed(texts[:_MOST_TEXTS])}  # keep those that change no record{more}")
    lines = [CHOOSE, *lines] if len(lines) > 1 and lines[0] not in (CHOOSE, ONLY_IF) else lines
    return indented("[[files]]", *first.applies_to, *lines).lstrip("\n")
