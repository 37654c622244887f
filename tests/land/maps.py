"""Builds small synthetic maps, in each format."""

import json
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyproj
import shapely
from pyogrio import raw

from tests.protocols.nerp.farms import add_field

GEOD = pyproj.Geod(ellps="WGS84")


def at(east_m, north_m, origin=(-112.8, 52.0)):
    """The longitude and latitude of a point so far from the origin."""
    _, latitude, _ = GEOD.fwd(*origin, 0, north_m)
    return GEOD.fwd(origin[0], latitude, 90, east_m)[0], latitude


def plot(east_m=0, north_m=0, width_m=1000, height_m=1000, origin=(-112.8, 52.0)):
    """A rectangle from its south-western corner. It is 100 ha unless it is given other sides."""
    west, south = at(east_m, north_m, origin)
    return shapely.box(west, south, *at(width_m, 0, (west, south))[:1], at(0, height_m, (west, south))[1])


def geodesic_ha(shape):
    return abs(GEOD.geometry_area_perimeter(shapely.orient_polygons(shape))[0]) / 10_000


def add(fleet, field_id, farm_id=None, enrollment=None, **cells):
    """The plain NERP field of 100 ha, claimed in 2020. `cells` change its row of fields."""
    add_field(fleet, field_id, farm_id, **(enrollment or {}))
    fleet.rows["fields"][-1].update(cells)


def projected(shape, crs):
    transformer = pyproj.Transformer.from_crs("OGC:CRS84", crs, always_xy=True)
    return shapely.transform(shape, transformer.transform, interleaved=False)


def write_geojson(path, shapes, attribute="field_id", **members):
    """`shapes` are pairs of an identifier, or all the properties, and a shape, or a geometry as GeoJSON has it."""
    features = [
        {
            "type": "Feature",
            "properties": name if isinstance(name, dict) else {attribute: name},
            "geometry": getattr(shape, "__geo_interface__", shape),
        }
        for name, shape in shapes
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps({"type": "FeatureCollection", **members, "features": features}), encoding="utf-8")
    return path


def write_gdal(path, shapes, crs="EPSG:4326", attribute="field_id", **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    names = np.array([name for name, _ in shapes], dtype=object)
    binaries = shapely.to_wkb([projected(shape, crs) for _, shape in shapes])
    raw.write(str(path), binaries, [names], [attribute], geometry_type="Polygon", crs=crs, **options)
    return path


def write_geoparquet(path, shapes, crs="EPSG:4326", attribute="id"):
    column = {"encoding": "WKB", "crs": crs and pyproj.CRS(crs).to_json_dict()}
    binaries = [projected(shape, crs or "EPSG:4326").wkb for _, shape in shapes]
    table = pa.table({attribute: [name for name, _ in shapes], "geometry": binaries})
    geo = {"version": "1.1.0", "primary_column": "geometry", "columns": {"geometry": column}}
    pq.write_table(table.replace_schema_metadata({"geo": json.dumps(geo)}), path)
    return path


def kml(folders, extra=""):
    def placemark(name, shape):
        ring = " ".join(f"{x},{y},0" for x, y in shape.exterior.coords)
        outer = f"<outerBoundaryIs><LinearRing><coordinates>\n{ring}\n</coordinates></LinearRing></outerBoundaryIs>"
        return f"<Placemark><name>{name}</name><Polygon>{outer}</Polygon></Placemark>"

    body = "".join(
        f"<Folder><name>{folder}</name>{''.join(placemark(*pair) for pair in shapes)}</Folder>"
        for folder, shapes in folders.items()
    )
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{extra}{body}</Document></kml>'


def write_zip(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path
