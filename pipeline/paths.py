"""Paths as our libraries and Windows need them."""

import atexit
import os
import re
import secrets
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

# DuckDB reads ? as the start of options and a backslash as a separator. Neither it nor polars takes bytes
# that are not UTF-8. On Windows a name can hold none of these.
_AWKWARD = re.compile("[?\\\\\udc80-\udcff]")
_RETRY_PAUSES_S = (0.05, 0.1, 0.2, 0.5, 1, 2, 4)


def is_plain(path: Path) -> bool:
    return os.name == "nt" or not _AWKWARD.search(str(path))


def plain_folder(folder: Path) -> Path:
    """The folder, or where its name would be misread, a link to it that lasts as long as this process."""
    folder = folder.resolve()
    return folder if is_plain(folder) else _link_to(folder)


@cache
def _link_to(folder: Path) -> Path:
    holder = Path(tempfile.mkdtemp(prefix="nitroledger-"))
    atexit.register(shutil.rmtree, holder, ignore_errors=True)
    (holder / "folder").symlink_to(folder, target_is_directory=True)
    return holder / "folder"


@contextmanager
def draft_folder(parent: Path, prefix: str) -> Iterator[Path]:
    """A scratch folder with ordinary permissions.

    On Windows, what is made in a `TemporaryDirectory` stays its owner's alone after it is moved out.
    """
    folder = parent / f"{prefix}{secrets.token_hex(4)}"
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def move_into_place(draft: Path, target: Path) -> None:
    """Rename a draft to its target, trying again while a virus scanner on Windows holds the new file."""
    for pause_s in _RETRY_PAUSES_S:
        try:
            draft.replace(target)
        except PermissionError:
            time.sleep(pause_s)
        else:
            return
    draft.replace(target)
