"""Checks the settings that describe files: [columns], [constants], [words], [formats] and [[files]]."""

import codecs
from collections.abc import Callable, Sequence
from typing import Any

from pipeline import spellings
from pipeline.intake import limits
from pipeline.intake.cells.dates import ORDERS
from pipeline.intake.cells.words import FLAG_WORDS
from pipeline.intake.layout import IGNORE, Marked
from pipeline.intake.propose.descriptions import placeholders
from pipeline.intake.propose.labels import read_own
from schemas.columns import Kind, Table
from schemas.land import BOUNDARY_RECORDS
from schemas.records import TABLES

_FORMATS = {"date_order": ORDERS, "decimal_mark": (".", ",")}
_ALL_COLUMNS = {name for table in TABLES.values() for name in table.by_name}
# More than this in one pattern would make it slow to match.
_MOST_WILDCARDS = 4


def _is_texts(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(each, str) for each in value)


def _is_tables(value: Any) -> bool:
    return (isinstance(value, str) and value in TABLES) or (_is_texts(value) and set(value) <= TABLES.keys())


def _is_tests(value: Any) -> bool:
    return isinstance(value, dict) and all(isinstance(cells, str) or _is_texts(cells) for cells in value.values())


_Key = tuple[Callable[[Any], bool], str]
_TEXT: _Key = (lambda value: isinstance(value, str), "text in quotes")
_FLAG: _Key = (lambda value: isinstance(value, bool), "true or false, without quotes")
_HEADINGS: _Key = (_is_texts, 'a list of headings, as in ["Field", "Year"]')
_TESTS: _Key = (_is_tests, 'a heading and its cells, as in { "Status" = ["Planned"] }')
_SECTION: _Key = (lambda value: isinstance(value, dict), 'pairs, as in { "yours" = "ours" }')
_MARKED: _Key = (lambda value: value in [each.value for each in Marked], '"count", "leave out" or "ask"')
_ENTRY: dict[str, _Key] = {
    **dict.fromkeys(("match", "sheet", "name"), _TEXT),
    **dict.fromkeys(("headings", "fill_down", "prefilled"), _HEADINGS),
    **dict.fromkeys(("ignore", "separate", "transposed", "warn_of_unread"), _FLAG),
    **dict.fromkeys(("columns", "constants", "words", "formats"), _SECTION),
    "table": (_is_tables, f"one of the tables, or a list of them: {', '.join(TABLES)}"),
    "header_row": (
        lambda value: type(value) is int and 0 < value <= limits.HEADER_ROW,
        f"a row number from 1 to {limits.HEADER_ROW}",
    ),
    **dict.fromkeys(("not_made", "only"), _TESTS),
    "harmless": (_is_texts, 'a list of notes, as in ["windy", "wet corner"]'),
    **dict.fromkeys(("hidden_rows", "struck_rows"), _MARKED),
    "rows": (
        lambda value: isinstance(value, list) and all(isinstance(each, dict) for each in value),
        "sections headed [[files.rows]]",
    ),
}
_PART: dict[str, _Key] = {
    "table": (lambda value: isinstance(value, str) and value in TABLES, f"one of the tables: {', '.join(TABLES)}"),
    **dict.fromkeys(("columns", "constants"), _SECTION),
    "where": _TESTS,
}


def files_faults(entries: Any) -> list[str]:
    if not _ENTRY["rows"][0](entries):
        return ["Head each description of files [[files]], with two brackets."]
    return [f"[[files]] number {number}: {fault}" for number, e in enumerate(entries, 1) for fault in _entry_faults(e)]


def _entry_faults(entry: dict[str, Any]) -> list[str]:
    if faults := _key_faults(entry, _ENTRY):
        return faults
    if not entry.keys() & {"match", "sheet", "headings"}:
        faults.append('Say which files it is for, as in match = "Smith/*.xlsx".')
    for text in (entry[key] for key in ("match", "sheet") if key in entry):
        faults += _pattern_faults(text)
        faults += [f"{text!r} has {{{name}}}, which is no column." for name in set(placeholders(text)) - _ALL_COLUMNS]
    faults += [fault for name, check in SECTIONS.items() for fault in check(entry.get(name, {}))]
    for part in entry.get("rows", ()):
        if found := _key_faults({"table": None, **part}, _PART):
            faults += [f"in [[files.rows]], {fault}" for fault in found]
        else:
            faults += _column_faults({part["table"]: part.get("columns", {})})
            faults += _constant_faults({part["table"]: part.get("constants", {})})
    return faults


def _key_faults(given: dict[str, Any], keys: dict[str, _Key]) -> list[str]:
    unknown = [f"there is no setting `{key}`. The settings are: {', '.join(keys)}." for key in given if key not in keys]
    wrong = [key for key in given if key in keys and not keys[key][0](given[key])]
    return unknown + [f"{key} is {given[key]!r}. Give {keys[key][1]}." for key in wrong]


def _pattern_faults(text: str) -> list[str]:
    names = placeholders(text)
    if len(set(names)) < len(names):
        return [f"{text!r} has one name twice in braces. Write * for the second."]
    if len(names) + text.replace("**", "*").count("*") > _MOST_WILDCARDS:
        return [f"{text!r} has over {_MOST_WILDCARDS} of * and {{...}}, which is the limit."]
    return []


def _by_table(section: str, given: dict[str, Any], faults: list[str]) -> list[tuple[str, Sequence[Table], str, Any]]:
    """List each pair of a section, with the name of its own section and the tables that it is for."""
    tables = TABLES | ({BOUNDARY_RECORDS.name: BOUNDARY_RECORDS} if section == "columns" else {})
    pairs: list[tuple[str, Sequence[Table], str, Any]] = []
    for key, value in given.items():
        if not isinstance(value, dict):
            pairs.append((section, list(tables.values()), key, value))
        elif key in tables:
            pairs += [(f"{section}.{key}", [tables[key]], *pair) for pair in value.items()]
        else:
            faults.append(f"[{section}.{key}] names no table. The tables are: {', '.join(tables)}.")
    return pairs


def _column_faults(given: dict[str, Any]) -> list[str]:
    faults: list[str] = []
    for section, tables, theirs, ours in _by_table("columns", given, faults):
        faults += _pattern_faults(theirs)
        if ours != IGNORE and not (isinstance(ours, str) and any(read_own(table, ours) for table in tables)):
            faults.append(
                f"[{section}] maps {theirs!r} to {ours!r}, which is no column. Put your heading on the left and "
                f'ours on the right, as in "Paddock" = "field_id", or "{IGNORE}".'
            )
    return faults


def _constant_faults(given: dict[str, Any]) -> list[str]:
    faults: list[str] = []
    for section, tables, name, value in _by_table("constants", given, faults):
        columns = [table[name] for table in tables if name in table.by_name]
        if not columns:
            known = f" Its columns are: {', '.join(tables[0].by_name)}." if len(tables) == 1 else ""
            faults.append(f"[{section}] has `{name}`, which is no column.{known}")
        elif not isinstance(value, str | int | float) or str(value).strip(". ") == "":
            faults.append(f"[{section}] {name} is {value!r}. Give one value in quotes, as it would be typed in a cell.")
        elif all(c.words and len(spellings.meanings(str(value), c.words)) != 1 for c in columns):
            faults.append(f"[{section}] {name} is {value!r}. Give one of: {', '.join(columns[0].words)}.")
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
        elif key == "missing":
            if not _is_texts(value):
                faults.append(f'[formats] missing is {value!r}. Give a list of marks, as in ["*", "-999"].')
        elif key not in _FORMATS:
            faults.append(
                f"[formats] has no setting `{key}`. Its settings are: {', '.join(_FORMATS)}, encoding, missing."
            )
        elif value not in _FORMATS[key]:
            faults.append(f"[formats] {key} is {value!r}. Give {' or '.join(map(repr, _FORMATS[key]))}.")
    return faults


def _is_code_page(name: Any) -> bool:
    try:
        return b"a,\n\xe9".decode(codecs.lookup(name).name, "replace").startswith("a,\n")
    except (LookupError, TypeError, ValueError):
        return False


SECTIONS: dict[str, Callable[[dict[str, Any]], list[str]]] = {
    "columns": _column_faults,
    "constants": _constant_faults,
    "words": _word_faults,
    "formats": _format_faults,
}
