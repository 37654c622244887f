"""Writes a `[[files]]` entry under a message."""

import json
from collections.abc import Mapping

from pipeline.intake.shapes.sheets import Page, Trouble

CHOOSE = "# Take the # off the line that is true."
# A setting that leaves something out is never in force just by being pasted.
WHEN_DONE = "# Take the # off the next line once that is done."
ONLY_IF = "# Only if it holds nothing that the other records lack:"


def entry(file: str, sheet: str | None, *lines: str) -> str:
    """A `[[files]]` entry, indented under a message."""
    place = [f"match = {quoted(file)}", *([f"sheet = {quoted(sheet)}"] if sheet else [])]
    return "".join(f"\n    {line}" for line in ("[[files]]", *place, *lines))


def quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def inline(pairs: Mapping[str, str]) -> str:
    return "{ " + ", ".join(f"{quoted(key)} = {quoted(value)}" for key, value in pairs.items()) + " }"


def described(page: Page, code: str, message: str, *lines: str) -> Trouble:
    return Trouble(page.file, page.name, code, message + entry(page.file, page.name, *lines))
