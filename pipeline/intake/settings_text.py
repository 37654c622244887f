"""Writes `[[files]]` entries for a person to paste into the settings."""

import json
from collections.abc import Iterable, Mapping

CHOOSE = "# Take the # off the line that is true."
# A setting that leaves something out is never in force just by being pasted.
WHEN_DONE = "# Take the # off the next line once that is done."
ONLY_IF = "# Only if it holds nothing that the other records lack:"


def entry(file: str, sheet: str | None, *lines: str) -> str:
    """Write an entry for one file or sheet, indented to stand under a message."""
    return indented("[[files]]", f"match = {quoted(file)}", *([f"sheet = {quoted(sheet)}"] if sheet else []), *lines)


def indented(*lines: str) -> str:
    return "".join(f"\n    {line}" for line in lines)


def quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def listed(texts: Iterable[str]) -> str:
    return f"[{', '.join(map(quoted, texts))}]"


def inline(pairs: Mapping[str, str]) -> str:
    return "{ " + ", ".join(f"{quoted(key)} = {quoted(value)}" for key, value in pairs.items()) + " }"
