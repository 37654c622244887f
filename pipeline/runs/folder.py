"""Makes a run appear whole or not at all.

No system swaps two folders in one step, and Windows will not rename one that has an open file. So a run
keeps its files in a data folder with a fresh name, and replacing `manifest.json`, which is one step
everywhere, switches to it.
"""

import json
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from pipeline.errors import NitroledgerError
from pipeline.paths import move_into_place, plain_folder
from pipeline.runs.manifest import DATA_FOLDER, MANIFEST, is_litter, read_manifest, refuse_within_run

_PARTIAL = ".partial"
_LOCK = "lock"


@dataclass(frozen=True)
class Draft:
    """A run that is being written, out of sight."""

    out: Path
    root: Path
    data: Path
    scratch: Path

    def publish(self, manifest: dict[str, Any]) -> None:
        """Write the manifest, and switch `out` to this run."""
        with (self.root / MANIFEST).open("w", encoding="utf-8", errors="backslashreplace") as file:
            json.dump(manifest, file, indent=2, ensure_ascii=False)
            file.flush()
            os.fsync(file.fileno())
        if not self.out.exists():
            move_into_place(self.root, self.out)
            return
        move_into_place(self.data, self.out / self.data.name)
        move_into_place(self.root / MANIFEST, self.out / MANIFEST)
        for path in self.out.iterdir():
            if DATA_FOLDER.fullmatch(path.name) and path.name != self.data.name:
                # On Windows an open query can keep a file alive. The next run removes it.
                shutil.rmtree(path, ignore_errors=True)


@contextmanager
def drafting(out: Path) -> Iterator[Draft]:
    """Give a locked draft of the run `out`. It clears what a killed run left, and leaves nothing unless published."""
    refuse_within_run(out, "--out", may_be_one=True)
    _refuse_other_files(out)
    out = out.resolve()
    beside = out.with_name(f".{out.name}{_PARTIAL}")
    partial = out / _PARTIAL if out.exists() else beside
    partial.mkdir(parents=True, exist_ok=True)
    lock = FileLock(partial / _LOCK)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise NitroledgerError(f"Another process is writing {out}. Wait for it, or use another --out.") from None
    root, scratch = (plain_folder(partial) / name for name in ("run", "scratch"))
    try:
        _remove(root, scratch)
        data = root / f"data-{secrets.token_hex(4)}"
        data.mkdir(parents=True)
        scratch.mkdir()
        yield Draft(out, root, data, scratch)
    finally:
        _remove(root, scratch)
        lock.release()
        # Not the whole tree: another process may have begun in it since the lock was released.
        with suppress(OSError):
            for path in partial.iterdir():
                if path.name == _LOCK or is_litter(path):
                    path.unlink()
            partial.rmdir()


def _remove(*folders: Path) -> None:
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)


def _refuse_other_files(out: Path) -> None:
    if not out.exists():
        return
    if not out.is_dir():
        raise NitroledgerError(f"{out} is a file. Give --out a new folder, or an earlier run.")
    names = {path.name for path in out.iterdir() if not is_litter(path)}
    ours = names & {MANIFEST, _PARTIAL}
    # Without either of those, a folder such as data-20240101 is someone's own.
    others = sorted(name for name in names - ours if not (ours and DATA_FOLDER.fullmatch(name)))
    if others:
        raise NitroledgerError(
            f"{out} holds {others[0]}, which is no part of a run. Give --out a new folder, or an earlier run."
        )
    if (out / MANIFEST).exists():
        read_manifest(out)
