"""`manifest.json`: what a run holds, and the hashes that vouch for it."""

import hashlib
import json
import os
import re
from datetime import datetime
from pathlib import Path
from typing import Any

from pipeline.errors import NitroledgerError

MANIFEST = "manifest.json"
FORMAT = "nitroledger-run"
# Format 2 has `row_key`, the table `sources`, and inputs in subfolders.
FORMAT_VERSION = 2
DATA_FOLDER = re.compile(r"data-[0-9a-f]{8}")
_SHAPE = {
    **dict.fromkeys(("package_version", "package_sha256", "created", "data"), str),
    **dict.fromkeys(("protocols", "notes"), list),
    **dict.fromkeys(("settings", "sources", "inputs", "reference_data", "tables"), dict),
}
# A run may come from someone else, so its manifest must not lead outside its folder.
# On Windows a backslash is a separator too. Elsewhere it may be part of an input's name.
_INSIDE = re.compile(r"\w+(/(?!\.\.(/|$))[^/\\:]+)+" if os.name == "nt" else r"\w+(/(?!\.\.(/|$))[^/]+)+")


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def is_litter(path: Path) -> bool:
    """Tell whether a file was left by a file browser, and so is no reason to refuse a folder."""
    return path.name in (".DS_Store", "Thumbs.db", "desktop.ini") or path.name.startswith("._")


def refuse_within_run(path: Path, option: str, *, may_be_one: bool = False) -> None:
    place = path.resolve()
    folders = place.parents if may_be_one else (place, *place.parents)
    for folder in folders:
        try:
            read_manifest(folder)
        except (NitroledgerError, OSError):
            continue
        raise NitroledgerError(
            f"{path} is within the run {folder}, which must not change. Give {option} another place."
        )


def read_manifest(run: Path) -> dict[str, Any]:
    try:
        manifest = json.loads((run / MANIFEST).read_text(encoding="utf-8"))
    except (FileNotFoundError, NotADirectoryError):
        raise NitroledgerError(f"{run} is not a run. Give a folder that `nitroledger credit` wrote.") from None
    except ValueError:
        manifest = None
    damaged = NitroledgerError(f"{run / MANIFEST} is damaged, or is not a run's. Restore the run from a copy.")
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
        raise damaged
    if manifest.get("format_version") not in range(1, FORMAT_VERSION + 1):
        version = manifest.get("format_version")
        raise NitroledgerError(f"{run} has format version {version}. Upgrade nitroledger to open it.")
    if not _is_sound(manifest):
        raise damaged
    return manifest


def listed_files(manifest: dict[str, Any]) -> dict[str, str]:
    """Give the hash of each file, by its path in the data folder."""
    groups = (manifest["inputs"], manifest["reference_data"], *manifest["tables"].values())
    return {path: digest for group in groups for path, digest in group.items()}


def _is_sound(manifest: dict[str, Any]) -> bool:
    return (
        all(isinstance(manifest.get(key), kind) for key, kind in _SHAPE.items())
        and bool(DATA_FOLDER.fullmatch(manifest["data"]))
        and all(re.fullmatch(r"\w+", name) and isinstance(files, dict) for name, files in manifest["tables"].items())
        and all(_INSIDE.fullmatch(path) for path in listed_files(manifest))
        and all(isinstance(text, str) for text in (*manifest["notes"], *manifest["protocols"]))
        and all(isinstance(part, list if name == "files" else dict) for name, part in manifest["settings"].items())
        and all(isinstance(s, dict) and s.keys() >= {"file", "sheet"} for s in manifest["sources"].values())
        and _is_time(manifest["created"])
    )


def _is_time(text: str) -> bool:
    try:
        return bool(datetime.fromisoformat(text))
    except ValueError:
        return False
