"""Inline maps of a run's fields by status. They are drawn from the run alone, with no network and no `geo` extra."""

import polars as pl
from markupsafe import Markup
from polars import col

from pipeline.outputs.maps.drawing import MOST_OUTLINES, figure
from pipeline.runs.formats import RunView

_FIELD = ["farm_id", "field_id"]
# Of a field's claims in one year, the first of these is shown.
_PRESSING = pl.Enum(["invalid", "held", "credited", "ineligible", "not_claimed"])
# Fields further apart than this get a panel each.
_FLEET_GAP_DEGREES, _FARM_GAP_DEGREES = 5.0, 0.1


def fleet_map(run: RunView) -> Markup | None:
    """Draw every field. None if no field has a boundary, coordinates or a legal description."""
    if (fields := _fields(run, None)) is None:
        return None
    return figure(_with_outlines(run, fields) if len(fields) <= MOST_OUTLINES else fields, _FLEET_GAP_DEGREES)


def farm_map(run: RunView, farm: str) -> Markup | None:
    """Draw one farm's fields, with their names."""
    fields = _fields(run, farm)
    return None if fields is None else figure(_with_outlines(run, fields), _FARM_GAP_DEGREES, named=True)


def _fields(run: RunView, farm: str | None) -> pl.DataFrame | None:
    """List each field with its point, and its status in the latest year that it claims."""
    fields, claims = run.scan("fields"), run.scan("credits")
    if farm is not None:
        fields, claims = fields.filter(farm_id=farm), claims.filter(farm_id=farm)
    located = fields.select("field_key", *_FIELD, latitude="map_latitude", longitude="map_longitude").collect()
    if (located["latitude"] + located["longitude"]).is_null().all():
        return None
    status = col.status.cast(pl.String).cast(_PRESSING)
    # The least is a year that is claimed, then the latest, then the most pressing. One number is quicker than a sort.
    order = (col.status == "not_claimed") * 100_000 - col.year.fill_null(0) * 10 + status.to_physical()
    statuses = claims.group_by(_FIELD).agg(col.status.get(order.arg_min()).cast(pl.String)).collect()
    shown = located.join(statuses, on=_FIELD, how="left", maintain_order="left")
    return shown.with_columns(col.status.fill_null("not_claimed"))


def _with_outlines(run: RunView, fields: pl.DataFrame) -> pl.DataFrame:
    outlines = run.scan("boundaries").filter(col.field_key.is_in(fields["field_key"].implode()))
    return fields.join(outlines.select("field_key", "wkt").collect(), on="field_key", how="left", maintain_order="left")
