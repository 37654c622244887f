"""Standard streams that cannot fail a command part-way, so that its exit status says what it did."""

import io
import os
import sys
from typing import Any, TextIO


class _Sink(io.FileIO):
    """Remembers the first write that failed, and swallows the rest."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        if self.failure is None:
            try:
                return super().write(data)
            except OSError as failure:
                self.failure = failure
        return len(data)


def prepare() -> None:
    """Make the standard streams UTF-8, reopen any that is closed, and keep failed writes from raising."""
    for number, name in enumerate(("stdin", "stdout", "stderr")):
        stream: TextIO | None = getattr(sys, name)
        if stream is None:
            # Otherwise the next file to be opened would take the closed stream's number, and its text.
            os.dup2(os.open(os.devnull, os.O_RDWR), number)
            stream = os.fdopen(number, "w" if number else "r", closefd=False)
        if number and not stream.isatty() and stream is getattr(sys, f"__{name}__"):
            stream = io.TextIOWrapper(io.BufferedWriter(_Sink(number, "w", closefd=False)), line_buffering=number == 2)
        if isinstance(stream, io.TextIOWrapper) and (number or not stream.isatty()):
            # On Windows, a redirected stream would otherwise use a code page that lacks some characters.
            stream.reconfigure(encoding="utf-8" if number else "utf-8-sig", errors="replace")
        setattr(sys, name, stream)


def output_failure() -> OSError | None:
    """Give the error with which standard output stopped taking text, if it did."""
    sys.stdout.flush()
    sink = getattr(getattr(sys.stdout, "buffer", None), "raw", None)
    return sink.failure if isinstance(sink, _Sink) else None
