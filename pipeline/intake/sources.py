"""Finds which file holds which table."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from pipeline.errors import NitroledgerError
from pipeline.findings import finding
from schemas.records import TABLES

SETTINGS_FILE = "settings.toml"
_SUFFIXES = (".csv", ".parquet", ".txt", ".gz")


@dataclass(frozen=True)
class Source:
    """Where one table is."""

    table_name: str
    path: Path
    sheet: str | None = None


def find_sources(fleet: Path) -> tuple[dict[str, Source], list[pl.DataFrame]]:
    """The fleet's tables by name, and a warning for each thing in it that is no table."""
    if not fleet.is_dir():
        raise NitroledgerError(f"{fleet}: no such fleet. `nitroledger init {fleet}` writes blank templates.")
    sources: dict[str, Source] = {}
    findings = []
    for path in sorted(fleet.iterdir()):
        name = path.name.lower().partition(".")[0]
        if path.is_file() and name in TABLES and path.suffix.lower() in _SUFFIXES:
            if name in sources:
                raise NitroledgerError(f"{sources[name].path} and {path} both hold {name}. Keep one.")
            sources[name] = Source(name, path)
        elif path.is_file() and path.name != SETTINGS_FILE and not path.name.startswith("."):
            message = "This file is not one of the tables, and was ignored."
            findings.append(finding("warning", "unknown_file", message, file=path.name))
    if missing := [name for name, table in TABLES.items() if table.required and name not in sources]:
        raise NitroledgerError(f"{fleet} lacks {', '.join(missing)}. Add each, as in {missing[0]}.csv.")
    return sources, findings
