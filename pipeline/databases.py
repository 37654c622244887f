"""Opens DuckDB files at any path, in a form that DuckDB 1.x can read."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from pipeline.paths import draft_folder, is_plain, move_into_place

# Verifiers have DuckDB 1.x, which cannot open what 2.0 writes by default.
_CONFIG: dict[str, str | bool | int | float | list[str]] = {
    "autoinstall_known_extensions": False,
    "storage_compatibility_version": "v1.0.0",
}


@contextmanager
def database(path: Path, *, read_only: bool = False) -> Iterator[duckdb.DuckDBPyConnection]:
    """Connect to a DuckDB file. One whose path it would misread is worked on as a copy, as DuckDB follows links."""
    path = path.resolve()
    if is_plain(path):
        with duckdb.connect(path, read_only=read_only, config=_CONFIG) as connection:
            yield connection
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "copy.duckdb")
        for original, copied in ((path, copy), (_log(path), _log(copy))):
            if original.exists():
                shutil.copyfile(original, copied)
        with duckdb.connect(copy, read_only=read_only, config=_CONFIG) as connection:
            yield connection
            if read_only:
                return
            connection.execute("CHECKPOINT")
        with draft_folder(path.parent, ".nitroledger-") as scratch:
            draft = Path(shutil.copyfile(copy, scratch / path.name))
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
            move_into_place(draft, path)
        _log(path).unlink(missing_ok=True)


def _log(path: Path) -> Path:
    return path.with_name(f"{path.name}.wal")
