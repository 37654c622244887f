"""Decides whether two records describe the same field, by their names, points, areas, shapes and harvests.

Intake asks this of a workbook that may have been sent twice, `land` of the fields of one fleet, and the ledger of a new
field and an issued one. Each of them finds the pairs to compare. Names are compared by `name_keys`.
"""

import math
import re
from collections.abc import Mapping

import polars as pl
from polars import col

from pipeline.earth import distance_m

_POINT_DECIMALS = 4
_SAME_AREA_SHARE = 0.001
_ACRE_HA = 0.405
_SAME_SHAPE_SHARE = 0.9
# Yields are round numbers, so two fields often have a harvest or two in common.
_SAME_HARVESTS_SHARE = 0.75
# The size that is assumed for a field whose area is not known.
_LARGE_FIELD_HA = 200
# The survey's grid gives many growers round areas, such as 80 or 160 acres.
_ROUND_AREA_STEP = 5
# About 2 km, so that a point that was rounded or picked again is still the same field's.
_SAME_TYPED_POINT_DEGREES = 0.02
_TYPED_DEGREES = re.compile(r"[-−]?(\d{1,3}[.,]\d{2,})")

POINT = ("latitude", "longitude")
REGIONS = ("county_fips", "ecodistrict")
PLACE_COLUMNS = (*POINT, "legal_land", *REGIONS)
# Two decimals of a degree are too rough to tell a field from its neighbour.
HAS_EXACT_POINT = pl.any_horizontal(col(POINT) != col(POINT).round(2))
# The cells that place a field, by column, as they were typed.
TypedPlace = Mapping[str, str]


def same_numbers(name: pl.Expr, other: pl.Expr) -> pl.Expr:
    """Tell whether two names with one key hold the same numbers. `1-12` and `11-2` do not, but `1-12` and `112` may."""
    ours, theirs = (
        text.str.extract_all(r"\d+").list.eval(pl.element().str.strip_chars_start("0")) for text in (name, other)
    )
    return (ours == theirs) | (ours.list.len() != theirs.list.len())


def point_key(degrees: pl.Expr) -> pl.Expr:
    """Round a coordinate to about 10 m. Two fields of a fleet with equal keys lie at one point."""
    return degrees.round(_POINT_DECIMALS)


def serial_point_key(degrees: pl.Expr) -> pl.Expr:
    """Round a coordinate as a registry's serial number does: like `point_key`, but with halves up and no sign."""
    return ((degrees.abs() * 10**_POINT_DECIMALS).round(6) + 0.5).floor()


def points_lie_apart(north_degrees: pl.Expr, east_degrees: pl.Expr, latitude: pl.Expr, area_ha: pl.Expr) -> pl.Expr:
    """Tell whether a step between two points is longer than the diagonal of a square field of this area."""
    diagonal_m = (2 * area_ha.fill_null(_LARGE_FIELD_HA) * 10_000).sqrt()
    return distance_m(north_degrees, east_degrees, latitude) > diagonal_m


def same_area(area_ha: pl.Expr, other_ha: pl.Expr) -> pl.Expr:
    """Tell whether two areas are one figure, perhaps given in another unit."""
    return (area_ha - other_ha).abs() <= area_ha * _SAME_AREA_SHARE


def within_an_acre(area_ha: pl.Expr, other_ha: pl.Expr) -> pl.Expr:
    """Tell whether two areas could round to the same whole acres."""
    return (area_ha - other_ha).abs() < _ACRE_HA


def same_shape(shared_ha: pl.Expr, area_ha: pl.Expr, other_ha: pl.Expr) -> pl.Expr:
    """Tell whether the ground that two fields share is nearly all of each."""
    return shared_ha >= _SAME_SHAPE_SHARE * pl.max_horizontal(area_ha, other_ha)


def same_harvests(years_alike: pl.Expr, years_in_common: pl.Expr) -> pl.Expr:
    """Tell whether two fields have the same crop and yield in most of the years that both have on record."""
    return years_alike >= _SAME_HARVESTS_SHARE * years_in_common


def is_odd_area(area: float) -> bool:
    """Tell whether an area, in any unit, is one that two growers are unlikely to have by chance."""
    return area % _ROUND_AREA_STEP != 0


def typed_places_lie_apart(ours: TypedPlace, theirs: TypedPlace, *, trust_regions: bool) -> bool:
    """Tell whether two fields lie apart, by the finest place that both give."""
    if all(points := (_typed_point(ours), _typed_point(theirs))):
        return math.dist(*points) > _SAME_TYPED_POINT_DEGREES
    codes = ("legal_land", *REGIONS) if trust_regions else ("legal_land",)
    for name in codes:
        if name in ours and name in theirs:
            one, other = place_numbers(ours[name]), place_numbers(theirs[name])
            return not (one <= other or other <= one)
    # Ecodistricts are Canada's, and FIPS codes the United States'.
    return any("ecodistrict" in one and "county_fips" in other for one, other in ((ours, theirs), (theirs, ours)))


def place_numbers(place: str) -> set[str]:
    """Give what stays of a place however it is spelt: `NE-2-45-20-W4` is `ne 02 045 20 W4M`, and `n/a` is nowhere."""
    return set(re.findall("[1-9][0-9]*", place))


def _typed_point(place: TypedPlace) -> list[float]:
    """Give a point's two figures, or none unless both have two decimals.

    Their signs and order are dropped, since a grower may have mended those before sending the file again.
    """
    found = [match for name in POINT if (match := _TYPED_DEGREES.fullmatch(place.get(name, "").strip()))]
    return sorted(float(match[1].replace(",", ".")) for match in found) if len(found) == len(POINT) else []
