"""What every map format is read into."""

import struct
from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import polars as pl

from pipeline.intake.cells.outcome import as_text
from pipeline.intake.limits import COLUMNS, in_words
from pipeline.land import limits

DEGREES = "OGC:CRS84"
# A polygon that could not be made out, as against a point or a line.
BROKEN = b"broken"


class MapFault(Exception):
    """A file or layer cannot be used. The message follows its name, and says how to mend it."""

    def __init__(self, message: str, code: str = "unreadable_map") -> None:
        super().__init__(message)
        self.code = code


@dataclass(frozen=True)
class Layer:
    # Within its file; None if the file is just this layer.
    name: str | None
    # As text, a row for each shape.
    attributes: pl.DataFrame
    # Well-known binary.
    shapes: list[bytes | None]
    crs: str | None
    guessed_encoding: bool = False
    # A GeoPackage's primary key, under its name. It usually only counts the shapes.
    key: pl.Series | None = None
    # Set on the part of a region map that a run keeps: where it was cut from.
    origin: Mapping[str, Any] = field(default_factory=dict)


def check_bytes(size: int) -> None:
    if size > limits.MAP_BYTES:
        raise MapFault(f"holds over {in_words(limits.MAP_BYTES)}. Split it, or clip it to your area.", "too_large")


def check_count(shapes: int) -> None:
    if shapes > limits.SHAPES:
        raise MapFault(f"holds over {limits.SHAPES:,} shapes. Split it, or clip it to your area.", "too_large")


def attributes_of(rows: Sequence[Mapping[str, Any]]) -> pl.DataFrame:
    names = dict.fromkeys(chain.from_iterable(rows))
    if len(names) > COLUMNS:
        raise MapFault(f"has over {COLUMNS:,} attributes. Export it with only the identifiers.", "too_large")
    return pl.DataFrame([pl.Series(name, [_text(row.get(name)) for row in rows], pl.String) for name in names])


def texts_of(columns: Sequence[pl.Series]) -> pl.DataFrame:
    """Give as text the columns that could name something."""
    nameless = (pl.Binary, pl.Object, pl.Duration)
    return pl.DataFrame([as_text(c) for c in columns if not (c.dtype.is_nested() or c.dtype in nameless)])


def multipolygon(polygons: Any) -> bytes:
    """Make well-known binary from polygons, each a list of rings of positions. Heights are dropped."""
    try:
        parts = [struct.pack("<BII", 1, 6, len(polygons))]
        for rings in polygons:
            parts.append(struct.pack("<BII", 1, 3, len(rings)))
            for ring in rings:
                numbers = array("d", list(chain.from_iterable(ring)))
                if len(numbers) != 2 * len(ring):
                    numbers = array("d", [position[axis] for position in ring for axis in (0, 1)])
                parts += (struct.pack("<I", len(ring)), numbers.tobytes())
    except (TypeError, LookupError, OverflowError):
        return BROKEN
    return b"".join(parts)


def joined(multipolygons: Sequence[bytes]) -> bytes:
    """Join multipolygons in well-known binary into one."""
    if BROKEN in multipolygons:
        return BROKEN
    count = sum(struct.unpack_from("<I", each, 5)[0] for each in multipolygons)
    return struct.pack("<BII", 1, 6, count) + b"".join(each[9:] for each in multipolygons)


def _text(value: Any) -> str | None:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    # JSON can spell half of a surrogate pair, which is no text.
    return str(value).encode(errors="replace").decode() if isinstance(value, str | int) else None
