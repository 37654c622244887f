"""Doubts about a field's area, which every tonne is multiplied by."""

import sys

import polars as pl
from polars import col

from pipeline.doubts.peers import among, with_runners_up
from pipeline.equations import Tables, with_lookup
from pipeline.suspects.declaring import Gain, doubt, doubts_in, suspects
from pipeline.suspects.figures import about, quantity
from pipeline.suspects.thresholds import LIMIT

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
    code="lone_unit",
    value=_AREA,
    saw=pl.format("{}, where this farm's other fields are in acres", _AREA),
    check="Check that the figure is not in acres too.",
)
def lone_hectares() -> pl.Expr:
    """A farm's only field in hectares is much its largest, or is its one metric record and is large or among many."""
    largest = (col.peer_count >= LIMIT.area_peers) & (col.area_ha > col.second_most * LIMIT.hectare_gap)
    # Read as acres, the figure would be nearer to the other fields.
    fits_as_acres = col.area_ha > col.middle * LIMIT.hectare_gap
    in_acres = (col.metric_records == 0) & (fits_as_acres | (col.acre_records + col.peer_count > LIMIT.pattern_peers))
    return _TYPED_ONLY & col.only_hectares & (largest | in_acres)


DOUBTS = doubts_in(sys.modules[__name__])


def find(tables: Tables) -> list[pl.DataFrame]:
    naming = ("row_key", "field_id", "farm_id", "field_key", "farm_key")
    fields = tables["fields"].select(*naming, "area", "area_unit", "area_ha", "boundary_ha", peers="farm_key")
    in_hectares, in_acres = ((col.area_unit == unit).fill_null(False) for unit in ("ha", "ac"))
    fields = fields.drop_nulls("area_ha").with_columns(in_hectares=in_hectares, in_acres=in_acres)
    farms = fields.group_by("peers").agg(
        col("in_hectares", "in_acres").sum(), most=col.area_ha.max(), total=col.area_ha.sum(), others=pl.len() - 1
    )
    # The next largest field is no smaller than the others' mean.
    may_stand_alone = col.most * col.others > (col.total - col.most) * LIMIT.lone_area_gap
    mixed = farms.filter(col.in_hectares == 1, col.in_acres > 1)["peers"]
    odd = farms.filter(may_stand_alone | (col.most > LIMIT.most_field_ha))["peers"]
    fields = with_runners_up(among(fields, pl.concat([mixed, odd])), "area_ha")
    fields = fields.with_columns(only_hectares=col.in_hectares & col.peers.is_in(mixed.implode()))
    return suspects(_with_habits(fields, tables), DOUBTS)


def _with_habits(fields: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    """Add how many of the farm's yields and rates are per acre, and how many per hectare."""
    farms = fields["farm_key"].filter(fields["only_hectares"])
    if farms.is_empty():
        return fields.with_columns(acre_records=0, metric_records=0)
    units = pl.concat(
        tables[name].select("farm_key", per_ha=column).filter(col.farm_key.is_in(farms.implode()))
        for name, column in (("seasons", "yield_unit_ha"), ("applications", "rate_unit_ha"))
    )
    habits = units.group_by("farm_key").agg(acre_records=(col.per_ha < 1).sum(), metric_records=(col.per_ha == 1).sum())
    counts = ("acre_records", "metric_records")
    return with_lookup(fields, habits, ["farm_key"], counts).with_columns(col(counts).fill_null(0))
