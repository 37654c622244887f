"""A field's area, which every tonne is multiplied by."""

import sys

import polars as pl
from polars import col

from pipeline.doubts.declaring import Gain, doubt, doubts_in, suspects
from pipeline.doubts.figures import about, quantity
from pipeline.doubts.peers import with_runners_up
from pipeline.doubts.thresholds import LIMIT
from pipeline.protocols.protocol import Tables

_AREA = quantity("area", "area_unit")
# A boundary settles the area, and has a doubt of its own.
_TYPED_ONLY = col.boundary_ha.is_null()


def _as_area(ha: pl.Expr) -> pl.Expr:
    return about(ha * col.area / col.area_ha)


@doubt(
    *("fields", "area", Gain.FIELD),
    value=_AREA,
    saw=pl.format("{}, where we expect a field of at most {}", _AREA, _as_area(pl.lit(LIMIT.most_field_ha))),
    check="Check the area and its unit.",
)
def large_field() -> pl.Expr:
    """The field is larger than any that we expect."""
    return _TYPED_ONLY & (col.area_ha > LIMIT.most_field_ha)


@doubt(
    *("fields", "area", Gain.FIELD),
    value=_AREA,
    saw=pl.format("{}, where this farm's next largest field has {}", _AREA, _as_area(col.second_most)),
    check="Check the area, its decimal point and its unit.",
)
def area_far_above_farm() -> pl.Expr:
    """The field is several times the size of any other on the farm."""
    alone = col.area_ha.is_between(col.second_most * LIMIT.lone_area_gap, LIMIT.most_field_ha, "right")
    return _TYPED_ONLY & alone & (col.peer_count >= LIMIT.area_peers)


@doubt(
    *("fields", "area_unit", Gain.FIELD),
    value=_AREA,
    saw=pl.format(
        "{}, where this farm's other fields are in acres and none has over {} ha", _AREA, about(col.second_most)
    ),
    check="Check that the figure is not in acres too.",
)
def odd_area_unit() -> pl.Expr:
    """The farm's only field in hectares is much its largest."""
    in_hectares = col.area_unit == "ha"
    alone = in_hectares & (in_hectares.sum().over("peers") == 1) & (col.peer_count >= LIMIT.area_peers)
    return _TYPED_ONLY & alone & (col.area_ha > col.second_most * LIMIT.hectare_gap)


DOUBTS = doubts_in(sys.modules[__name__])


def find(tables: Tables) -> list[pl.DataFrame]:
    naming = ("row_key", "field_id", "farm_id", "field_key", "farm_key")
    fields = tables["fields"].select(*naming, "area", "area_unit", "area_ha", "boundary_ha", peers="farm_key")
    return suspects(with_runners_up(fields.drop_nulls("area_ha"), "area_ha"), DOUBTS)
