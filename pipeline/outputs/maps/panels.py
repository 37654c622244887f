"""Splits far-flung fields into panels, and fits each panel's ground to its frame."""

import math
from dataclasses import dataclass
from itertools import product

import polars as pl
from polars import col

_MOST_PANELS = 6
_M_PER_DEGREE = 111_200
_LEAST_SPAN_M = 1_000
_MARGIN_PX = 34


def panels(fields: pl.DataFrame, gap_degrees: float) -> list[pl.DataFrame]:
    """Group the fields that lie in touching cells of a grid, from west to east."""
    while True:
        celled = fields.with_columns(
            x=(col.longitude // gap_degrees).cast(pl.Int64), y=(col.latitude // gap_degrees).cast(pl.Int64)
        )
        groups = _touching_groups(set(celled["x", "y"].unique().rows()))
        if len(groups) == 1:
            return [fields]
        if len(groups) <= _MOST_PANELS:
            cells = (pl.DataFrame(group, schema=["x", "y"], orient="row") for group in groups)
            return [celled.join(group, on=["x", "y"], how="semi", maintain_order="left") for group in cells]
        gap_degrees *= 2


def _touching_groups(cells: set[tuple[int, int]]) -> list[list[tuple[int, int]]]:
    groups = []
    for first in sorted(cells):
        if first not in cells:
            continue
        group = [first]
        cells.remove(first)
        for x, y in group:
            neighbours = cells.intersection(product((x - 1, x, x + 1), (y - 1, y, y + 1)))
            cells -= neighbours
            group += neighbours
        groups.append(group)
    return groups


@dataclass(frozen=True)
class View:
    """Degrees to pixels, true to scale at the panel's middle."""

    width: float
    height: float
    longitude: float
    latitude: float
    px_per_m: float

    @classmethod
    def around(cls, longitudes: list[float], latitudes: list[float], width: float, height: float) -> "View":
        longitude, latitude = ((min(values) + max(values)) / 2 for values in (longitudes, latitudes))
        east_m = (max(longitudes) - min(longitudes)) * _M_PER_DEGREE * math.cos(math.radians(latitude))
        north_m = (max(latitudes) - min(latitudes)) * _M_PER_DEGREE
        fits = ((px - 2 * _MARGIN_PX) / max(m, _LEAST_SPAN_M) for px, m in ((width, east_m), (height, north_m)))
        return cls(width, height, longitude, latitude, min(fits))

    @property
    def px_per_degree(self) -> tuple[float, float]:
        north = self.px_per_m * _M_PER_DEGREE
        return north * max(math.cos(math.radians(self.latitude)), 0.01), north

    def x(self, longitude: float) -> float:
        return self.width / 2 + (longitude - self.longitude) * self.px_per_degree[0]

    def y(self, latitude: float) -> float:
        return self.height / 2 - (latitude - self.latitude) * self.px_per_degree[1]
