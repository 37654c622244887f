"""nitroledger's Python API. These four names are public; the modules under them are not."""

import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pipeline.errors import NitroledgerError
from pipeline.runs.run import Run

__all__ = ["NitroledgerError", "Run", "credit", "open_run"]


def credit(
    fleet: str | os.PathLike[str] | Mapping[str, Any],
    out: str | os.PathLike[str],
    *,
    settings: str | os.PathLike[str] | None = None,
) -> Run:
    """Credit a fleet into the run folder `out`, and open it.

    `fleet` is a folder, a workbook, or polars or Arrow frames by table name. `settings` is a TOML file.
    Faulty records make their claims invalid and appear in `findings`; anything that stops the whole run
    raises `NitroledgerError`.
    """
    from pipeline.intake.frames import save_frames
    from pipeline.runs.writing import write_run

    settings_path = None if settings is None else Path(settings)
    if isinstance(fleet, Mapping):
        with tempfile.TemporaryDirectory() as folder:
            save_frames(fleet, Path(folder))
            write_run(Path(folder), Path(out), settings_path)
    else:
        write_run(Path(fleet), Path(out), settings_path)
    return Run(out)


def open_run(path: str | os.PathLike[str]) -> Run:
    """Open a run folder for reading."""
    return Run(path)
