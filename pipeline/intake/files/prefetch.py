"""Reads many workbooks in a second process, while the first works out what those before them hold.

Both jobs are mostly Python, so a thread would not help. It is not `multiprocessing`, which would run a user's script
again. Whatever the second process does not deliver, the first reads for itself, so no result depends on it.
"""

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from pipeline.errors import NitroledgerError
from pipeline.intake.files.workbook import PlainBook, Workbook

# With fewer, starting the process costs more than it saves.
FEWEST_WORKBOOKS = 100
_LARGEST_BYTES = 10**6


@contextmanager
def reading_ahead(paths: Sequence[Path]) -> Iterator[Callable[[Path], PlainBook | None]]:
    """Give a function to call with these paths, in their order. Any may be skipped."""
    process = _started(paths) if len(paths) >= FEWEST_WORKBOOKS and (os.cpu_count() or 1) > 1 else None
    coming, wanted = iter(paths), set(paths)

    def take(path: Path) -> PlainBook | None:
        if path not in wanted or not (process and process.stdout):
            return None
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            for each in coming:
                book: PlainBook | None = pickle.load(process.stdout)
                if each == path:
                    return book
        return None

    try:
        yield take
    finally:
        if process:
            process.kill()
            process.communicate()


def _started(paths: Sequence[Path]) -> subprocess.Popen[bytes] | None:
    try:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
    except (OSError, TypeError):  # an embedded Python has no executable
        return None
    assert process.stdin
    with suppress(OSError), process.stdin as pipe:
        pickle.dump(list(paths), pipe)
    process.stdin = None
    return process


def _plain_book(path: Path) -> PlainBook | None:
    with suppress(NitroledgerError, OSError):
        if path.stat().st_size <= _LARGEST_BYTES:
            return Workbook(path.name, path.read_bytes()).as_plain()
    return None


def _serve() -> None:
    gc.set_threshold(200_000)
    for path in pickle.load(sys.stdin.buffer):
        pickle.dump(_plain_book(path), sys.stdout.buffer)
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    _serve()
