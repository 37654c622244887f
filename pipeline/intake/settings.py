"""Reads and checks `settings.toml`."""

import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pipeline.errors import NitroledgerError
from pipeline.intake import limits
from pipeline.intake.files.decoding import TextFile
from pipeline.intake.propose.setting_faults import SECTIONS, files_faults
from schemas.columns import Column, Kind, flag

_ONLY_WARN = flag("only_warn", "Cells that are not read give warnings, and hold no claim")
_UNREAD = "unread"
ONLY_WARNS = "The settings turn the doubts about cells that were not read into warnings, so those hold no claim."


def only_warns(settings: Mapping[str, Any]) -> bool:
    """Tell whether the settings turn the doubts about unread cells into warnings."""
    return bool(settings.get(_UNREAD, {}).get(_ONLY_WARN.name))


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
    sections = {**sections, _UNREAD: (_ONLY_WARN,)}
    faults = [fault for name, values in settings.items() for fault in _faults(name, values, sections)]
    if faults:
        raise NitroledgerError("\n".join(f"{path.name}: {fault}" for fault in faults))
    return settings


def _faults(section: str, values: object, sections: Mapping[str, Sequence[Column]]) -> list[str]:
    if section == "files":
        return files_faults(values)
    if section not in (*sections, *SECTIONS) or not isinstance(values, dict):
        listed = ", ".join(f"[{name}]" for name in (*sections, *SECTIONS))
        return [f"`{section}` is not a section. Use {listed}, [[files]]."]
    if section in SECTIONS:
        return SECTIONS[section](values)
    known = {setting.name: setting for setting in sections[section]}
    faults = []
    for key, value in values.items():
        if (setting := known.get(key)) is None:
            faults.append(f"[{section}] has no setting `{key}`. Its settings are: {', '.join(known) or 'none'}.")
        elif setting.kind is Kind.FLAG:
            if type(value) is not bool:
                faults.append(f"[{section}] {key} is {value!r}. Give true or false, without quotes.")
        elif setting.kind is Kind.LIST:
            if not isinstance(value, list) or not all(isinstance(each, str) for each in value):
                faults.append(f'[{section}] {key} is {value!r}. Give a list of texts, as in ["one", "another"].')
        elif setting.kind is Kind.TEXT:
            if not isinstance(value, str):
                faults.append(f"[{section}] {key} is {value!r}. Give a text, in quotes.")
        elif not _suits(setting, value):
            kind = "whole number" if setting.kind is Kind.INTEGER else "number"
            faults.append(f"[{section}] {key} is {value!r}. Give a {kind} {setting.bounds_in_words()}.")
    return faults


def _suits(setting: Column, value: Any) -> bool:
    types = (int,) if setting.kind is Kind.INTEGER else (int, float)
    return type(value) in types and setting.allows(value)
