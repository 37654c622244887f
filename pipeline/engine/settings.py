"""Finds a fleet's settings, and reads them with each protocol's section."""

from pathlib import Path
from typing import Any

from pipeline.errors import NitroledgerError
from pipeline.evidence.settings import SECTIONS
from pipeline.intake.files.walking import SETTINGS_FILE
from pipeline.intake.settings import read_settings
from pipeline.protocols import PROTOCOLS


def settings_file(fleet: Path, given: Path | None) -> Path | None:
    """The settings in force: the file given, else the one in the fleet's folder."""
    if given is not None and not given.is_file():
        raise NitroledgerError(f"{given}: no such settings file. Check the path.")
    beside = [path for path in fleet.iterdir() if path.name.lower() == SETTINGS_FILE] if fleet.is_dir() else []
    return given or next(iter(beside), None)


def load_settings(path: Path | None) -> dict[str, Any]:
    return read_settings(path, {name: protocol.settings for name, protocol in PROTOCOLS.items()} | SECTIONS)
