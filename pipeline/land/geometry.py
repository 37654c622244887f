"""Mends, measures and overlaps arrays of shapes in longitude and latitude."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import polars as pl
import shapely
from polars import col

from pipeline.earth import east_m_per_degree, north_m_per_degree
from pipeline.errors import NitroledgerError
from pipeline.land import limits
from pipeline.land.thresholds import threshold

# About a centimetre.
DECIMALS = 7
_BATCH = 5_000


def in_batches(work: Callable[..., np.ndarray], *arrays: np.ndarray) -> np.ndarray:
    """Apply `work` to the arrays in batches, which bounds the memory and lets shapely use two cores."""
    if len(arrays[0]) <= _BATCH:
        return work(*arrays)
    with ThreadPoolExecutor(2) as threads:
        starts = range(0, len(arrays[0]), _BATCH)
        return np.concatenate(list(threads.map(lambda at: work(*(a[at : at + _BATCH] for a in arrays)), starts)))


def to_text(shapes: np.ndarray) -> pl.Series:
    """Write shapes as well-known text."""

    def text(start: int) -> pl.Series:
        return pl.Series("wkt", shapely.to_wkt(shapes[start : start + _BATCH], DECIMALS).tolist(), pl.String)

    with ThreadPoolExecutor(2) as threads:
        return pl.concat(threads.map(text, range(0, max(1, len(shapes)), _BATCH)))


def from_text(texts: pl.Series) -> np.ndarray:
    """Read well-known text, and mend the shapes that rounding has spoilt."""
    return mended(in_batches(shapely.from_wkt, texts.to_numpy()))


def without(shapes: np.ndarray, dropped: np.ndarray) -> np.ndarray:
    """Put None in place of the shapes that are `dropped`."""
    return np.where(dropped, np.array(None), shapes)


def mended(shapes: np.ndarray) -> np.ndarray:
    """Make shapes valid. Both lobes of a bow-tie are kept, parts that overlap count once, and a hole stays a hole."""
    shapes = shapes.copy()
    invalid = ~in_batches(shapely.is_valid, shapes)
    shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure", keep_collapsed=False)
    return shapes


def metres_per_degree(latitudes: np.ndarray) -> np.ndarray:
    """Give a row of eastward and northward metres for each latitude."""
    scales = pl.DataFrame({"at": latitudes}).select(x=east_m_per_degree(col.at), y=north_m_per_degree(col.at))
    return scales.to_numpy()


def hectares(shapes: np.ndarray) -> np.ndarray:
    """Measure each shape at its centroid's scale. For a field, that agrees with the geodesic area."""
    latitudes = shapely.bounds(shapely.centroid(shapes))[:, 1]
    return np.nan_to_num(shapely.area(shapes) * metres_per_degree(latitudes).prod(axis=1) / 10_000).round(4)


def north_western_corners(shapes: np.ndarray) -> np.ndarray:
    """Give the longitude and latitude of each shape's vertex that lies furthest to the north-west on the ground."""
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    starts = np.searchsorted(owner, np.arange(len(shapes)))
    east_m, north_m = metres_per_degree(shapely.bounds(shapes)[:, 3]).T
    reach = points[:, 1] - points[:, 0] * (east_m / north_m)[owner]
    furthest = np.flatnonzero(reach == np.maximum.reduceat(reach, starts)[owner])
    return points[furthest[np.searchsorted(furthest, starts)]]


def grown_boxes(bounds: np.ndarray, metres: np.ndarray | float) -> np.ndarray:
    """Make boxes from bounds, each wider by these metres on every side."""
    margins = np.reshape(metres, (-1, 1)) / metres_per_degree(bounds[:, 1])
    return shapely.box(*(bounds + np.hstack([-margins, margins])).T)


def _shrunk(shapes: np.ndarray, metres: np.ndarray) -> np.ndarray:
    scales = metres_per_degree(shapely.bounds(shapes)[:, 1])
    return _scaled(shapely.buffer(_scaled(shapes, scales), -metres, join_style="mitre"), 1 / scales)


def overlapping(ours: np.ndarray, theirs: np.ndarray | None = None) -> pl.DataFrame:
    """List the pairs that still meet once each is _shrunk, with the hectares that the whole shapes share.

    Without `theirs`, the pairs among `ours`, each once.
    """
    shapes = ours if theirs is None else np.concatenate([ours, theirs])
    first_of_theirs = 0 if theirs is None else len(ours)
    margins_m = _margins_m(shapes)
    # Most neighbours are told apart by their boxes, which spares shrinking them.
    boxes = grown_boxes(shapely.bounds(shapes), -margins_m)
    left, right = _boxes_that_meet(boxes[: len(ours)], boxes[first_of_theirs:])
    right = right + first_of_theirs
    left, right = left[left < right], right[left < right]
    cores, involved = shapes.copy(), np.union1d(left, right)
    cores[involved] = in_batches(_shrunk, shapes[involved], margins_m[involved])
    real = shapely.intersects(cores[left], cores[right])
    left, right = left[real], right[real]
    shared_ha = hectares(shapely.intersection(shapes[left], shapes[right]))
    pairs = pl.DataFrame({"ours": left, "theirs": right - first_of_theirs, "overlap_ha": shared_ha})
    return pairs.cast({"ours": pl.Int64, "theirs": pl.Int64}).sort("ours", "theirs")


def _margins_m(shapes: np.ndarray) -> np.ndarray:
    """Give the metres to shrink each shape by. A narrow strip gets less, or it would vanish and be claimed twice."""
    east_m = metres_per_degree(shapely.bounds(shapes)[:, 1])[:, 0]
    half_width_m = shapely.area(shapes) / np.maximum(shapely.length(shapes), 1e-12) * east_m
    return np.minimum(threshold("sliver_m"), half_width_m / 2)


def _boxes_that_meet(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    """Give the positions of the pairs that meet, as two rows. Raises if they are too many to compare."""
    tree, found, count = shapely.STRtree(theirs), [np.empty((2, 0), np.int64)], 0
    most = limits.NEIGHBOURS + limits.NEIGHBOURS_PER_SHAPE * len(ours)
    for start in range(0, len(ours), 100):
        found.append(tree.query(ours[start : start + 100]) + np.array([[start], [0]]))
        if (count := count + found[-1].shape[1]) > most:
            raise NitroledgerError(
                f"Over {most:,} pairs of boundaries lie on one another, which is more than can be compared. "
                "Check that the map gives each field its own shape."
            )
    return np.hstack(found)


def _scaled(shapes: np.ndarray, scales: np.ndarray) -> np.ndarray:
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    return shapely.set_coordinates(shapes.copy(), points * scales[owner])
