"""Maps that cannot be used, maps that point elsewhere, and maps past the limits. All are local files."""

import gzip
import sqlite3
from contextlib import closing

import numpy as np
import polars as pl
import pytest
import shapely
from pyogrio import raw

import pipeline
from pipeline.errors import NitroledgerError
from pipeline.land import geo_extra, geometry, limits
from pipeline.land.atlas import read_atlas
from pipeline.land.boundaries import _sound
from pipeline.land.files import bundles
from tests.fleets import Fleet
from tests.land.maps import add, kml, plot, projected, write_gdal, write_geojson, write_geoparquet, write_zip

A = [("A", plot())]
FIELDS = pl.DataFrame({"field_id": ["A", "1"], "farm_id": "farm"})


def read(folder, settings=None):
    return read_atlas({path.name: path for path in folder.iterdir() if path.is_file()}, FIELDS, settings or {}, None)


def refusal(folder):
    with pytest.raises(NitroledgerError) as refused:
        read(folder)
    return str(refused.value)


def swapped(shape):
    return shapely.transform(shape, lambda points: points[:, ::-1])


def named_crs(code):
    return {"type": "name", "properties": {"name": code}}


def test_a_shapefile_without_its_prj(tmp_path):
    write_gdal(tmp_path / "plots.shp", A).with_suffix(".prj").unlink()
    assert "plots.shp has no CRS" in refusal(tmp_path)


def test_a_shapefile_without_its_attributes(tmp_path):
    write_gdal(tmp_path / "plots.shp", A).with_suffix(".dbf").unlink()
    assert "lacks its .dbf" in refusal(tmp_path)


def test_geoparquet_whose_crs_is_unknown(tmp_path):
    write_geoparquet(tmp_path / "plots.parquet", A, crs=None)
    assert "has no CRS" in refusal(tmp_path)


@pytest.mark.parametrize(
    ("shape", "crs", "cause"),
    [
        (swapped(plot()), None, "swapped axes"),
        (swapped(plot(origin=(-88.2, 40.1))), None, "swapped axes"),
        (swapped(projected(plot(), "EPSG:32612")), "EPSG:32612", "swapped axes"),
        (projected(plot(), "EPSG:32612"), None, "claims to be in degrees"),
        (plot(), "EPSG:32612", "do not fit the CRS"),
        (plot(), "EPSG:1", "has no CRS"),
    ],
)
def test_coordinates_that_land_nowhere_name_the_cause(tmp_path, shape, crs, cause):
    write_geojson(tmp_path / "plots.geojson", [("A", shape)], crs=crs and named_crs(crs))
    assert cause in refusal(tmp_path)


def test_row_numbers_are_not_taken_for_fields_until_the_settings_say_so(tmp_path):
    write_geojson(tmp_path / "plots.geojson", [(1, plot())], "OBJECTID")
    assert '[columns.boundaries] "OBJECTID" = "field_id"' in refusal(tmp_path)
    atlas = read(tmp_path, {"columns": {"boundaries": {"OBJECTID": "field_id"}}})
    assert atlas.maps[0].reading.names.to_list() == ["1"]


def test_the_other_map_of_ecodistricts_is_refused(tmp_path):
    region = plot(width_m=9000, height_m=9000)
    write_geojson(tmp_path / "eco.geojson", [({"ECODISTRIC": 730, "ECOREGION": 156}, region)])
    assert "Soil Landscapes of Canada 3.2 in its place" in refusal(tmp_path)


def test_only_counties_are_taken_from_the_censuss_layers(tmp_path):
    for layer, code in {"cb_us_county": "19169", "cb_us_state": "19", "cb_us_zcta": "50010"}.items():
        shapes = [(code, plot(width_m=9000, height_m=9000))]
        write_gdal(tmp_path / "cb_us_all.gpkg", shapes, attribute="GEOID", layer=layer, append=code != "19169")
    assert [each.reading.names.to_list() for each in read(tmp_path).maps] == [["19169"]]


def test_a_geopackage_with_a_table_of_records_is_refused(tmp_path):
    path = write_gdal(tmp_path / "plots.gpkg", A)
    raw.write(str(path), None, [np.array([90])], ["rate"], layer="applications", append=True)
    assert "also holds the table applications" in refusal(tmp_path)


def test_a_format_that_is_not_read_is_refused(tmp_path):
    (tmp_path / "boundaries.gml").write_text("<gml/>")
    assert "Export it as GeoJSON" in refusal(tmp_path)


@pytest.mark.parametrize("ending", ["geojson", "geojson.gz", "shp", "kml", "kmz", "gpkg", "zip", "geoparquet"])
def test_a_file_that_points_at_another_is_not_followed(tmp_path, ending):
    target = write_geojson(tmp_path / "elsewhere/other.geojson", A)
    layer = f'<OGRVRTLayer name="other"><SrcDataSource>{target}</SrcDataSource></OGRVRTLayer>'
    for name in {f"plots.{ending}", *(("plots.shx", "plots.dbf") if ending == "shp" else ())}:
        (tmp_path / name).write_text(f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>")
    if ending == "kml":
        assert not read(tmp_path).maps
    else:
        assert refusal(tmp_path).startswith(f"plots.{ending} is ")


def test_a_kml_link_is_not_followed(tmp_path):
    (tmp_path / "elsewhere").mkdir()
    (target := tmp_path / "elsewhere/other.kml").write_text(kml({"Other": [("1", plot())]}))
    link = f"<NetworkLink><Link><href>{target}</href></Link></NetworkLink>"
    (tmp_path / "plots.kml").write_text(kml({"Own": A}, link))
    assert [each.reading.names.to_list() for each in read(tmp_path).maps] == [["A"]]


def test_a_kml_entity_is_refused(tmp_path):
    (tmp_path / "plots.kml").write_text(f'<!DOCTYPE kml [<!ENTITY e SYSTEM "{tmp_path}/x">]>{kml({"&e;": A})}')
    assert "declares XML entities" in refusal(tmp_path)


def test_a_crs_that_is_a_link_is_refused(tmp_path):
    link = {"type": "link", "properties": {"href": str(tmp_path / "EPSG:4326")}}
    write_geojson(tmp_path / "plots.geojson", A, crs=link)
    assert "by a link" in refusal(tmp_path)


def test_a_crs_that_names_a_grid_file_is_refused(tmp_path):
    prj = write_gdal(tmp_path / "plots.shp", A).with_suffix(".prj")
    prj.write_text(f'{prj.read_text()[:-1]},EXTENSION["PROJ4","+proj=longlat +nadgrids={tmp_path}/grid"]]')
    assert "refers to another file" in refusal(tmp_path)


@pytest.mark.parametrize(
    "statement",
    [
        "CREATE VIEW more AS SELECT * FROM plots; UPDATE gpkg_contents SET table_name = 'more'",
        "INSERT INTO sqlite_master VALUES ('table', 'v', 'v', 0, 'CREATE VIRTUAL TABLE v USING VirtualOGR(other)')",
    ],
)
def test_a_geopackage_that_holds_a_program_is_refused(tmp_path, statement):
    with closing(sqlite3.connect(write_gdal(tmp_path / "plots.gpkg", A))) as database:
        database.executescript(f"PRAGMA writable_schema = ON; {statement}")
    assert "a view or a virtual table" in refusal(tmp_path)


def test_an_archive_writes_nothing_by_its_members_names(tmp_path):
    parts = write_gdal(tmp_path / "made/plots.shp", A).parent.iterdir()
    write_zip(tmp_path / "plots.zip", {f"{tmp_path}/out/{part.name}": part.read_bytes() for part in parts})
    assert len(read(tmp_path).maps) == 1
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("name", ["plots.geojson", "plots.geojson.gz", "plots.zip"])
def test_a_map_past_the_size_limit_is_refused_packed_or_not(tmp_path, monkeypatch, name):
    monkeypatch.setattr(limits, "MAP_BYTES", 10**6)
    content = b" " * (10**6 + 1)
    (tmp_path / name).write_bytes(gzip.compress(content) if name.endswith("gz") else content)
    if name.endswith("zip"):
        write_zip(tmp_path / name, {"a.geojson": content})
    assert "holds over 1 MB" in refusal(tmp_path)


def test_too_many_shapes_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "SHAPES", 2)
    write_gdal(tmp_path / "plots.gpkg", A * 3)
    assert "over 2 shapes" in refusal(tmp_path)


def test_a_scribble_is_not_mended():
    scribble = shapely.Polygon(np.random.default_rng(0).random((3000, 2)) / 100 + (-112, 52))
    assert _sound(np.array([scribble]), np.array([""], dtype=object))[1].tolist() == ["too_large"]


def test_a_heap_of_boundaries_is_refused():
    with pytest.raises(NitroledgerError, match="lie on one another"):
        geometry.overlapping(np.array([plot()] * 600))


@pytest.mark.parametrize("ending", ["geojson", "kml", "parquet", "gpkg", "shp"])
def test_a_damaged_map_never_crashes(tmp_path, ending):
    path = tmp_path / f"plots.{ending}"
    writers = {"geojson": write_geojson, "parquet": write_geoparquet, "gpkg": write_gdal, "shp": write_gdal}
    writers.get(ending, lambda path, shapes: path.write_text(kml({"All": shapes})))(path, A)
    whole, random, refused = path.read_bytes(), np.random.default_rng(1), 0
    for cut in random.integers(0, len(whole), 12):
        for content in (whole[:cut], whole[:cut] + random.bytes(4) + whole[cut + 4 :]):
            path.write_bytes(content)
            try:
                read(tmp_path)
            except NitroledgerError:
                refused += 1
    assert refused


def test_a_shapefiles_parts_go_together_whatever_their_case():
    assert bundles(["a.SHP", "a.dbf", "A.Shx", "a.qix"]) == {"a.SHP": ["a.SHP", "A.Shx", "a.dbf"]}


def test_without_the_extra_only_a_map_needs_it(tmp_path, monkeypatch):
    monkeypatch.setattr(geo_extra, "find_spec", lambda name: None)
    fleet = Fleet()
    add(fleet, "A", legal_land="N1/2 12-45-20-W4")
    assert fleet.credit(tmp_path).table("credits")["status"].to_list() == ["credited"]
    write_geojson(tmp_path / "fleet/boundaries.geojson", A)
    with pytest.raises(NitroledgerError, match=r"^The map boundaries.geojson needs .*nitroledger\[geo\]'$"):
        pipeline.credit(tmp_path / "fleet", tmp_path / "run")


def test_a_fleet_with_no_areas_and_no_boundaries_stops(tmp_path):
    fleet = Fleet()
    add(fleet, "A")
    fleet.rows["fields"] = [{"field_id": "A", "farm_id": "A"}]
    write_geojson(tmp_path / "fleet/ecodistricts.geojson", [(737, plot())], "ECO_ID")
    with pytest.raises(NitroledgerError, match="lacks area"):
        fleet.credit(tmp_path)
