"""Matches the shapes in the maps to their fields, mends them and measures them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl
import shapely
from polars import col

from pipeline.findings import combined, error, finding, run_checks, warning
from pipeline.intake.cells.identifiers import LOOKS_LIKE_DATE, read_identifiers, read_remarks
from pipeline.land import geometry, limits
from pipeline.land.atlas import Map
from pipeline.land.polygons import UNCLOSED, UNREADABLE
from pipeline.land.projections import CAUSES
from pipeline.land.thresholds import threshold
from schemas.columns import Table
from schemas.land import BOUNDARIES, BOUNDARY_RECORDS
from schemas.records import LARGEST_AREA

# Gives rows their `field_key` as it does those of any table, with the errors in how they name their fields.
Keyer = Callable[[Table, pl.DataFrame], tuple[pl.DataFrame, list[pl.DataFrame]]]

_TABLE = BOUNDARY_RECORDS.name
_SHAPE_ERRORS = {
    **{code: f"This shape {cause}" for code, cause in CAUSES.items()},
    UNREADABLE: "This shape's coordinates cannot be read, or enclose no ground. Draw it again.",
    "too_large": (
        f"This shape has over {limits.BOUNDARY_VERTICES:,} vertices, covers over {LARGEST_AREA:,} ha, "
        "or crosses itself too often to be mended. Simplify it, or draw it again."
    ),
}
_SHAPE_CHECKS = (
    *(error(code, None, col.fault == code, message) for code, message in _SHAPE_ERRORS.items()),
    warning(
        "mended_shape",
        None,
        col.fault.is_in([UNCLOSED, "invalid"]),
        "This shape was not closed or crossed itself, and was mended. Check its area, or draw it again.",
    ),
)
_FIELD_CHECKS = (
    error(
        "conflicting_shapes",
        "field_id",
        col.conflicting,
        "This field has shapes that differ from map to map, or that lie far apart. "
        "Keep its present boundary in one map, and give other land a field of its own.",
    ),
    warning(
        "several_shapes",
        "field_id",
        ~col.conflicting & col.enlarged,
        "This field has several shapes, and its boundary is all that they cover. Check that each is its own.",
    ),
)


@dataclass(frozen=True)
class Boundaries:
    # The run's table, with the corners too, by field_key.
    table: pl.DataFrame
    shapes: np.ndarray


def matched(maps: list[Map], fields: pl.DataFrame, keyed: Keyer, findings: list[pl.DataFrame]) -> Boundaries:
    """`fields` are in order of `field_key`, from 0."""
    shapes, faults = _sound(*(np.concatenate([getattr(m, name) for m in maps]) for name in ("shapes", "faults")))
    places = pl.concat(_rows(each) for each in maps).with_columns(
        row_key=pl.int_range(pl.len()), fault=pl.Series(faults.tolist(), dtype=pl.String)
    )
    found: list[pl.DataFrame] = []
    named = _named(places.filter(pl.Series(~shapely.is_missing(shapes)) | (col.fault != "")), found)
    rows, misnamed = keyed(BOUNDARY_RECORDS, named)
    rows = rows.with_columns(farm_id=fields["farm_id"].gather(rows["field_key"]))
    found += [*_leniently(combined(misnamed), fields, rows), *run_checks(_TABLE, rows, _SHAPE_CHECKS)]
    rows = rows.filter(~col.fault.is_in(list(_SHAPE_ERRORS))).sort("field_key", "row_key")
    rows, shapes = _one_for_each_field(rows, shapes, found)

    at = (own := combined(found))["row_key"]
    findings.append(own.with_columns(*places["file", "sheet", "row"].gather(at), row_key=pl.lit(None, pl.Int64)))
    findings += [_guess(each) for each in maps if each.reading.guessed]
    inside = shapely.get_coordinates(geometry.in_batches(shapely.point_on_surface, shapes)).round(geometry.DECIMALS)
    corners = geometry.in_batches(geometry.north_western_corners, shapes) if len(shapes) else inside
    table = rows.with_columns(
        geometry.to_text(shapes),
        feature="row",
        boundary_ha=geometry.hectares(shapes),
        longitude=inside[:, 0],
        latitude=inside[:, 1],
        corner_longitude=corners[:, 0],
        corner_latitude=corners[:, 1],
    )
    return Boundaries(table.select(*BOUNDARIES.by_name, "corner_latitude", "corner_longitude"), shapes)


def _rows(each: Map) -> pl.DataFrame:
    farms = pl.lit(None, pl.String) if each.reading.farms is None else read_remarks(each.reading.farms).values
    return pl.DataFrame({"field_id": each.reading.names}).with_columns(
        farm_id=pl.coalesce(farms, pl.lit(each.farm_id, pl.String)),
        file=pl.lit(each.file),
        sheet=pl.lit(each.layer, pl.String),
        row=pl.int_range(1, pl.len() + 1),
        guessed_encoding=each.guessed_encoding,
    )


def _sound(shapes: np.ndarray, faults: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mends what can be mended, and leaves None for the rest."""
    there = ~shapely.is_missing(shapes)
    too_large = shapely.get_num_coordinates(shapes) > limits.BOUNDARY_VERTICES
    invalid = there & ~geometry.in_batches(shapely.is_valid, geometry.without(shapes, too_large))
    west, south, east, north = shapely.bounds(shapes).T
    too_large |= invalid & (shapely.length(shapes) > limits.TANGLE * np.hypot(east - west, north - south))
    shapes[invalid & ~too_large] = geometry.mended(shapes[invalid & ~too_large])
    hectares = geometry.hectares(shapes)
    too_large |= hectares > LARGEST_AREA
    empty = there & (hectares == 0)
    faults = np.select([too_large, empty, invalid], ["too_large", UNREADABLE, "invalid"], faults)
    return geometry.without(shapes, too_large | empty), faults


def _named(rows: pl.DataFrame, found: list[pl.DataFrame]) -> pl.DataFrame:
    read = read_identifiers(rows["field_id"])
    rows = rows.with_columns(field_id=read.values)
    encoding = "The map does not say its encoding, and was read as Windows-1252. Check these letters."
    checks = [
        error(
            "blank", "field_id", col.field_id.is_null(), "This shape names no field. Give it the field's identifier."
        ),
        warning("encoding_assumed", "field_id", col.guessed_encoding & col.field_id.str.contains("[^ -~]"), encoding),
    ]
    if read.faults is not None:
        codes = set(read.faults["code"].drop_nulls()) - {LOOKS_LIKE_DATE}
        rows = rows.hstack(read.faults)
        checks += [error(code, "field_id", col.code == code, col.message) for code in sorted(codes)]
    found += run_checks(_TABLE, rows, checks)
    return rows.drop_nulls("field_id")


def _leniently(misnamed: pl.DataFrame, fields: pl.DataFrame, rows: pl.DataFrame) -> list[pl.DataFrame]:
    """A grower's map often shows land that is not in the fleet. That is a slip only if a field lacks its shape."""
    lacking = fields.filter(~col.field_key.is_in(rows["field_key"].implode()))["farm_id"]
    of_known_farm = col.farm_id.is_in(fields["farm_id"].unique().implode()).fill_null(False)
    suspect = pl.when(of_known_farm).then(col.farm_id.is_in(lacking.unique().implode())).otherwise(len(lacking) > 0)
    unknown = col.code == "unknown_field"
    spare = "No field has this identifier, so the shape was not used."
    slip = (
        "No field has this identifier, and some fields have no shape. If this is one of theirs, correct its name. "
        "If not, add the field to fields, or take the shape out of the map."
    )
    return [
        misnamed.filter(~unknown),
        misnamed.filter(unknown & suspect).with_columns(message=pl.lit(slip)),
        misnamed.filter(unknown & ~suspect).with_columns(
            severity=pl.lit("warning", misnamed["severity"].dtype), message=pl.lit(spare)
        ),
    ]


def _one_for_each_field(
    rows: pl.DataFrame, shapes: np.ndarray, found: list[pl.DataFrame]
) -> tuple[pl.DataFrame, np.ndarray]:
    """A field's several shapes are joined, so that ground which two of them cover counts once."""
    firsts = rows.filter(col.field_key.is_first_distinct()).with_row_index("position")
    whole = shapes[firsts["row_key"].to_numpy()]
    several = rows.filter(col.field_key.is_duplicated())
    if several.is_empty():
        return firsts, whole
    by_layer = several.group_by("field_key", "file", "sheet", maintain_order=True).agg("row_key")
    in_layers = np.array([shapely.union_all(shapes[keys]) for keys in by_layer["row_key"].to_list()])
    by_field = by_layer.with_row_index("at").with_columns(ha=geometry.hectares(in_layers))
    by_field = by_field.group_by("field_key", maintain_order=True).agg("at", least_ha=col.ha.min())
    joined = np.array([shapely.union_all(in_layers[at]) for at in by_field["at"].to_list()])
    west, south, east, north = shapely.bounds(joined).T
    span_km = np.hypot(*(np.column_stack([east - west, north - south]) * geometry.metres_per_degree(south)).T) / 1000
    checked = firsts.filter(col.field_key.is_in(by_field["field_key"].implode()))
    joined_ha, first_ha = (geometry.hectares(each) for each in (joined, whole[checked["position"].to_numpy()]))
    leeway = 1 + threshold("area_excess_pct") / 100
    conflicting = (joined_ha > by_field["least_ha"].to_numpy() * leeway) | (span_km > threshold("parts_apart_km"))
    checked = checked.with_columns(conflicting=conflicting, enlarged=joined_ha > first_ha + 0.01)
    found += run_checks(_TABLE, checked, _FIELD_CHECKS)
    whole[checked["position"].to_numpy()] = joined
    return firsts, whole


def _guess(each: Map) -> pl.DataFrame:
    message = (
        "The values of this attribute are the fields' identifiers, so it was read as field_id. "
        "To be sure of it, name it under [columns.boundaries] in settings.toml."
    )
    place = {"file": each.file, "sheet": each.layer, "column": each.reading.attribute}
    return finding("warning", "identifier_assumed", message, table_name=_TABLE, **place)
