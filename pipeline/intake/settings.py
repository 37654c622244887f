"""Reads and checks `settings.toml`."""

import codecs
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pipeline import spellings
from pipeline.errors import NitroledgerError
from pipeline.intake import limits
from pipeline.intake.cells.dates import ORDERS
from pipeline.intake.cells.words import FLAG_WORDS
from pipeline.intake.files.decoding import TextFile
from pipeline.intake.headers import IGNORE, read_heading
from schemas.columns import Column, Kind
from schemas.records import TABLES

_FORMATS = {"date_order": ORDERS, "decimal_mark": (".", ",")}


def read_settings(path: Path | None, sections: Mapping[str, Sequence[Column]]) -> dict[str, Any]:
    """The settings that the user gave, by section. An unknown key is an error, as it may be a misspelling."""
    if path is None:
        return {}
    if path.stat().st_size > limits.SETTINGS_BYTES:
        raise NitroledgerError(
            f"{path.name} is over {limits.in_words(limits.SETTINGS_BYTES)}, which is the limit. Check the path."
        )
    try:
        settings = tomllib.loads(b"".join(TextFile(path, None).blocks()).decode().replace("\u00a0", " "))
    except (tomllib.TOMLDecodeError, RecursionError) as cause:
        raise NitroledgerError(f"{path.name} is not valid TOML: {cause}.") from cause
    faults = [fault for name, values in settings.items() for fault in _faults(name, values, sections)]
    if faults:
        raise NitroledgerError("\n".join(f"{path.name}: {fault}" for fault in faults))
    return settings


def _faults(section: str, values: object, sections: Mapping[str, Sequence[Column]]) -> list[str]:
    own = {"columns": _column_faults, "words": _word_faults, "formats": _format_faults}
    if section not in (*sections, *own) or not isinstance(values, dict):
        return [f"`{section}` is not a section. Use {', '.join(f'[{name}]' for name in (*sections, *own))}."]
    if section in own:
        return own[section](values)
    known = {setting.name: setting for setting in sections[section]}
    faults = []
    for key, value in values.items():
        if (setting := known.get(key)) is None:
            faults.append(f"[{section}] has no setting `{key}`. Its settings are: {', '.join(known) or 'none'}.")
        elif setting.kind is Kind.FLAG:
            if type(value) is not bool:
                faults.append(f"[{section}] {key} is {value!r}. Give true or false, without quotes.")
        elif not _suits(setting, value):
            kind = "whole number" if setting.kind is Kind.INTEGER else "number"
            faults.append(f"[{section}] {key} is {value!r}. Give a {kind} {setting.bounds_in_words()}.")
    return faults


def _suits(setting: Column, value: Any) -> bool:
    types = (int,) if setting.kind is Kind.INTEGER else (int, float)
    return type(value) in types and setting.allows(value)


def _column_faults(given: dict[str, Any]) -> list[str]:
    faults = []
    for key, value in given.items():
        if isinstance(value, dict) and key not in TABLES:
            faults.append(f"[columns.{key}] names no table. The tables are: {', '.join(TABLES)}.")
            continue
        section, tables = (
            (f"columns.{key}", [TABLES[key]]) if isinstance(value, dict) else ("columns", [*TABLES.values()])
        )
        for theirs, ours in value.items() if isinstance(value, dict) else [(key, value)]:
            if ours != IGNORE and not (isinstance(ours, str) and any(read_heading(t, ours, {}) for t in tables)):
                faults.append(
                    f"[{section}] maps {theirs!r} to {ours!r}, which is no column. Put your heading on the left and "
                    f'ours on the right, as in "Paddock" = "field_id", or "{IGNORE}".'
                )
    return faults


def _word_faults(given: dict[str, Any]) -> list[str]:
    faults = []
    for name, mapping in given.items():
        columns = [
            t[name] for t in TABLES.values() if name in t.by_name and t[name].kind in (Kind.WORD, Kind.FLAG, Kind.NAME)
        ]
        if not columns or not isinstance(mapping, dict):
            faults.append(f"[words] has `{name}`, which is no column of words. Use sections such as [words.crop].")
            continue
        words = tuple(dict.fromkeys(w for c in columns for w in (FLAG_WORDS if c.kind is Kind.FLAG else c.words)))
        for theirs, ours in mapping.items():
            if not isinstance(ours, str) or (words and len(spellings.meanings(ours, words)) != 1):
                cure = f"one of: {', '.join(words)}" if words else "a name"
                faults.append(f"[words.{name}] maps {theirs!r} to {ours!r}. Give, in quotes, {cure}.")
    return faults


def _format_faults(given: dict[str, Any]) -> list[str]:
    faults = []
    for key, value in given.items():
        if key == "encoding":
            if not _is_code_page(value):
                faults.append(f'[formats] encoding is {value!r}. Give a code page, such as "cp1251" or "mac-roman".')
        elif key not in _FORMATS:
            faults.append(f"[formats] has no setting `{key}`. Its settings are: {', '.join(_FORMATS)}, encoding.")
        elif value not in _FORMATS[key]:
            faults.append(f"[formats] {key} is {value!r}. Give {' or '.join(map(repr, _FORMATS[key]))}.")
    return faults


def _is_code_page(name: Any) -> bool:
    try:
        return b"a,\n\xe9".decode(codecs.lookup(name).name, "replace").startswith("a,\n")
    except (LookupError, TypeError, ValueError):
        return False
