"""Looks for documents' files within a fleet's folder, and hashes them. Nothing outside the folder is opened."""

import hashlib
import io
import os
import re
import stat
import unicodedata
from functools import cache
from pathlib import Path

import polars as pl

from schemas.evidence import REGISTER

STATES = {name: REGISTER[name].dtype for name in ("path", "file_state", "sha256")}
_LEADS_OUT = re.compile(r"^(/|[A-Za-z]:)|(^|/)\.\.(/|$)")
_BLOCK_BYTES = 1 << 16


def look_at(folder: Path, paths: pl.Series) -> pl.DataFrame:
    """Give the `file_state` and `sha256` of each distinct `path` within the folder."""
    root = os.path.realpath(folder)

    @cache
    def is_inside(place: str) -> bool:
        """Tell whether a place that is spelled as within the root really is. Only a link can lead out."""
        parent = place.rpartition("/")[0]
        if len(place) <= len(root) or (is_inside(parent) and not Path(place).is_symlink()):
            return True
        return Path(os.path.realpath(place)).is_relative_to(root)

    def state_of(path: str) -> tuple[str, str | None]:
        if _LEADS_OUT.search(path):
            return "outside_fleet", None
        place = place_of_document(root, path)
        try:
            if not is_inside(place.rpartition("/")[0]):
                return "outside_fleet", None
            found = os.lstat(place)
            if stat.S_ISLNK(found.st_mode):
                if not is_inside(place):
                    return "outside_fleet", None
                found = Path(place).stat()
            if not stat.S_ISREG(found.st_mode):
                return "missing", None
            return ("at_hand", _sha256(place)) if found.st_size else ("empty", None)
        except (FileNotFoundError, NotADirectoryError, ValueError):
            return "missing", None
        except OSError:
            return "unreadable", None

    distinct = paths.drop_nulls().unique(maintain_order=True)
    return pl.DataFrame([(path, *state_of(path)) for path in distinct], schema=STATES, orient="row")


def place_of_document(folder: str, path: str) -> str:
    """Give the file that a register's path stands for. A Mac may have spelled its accents otherwise."""
    place = f"{folder}/{path}"
    return place if path.isascii() or os.path.lexists(place) else f"{folder}/{unicodedata.normalize('NFD', path)}"


def _sha256(place: str) -> str:
    """Hash a file. `hashlib.file_digest` takes several times as long on a small one."""
    digest = hashlib.sha256()
    with io.FileIO(place) as file:
        while block := file.read(_BLOCK_BYTES):
            digest.update(block)
    return digest.hexdigest()
