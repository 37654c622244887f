"""Whether a run's files are those that its manifest lists."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pipeline.errors import NitroledgerError
from pipeline.runs.formats import RunView
from pipeline.runs.manifest import is_litter, listed_files, sha256
from pipeline.runs.run import StoredRun, damaged, data_folder


def altered_files(run: StoredRun) -> list[str]:
    data, listed = data_folder(run), listed_files(run.manifest)
    present = {p.relative_to(data).as_posix() for p in data.rglob("*") if p.is_file()}
    added = (path for path in sorted(present - listed.keys()) if not is_litter(data / path))
    return [
        *(f"{path} is missing" for path in sorted(listed.keys() - present)),
        *(f"{path} is not in the manifest" for path in added),
        *(f"{p} does not match its hash" for p in sorted(present & listed.keys()) if sha256(data / p) != listed[p]),
    ]


def intact_run(path: Path) -> RunView:
    """Open a run and check its hashes, for an output that goes to other people under the manifest's hash."""
    run = RunView(path)
    if faults := altered_files(run):
        raise damaged(run, faults[0])
    return run


@contextmanager
def reading(path: Path) -> Iterator[RunView]:
    """Open a run for a quick look. Its hashes take time, so they are checked only to explain a failure."""
    run = RunView(path)
    try:
        yield run
    except (NitroledgerError, KeyboardInterrupt):
        raise
    except BaseException as cause:  # a panic in polars is no Exception
        if faults := altered_files(run):
            raise damaged(run, faults[0]) from cause
        raise
