"""Boundaries in every format, matched to their fields, mended and measured."""

import gzip
import json

import pytest
import shapely

import pipeline
from pipeline.runs.verification import Verdict, verify
from tests.fleets import Fleet, codes, one
from tests.land.maps import (
    add,
    at,
    kml,
    plot,
    projected,
    write_gdal,
    write_geojson,
    write_geoparquet,
    write_zip,
)

FORMATS = (
    *("geojson", "gzipped", "utm geojson", "shapefile", "Côté", "zipped 1", "zipped 2", "layer 1", "layer 2"),
    *("mercator", "kml 1", "kml 2", "kmz", "fiboa", "007", "12", "2020-01-05", "named file", "odd attribute"),
    *("farm software", "farm spelled", "with its region", "beside soils", "earth pro"),
)
MENDED = ("bow tie", "unclosed", "doubled part")
OTHERS = ("hole", "two parts", "sent twice", "two versions", "far apart", "swapped", "flat", "no shape", "tilted")
# Several shapes under one name, and no typed area.
DOUBTED = ("redrawn", "elsewhere", "takes a neighbour")
OWN_FARM = (*FORMATS, *MENDED, *OTHERS, *DOUBTED)
GROWERS = ("Ames", "Brandt", "Chen", "Eng", "Fehr", "Gill", "Hart")
ROWS = {name: 3000 * number for number, name in enumerate((*OWN_FARM, *GROWERS))}


def shapes(*names):
    return [(name, plot(0, ROWS[name])) for name in names]


def ring(name, *points):
    return [at(east, ROWS[name] + north) for east, north in points]


def write_formats(folder, scratch):
    write_geojson(folder / "boundaries.geojson", [*shapes("geojson", "007"), (12.0, plot(0, ROWS["12"]))], "Field #")
    packed = write_geojson(scratch / "a.geojson", shapes("gzipped")).read_bytes()
    (folder / "packed.geojson.gz").write_bytes(gzip.compress(packed))
    utm = [(name, projected(shape, "EPSG:32612")) for name, shape in shapes("utm geojson")]
    write_geojson(folder / "utm.json", utm, crs={"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32612"}})
    write_gdal(folder / "gis/plots.shp", shapes("shapefile", "Côté", "2020-01-05"), "EPSG:26912", encoding="cp1252")
    (folder / "gis/plots.cpg").unlink()
    for number in "12":
        write_gdal(scratch / f"zip/part{number}.shp", shapes(f"zipped {number}"), "EPSG:3400")
        write_gdal(folder / "plots.gpkg", shapes(f"layer {number}"), layer=f"layer{number}", append=number == "2")
    write_zip(folder / "export.zip", {f"deep/er/{p.name}": p.read_bytes() for p in (scratch / "zip").iterdir()})
    write_gdal(folder / "web.gpkg", shapes("mercator"), "EPSG:3857")
    (folder / "earth.kml").write_text(kml({"East": shapes("kml 1"), "West": shapes("kml 2")}))
    write_zip(folder / "earth.kmz", {"doc.kml": kml({"All": shapes("kmz")})})
    write_geoparquet(folder / "standard.parquet", shapes("fiboa"), "EPSG:32612")
    write_geojson(folder / "gis/named file.geojson", [({}, plot(0, ROWS["named file"]))])
    write_geojson(folder / "vendor.geojson", shapes("odd attribute"), "CLU_KEY")
    names = {"CLIENT_NAM": f"farm-{ROWS['farm software']}", "FARM_NAME": "Home place", "FIELD_ID": "c0ffee"}
    write_geojson(folder / "display.geojson", [({**names, "FIELD_NAME": n}, s) for n, s in shapes("farm software")])
    grower = f"FARM {ROWS['farm spelled']} Ltd."
    write_geojson(folder / "own.geojson", [({"Field": n, "Grower": grower}, s) for n, s in shapes("farm spelled")])
    spare = [("rented out", plot(5000, ROWS["with its region"])), ("pasture", plot(7000, ROWS["with its region"]))]
    regional = [({"name": name, "ecodistrict": 737}, shape) for name, shape in (*shapes("with its region"), *spare)]
    write_geojson(folder / "all land.geojson", regional)
    write_gdal(folder / "qgis.gpkg", shapes("beside soils"), layer="plots")
    write_gdal(
        folder / "qgis.gpkg", [("loam", plot(0, ROWS["beside soils"]))], attribute="soil", layer="soils", append=True
    )
    undeclared = kml({"All": shapes("earth pro")}).replace("<Document>", '<Document xsi:schemaLocation="a b">')
    (folder / "pro.kml").write_text(undeclared)


def write_awkward_shapes(folder):
    square = [(0, 0), (1000, 0), (1000, 1000), (0, 1000)]
    hole = [(100, 100), (600, 100), (600, 600), (100, 600)]
    awkward = [
        ("bow tie", shapely.Polygon(ring("bow tie", (0, 0), (1000, 1000), (1000, 0), (0, 1000)))),
        ("unclosed", {"type": "Polygon", "coordinates": [ring("unclosed", *square)]}),
        ("doubled part", shapely.MultiPolygon([plot(0, ROWS["doubled part"]), plot(500, ROWS["doubled part"])])),
        ("hole", shapely.Polygon(ring("hole", *square), [ring("hole", *hole)])),
        *shapes("two parts", "sent twice", "two versions", "far apart"),
        ("two parts", plot(1100, ROWS["two parts"], 500)),
        ("far apart", plot(30_000, ROWS["far apart"])),
        *shapes("two parts", *DOUBTED),
        ("redrawn", plot(0, ROWS["redrawn"], 500)),
        ("elsewhere", plot(4000, ROWS["elsewhere"])),
        ("takes a neighbour", plot(1000, ROWS["takes a neighbour"])),
        ("swapped", shapely.transform(plot(0, ROWS["swapped"]), lambda points: points[:, ::-1])),
        ("flat", shapely.Polygon([(-112, 52), (-112, 53), (-112, 52.5)])),
        ("no shape", shapely.Point(-112, 52)),
        ("tilted", shapely.Polygon(ring("tilted", (0, 0), (900, 0), (900, 1050), (20, 1000)))),
    ]
    write_geojson(folder / "awkward.geojson", awkward)
    write_geojson(folder / "again.geojson", [*shapes("sent twice"), ("two versions", plot(400, ROWS["two versions"]))])


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder, fleet = tmp_path_factory.mktemp("boundaries"), Fleet()
    for name in OWN_FARM:
        add(fleet, name, f"farm-{ROWS[name]}", area=None, area_unit=None)
    for grower in ("Ames", "Brandt", "Chen"):
        fleet.add("fields", field_id="Home", farm_id=grower)
    fleet.add("fields", field_id="Slough", farm_id="Brandt", area=10, area_unit="ha")
    add(fleet, "Creek", "Dyck")
    add(fleet, "neighbour", f"farm-{ROWS['takes a neighbour']}")
    for name, grower in {
        "East 7": "Eng",
        "Fehr 1": "Fehr",
        "Fehr 2": "Fehr",
        "Gill 1": "Gill",
        "Hart 1": "Hart",
    }.items():
        add(fleet, name, grower)
    fleet.write(folder / "fleet")
    # One map with no farms, where Eng's field is mistyped and one of Fehr's has another name.
    pooled = {"east-07": (0, "Eng"), "Fehr 1": (0, "Fehr"), "Back 40": (1000, "Fehr"), "Gill 1": (0, "Gill")}
    write_geojson(folder / "fleet/pooled.geojson", [(n, plot(east, ROWS[g])) for n, (east, g) in pooled.items()])
    write_zip(
        folder / "fleet/Hart.zip", {"doc.kml": kml({"All": [("Hart 1", plot())]}), "fertilizer.csv": "field,rate"}
    )
    write_formats(folder / "fleet", folder)
    write_awkward_shapes(folder / "fleet")
    write_geojson(folder / "fleet/Ames/fields.geojson", [("Home", plot(0, ROWS["Ames"], 100)), ("Sold", plot(9000))])
    write_geojson(folder / "fleet/Brandt.geojson", [("Home", plot(0, ROWS["Brandt"], 200)), ("Sluogh", plot(7000))])
    write_geojson(folder / "fleet/x.geojson", [({"Field": "Home", "Grower": "Chen"}, plot(0, ROWS["Chen"], 300))])
    (folder / "fleet/Dyck.kml").write_text("<kml><Document>")
    return pipeline.credit(folder / "fleet", folder / "run")


def area_ha(run, field_id, **cells):
    return one(run, "fields", field_id=field_id, **cells)["area_ha"]


@pytest.mark.parametrize("name", FORMATS)
def test_each_format_gives_the_area(run, name):
    assert area_ha(run, name) == pytest.approx(100, abs=0.03)
    claim = one(run, "credits", field_id=name)
    assert (claim["status"], claim["area_ha"]) == ("credited", area_ha(run, name))


@pytest.mark.parametrize(
    ("name", "hectares"), {"bow tie": 50, "unclosed": 100, "doubled part": 150, "hole": 75, "two parts": 150}.items()
)
def test_awkward_shapes_keep_their_true_area(run, name, hectares):
    assert area_ha(run, name) == pytest.approx(hectares, abs=0.05)
    assert ("mended_shape" in codes(run, field_id=name)) == (name in MENDED)
    assert one(run, "credits", field_id=name)["status"] == "credited"


def test_a_shape_sent_twice_counts_once(run):
    assert area_ha(run, "sent twice") == pytest.approx(100, abs=0.03)
    assert not codes(run, field_id="sent twice", table_name="boundaries")
    assert "several_shapes" in codes(run, field_id="two parts")


@pytest.mark.parametrize(
    ("name", "code"),
    {
        "two versions": "conflicting_shapes",
        "far apart": "conflicting_shapes",
        "swapped": "swapped_axes",
        "flat": "unreadable_shape",
        "no shape": "blank",
    }.items(),
)
def test_a_faulty_shape_is_an_error_on_its_field(run, name, code):
    assert code in codes(run, field_id=name, severity="error")
    assert one(run, "credits", field_id=name)["status"] == "invalid"


def test_a_finding_points_at_its_shape(run):
    found = one(run, "findings", field_id="unclosed", code="mended_shape")
    assert (found["file"], found["row"]) == ("awkward.geojson", 2)


def test_the_farm_comes_from_a_folder_a_file_or_an_attribute(run):
    areas = [area_ha(run, "Home", farm_id=grower) for grower in ("Ames", "Brandt", "Chen")]
    assert areas == pytest.approx([10, 20, 30], abs=0.01)


def test_an_unknown_shape_is_an_error_only_where_a_field_lacks_one(run):
    assert one(run, "findings", field_id="Sold")["severity"] == "warning"
    assert one(run, "findings", field_id="Sluogh")["severity"] == "error"


def test_a_stray_shape_reaches_the_farm_that_it_may_belong_to(run):
    assert [one(run, "findings", field_id=name)["farm_id"] for name in ("east-07", "Back 40")] == ["Eng", "Fehr"]
    statuses = [one(run, "credits", field_id=name)["status"] for name in ("East 7", "Fehr 2", "Gill 1")]
    assert statuses == ["invalid", "invalid", "credited"]


def test_spare_land_in_a_map_of_whole_farms_is_no_error(run):
    assert one(run, "findings", field_id="pasture")["severity"] == "warning"


@pytest.mark.parametrize("name", DOUBTED)
def test_an_area_from_shapes_that_may_not_be_one_fields_is_held(run, name):
    assert one(run, "findings", field_id=name, code="several_shapes")["severity"] == "doubt"
    assert one(run, "credits", field_id=name)["status"] == "held"


def test_records_zipped_with_a_map_are_not_passed_over(run):
    assert codes(run, farm_id="Hart", severity="error") == {"table_in_map"}
    assert one(run, "credits", field_id="Hart 1")["status"] == "invalid"


def test_a_growers_broken_map_voids_only_that_farm(run):
    assert codes(run, farm_id="Dyck", severity="error") == {"unreadable_map"}
    assert one(run, "credits", field_id="Creek")["status"] == "invalid"


def test_what_was_assumed_is_said(run):
    assert one(run, "findings", code="identifier_assumed")["column"] == "CLU_KEY"
    assert one(run, "findings", code="encoding_assumed")["field_id"] == "Côté"


def test_the_corner_is_the_north_western_vertex_not_the_northernmost(run):
    field = one(run, "fields", field_id="tilted")
    assert (field["corner_longitude"], field["corner_latitude"]) == pytest.approx(
        ring("tilted", (20, 1000))[0], abs=1e-7
    )


def test_the_run_verifies_from_its_copies(run):
    assert verify(run).verdict is Verdict.AGREES


def test_the_geojson_export_holds_each_claim_with_its_shape(run, tmp_path):
    from pipeline.outputs.geojson import export_geojson

    notes = export_geojson(run, tmp_path / "claims.geojson")
    features = json.loads((tmp_path / "claims.geojson").read_text(encoding="utf-8"))["features"]
    assert len(features) == len(run.table("credits"))
    by_field = {feature["properties"]["field_id"]: feature for feature in features}
    for name in ("Côté", "hole", "two parts"):
        stored = shapely.from_wkt(one(run, "boundaries", field_id=name)["wkt"])
        assert shapely.from_geojson(json.dumps(by_field[name]["geometry"])).equals(stored)
        assert by_field[name]["properties"]["status"] == "credited"
    assert by_field["Creek"]["geometry"] is None
    assert notes[0].startswith("No geometry for 8 claims")
