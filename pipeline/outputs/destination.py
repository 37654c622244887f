"""Puts an output in its place: whole, outside any run, and never over someone's own file."""

import hashlib
import os
import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pipeline.errors import NitroledgerError
from pipeline.markers import EXPORT_HEADING, README, SUMS
from pipeline.paths import draft_folder, move_into_place, plain_folder
from pipeline.runs.manifest import MANIFEST, is_litter, refuse_within_run, sha256
from pipeline.runs.run import StoredRun, manifest_sha256

_SCRATCH = ".nitroledger-"


@contextmanager
def new_file(
    out: Path, replaceable: Callable[[Path], bool] = lambda path: False, *, suffix: str = ""
) -> Iterator[Path]:
    """Give a path to write, which then becomes `out`. A file already there must be `replaceable`."""
    refuse_within_run(out, "--out")
    target = out.resolve()
    if target.is_dir():
        raise NitroledgerError(f"{out} is a folder. Give --out a file's name.")
    if suffix and out.suffix.lower() not in ("", suffix):
        raise NitroledgerError(f"{out} names another format. Give --out a name that ends in {suffix}.")
    if target.exists() and not (target.is_file() and replaceable(target)):
        raise NitroledgerError(f"{out} exists, and may hold someone's work. Give --out a new name, or remove it.")
    with _scratch(out, target.parent) as scratch:
        draft = scratch / f"draft{target.suffix}"
        yield draft
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        move_into_place(draft, target)


@contextmanager
def new_folder(out: Path, readme: str) -> Iterator[Path]:
    """Give a folder to fill with files, which then becomes `out`, with the readme and the files' hashes."""
    refuse_within_run(out, "--out")
    target = out.resolve()
    earlier = _earlier_export(out) if target.exists() else []
    # A folder that cannot be renamed, or that this shell is in, stays and has its files replaced.
    stays = target.exists() and (
        Path.cwd().resolve() == target or os.path.ismount(target) or not os.access(target.parent, os.W_OK)
    )
    with _scratch(out, target if stays else target.parent) as scratch:
        draft = scratch / "draft"
        draft.mkdir()
        yield draft
        (draft / README).write_text(f"{EXPORT_HEADING}\n\n{readme}\n", encoding="utf-8")
        (draft / SUMS).write_bytes(
            "".join(f"{_listing(path, draft)}\n" for path in _within(draft) if path.is_file()).encode()
        )
        if not target.exists():
            move_into_place(draft, target)
        elif stays or not _swapped(draft, target, scratch / "earlier"):
            _replace_files(draft, target, earlier)


def _swapped(draft: Path, target: Path, aside: Path) -> bool:
    """Put the draft in the folder's place, so that it is never half of either. False if the system refuses."""
    shutil.copymode(target, draft)
    try:
        with suppress(OSError):
            target.rename(aside)
            move_into_place(draft, target)
    finally:
        if not target.exists():
            aside.rename(target)
    return not draft.exists()


def _replace_files(draft: Path, target: Path, earlier: list[Path]) -> None:
    """Replace the files one by one. The hashes list both exports meanwhile, so that a retry knows every file."""
    both = draft.with_name(SUMS)
    both.write_bytes(b"".join(path.read_bytes() for path in (target / SUMS, draft / SUMS) if path.exists()))
    move_into_place(both, target / SUMS)
    # Old files go first, so two exports never mix.
    for path in earlier:
        if path.name not in (README, SUMS):
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink()
    for path in sorted(draft.iterdir(), key=lambda path: (path.name != README, path.name == SUMS)):
        move_into_place(path, target / path.name)


def provenance(run: StoredRun) -> str:
    """Name the run that an export came from, for its readme."""
    return (
        f"From the run of {run.manifest['created']}, credited by nitroledger {run.manifest['package_version']}.\n"
        f"SHA-256 of its {MANIFEST}: {manifest_sha256(run)}"
    )


def name_for_file(identifier: str) -> str:
    """Make part of a file's name that is safe on any system, and differs wherever the identifiers do."""
    plain = re.sub(r"[^a-z0-9]+", "-", identifier.lower())[:40].strip("-")
    return plain if plain == identifier else f"{plain}.{hashlib.sha256(identifier.encode()).hexdigest()[:8]}"


@contextmanager
def _scratch(out: Path, parent: Path) -> Iterator[Path]:
    try:
        parent.mkdir(parents=True, exist_ok=True)
        with draft_folder(plain_folder(parent), _SCRATCH) as folder:
            yield folder
    except OSError as cause:
        raise NitroledgerError(
            f"{out} could not be written: {cause.strerror or cause}. "
            "Check the path, the disk's space and permissions, and that no other program has it open."
        ) from cause


def _earlier_export(out: Path) -> list[Path]:
    """List an earlier export's files. Refuse if someone has added a file or filled one in."""
    if not out.is_dir():
        raise NitroledgerError(f"{out} is a file, and this format is a folder of files. Give --out a new folder.")
    # An export that was killed leaves its scratch folder.
    kept = (p for p in out.iterdir() if not (is_litter(p) or p.name.startswith(_SCRATCH)))
    files = sorted(kept)
    if files == [out / SUMS] and any(out.glob(f"{_SCRATCH}*")):
        return files
    listed = set((out / SUMS).read_text(encoding="utf-8", errors="replace").splitlines() if _is_export(out) else ())
    for path in (inner for outer in files for inner in (_within(outer) or [outer]) if not is_litter(inner)):
        if not (listed and path.is_file() and (path == out / SUMS or _listing(path, out) in listed)):
            raise NitroledgerError(
                f"{out} holds {path.name}, which was not exported there or has been changed. Give --out a new folder."
            )
    return files


def _within(folder: Path) -> list[Path]:
    return sorted(folder.rglob("*")) if folder.is_dir() and not folder.is_symlink() else []


def _listing(path: Path, folder: Path) -> str:
    """Write a file's line in the folder's list of hashes."""
    return f"{sha256(path)}  {path.relative_to(folder).as_posix()}"


def _is_export(folder: Path) -> bool:
    readme = folder / README
    return (folder / SUMS).is_file() and readme.is_file() and starts_with(readme, EXPORT_HEADING)


def starts_with(path: Path, text: str) -> bool:
    with path.open("rb") as file:
        return file.read(len(text.encode())) == text.encode()
