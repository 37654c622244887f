"""Turns a layer's well-known binary into polygons."""

import numpy as np
import shapely
from shapely import GeometryType

UNCLOSED, UNREADABLE = "unclosed", "unreadable_shape"


def polygons_of(binaries: list[bytes | None]) -> tuple[np.ndarray, np.ndarray]:
    """Give the polygons, with None for any other shape, and for each `UNCLOSED`, `UNREADABLE` or an empty text."""
    given = np.array(binaries, dtype=object)
    with np.errstate(all="ignore"):
        shapes = shapely.from_wkb(given, on_invalid="ignore")
        refused = shapely.is_missing(shapes) & np.array([each is not None for each in binaries], dtype=bool)
        shapes[refused] = shapely.from_wkb(given[refused], on_invalid="fix")
        mixed = shapely.get_type_id(shapes) == GeometryType.GEOMETRYCOLLECTION
        shapes[mixed] = [_polygons_in(shape) for shape in shapes[mixed]]
        broken = (refused & shapely.is_missing(shapes)) | np.isinf(shapely.bounds(shapes)).any(axis=1)
        broken |= ~shapely.is_missing(shapes) & ~np.isfinite(shapely.length(shapes))
    polygonal = np.isin(shapely.get_type_id(shapes), (GeometryType.POLYGON, GeometryType.MULTIPOLYGON))
    shapes[broken | ~polygonal | shapely.is_empty(shapes)] = None
    # Most formats wrap even a single polygon as a multipolygon.
    single = shapely.get_num_geometries(shapes) == 1
    shapes[single] = shapely.get_geometry(shapes[single], 0)
    return shapes, np.where(broken, UNREADABLE, np.where(refused, UNCLOSED, "")).astype(object)


def _polygons_in(collection: shapely.Geometry) -> shapely.Geometry:
    parts = shapely.get_parts(shapely.get_parts(collection))
    return shapely.MultiPolygon(list(parts[shapely.get_type_id(parts) == GeometryType.POLYGON]))
