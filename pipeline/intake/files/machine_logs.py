"""Recognizes what machines export: ISOXML task data, and shapefiles with a rate or a yield for each point."""

import re
import zlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath
from zipfile import BadZipFile, ZipFile

_TASK_DATA = "taskdata.xml"
_HEADER_BYTES = 1 << 13
# Attributes as monitors and farm software name them, without their punctuation.
_KINDS = {
    "a machine's log of an application, point by point": re.compile(
        r"appl(ied|d)?rate.*|rtapd.*|controlrat.*|asapplied.*"
    ),
    "a prescription map for a machine": re.compile(r"(target|tgt|rx)rate.*"),
    "a yield monitor's log": re.compile(r"yld(vol|mass).*|vryield.*"),
}
_ISOXML = "a machine's task data (ISOXML)"


def machine_logs(files: Mapping[str, Path]) -> dict[str, tuple[str, list[str]]]:
    """Find the logs among a fleet's files. By each one's main file, give its kind and all its files."""
    logs = {}
    for name, path in files.items():
        lower = name.lower()
        if lower.endswith(".zip") and (kind := _kind_of_archive(path)):
            logs[name] = kind, [name]
        elif path.name.lower() == _TASK_DATA:
            folder = PurePosixPath(name).parent
            beside = (n for n in files if PurePosixPath(n).parent == folder and n.lower().endswith((".xml", ".bin")))
            logs[name] = _ISOXML, list(beside)
        elif lower.endswith(".dbf") and (kind := _kind_of_table(_start(path))):
            stem = name[: -len(".dbf")]
            own = [other for other in files if other.startswith((f"{stem}.", f"{stem}-Deere-Metadata"))]
            logs[name] = kind, [other for other in own if not other.lower().endswith((".csv", ".xlsx", ".xls", ".txt"))]
    return logs


def _kind_of_archive(path: Path) -> str | None:
    with suppress(OSError, BadZipFile, RuntimeError, EOFError, zlib.error), ZipFile(path) as archive:
        members = archive.namelist()
        if any(PurePosixPath(member).name.lower() == _TASK_DATA for member in members):
            return _ISOXML
        tables = [member for member in members if member.lower().endswith(".dbf")]
        kinds = [_kind_of_table(archive.open(member).read(_HEADER_BYTES)) for member in tables]
        return next(filter(None, kinds), None)
    return None


def _kind_of_table(header: bytes) -> str | None:
    """Judge a shapefile by its dBASE header, which has the number of shapes and 32 bytes for each attribute."""
    shapes, end = int.from_bytes(header[4:8], "little"), int.from_bytes(header[8:10], "little")
    names = (header[at : at + 11].partition(b"\0")[0] for at in range(32, min(end, len(header)) - 1, 32))
    keys = [re.sub("[^a-z]", "", name.decode("latin-1").lower()) for name in names]
    kind = next((kind for kind, pattern in _KINDS.items() if any(map(pattern.fullmatch, keys))), None)
    return kind if shapes else None


def _start(path: Path) -> bytes:
    with suppress(OSError), path.open("rb") as file:
        return file.read(_HEADER_BYTES)
    return b""
