"""Makes one question of the open entries that one answer settles."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

from pipeline.intake.unread.entries import Entry, Standing
from pipeline.intake.ways import Ask, LayoutQuestion, Way
from schemas.records import APPLICATIONS

_MOST_TEXTS_PRINTED = 50
# A person must see each text that they waive, so a row of a workbook has no more than it can show.
_TEXTS_TO_A_ROW = 8
_MOST_TEXTS_ASKED = 400
_EXAMPLES = 3


def alike_entries(entries: Iterable[Entry]) -> list[list[Entry]]:
    """Group the open entries by their question."""
    questions: dict[object, list[Entry]] = defaultdict(list)
    for entry in (entry for entry in entries if entry.standing is Standing.OPEN):
        shared_ways = [way for way in entry.ways if "match" not in way.settings]
        questions[entry.code, entry.heading, entry.message, repr((entry.applies_to, shared_ways))].append(entry)
    return list(questions.values())


def printed_answer(entries: Sequence[Entry]) -> str:
    """Write the settings that would answer one question."""
    ask = _ask(entries[0], _texts(entries)[:_MOST_TEXTS_PRINTED])
    return ask.as_toml() if ask.ways else ""


def layout_questions(entries: Sequence[Entry]) -> Iterator[LayoutQuestion]:
    """Put one question as rows for a workbook. Many notes take several."""
    first, texts = entries[0], _texts(entries)
    places = list(dict.fromkeys((entry.file, entry.sheet) for entry in entries))
    farm_ids = frozenset(entry.owner or "" for entry in entries)
    shown = [texts[:_EXAMPLES]]
    if first.is_free_text:
        shown = [texts[at : at + _TEXTS_TO_A_ROW] for at in range(0, len(texts), _TEXTS_TO_A_ROW)]
    for some in shown:
        yield LayoutQuestion(first.code, first.message, places, _ask(first, some), first.heading, some, farm_ids)
    yield from (replace(each, places=places, farm_ids=farm_ids) for each in first.about_headings)


def _texts(entries: Sequence[Entry]) -> list[str]:
    return list(islice(dict.fromkeys(text for entry in entries for text in entry.texts), _MOST_TEXTS_ASKED))


def _ask(entry: Entry, texts: list[str]) -> Ask:
    if not entry.is_free_text:
        return Ask(entry.applies_to, entry.ways)
    ways = [Way("Harmless: these texts change no record", {"harmless": texts})]
    if entry.laid and entry.heading and any(part.table is APPLICATIONS for part in entry.laid.layout.parts):
        ways += (
            Way(f"{text[:60]!r} marks a pass that was never made", {"not_made": {entry.heading: [text]}})
            for text in texts[:_TEXTS_TO_A_ROW]
        )
    return Ask(entry.applies_to, (*ways, *entry.ways))
