"""The rows of a workbook's sheet of questions, as they are written and as they are read back.

A hidden cell in each row says what each answer stands for. Its seal ties it to the cells that the person saw, so an
answer never applies to a row that was typed in, changed, or sorted apart from that cell.
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from pipeline.intake.ways import Way
from pipeline.wording import printable

STATUS, WHOSE, TONNES, FARM, FIELD, YEAR, QUESTION, FOUND, ANSWER, BY, EVIDENCE, WHERE, KEY = HEADINGS = (
    *("Status", "Whose", "Tonnes", "Farm", "Field", "Year", "Question", "Found"),
    *("Answer", "Answered by", "Evidence", "Where", "Key"),
)
SEALED = (FARM, FIELD, YEAR, QUESTION, FOUND)
TO_FILL_IN = (ANSWER, BY, EVIDENCE)


@dataclass(frozen=True)
class QuestionRow:
    name: str  # the same for one question in every workbook
    cells: Mapping[str, str]  # by heading
    ways: tuple[Way, ...] = ()  # at most one has a gap, and it takes any answer that is no other's label
    # How often the question has been carried forward. Its latest row is the one that counts.
    carried: int = 0
    # The SHA-256 of each file that an answer would leave out, in whole or part. Another file is asked about again.
    hashes: Mapping[str, str] = field(default_factory=dict)

    def cell(self, heading: str) -> str:
        return self.cells.get(heading, "").strip()

    @property
    def key(self) -> str:
        """The text of the hidden cell."""
        ways = [[way.label, way.settings, way.goes_to] for way in self.ways]
        body = json.dumps([self.name, ways, self.carried, self.hashes], separators=(",", ":"))
        return f"{_seal(self.cells, body)} {body}"

    @classmethod
    def read(cls, cells: Mapping[str, str]) -> Self | None:
        """Give the question that a row was written for, or None if the row is not as it was written."""
        seal, _, body = cells.get(KEY, "").partition(" ")
        if seal != _seal(cells, body):
            return None
        try:
            name, ways, carried, hashes = json.loads(body)
            own = tuple(Way(str(label), dict(settings), str(goes_to)) for label, settings, goes_to in ways)
            return cls(str(name), cells, own, int(carried), dict(hashes))
        except (ValueError, TypeError):
            return None


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, default=str).encode()).hexdigest()[:16]


def as_shown(text: str) -> str:
    """Give a text in a form that every spreadsheet keeps."""
    return "\n".join(printable(" ".join(line.split())) for line in text.strip().splitlines())


def _seal(cells: Mapping[str, str], body: str) -> str:
    # Spreadsheets differ in what they do to spaces and line breaks.
    return digest(["".join(cells.get(heading, "").split()) for heading in SEALED], body)
