"""`manifest.json`: what a run holds, and the hashes that vouch for it."""

import hashlib
import json
import re
from pathlib import Path
from typing import Any

from pipeline.errors import NitroledgerError

MANIFEST = "manifest.json"
FORMAT = "nitroledger-run"
FORMAT_VERSION = 1
DATA_FOLDER = re.compile(r"data-[0-9a-f]{8}")
_REQUIRED = ("package_version", "created", "data", "settings", "sources", "notes", "inputs", "tables")


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_manifest(run: Path) -> dict[str, Any]:
    try:
        manifest = json.loads((run / MANIFEST).read_text(encoding="utf-8"))
    except (FileNotFoundError, NotADirectoryError):
        raise NitroledgerError(f"{run} is not a run. `nitroledger credit FLEET --out {run}` writes one.") from None
    except ValueError:
        manifest = None
    damaged = NitroledgerError(f"{run / MANIFEST} is damaged, or is not a run's. Restore the run from a copy.")
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
        raise damaged
    if manifest.get("format_version") != FORMAT_VERSION:
        version = manifest.get("format_version")
        raise NitroledgerError(f"{run} has format version {version}. Upgrade nitroledger to open it.")
    if any(key not in manifest for key in _REQUIRED) or not DATA_FOLDER.fullmatch(str(manifest["data"])):
        raise damaged
    return manifest
