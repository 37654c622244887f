"""Frames given from Python become Parquet files, so that their run keeps its inputs like any other."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl

from pipeline.errors import NitroledgerError
from schemas.records import TABLES


def save_frames(frames: Mapping[str, Any], folder: Path) -> None:
    if unknown := [str(name) for name in frames if name not in TABLES]:
        raise NitroledgerError(f"There is no table {', '.join(unknown)}. The tables are: {', '.join(TABLES)}.")
    if missing := [name for name, table in TABLES.items() if table.required and name not in frames]:
        raise NitroledgerError(f"The fleet lacks {', '.join(missing)}. Add a frame for each.")
    for name, frame in frames.items():
        if not isinstance(frame, pl.LazyFrame | pl.DataFrame):
            if not hasattr(frame, "__arrow_c_stream__"):
                raise NitroledgerError(f"{name} is a {type(frame).__name__}. Give a polars or Arrow frame.")
            frame = pl.DataFrame(frame)
        try:
            frame.lazy().sink_parquet(folder / f"{name}.parquet")
        except pl.exceptions.PolarsError as cause:
            raise NitroledgerError(f"The frame {name} cannot be read: {str(cause).splitlines()[0]}") from cause
