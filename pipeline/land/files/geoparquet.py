"""Reads and writes GeoParquet. fiboa is GeoParquet too, and a run keeps its part of a region map in it."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.land.files.layer import DEGREES, Layer, MapFault, check_bytes, check_count, multipolygon, texts_of

_ORIGIN = b"nitroledger"
_ORIGIN_KEYS = {"file", "layer", "attribute", "shapes", "sha256"}


def read_geoparquet(content: bytes) -> list[Layer]:
    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        about = file.metadata
        check_count(about.num_rows)
        check_bytes(sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups)))
        geo = json.loads(about.metadata[b"geo"])
        name = geo["primary_column"]
        crs = geo["columns"][name].get("crs", DEGREES)
        # A value that the file stores once may stand for millions.
        plain = [column.name for column in file.schema_arrow if not pa.types.is_nested(column.type)]
        table = pq.ParquetFile(pa.BufferReader(content), read_dictionary=plain).read()
        check_bytes(sum(_spelled_out_bytes(chunk) for column in table.columns for chunk in column.chunks))
        shapes = _shapes(table[name].to_pylist(), geo["columns"][name]["encoding"].lower())
        attributes = texts_of([pl.Series(other, _plain(table[other])) for other in plain if other != name])
        origin = json.loads(about.metadata.get(_ORIGIN, b"{}"))
        origin = origin if origin.keys() == _ORIGIN_KEYS else {}
    except (pa.ArrowException, pl.exceptions.PolarsError, OSError, ValueError, LookupError, TypeError, AttributeError):
        raise MapFault("is damaged, or is not GeoParquet. Export it again.") from None
    return [Layer(None, attributes, shapes, json.dumps(crs) if isinstance(crs, dict) else crs, origin=origin)]


def write_geoparquet(path: Path, codes: pl.Series, shapes: list[bytes], origin: Mapping[str, Any]) -> None:
    column = {"encoding": "WKB", "geometry_types": []}
    geo = {"version": "1.1.0", "primary_column": "geometry", "columns": {"geometry": column}}
    table = pa.table({codes.name: pa.array(codes.to_list(), pa.string()), "geometry": pa.array(shapes, pa.binary())})
    table = table.replace_schema_metadata({b"geo": json.dumps(geo), _ORIGIN: json.dumps(origin)})
    with path.open("wb") as file:
        pq.write_table(table, file, compression="zstd")


def _spelled_out_bytes(chunk: Any) -> int:
    if not pa.types.is_dictionary(chunk.type):
        return chunk.nbytes
    lengths = pl.Series(chunk.dictionary).cast(pl.Binary).bin.size().cast(pl.Int64)
    return int(lengths.gather(pl.Series(chunk.indices)).sum())


def _plain(column: Any) -> Any:
    return column.cast(column.type.value_type) if pa.types.is_dictionary(column.type) else column


def _shapes(values: list[Any], encoding: str) -> list[bytes | None]:
    if encoding == "wkb":
        return [value if isinstance(value, bytes) else None for value in values]
    if encoding not in ("polygon", "multipolygon"):
        return [None] * len(values)
    shapes = ((([value] if encoding == "polygon" else value) if value else []) for value in values)
    return [
        multipolygon([[[(at["x"], at["y"]) for at in ring] for ring in rings] for rings in shape]) for shape in shapes
    ]
