"""Maps as programs leave them: unmerged edits, odd windings, keys, code pages and newer types."""

import json
import shutil
import sqlite3
import struct
from contextlib import closing
from datetime import timedelta

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely

import pipeline
from pipeline import NitroledgerError
from pipeline.outputs.geojson import export_geojson
from pipeline.runs.formats import RunView
from tests.fleets import Fleet, one
from tests.land.maps import add, plot, write_gdal, write_geojson, write_geoparquet, write_zip

# Each is 100 ha, but for a hole of 4 ha in the second and the last.
AREAS_HA = {"edited": 100, "holed": 96, "7": 100, "Côté": 100, "timed": 100, "newer": 100, "parts": 196}


def holed(east_m):
    return plot(east_m).difference(plot(east_m + 400, 400, 200, 200))


def write_with_log(folder, scratch):
    """The file names its shape `before`, and only the log renames it."""
    path = write_gdal(scratch / "edited.gpkg", [("before", plot())], layer_options={"SPATIAL_INDEX": "NO"})
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("UPDATE edited SET field_id = 'edited'")
        database.commit()
        for part in scratch.glob("edited.gpkg*"):
            shutil.copy(part, folder)


def write_with_hole_wound_wrongly(path):
    content = bytearray(write_gdal(path, [("holed", holed(2000))]).read_bytes())
    # The hole's five points end the file.
    content[-80:] = b"".join(reversed(struct.unpack("16s" * 5, content[-80:])))
    path.write_bytes(content)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    fleet, scratch = Fleet(), tmp_path_factory.mktemp("quirks")
    for name in AREAS_HA:
        add(fleet, name, f"farm {name}", area=None, area_unit=None)
    folder = fleet.write(scratch / "fleet")
    write_with_log(folder, scratch)
    write_with_hole_wound_wrongly(folder / "holed.shp")
    keyed = write_gdal(
        folder / "keyed.gpkg",
        [("x", plot(4000))],
        attribute="note",
        layer_options={"FID": "field_id", "SPATIAL_INDEX": "NO"},
    )
    with closing(sqlite3.connect(keyed)) as database, database:
        database.execute("UPDATE keyed SET field_id = 7")
    write_gdal(folder / "accents.shp", [("Côté", plot(6000))], encoding="UTF-8")
    (folder / "accents.cpg").write_text("65001")
    timed = write_geoparquet(folder / "timed.parquet", [("timed", plot(8000))])
    pq.write_table(pq.read_table(timed).append_column("took", pa.array([timedelta(hours=1)])), timed)
    newer = pq.read_table(write_geoparquet(folder / "newer.parquet", [("newer", plot(10_000))]))
    pq.write_table(with_geometry_type(newer), folder / "newer.parquet")
    parts = shapely.orient_polygons(shapely.MultiPolygon([plot(12_000), holed(14_000)]), exterior_cw=True)
    write_geojson(folder / "parts.geojson", [("parts", parts)])
    return pipeline.credit(folder, scratch / "run")


def with_geometry_type(table):
    """Mark the shapes so that pyarrow stores them as GeoParquet 2 does."""

    class Shapes(pa.ExtensionType):
        def __init__(self):
            super().__init__(pa.binary(), "geoarrow.wkb")

        def __arrow_ext_serialize__(self):
            return b"{}"

        @classmethod
        def __arrow_ext_deserialize__(cls, storage_type, serialized):
            return cls()

    return table.set_column(1, "geometry", Shapes().wrap_array(table["geometry"]))


@pytest.mark.parametrize("field_id", AREAS_HA)
def test_each_field_gets_its_true_area(run, field_id):
    assert one(run, "fields", field_id=field_id)["area_ha"] == pytest.approx(AREAS_HA[field_id], rel=0.002)


def test_no_part_of_a_map_is_asked_about_and_the_log_is_kept(run):
    assert run.table("unread").drop_nulls("question").is_empty()
    assert "inputs/edited.gpkg-wal" in run.manifest["inputs"]
    assert "Geometry" in str(pq.read_metadata(run.path.parent / "fleet/newer.parquet").schema)


def test_exported_rings_are_wound_as_rfc_7946_asks(run, tmp_path):
    export_geojson(RunView(run.path), tmp_path / "claims.geojson")
    features = json.loads((tmp_path / "claims.geojson").read_text(encoding="utf-8"))["features"]
    shapes = {each["properties"]["field_id"]: shapely.geometry.shape(each["geometry"]) for each in features}
    assert [len(polygon.interiors) for polygon in shapes["parts"].geoms] in ([0, 1], [1, 0])
    assert all(shapely.equals_exact(shape, shapely.orient_polygons(shape)) for shape in shapes.values())


def test_a_file_geodatabase_is_named_as_a_map_that_is_not_read(tmp_path):
    fleet = Fleet()
    add(fleet, "Home", "Aspen")
    write_zip(fleet.write(tmp_path / "fleet") / "land.gdb.zip", {"land.gdb/a00000001.gdbtable": b"\3"})
    with pytest.raises(NitroledgerError, match=r"land.gdb.zip .* in a format that is not read"):
        pipeline.credit(tmp_path / "fleet", tmp_path / "run")
