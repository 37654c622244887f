"""The ways in which a question can be answered. Both the printed settings and a workbook's lists are made from them."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

Selector = Mapping[str, Any]  # the settings that say which files an entry is for

# Stands in a way's settings for what the person types.
GAP = "{the answer}"
FILES, WORDS = "files", "words"
CHOOSE = "# Take the # off the line that is true."
_HOW = "Answer in the workbook of `check --out`, or in settings.toml:"
_NARROWING = ("match", "sheet", "headings")


@dataclass(frozen=True)
class Way:
    """One answer, with what it stands for: part of a `[[files]]` entry, `[words]`, or a row of an input table."""

    label: str
    settings: Mapping[str, Any]
    goes_to: str = FILES
    is_likely: bool = False  # it is printed in force. One that leaves something out never is
    suggestions: Sequence[str] = field(default=(), compare=False, repr=False)  # for its gap

    @property
    def has_gap(self) -> bool:
        return filled(self.settings, "") != self.settings

    @property
    def leaves_out(self) -> bool:
        """Whether it rests on what a file holds, and not on how the file is laid out."""
        return bool(self.settings.keys() & {"ignore", "separate", "hidden_rows", "struck_rows"})


LEAVE_OUT = Way("Leave it out: it holds nothing that the other records lack", {"ignore": True})


class Ask(NamedTuple):
    """Ways that each give a `[[files]]` entry. A way may say for itself which files it is for."""

    applies_to: Selector
    ways: tuple[Way, ...]

    @property
    def whole_ways(self) -> list[Way]:
        """The ways, each with all of its entry."""
        return [
            Way(way.label, self._selector(way) | dict(way.settings), suggestions=way.suggestions) for way in self.ways
        ]

    def as_toml(self) -> str:
        """Write the entries for a person to paste, each line indented."""
        entries: dict[str, list[str]] = {}
        must_choose = not any(way.is_likely for way in self.ways) and self.ways != (LEAVE_OUT,)
        for way in sorted(self.ways, key=lambda way: not way.is_likely):
            head = "\n".join(["[[files]]", *_lines(self._selector(way))])
            own = _lines({key: value for key, value in way.settings.items() if key not in _NARROWING})
            start = "" if way.is_likely else "# "
            lines = entries.setdefault(head, [CHOOSE] * (must_choose and not entries))
            lines.extend(f"{start}{line}  # {_one_line(way.label)}" for line in own)
        return "\n".join(f"    {line}" for head, own in entries.items() for line in (*head.split("\n"), *own))

    def after(self, fault: str) -> str:
        """Write a message that ends in the entries."""
        return f"{fault} {_HOW}\n{self.as_toml()}"

    def _selector(self, way: Way) -> dict[str, Any]:
        return {key: way.settings[key] for key in _NARROWING if key in way.settings} or dict(self.applies_to)


@dataclass(frozen=True)
class LayoutQuestion:
    """Something to be told about some files, which one answer settles."""

    code: str
    message: str
    places: Sequence[tuple[str, str | None]]  # the files and sheets that raise it
    ask: Ask | None
    heading: str | None = None
    examples: Sequence[str] = ()
    farm_ids: frozenset[str] = frozenset()  # whose those are, as far as that is known


def by_name(file: str, sheet: str | None = None) -> dict[str, Any]:
    """Give the settings that pick out one file or sheet."""
    return {"match": file} | ({"sheet": sheet} if sheet else {})


def filled(settings: Mapping[str, Any], text: str) -> dict[str, Any]:
    """Put a text in the gap of some settings."""
    return {
        key: filled(value, text) if isinstance(value, Mapping) else text if value == GAP else value
        for key, value in settings.items()
    }


def _lines(settings: Mapping[str, Any]) -> list[str]:
    return [f"{key} = {_toml(value)}" for key, value in filled(settings, "...").items()]


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_toml(key)} = {_toml(each)}" for key, each in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _one_line(label: str) -> str:
    return " ".join("".join(letter if letter.isprintable() else " " for letter in label).split())
