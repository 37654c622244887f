"""Matches the shapes in the maps to their fields, mends them and measures them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl
import shapely
from polars import col

from pipeline.findings import combined, error, finding, run_checks, warning
from pipeline.intake.cells.identifiers import LOOKS_LIKE_DATE, read_identifiers
from pipeline.land import geometry, limits
from pipeline.land.atlas import Map
from pipeline.land.polygons import UNCLOSED, UNREADABLE
from pipeline.land.projections import CAUSES
from pipeline.land.several_shapes import one_for_each_field
from pipeline.land.unmatched_shapes import unmatched_findings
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
_WRONG_FARM = (
    "The field of this name belongs to another farm. Correct the farm or the field, or add the field to fields. "
    'If this attribute is not the grower, set it to "ignore" under [columns.boundaries] in settings.toml.'
)


@dataclass(frozen=True)
class Boundaries:
    # The run's table, with the corners too, by field_key.
    table: pl.DataFrame
    shapes: np.ndarray


def field_boundaries(maps: list[Map], fields: pl.DataFrame, keyed: Keyer, findings: list[pl.DataFrame]) -> Boundaries:
    """Give each field that the maps name one boundary. `fields` are in order of `field_key`, from 0."""
    shapes, faults = _sound(*(np.concatenate([getattr(m, name) for m in maps]) for name in ("shapes", "faults")))
    places = pl.concat(_rows(each) for each in maps).with_columns(
        row_key=pl.int_range(pl.len()), fault=pl.Series(faults.tolist(), dtype=pl.String)
    )
    found: list[pl.DataFrame] = []
    named = _with_identifiers(places.filter(pl.Series(~shapely.is_missing(shapes)) | (col.fault != "")), found)
    rows, misnamed = keyed(BOUNDARY_RECORDS, named.drop_nulls("field_id"))
    lacking = fields.filter(~col.field_key.is_in(rows["field_key"].implode()))
    rows = rows.with_columns(*fields.select("farm_id", untyped=col.area.is_null()).gather(rows["field_key"]))
    spare = named.join(rows, on="row_key", how="anti", maintain_order="left")
    found += unmatched_findings(spare, rows, shapes, lacking, fields["farm_id"].unique())
    message = pl.when(col.code == "wrong_farm").then(pl.lit(_WRONG_FARM)).otherwise("message")
    found.append(combined(misnamed).filter(col.code != "unknown_field").with_columns(message=message))
    found += run_checks(_TABLE, rows, _SHAPE_CHECKS)
    rows = rows.filter(~col.fault.is_in(list(_SHAPE_ERRORS))).sort("field_key", "row_key")
    rows = rows.with_columns(short=col.farm_id.is_in(lacking["farm_id"].implode()).fill_null(False))
    rows, shapes = one_for_each_field(rows, shapes, found)

    at = (own := combined(found))["row_key"]
    findings.append(own.with_columns(*places["file", "sheet", "row"].gather(at), row_key=pl.lit(None, pl.Int64)))
    findings += [_guessed_attribute_finding(each) for each in maps if each.reading.guessed]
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
    return Boundaries(
        table.select(*BOUNDARIES.by_name, "least_shape_ha", "corner_latitude", "corner_longitude"), shapes
    )


def _rows(each: Map) -> pl.DataFrame:
    farms = pl.lit(None, pl.String) if each.reading.farms is None else each.reading.farms
    return pl.DataFrame({"field_id": each.reading.names}).with_columns(
        farm_id=pl.coalesce(farms, pl.lit(each.farm_id, pl.String)),
        file=pl.lit(each.file),
        sheet=pl.lit(each.layer, pl.String),
        row=pl.int_range(1, pl.len() + 1),
        guessed_encoding=each.guessed_encoding,
    )


def _sound(shapes: np.ndarray, faults: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mend what can be mended, and leave None for the rest."""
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


def _with_identifiers(rows: pl.DataFrame, found: list[pl.DataFrame]) -> pl.DataFrame:
    read = read_identifiers(rows["field_id"])
    rows = rows.with_columns(field_id=read.values)
    encoding = "The map does not say its encoding, and was read as Windows-1252. Check these letters."
    checks = [
        warning("encoding_assumed", "field_id", col.guessed_encoding & col.field_id.str.contains("[^ -~]"), encoding),
    ]
    if read.faults is not None:
        codes = set(read.faults["code"].drop_nulls()) - {LOOKS_LIKE_DATE}
        rows = rows.hstack(read.faults)
        checks += [error(code, "field_id", col.code == code, col.message) for code in sorted(codes)]
    found += run_checks(_TABLE, rows, checks)
    return rows


def _guessed_attribute_finding(each: Map) -> pl.DataFrame:
    message = (
        "The values of this attribute are the fields' identifiers, so it was read as field_id. "
        "To be sure of it, name it under [columns.boundaries] in settings.toml."
    )
    place = {"file": each.file, "sheet": each.layer, "column": each.reading.attribute}
    return finding("warning", "identifier_assumed", message, table_name=_TABLE, **place)
