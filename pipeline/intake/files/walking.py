"""Lists a fleet's files, in every subfolder."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from pipeline.errors import NitroledgerError
from pipeline.intake import names
from pipeline.intake.files import sheet_names

SETTINGS_FILE = "settings.toml"
DOCUMENTS_FOLDER = "documents/"
WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
TABLE_ENDINGS = (*WORKBOOKS, ".csv", ".tsv", ".tab", ".txt", ".parquet", ".pq", ".gz")
_MANIFEST = "manifest.json"
MOST_FILES = 200_000
# Excel keeps a lock file, ~$name, beside a workbook that is open.
_LITTER = re.compile(r"\..*|~\$.*|thumbs\.db|desktop\.ini|__macosx", re.I | re.S)


def files_of(fleet: Path) -> list[str]:
    """List the files by path. A name comes before its longer versions, so `Smith.xlsx` is before `Smith (1).xlsx`."""
    if fleet.is_file():
        if not sheet_names(fleet):
            kind = "is empty or is not a workbook" if fleet.suffix.lower() in WORKBOOKS else "is not a workbook"
            raise NitroledgerError(f"{fleet} {kind}. Give a folder of tables, or a workbook with a sheet for each.")
        return [fleet.name]
    if not fleet.is_dir():
        raise NitroledgerError(f"{fleet}: no such fleet. `nitroledger init {fleet}` writes blank templates.")
    files: list[str] = []
    real, records = os.path.realpath(fleet), 0
    for folder, own in _walk(str(fleet), real, "", {real}):
        files += [folder + name for name in own if folder or name.lower() != SETTINGS_FILE]
        records += 0 if is_in_documents(folder) else len(own)
        if records > MOST_FILES:
            raise NitroledgerError(
                f"{fleet} holds over {MOST_FILES:,} files, the limit outside {DOCUMENTS_FOLDER}. Check the path."
            )
    return files


def is_in_documents(path: str) -> bool:
    """Tell whether a path of the fleet is in its folder of documents."""
    return path[: len(DOCUMENTS_FOLDER)].lower() == DOCUMENTS_FOLDER


def _walk(place: str, real: str, folder: str, seen: set[str]) -> Iterator[tuple[str, list[str]]]:
    """Give each folder's path in the fleet, and its files' names. Making a `Path` of each would be most of the work."""
    try:
        with os.scandir(place) as listing:
            entries = [entry for entry in listing if not _is_litter(entry.name)]
    except OSError as cause:
        raise NitroledgerError(f"{place} cannot be opened: {cause.strerror}. Check its permissions.") from cause
    entries.sort(key=lambda entry: (names.stem(entry.name), entry.name))
    # A link that leads nowhere is listed, so that it is reported.
    broken = {entry.name for entry in entries if entry.is_symlink() and not Path(entry.path).exists()}
    own = [entry.name for entry in entries if entry.name in broken or entry.is_file()]
    if folder and _MANIFEST in own and is_a_run(Path(place)):
        yield folder, [_MANIFEST]
        return
    yield folder, own
    for entry in (entry for entry in entries if entry.name not in broken and entry.is_dir()):
        inner = os.path.realpath(entry.path) if entry.is_symlink() else f"{real}{os.sep}{entry.name}"
        if inner not in seen:
            seen.add(inner)
            yield from _walk(entry.path, inner, f"{folder}{entry.name}/", seen)


def _is_litter(name: str) -> bool:
    """Tell whether a program left it. A table that a person hid with a dot is no litter."""
    return bool(_LITTER.fullmatch(name)) and not (re.match(r"\.[^_~.]", name) and name.lower().endswith(TABLE_ENDINGS))


def is_a_run(folder: Path) -> bool:
    """Tell whether a folder is a run. It holds a copy of the inputs, so only its manifest is listed."""
    return (folder / _MANIFEST).is_file() and any(folder.glob("data-*/inputs"))
