"""Frames and settings given from Python become files, so that their run keeps its inputs like any other."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl
import tomli_w

from pipeline.errors import NitroledgerError
from schemas.records import TABLES


def save_frames(frames: Mapping[str, Any], folder: Path) -> Path:
    if unknown := [str(name) for name in frames if name not in TABLES]:
        raise NitroledgerError(f"There is no table {', '.join(unknown)}. The tables are: {', '.join(TABLES)}.")
    if missing := [name for name, table in TABLES.items() if table.required and name not in frames]:
        raise NitroledgerError(f"The fleet lacks {', '.join(missing)}. Add a frame for each.")
    folder.mkdir()
    for name, frame in frames.items():
        if not isinstance(frame, pl.LazyFrame | pl.DataFrame):
            if not hasattr(frame, "__arrow_c_stream__"):
                raise NitroledgerError(f"{name} is a {type(frame).__name__}. Give a polars or Arrow frame.")
            frame = pl.DataFrame(frame)
        try:
            frame.lazy().sink_parquet(folder / f"{name}.parquet")
        except pl.exceptions.PolarsError as cause:
            raise NitroledgerError(f"The frame {name} cannot be read: {str(cause).splitlines()[0]}") from cause
    return folder


def save_settings(settings: Mapping[str, Any], folder: Path) -> Path:
    try:
        text = tomli_w.dumps(settings)
    except TypeError as cause:
        cure = 'Give text and plain numbers by section, as in {"nerp-2": {"gwp_n2o": 265}}.'
        raise NitroledgerError(f"The settings cannot be saved with the run: {cause}. {cure}") from cause
    (folder / "settings.toml").write_text(text, encoding="utf-8")
    return folder / "settings.toml"
