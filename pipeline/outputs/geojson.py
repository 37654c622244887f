"""Claims with their fields' shapes, as GeoJSON for a GIS."""

from pathlib import Path

import polars as pl
from polars import col

from pipeline.errors import NitroledgerError
from pipeline.outputs.destination import new_file, starts_with
from pipeline.runs.formats import RunView
from pipeline.wording import counted

_FIELD = ["farm_id", "field_id"]
_START = '{"type":"FeatureCollection","name":"claims","generator":"nitroledger","features":[\n'
_BATCH = 20_000


def export_geojson(
    run: RunView, out: Path, *, project: str | None = None, year: int | None = None, farm: str | None = None
) -> list[str]:
    """Write a feature for each claim, with its field's boundary, point or no geometry. Give notes to print."""
    claims = run.scan("credits")
    for name, value in {"project_id": project, "year": year, "farm_id": farm}.items():
        claims = claims if value is None else claims.filter(col(name) == value)
    chosen = claims.with_columns(col.reasons.list.join(" ")).sort(*_FIELD, "protocol", "year").collect()
    if chosen.is_empty() and (project, year, farm) != (None, None, None):
        raise NitroledgerError(f"{run.path} has no such claims. Check --project, --year and --farm.")
    shapes = _geometries(run, chosen)
    numbered = shapes.select(_FIELD).with_row_index()
    position = chosen.join(numbered, on=_FIELD, how="left", maintain_order="left")["index"]
    with (
        new_file(out, lambda path: starts_with(path, _START)) as draft,
        draft.open("w", encoding="utf-8", newline="") as file,
    ):
        file.write(_START)
        for start in range(0, len(chosen), _BATCH):
            geometry = pl.lit(shapes["geometry"].gather(position.slice(start, _BATCH))).fill_null("null")
            parts = ('{"type":"Feature","properties":', ',"geometry":', "}")
            feature = parts[0] + pl.struct(pl.all()).struct.json_encode() + parts[1] + geometry + parts[2]
            file.write((",\n" if start else "") + chosen.slice(start, _BATCH).select(feature.str.join(",\n")).item())
        file.write("\n]}\n")
    if nowhere := position.null_count():
        return [f"No geometry for {counted(nowhere, 'claim')}: the field has no boundary, coordinates or legal_land."]
    return []


def _geometries(run: RunView, claims: pl.DataFrame) -> pl.DataFrame:
    fields = run.scan("fields").join(claims.lazy().select(_FIELD).unique(), on=_FIELD, how="semi")
    fields = fields.join(run.scan("boundaries").select("field_key", "wkt"), on="field_key", how="left")
    point = (pl.coalesce("map_longitude", "longitude"), pl.coalesce("map_latitude", "latitude"))
    fields = fields.join(_coordinates(fields.drop_nulls("wkt")), on="field_key", how="left")
    outline = '{"type":"MultiPolygon","coordinates":' + col.coordinates + "}"
    spot = '{"type":"Point","coordinates":[' + pl.concat_str(point, separator=",") + "]}"
    return fields.select(*_FIELD, geometry=pl.coalesce(outline, spot)).drop_nulls("geometry").collect()


def _coordinates(fields: pl.LazyFrame) -> pl.LazyFrame:
    """Write each field's `wkt` as a multipolygon's coordinates, so that a GIS opens them all as one layer.

    RFC 7946 wants outer rings counterclockwise and holes clockwise, which a stored shape need not be.
    """
    polygons = col.wkt.str.replace(r"^[A-Z ]+\(+", "").str.strip_chars_end(")").str.split(")), ((")
    rings = (
        fields.select("field_key", ring=polygons)
        .explode("ring")
        .with_row_index("polygon")
        .with_columns(col.ring.str.split("), ("))
        .explode("ring")
        .with_columns(col.ring.str.split(", "), is_outer=col.polygon.is_first_distinct())
    )
    x, y = (pl.element().str.split(" ").list.get(axis).cast(pl.Float64) for axis in (0, 1))
    is_counterclockwise = col.ring.list.eval((x.shift() - x) * (y.shift() + y - 2 * y.first())).list.sum() > 0
    wound = pl.when(is_counterclockwise == col.is_outer).then(col.ring).otherwise(col.ring.list.reverse())
    parts = rings.with_columns(coordinates="[[" + wound.list.join("],[").str.replace_all(" ", ",", literal=True) + "]]")
    for key in (["field_key", "polygon"], ["field_key"]):
        parts = parts.group_by(key, maintain_order=True).agg(
            coordinates=pl.format("[{}]", col.coordinates.str.join(","))
        )
    return parts
