"""Synthetic boundaries for the demo fleet. They fit its areas and coordinates, and are no real fields."""

import json
import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import count
from pathlib import Path
from random import Random
from typing import Any

import polars as pl
from polars import col

from pipeline.earth import east_m_per_degree, north_m_per_degree
from pipeline.normalize.units import hectares

# Farmland in each state of the demo and in Alberta, as a longitude and a latitude.
_STATES = {
    "17": (-88.9, 40.3),
    "18": (-86.7, 40.4),
    "19": (-93.4, 42.3),
    "26": (-84.6, 43.0),
    "27": (-94.2, 44.1),
    "39": (-83.7, 40.7),
    "55": (-89.3, 43.4),
}
_ALBERTA = (-112.6, 52.2)
_QUARTER_M = 805.0
_ROAD_M = 25.0

Box = tuple[float, float, float, float]


def write_boundaries(folder: Path) -> None:
    """Draw the fields in the folder's fields.csv. No two overlap."""
    fields = pl.read_csv(folder / "fields.csv", infer_schema=False)
    random, features = Random(0), []
    # The boxes of the fields so far, by the tenths of a degree of latitude that they reach.
    taken: dict[int, list[Box]] = defaultdict(list)
    fields = fields.with_columns(area_m2=hectares(col.area.cast(pl.Float64), col.area_unit) * 10_000)
    yards: dict[str, tuple[float, float]] = {}
    # Those with coordinates go first, as they cannot move.
    for field in sorted(fields.to_dicts(), key=lambda field: field.get("latitude") is None):
        if field["farm_id"] not in yards:
            yards[field["farm_id"]] = _yard(field, random)
        outline = _outline(field["area_m2"], random)
        for corner in _corners(field, yards[field["farm_id"]], random):
            ring = _on_the_ground(outline, corner)
            longitudes, latitudes = zip(*ring, strict=True)
            box = (min(longitudes), min(latitudes), max(longitudes), max(latitudes))
            bands = {int(box[1] * 10), int(box[3] * 10)}
            if not any(_meet(box, other) for band in bands for other in taken[band]):
                break
        for band in bands:
            taken[band].append(box)
        names = {"field_id": field["field_id"], "farm_id": field["farm_id"]}
        features.append(
            {"type": "Feature", "properties": names, "geometry": {"type": "Polygon", "coordinates": [ring]}}
        )
    lines = ",\n".join(json.dumps(feature) for feature in features)
    start = '{"type": "FeatureCollection", "name": "synthetic boundaries", "features": ['
    (folder / "boundaries.geojson").write_text(f"{start}\n{lines}\n]}}\n", encoding="utf-8")


def _yard(field: dict[str, Any], random: Random) -> tuple[float, float]:
    longitude, latitude = _STATES.get((field.get("county_fips") or "")[:2], _ALBERTA)
    spread = 0.4 if field.get("county_fips") else 1.2
    return longitude + random.uniform(-spread, spread), latitude + random.uniform(-spread, spread)


def _corners(field: dict[str, Any], yard: tuple[float, float], random: Random) -> Iterator[tuple[float, float]]:
    """Give places to try for the north-western corner: as typed, then ever further from there or from the yard."""
    if field.get("latitude"):
        yard = float(field["longitude"]), float(field["latitude"])
        yield yard
    for tries in count():
        reach = 1 + tries // 8
        east, north = (random.randint(-reach * wide, reach * wide) * (_QUARTER_M + _ROAD_M) for wide in (2, 1))
        yield _on_the_ground([(east, north)], yard)[0]


def _outline(area_m2: float, random: Random) -> list[tuple[float, float]]:
    """Give a field's outline in metres east and north of its corner. Some have a yard cut out of the south-east."""
    width = _QUARTER_M * (0.5 if area_m2 < _QUARTER_M**2 / 3 else math.ceil(math.sqrt(area_m2) / _QUARTER_M - 0.45))
    cut = random.choice((0, 0.2, 0.3)) * min(width, area_m2 / width)
    square = random.random() < 0.5
    height = (area_m2 + cut**2 / (1 if square else 2)) / width
    notch = [(width - cut, -height), *([(width - cut, cut - height)] * square), (width, cut - height)]
    return [(0, 0), (0, -height), *(notch if cut else notch[:1]), (width, 0), (0, 0)]


def _on_the_ground(outline: list[tuple[float, float]], corner: tuple[float, float]) -> list[tuple[float, float]]:
    east_m, north_m = _metres_per_degree(round(corner[1], 1))
    return [(round(corner[0] + x / east_m, 6), round(corner[1] + y / north_m, 6)) for x, y in outline]


@cache
def _metres_per_degree(latitude: float) -> tuple[float, float]:
    return pl.select(x=east_m_per_degree(pl.lit(latitude)), y=north_m_per_degree(pl.lit(latitude))).row(0)


def _meet(one: Box, other: Box) -> bool:
    return one[0] < other[2] and other[0] < one[2] and one[1] < other[3] and other[1] < one[3]
