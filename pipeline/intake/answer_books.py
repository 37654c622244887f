"""Reads the workbooks of questions in a fleet. Each answer becomes a setting, or a row of an input table."""

import hashlib
import zlib
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from pipeline import markers
from pipeline.errors import NitroledgerError
from pipeline.intake.answer_sheet import ANSWER, BY, EVIDENCE, FARM, FIELD, FOUND, HEADINGS, KEY, YEAR, QuestionRow
from pipeline.intake.cells.words import own_key
from pipeline.intake.files import open_grids
from pipeline.intake.files.grid import Request, shown
from pipeline.intake.files.sheet import SheetGrid
from pipeline.intake.files.walking import WORKBOOKS
from pipeline.intake.propose.choosing import Choice, choose
from pipeline.intake.propose.descriptions import Describer, Description
from pipeline.intake.propose.opening import keep_copy
from pipeline.intake.propose.pages import Block, Page
from pipeline.intake.propose.setting_faults import SECTIONS, files_faults
from pipeline.intake.unread.entries import Entry, Standing
from pipeline.intake.unread.own_files import exported_among
from pipeline.intake.ways import FILES, WORDS, Way, filled
from schemas.answers import ALIASES, CORRECTIONS
from schemas.columns import Table
from schemas.doubts import CONFIRMATIONS, UNREAD_ROW

UNCLEAR_ANSWER, STALE_ANSWER = "unclear_answer", "stale_answer"
_NAMES = {"farm_id": FARM, "field_id": FIELD, "year": YEAR}
# For each table that an answer may give a row, the headings under which its cells are cited.
_CITED_UNDER: dict[Table, dict[str, str]] = {
    CORRECTIONS: _NAMES | {"was": FOUND, "value": ANSWER, "corrected_by": BY, "reason": EVIDENCE},
    CONFIRMATIONS: _NAMES | {"value": FOUND, "confirmed_by": BY, "evidence": EVIDENCE},
    ALIASES: {"farm_id": FARM, "field_id": FIELD, "alias": FOUND},
}
_SIGNED = (CORRECTIONS.name, CONFIRMATIONS.name)
_NOT_OURS = (
    "Row {} of this sheet was added or changed by hand, so it is not read. Undo that, or delete the row. A record "
    "belongs in one of the tables, and a correction that was not asked for belongs in corrections."
)
_NOT_UNDERSTOOD = "This answer is not understood. Choose one from the list."
_STALE = "The file has changed since this was answered, so the answer no longer holds."


@dataclass(eq=False)
class Answered:
    """A row of a workbook in the fleet, and what came of it."""

    question: QuestionRow
    file: str
    row: int
    way: Way | None = None  # with its gap filled, if the answer is in force
    fault: str | None = None
    is_stale: bool = False


@dataclass
class Answers:
    files: set[str] = field(default_factory=set)  # the workbooks
    latest: dict[str, Answered] = field(default_factory=dict)  # by the question's name
    strays: list[Entry] = field(default_factory=list)  # the rows that we did not write
    # The workbooks that a new one could take the place of, with nothing lost.
    replaceable: set[str] = field(default_factory=set)

    def under(self, settings: Mapping[str, Any]) -> Mapping[str, Any]:
        """Lay the answers under the user's settings, which win."""
        words: dict[str, dict[str, str]] = defaultdict(dict)
        for said in (*self.settings_for(WORDS), settings.get(WORDS, {})):
            for column, pairs in said.items():
                words[column] |= pairs
        entries = [*self.settings_for(FILES), *settings.get(FILES, ())]
        return {**settings, FILES: entries} | ({WORDS: dict(words)} if words else {})

    def settings_for(self, goes_to: str) -> list[Mapping[str, Any]]:
        """List the answers that go to one section, the oldest first, so that a newer one wins."""
        by_age = sorted(self.latest.values(), key=lambda each: -each.question.carried)
        return [each.way.settings for each in by_age if each.way and each.way.goes_to == goes_to]

    def choices(self, settings: Mapping[str, Any]) -> Iterator[Choice]:
        """Give the rows for each table as a block of the sheet, so that each is cited at its own row."""
        rows: dict[tuple[str, str], list[Answered]] = defaultdict(list)
        for each in self.latest.values():
            if each.way:
                rows[each.file, each.way.goes_to].append(each)
        for file in sorted(self.files):
            for table in (table for table in _CITED_UNDER if (file, table.name) in rows):
                yield choose(_block(file, table, rows[file, table.name], settings))

    @property
    def findings(self) -> list[dict[str, Any]]:
        """A warning for each answer that is not in force. Its question is then open again."""
        return [
            {"severity": "warning", "code": STALE_ANSWER if each.is_stale else UNCLEAR_ANSWER, "message": each.fault}
            | {"file": each.file, "sheet": markers.QUESTIONS_SHEET, "row": each.row, "heading": ANSWER}
            | {"value": each.question.cell(ANSWER)}
            for each in self.latest.values()
            if each.fault
        ]


def read_answers(files: Mapping[str, Path], settings: Mapping[str, Any], keep_in: Path | None) -> Answers:
    """Find the workbooks of questions among a fleet's files. With `keep_in`, their copies there are read."""
    answers, describer, rows = Answers(), Describer(settings, vendors=False), defaultdict(list)
    exported = exported_among(files)
    for name, path in files.items():
        if path.suffix.lower() not in WORKBOOKS or name in exported or not _may_be_marked(path):
            continue
        # A workbook that cannot be opened is reported with the fleet's other files.
        with suppress(NitroledgerError):
            if not describer.of(shown(name))[0].get("ignore"):
                for each in _read_book(answers, shown(name), keep_copy(path, keep_in / name) if keep_in else path):
                    rows[each.question.name].append(each)
    paths = {shown(name): path for name, path in files.items()} if rows else {}
    answers.latest = {name: _judged(alike, paths) for name, alike in rows.items()}
    return answers


def sha256_of(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        # A run keeps a file that cannot be opened as an empty one.
        return hashlib.sha256().hexdigest()


def _may_be_marked(path: Path) -> bool:
    """Look for the marker's sheet without opening the workbook, since a fleet may hold thousands."""
    name = markers.MARKER_SHEET
    try:
        if path.suffix.lower() == ".xls":
            content = path.read_bytes()
            return name.encode() in content or name.encode("utf-16-le") in content
        with ZipFile(path) as archive:
            part = "content.xml" if path.suffix.lower() == ".ods" else "xl/workbook.xml"
            with archive.open(part) as file:
                return name.encode() in file.read(1 << 26)
    except (OSError, BadZipFile, KeyError, RuntimeError, EOFError, ValueError, zlib.error):
        return False


def _read_book(answers: Answers, file: str, path: Path) -> list[Answered]:
    sheets = {grid.name: grid for grid in open_grids(path) if isinstance(grid, SheetGrid)}
    marker = sheets[markers.MARKER_SHEET].head() if markers.MARKER_SHEET in sheets else []
    if not marker or marker[0][:1] != [markers.QUESTIONS_TITLE]:
        return []
    rows, strays = [], []
    if grid := sheets.get(markers.QUESTIONS_SHEET):
        struck = grid.row_marks().struck
        for number, cells, has_others in _filled_rows(grid):
            if not has_others and number not in struck and (question := QuestionRow.read(cells)):
                rows.append(Answered(question, file, number))
            else:
                line = ", ".join(text for heading, text in cells.items() if text and heading != KEY)
                message = _NOT_OURS.format(number)
                strays.append(Entry(file, grid.name, Standing.OPEN, UNREAD_ROW, message, texts=[line]))
    answers.files.add(file)
    answers.strays += strays
    if not strays and sheets.keys() <= {*markers.QUESTIONS_SHEETS, *markers.FINDINGS_SHEETS}:
        answers.replaceable.add(file)
    return rows


def _filled_rows(grid: SheetGrid) -> Iterator[tuple[int, dict[str, str], bool]]:
    """Give each row's number, its cells by heading, and whether it has any under a heading that is not ours."""
    header = next(iter(grid.head()), [])
    ours = {header.index(heading): heading for heading in HEADINGS if heading in header}
    for batch in grid.batches(Request(2 if ours else 1, len(header), {})):
        for *texts, number in batch.iter_rows():
            if filled_at := {at for at, text in enumerate(texts) if text and text.strip()}:
                yield number, {heading: texts[at] or "" for at, heading in ours.items()}, bool(filled_at - ours.keys())


def _judged(alike: Sequence[Answered], paths: Mapping[str, Path]) -> Answered:
    """Pick the row that counts among those for one question, and work out what its answer stands for."""
    newest = max(each.question.carried for each in alike)
    alike = [each for each in alike if each.question.carried == newest]
    given = [each for each in alike if each.question.cell(ANSWER)]
    if not given:
        return alike[0]
    first, question = given[0], given[0].question
    if other := next((e for e in given if own_key(e.question.cell(ANSWER)) != own_key(question.cell(ANSWER))), None):
        first.fault = f"Row {other.row} of {other.file} answers this otherwise, so neither holds. Clear the wrong one."
    elif (way := _chosen(question)) is None:
        first.fault = _NOT_UNDERSTOOD if question.ways else "No answer here can settle this. Do what the question says."
    elif fault := _fault_in(way, question):
        first.fault = fault
    elif _has_changed(way, question, paths):
        first.fault, first.is_stale = _STALE, True
    else:
        first.way = way
    return first


def _chosen(question: QuestionRow) -> Way | None:
    answer = question.cell(ANSWER)
    named = (way for way in question.ways if not way.has_gap and own_key(way.label) == own_key(answer))
    typed = (Way(way.label, filled(way.settings, answer), way.goes_to) for way in question.ways if way.has_gap)
    return next(named, None) or next(typed, None)


def _fault_in(way: Way, question: QuestionRow) -> str | None:
    if way.goes_to in _SIGNED and not (question.cell(BY) and question.cell(EVIDENCE)):
        return f"This answer needs both “{BY}” and “{EVIDENCE}”. Fill them in."
    faults = files_faults([dict(way.settings)]) if way.goes_to == FILES else []
    faults += SECTIONS[WORDS](dict(way.settings)) if way.goes_to == WORDS else []
    return _NOT_UNDERSTOOD if faults else None


def _has_changed(way: Way, question: QuestionRow, paths: Mapping[str, Path]) -> bool:
    file = way.settings.get("match", "")
    return (
        way.leaves_out and file in question.hashes and file in paths and sha256_of(paths[file]) != question.hashes[file]
    )


def _block(file: str, table: Table, rows: Sequence[Answered], settings: Mapping[str, Any]) -> Block:
    cited = {heading: name for name, heading in _CITED_UNDER[table].items()}
    header = [cited.get(heading, "") for heading in HEADINGS]
    header += [name for name in table.by_name if name not in header]
    cells = [[""] * len(header)] * (max(each.row for each in rows) - 1)
    for each in rows:
        assert each.way is not None
        signed = {cited[heading]: each.question.cell(heading) for heading in (BY, EVIDENCE) if heading in cited}
        cells[each.row - 2] = [str({**each.way.settings, **signed}.get(name, "")) for name in header]
    said = {name: settings[name] for name in (WORDS, "formats") if name in settings} | {"table": table.name}
    page = Page(file, markers.QUESTIONS_SHEET, "workbook", Description(said, is_told_by_user=True), alone=False)
    return Block(page, tuple(header), 1, 2, cells)
