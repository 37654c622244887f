"""Lists a fleet's files, in every subfolder."""

import re
from collections.abc import Iterator
from pathlib import Path

from pipeline.errors import NitroledgerError
from pipeline.intake import names
from pipeline.intake.files import sheet_names

SETTINGS_FILE = "settings.toml"
WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
TABLE_ENDINGS = (*WORKBOOKS, ".csv", ".tsv", ".tab", ".txt", ".parquet", ".pq", ".gz")
_MANIFEST = "manifest.json"
MOST_FILES = 200_000
# Excel keeps a lock file, ~$name, beside a workbook that is open.
_LITTER = re.compile(r"\..*|~\$.*|thumbs\.db|desktop\.ini|__macosx", re.I | re.S)


def files_of(fleet: Path) -> dict[str, Path]:
    """List the files by path. A name comes before its longer versions, so `Smith.xlsx` is before `Smith (1).xlsx`."""
    if fleet.is_file():
        if not sheet_names(fleet):
            kind = "is empty or is not a workbook" if fleet.suffix.lower() in WORKBOOKS else "is not a workbook"
            raise NitroledgerError(f"{fleet} {kind}. Give a folder of tables, or a workbook with a sheet for each.")
        return {fleet.name: fleet}
    if not fleet.is_dir():
        raise NitroledgerError(f"{fleet}: no such fleet. `nitroledger init {fleet}` writes blank templates.")
    files = {}
    for path in _walk(fleet, {fleet.resolve()}):
        files[path.relative_to(fleet).as_posix()] = path
        if len(files) > MOST_FILES:
            raise NitroledgerError(f"{fleet} holds over {MOST_FILES:,} files, which is the limit. Check the path.")
    return {name: path for name, path in files.items() if name.lower() != SETTINGS_FILE}


def _walk(folder: Path, seen: set[Path]) -> Iterator[Path]:
    try:
        paths = sorted((p for p in folder.iterdir() if not _is_litter(p)), key=lambda p: (names.stem(p.name), p))
    except OSError as cause:
        raise NitroledgerError(f"{folder} cannot be opened: {cause.strerror}. Check its permissions.") from cause
    yield from (path for path in paths if path.is_file() or not path.exists())
    for path in paths:
        if path.is_dir() and is_a_run(path):
            yield path / _MANIFEST
        elif path.is_dir() and path.resolve() not in seen:
            seen.add(path.resolve())
            yield from _walk(path, seen)


def _is_litter(path: Path) -> bool:
    """Tell whether a program left it. A table that a person hid with a dot is no litter."""
    is_a_hidden_table = re.match(r"\.[^_~.]", path.name) and path.suffix.lower() in TABLE_ENDINGS
    return bool(_LITTER.fullmatch(path.name)) and not is_a_hidden_table


def is_a_run(folder: Path) -> bool:
    """Tell whether a folder is a run. It holds a copy of the inputs, so only its manifest is listed."""
    return (folder / _MANIFEST).is_file() and any(folder.glob("data-*/inputs"))
