"""The Alberta Township System as a regular grid, whose cell is the legal subdivision of 40 acres.

A cell is a `meridian`, a number of cells `up` from 49° N, and a number `across` westward from the meridian.
"""

import polars as pl
from polars import col

from pipeline.earth import east_m_per_degree, north_m_per_degree

CELL_HA = 16.1874256896
CELL = ["meridian", "up", "across"]
EDGES = ["west", "south", "east", "north"]
LAST_TOWNSHIP = 126
_CELLS_PER_SIDE = 24
_CHAIN_M = 20.1168
# With their road allowances.
_TOWNSHIP_HEIGHT_M, _RANGE_WIDTH_M = 483 * _CHAIN_M, 486 * _CHAIN_M
_MERIDIANS = {4: -110.005, 5: -114.0, 6: -118.0}
_WESTERN_LIMITS = {4: -114.0, 5: -118.0, 6: -120.0}
# A range that the next meridian cuts short still has a few cells that our regular grid puts beyond it.
_OVERHANG_DEGREES = 0.03


def cell_columns() -> dict[str, pl.Expr]:
    """Give a cell's `up` and `across`, from its `township`, `range`, `section` and `subdivision`."""
    section_up, section_across = _snaked(col.section, 6)
    cell_up, cell_across = _snaked(col.subdivision, 4)
    return {
        "up": (col.township - 1) * _CELLS_PER_SIDE + section_up * 4 + cell_up,
        "across": (col("range") - 1) * _CELLS_PER_SIDE + section_across * 4 + cell_across,
    }


def with_edges(cells: pl.DataFrame) -> pl.DataFrame:
    """Add each cell's `west`, `south`, `east` and `north` in degrees, and whether there is such a place."""
    width = _width_degrees(col.up)
    meridian, limit = (col.meridian.replace_strict(d, return_dtype=pl.Float64) for d in (_MERIDIANS, _WESTERN_LIMITS))
    edged = cells.lazy().with_columns(width=width, east=meridian - col.across * width)
    edged = edged.with_columns(
        west=col.east - col("width"),
        south=_latitude(col.up / _CELLS_PER_SIDE),
        north=_latitude((col.up + 1) / _CELLS_PER_SIDE),
        exists=col.east > limit - _OVERHANG_DEGREES,
    )
    return edged.drop("width").collect()


def cell_at(latitude: pl.Expr, longitude: pl.Expr) -> dict[str, pl.Expr]:
    """Give the `CELL` that a point is in."""
    north_m = (latitude - 49) * north_m_per_degree((latitude + 49) / 2)
    up = (north_m / _TOWNSHIP_HEIGHT_M * _CELLS_PER_SIDE).floor().cast(pl.Int64)
    meridian = pl.when(longitude > _MERIDIANS[5]).then(4).when(longitude > _MERIDIANS[6]).then(5).otherwise(6)
    across = (meridian.replace_strict(_MERIDIANS, return_dtype=pl.Float64) - longitude) / _width_degrees(up)
    return {"meridian": meridian.cast(pl.Int64), "up": up, "across": across.floor().cast(pl.Int64, strict=False)}


def _width_degrees(up: pl.Expr) -> pl.Expr:
    """Give a cell's width. It is measured along the nearest base line, every fourth township's northern edge."""
    base_line = (up // _CELLS_PER_SIDE + 2) // 4 * 4
    return _RANGE_WIDTH_M / _CELLS_PER_SIDE / east_m_per_degree(_latitude(base_line))


def _snaked(number: pl.Expr, side: int) -> tuple[pl.Expr, pl.Expr]:
    """Give a section's or subdivision's row and column. Numbers run from the south-east, westward and then back."""
    up, along = (number - 1) // side, (number - 1) % side
    return up, pl.when(up % 2 == 0).then(along).otherwise(side - 1 - along)


def _latitude(townships: pl.Expr) -> pl.Expr:
    north_m = townships * _TOWNSHIP_HEIGHT_M
    halfway = 49 + north_m / 2 / 111_250
    return 49 + north_m / north_m_per_degree(halfway)
