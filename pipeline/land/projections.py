"""Converts a layer's own coordinates to longitude and latitude, and says why if they land nowhere."""

import re
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
import shapely

from pipeline.land.files.layer import DEGREES, MapFault
from pipeline.land.geometry import DECIMALS, in_batches, without

if TYPE_CHECKING:
    from pyproj import Transformer

_NAMES_A_FILE = re.compile(r"(grids|init|file)\s*=(?!\s*@null\b(?!,))|PARAMETERFILE|(difference|model|grid) file", re.I)
# Nothing is farmed further south. North American fields land there, or off the globe, when axes are swapped.
_SOUTHERNMOST = -60
# A projection is often used somewhat beyond its own zone.
_BEYOND_ZONE_DEGREES = 12
CAUSES = {
    "swapped_axes": "has swapped axes: latitude or northing comes first. Export it with longitude or easting first.",
    "not_degrees": (
        "claims to be in degrees, but its coordinates are not, and may be UTM metres. "
        "Assign it its true CRS in a GIS, and export it again."
    ),
    "wrong_crs": "has coordinates that do not fit the CRS that it names. Assign it its true CRS, and export it again.",
}


def check_self_contained(crs: str) -> None:
    if _NAMES_A_FILE.search(crs):
        raise MapFault("has a CRS that refers to another file. Export it in WGS 84 (EPSG:4326).", "no_crs")


def in_degrees(shapes: np.ndarray, crs: str | None) -> tuple[np.ndarray, np.ndarray]:
    """Give the shapes in WGS 84, and a key of `CAUSES` for each that makes no sense there. Raises if none does."""
    transformer = None if crs == DEGREES else _transformer(crs)
    west, south, east, north = shapely.bounds(shapes).T
    x, y = (west + east) / 2, (south + north) / 2
    fits = _fit(transformer, west, south) & _fit(transformer, east, north)
    projected = transformer is not None and not transformer.source_crs.is_geographic  # type: ignore[union-attr]
    causes = np.where(_fit(transformer, y, x), "swapped_axes", "wrong_crs" if projected else "not_degrees")
    causes = np.where(fits | shapely.is_missing(shapes), "", causes)
    if not fits.any():
        cause = str(max(causes))
        raise MapFault(CAUSES[cause], cause)

    def moved(points: np.ndarray) -> np.ndarray:
        return (np.column_stack(transformer.transform(*points.T)) if transformer else points).round(DECIMALS)

    return in_batches(lambda batch: shapely.transform(batch, moved), without(shapes, ~fits)), causes


def _fit(transformer: "Transformer | None", x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Tell for each point whether it lands where a field in this CRS could be."""
    longitude, latitude = transformer.transform(x, y) if transformer else (x, y)
    fits = (np.abs(longitude) <= 180.001) & (latitude > _SOUTHERNMOST) & (latitude <= 90)
    crs = transformer.source_crs if transformer else None
    if crs is None or crs.is_geographic:
        return fits
    fits &= (np.abs(x) > 180) | (np.abs(y) > 180)
    if zone := crs.area_of_use:
        fits &= (latitude > zone.south - _BEYOND_ZONE_DEGREES) & (latitude < zone.north + _BEYOND_ZONE_DEGREES)
        width = (zone.east - zone.west) % 360 or 360
        fits &= np.nan_to_num(longitude - zone.west + _BEYOND_ZONE_DEGREES) % 360 < width + 2 * _BEYOND_ZONE_DEGREES
    return fits


@lru_cache(maxsize=32)
def _transformer(crs: str | None) -> "Transformer":
    import pyproj

    missing = MapFault(
        "has no CRS, or none that is known, so its coordinates could mean anything. "
        "Put a shapefile's .prj file beside it, or assign the CRS in a GIS and export it again.",
        "no_crs",
    )
    if not isinstance(crs, str) or re.search(r'"Undefined (geographic|cartesian)? ?SRS"', crs, re.I):
        raise missing
    check_self_contained(crs)
    # A grid fetched from the network would also make the result depend on the day.
    pyproj.network.set_network_enabled(False)
    try:
        source = pyproj.CRS.from_user_input(crs)
        if not (source.is_geographic or source.is_projected):
            raise missing
        return pyproj.Transformer.from_crs(source, DEGREES, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise missing from None
