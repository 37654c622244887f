"""What the settings and the vendors' layouts say about one sheet. Both are lists of `[[files]]` entries."""

import re
import tomllib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import Any

import reference_data
from pipeline import spellings
from pipeline.intake.files.grid import shown

Entry = Mapping[str, Any]
_SECTIONS = ("columns", "constants", "words", "formats")
_PLACEHOLDER = re.compile(r"(\{[a-z_]+\}|\*\*/?|\*)")


@dataclass(frozen=True, eq=False)
class Description:
    """Sheets that the same entries match share one, so it can key a cache."""

    said: Entry = field(default_factory=dict)  # the entries, laid over the fleet's own sections
    # Constants of the entries alone, which win over what a name says.
    constants: Entry = field(default_factory=dict)
    is_told_by_user: bool = False  # and not only by a vendor's layout

    def get(self, name: str, default: Any = None) -> Any:
        return self.said.get(name, default)

    @property
    def tables(self) -> tuple[str, ...]:
        named = self.get("table", ())
        return (named,) if isinstance(named, str) else tuple(named)

    @property
    def is_told(self) -> bool:
        """Whether it says which tables the sheet holds."""
        return bool(self.tables or self.get("rows"))


class Describer:
    def __init__(self, settings: Mapping[str, Any], *, vendors: bool = True) -> None:
        self._shared = {name: settings[name] for name in _SECTIONS if name in settings}
        self._first_own = len(vendor_layouts()) if vendors else 0
        self._entries: list[Entry] = [*vendor_layouts()[: self._first_own], *settings.get("files", ())]
        # Each grower may have an entry, so a file is tried only against those that begin as its path does.
        self._by_start: dict[str, list[int]] = defaultdict(list)
        for number, entry in enumerate(self._entries):
            self._by_start[_fixed_start(entry.get("match", "**"))].append(number)
        self._start_lengths = set(map(len, self._by_start))
        self._patterns = [_path_pattern(entry.get("match", "**")) for entry in self._entries]
        self._made: dict[tuple[int, ...], Description] = {}
        self._used: set[int] = set()
        self._last_file: tuple[str, dict[int, dict[str, str]]] = ("", {})

    def of(
        self, file: str, sheet: str | None = None, head: Sequence[Sequence[str]] = ()
    ) -> tuple[Description, dict[str, str]]:
        """The description, and the cells that the patterns took from the names. A later entry wins."""
        numbers: list[int] = []
        taken: dict[str, str] = {}
        for number, from_path in self._for_file(file).items():
            entry = self._entries[number]
            found = pattern(entry["sheet"], ".").fullmatch(sheet or "") if "sheet" in entry else None
            if "sheet" in entry and not (sheet and found):
                continue
            if "headings" not in entry or _has_row(head, entry["headings"]):
                numbers.append(number)
                taken |= from_path | (found.groupdict() if found else {})
        self._used.update(numbers)
        if tuple(numbers) not in self._made:
            entries = [self._entries[number] for number in numbers]
            own = Description(_laid([self._entries[number] for number in numbers if number >= self._first_own]))
            self._made[tuple(numbers)] = Description(
                _laid([self._shared, *entries]), _laid(entries).get("constants", {}), own.is_told
            )
        return self._made[tuple(numbers)], taken

    def unused(self) -> list[Entry]:
        """The user's entries that have matched nothing."""
        return [e for number, e in enumerate(self._entries) if number >= self._first_own and number not in self._used]

    def _for_file(self, file: str) -> dict[int, dict[str, str]]:
        if self._last_file[0] != file:
            starts = {shown(file).casefold()[:length] for length in self._start_lengths}
            numbers = sorted(number for start in starts for number in self._by_start.get(start, ()))
            matches = {number: self._patterns[number].fullmatch(shown(file)) for number in numbers}
            self._last_file = file, {number: found.groupdict() for number, found in matches.items() if found}
        return self._last_file[1]


@cache
def vendor_layouts() -> list[Entry]:
    paths = sorted((reference_data.ROOT / "layouts").glob("*.toml"))
    return [entry for path in paths for entry in tomllib.loads(path.read_text(encoding="utf-8"))["files"]]


def for_table(section: Entry, table_name: str) -> dict[str, Any]:
    """Give a section's values for every table, with those for this one laid over them."""
    own = section.get(table_name)
    shared = {key: value for key, value in section.items() if not isinstance(value, dict)}
    return shared | (own if isinstance(own, dict) else {})


@lru_cache(maxsize=4096)
def pattern(text: str, letter: str) -> re.Pattern[str]:
    """Compile a pattern from the settings.

    `*` and `{name}` stand for any run of `letter`. `**` crosses folders, and nothing else is special.
    """
    fixed = {"*": f"{letter}*", "**": ".*", "**/": "(?:.*/)?", "{year}": r"(?P<year>\d{4})"}
    pieces = (
        fixed.get(piece, f"(?P<{piece[1:-1]}>{letter}+?)") if at % 2 else re.escape(piece)
        for at, piece in enumerate(_PLACEHOLDER.split(text))
    )
    return re.compile("".join(pieces), re.I | re.S)


def placeholders(text: str) -> list[str]:
    return [piece[1:-1] for piece in _PLACEHOLDER.findall(text) if piece[0] == "{"]


def _path_pattern(text: str) -> re.Pattern[str]:
    """Compile a `match` from the settings.

    A pattern that names no folder matches in any. A plain name is of one file only.
    """
    anywhere = "/" not in text and _PLACEHOLDER.search(text)
    return pattern(f"**/{text}" if anywhere else text + "**" * text.endswith("/"), "[^/]")


def _fixed_start(text: str) -> str:
    return "" if "/" not in text and _PLACEHOLDER.search(text) else _PLACEHOLDER.split(text)[0].casefold()


def _has_row(head: Sequence[Sequence[str]], headings: Sequence[str]) -> bool:
    # Keys are slow to make, so the first heading picks the rows by its plain text.
    first = headings[0].casefold()
    if first not in "\0".join(map("\0".join, head)).casefold():
        return False
    rows = (row for row in head if first in "\0".join(row).casefold())
    return any(set(map(spellings.key, headings)) <= set(map(spellings.key, row)) for row in rows)


def _listed(words: str | list[str]) -> list[str]:
    return [words] if isinstance(words, str) else words


def _laid(entries: Sequence[Entry]) -> dict[str, Any]:
    laid: dict[str, Any] = {}
    for entry in entries:
        for key, value in entry.items():
            both = isinstance(value, dict) and isinstance(laid.get(key), dict)
            if key == "harmless" and isinstance(value, list):
                # Each year's answers add to the last's.
                laid[key] = [*laid.get(key, ()), *value]
            elif key == "not_made" and both:
                laid[key] = laid[key] | {
                    theirs: [*_listed(laid[key].get(theirs, [])), *_listed(words)] for theirs, words in value.items()
                }
            else:
                laid[key] = _laid([laid[key], value]) if both else value
    return laid
