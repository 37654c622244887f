"""Makes a failed write by polars look like any other."""

from collections.abc import Iterator
from contextlib import contextmanager

import polars as pl


@contextmanager
def disk_errors() -> Iterator[None]:
    """Raise an OSError where polars reports a full disk as a file that is out of specification."""
    try:
        yield
    except pl.exceptions.ComputeError as cause:
        reason = str(cause).partition("IO error: ")[2]
        raise OSError(reason or f"A table could not be saved ({cause})") from cause
