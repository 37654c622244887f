"""Asks about a heading such as `NH3 (lb N)`, which is read as for the whole field, and is often meant per acre."""

from collections.abc import Iterable, Iterator

from pipeline import spellings
from pipeline.intake.cells.words import own_key
from pipeline.intake.files.grid import column_of
from pipeline.intake.read.sheets import LaidSheet
from pipeline.intake.unread.answers import alike_sheets
from pipeline.intake.ways import WORDS, Ask, LayoutQuestion, Way
from schemas.records import APPLICATIONS

_UNITS = APPLICATIONS["rate_unit"]
_MESSAGE = "This is read as the amount for the whole field. Is it that, or the amount for each acre or hectare?"
_EXAMPLES = 3


def whole_field_questions(sheets: Iterable[LaidSheet]) -> Iterator[LayoutQuestion]:
    """Ask about each such heading. These hold no claim, since a rate that is too low to be true is doubted anyway."""
    for sheet in sheets:
        layout = sheet.layout
        settled = set(map(own_key, layout.words.get(_UNITS.name, ())))
        for part in (part for part in layout.parts if part.table is APPLICATIONS and "rate" in part.positions):
            at, unit = part.positions["rate"], part.headings["rate"].unit
            if (
                unit
                and "/" not in unit
                and own_key(unit) not in settled
                and "total" not in spellings.tokens(layout.header[at])
            ):
                meanings = {"It is for the whole field": unit} | {
                    f"It is {unit}/{a}": f"{unit}/{a}" for a in ("ac", "ha")
                }
                ways = tuple(Way(label, {WORDS: {_UNITS.name: {unit: ours}}}) for label, ours in meanings.items())
                cells = list(filter(None, column_of(sheet.rows[:50], at)))[:_EXAMPLES]
                ask, places = Ask(alike_sheets(layout, at), ways), [(layout.file, layout.sheet)]
                farm_ids = frozenset([sheet.owner or ""])
                yield LayoutQuestion("whole_field_rate", _MESSAGE, places, ask, layout.heading(at), cells, farm_ids)
