"""A field's ecodistrict or county from made-up region maps."""

import hashlib

import numpy as np
import pytest
import shapely
import xlsxwriter

import pipeline
from pipeline.runs.run import data_folder
from pipeline.runs.verification import Verdict, verify
from tests.fleets import Fleet, codes, one
from tests.land.maps import add, at, plot, write_gdal, write_geojson

# 737 lies west of this meridian, in two polygons, and 730 east of it.
LINE = -112.8
ECODISTRICTS = [
    (737, shapely.box(-113.5, 51.5, LINE, 52.2)),
    (737, shapely.box(-113.5, 52.2, LINE, 53.5)),
    (730, shapely.box(LINE, 51.5, -112, 53.5)),
    (None, shapely.box(-112, 51.5, -111.9, 53.5)),
]
# Metres east of the line, the typed ecodistrict; then the one used, and the finding.
DRAWN = {
    "west": (-5000, None, 737, None),
    "east": (5000, None, 730, None),
    "mostly west": (-700, None, 737, "across_line"),
    "mostly east": (-300, None, 730, "across_line"),
    "near": (100, None, 730, "near_line"),
    "typed right": (5000, 730, 730, None),
    "typed lesser side": (-700, 730, 730, "across_line"),
    "typed just over": (400, 737, 737, "near_line"),
    "typed wrong": (3000, 737, 737, "place_contradicted"),
    "typed unmapped": (3000, 746, 746, "place_contradicted"),
    "off the map": (90_000, None, None, "outside_map"),
    "typed off the map": (90_000, 737, 737, "place_contradicted"),
    "beyond a partial map": (90_000, 746, 746, None),
}
ABOUT_PLACE = {"across_line", "near_line", "place_contradicted", "outside_map", "no_region_map"}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder, fleet, shapes = tmp_path_factory.mktemp("places"), Fleet(), []
    for row, (name, (east_m, typed, *_)) in enumerate(DRAWN.items()):
        add(fleet, name, ecodistrict=typed)
        shapes.append((name, plot(east_m, row * 1500)))
    add(fleet, "two polygons", ecodistrict=None)
    shapes.append(("two polygons", plot(-9000, 21_800)))
    add(fleet, "point", ecodistrict=None, **dict(zip(("longitude", "latitude"), at(-3000, -9000), strict=True)))
    add(fleet, "described", ecodistrict=None, legal_land="N1/2 12-45-20-W4", county="Camrose")
    add(fleet, "misdescribed", legal_land="NW-12-45")
    add(fleet, "oversized", legal_land="NW-1-45-23-W4")
    add(fleet, "subdivision", legal_land="05-12-047-23W4")
    add(fleet, "two places", latitude=51.7, longitude=-113.2, legal_land="N1/2 2-45-23-W4")
    add(fleet, "two regions", ecodistrict=None, latitude=51.7, longitude=-113.3, legal_land="N1/2 2-45-18-W4")
    for name, legal_land in {"yard, west": "N1/2 2-47-22-W4", "yard, east": "N1/2 2-47-18-W4"}.items():
        add(fleet, name, ecodistrict=None, latitude=53.01, longitude=-113.1, legal_land=legal_land)
    us = {"area": 1, "area_unit": "ha", "latitude": 42.05}
    fleet.add("fields", field_id="iowa", farm_id="iowa", longitude=-93.5, **us)
    fleet.add("fields", field_id="polk", farm_id="polk", longitude=-93.4, state="IA", county="Polk", **us)
    written = fleet.write(folder / "fleet")
    write_geojson(written / "boundaries.geojson", shapes)
    elsewhere = [(1 + n, shapely.Point(-90 + n / 10, 55).buffer(0.04, quad_segs=50)) for n in range(200)]
    write_geojson(written / "maps/slc_v3r2.geojson", ECODISTRICTS + elsewhere, "ECO_ID")
    write_gdal(
        written / "cb_us_county_500k.shp", [("19169", shapely.box(-93.7, 41.9, -93.2, 42.2))], "EPSG:4269", "GEOID"
    )
    return pipeline.credit(written, folder / "run")


@pytest.mark.parametrize("name", DRAWN)
def test_a_boundary_places_its_field(run, name):
    _, typed, used, code = DRAWN[name]
    field = one(run, "fields", field_id=name)
    assert (field["ecodistrict"], field["place_from"]) == (used, "boundary" if used and not typed else None)
    assert codes(run, field_id=name) & ABOUT_PLACE == {code} - {None}
    if used:
        status = one(run, "credits", field_id=name)["status"]
        assert status == ("held" if code == "place_contradicted" else "credited")


def test_a_warning_says_which_side_was_used(run):
    message = one(run, "findings", field_id="mostly west", code="across_line")["message"]
    assert "in 737 (70%) and 730 (30%). Ecodistrict 737 was used, which holds most of it" in message
    message = one(run, "findings", field_id="typed just over", code="near_line")["message"]
    assert "is in ecodistrict 730, near the line with 737. Ecodistrict 737 was used, as typed" in message


def test_a_line_within_one_ecodistrict_is_no_line(run):
    assert not codes(run, field_id="two polygons") & ABOUT_PLACE


def test_coordinates_and_legal_land_place_a_field(run):
    fields = [one(run, "fields", field_id=name) for name in ("point", "described")]
    assert [(f["ecodistrict"], f["place_from"]) for f in fields] == [(737, "coordinates"), (730, "legal_land")]
    assert one(run, "credits", field_id="described")["status"] == "credited"


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("misdescribed", "unreadable_legal_land"),
        ("two places", "location_conflict"),
    ],
)
def test_odd_legal_land_gets_a_warning(run, name, code):
    assert code in codes(run, field_id=name, severity="warning")


def test_a_field_larger_than_its_legal_land_is_held(run):
    found = one(run, "findings", code="larger_than_legal_land")
    assert (found["field_id"], found["severity"]) == ("oversized", "doubt")
    assert found["message"].startswith("100 ha, where its legal land holds 64.7 ha")
    assert one(run, "credits", field_id="oversized")["status"] == "held"


def test_coordinates_and_legal_land_in_different_regions_are_a_doubt(run):
    assert one(run, "fields", field_id="two regions")["mapped_place"] == "ecodistrict 730 by its legal_land"
    assert [one(run, "credits", field_id=name)["status"] for name in ("two regions", "two places")] == [
        "held",
        "credited",
    ]


def test_a_yards_coordinates_place_no_field_that_has_legal_land(run):
    assert [one(run, "fields", field_id=f"yard, {side}")["ecodistrict"] for side in ("west", "east")] == [737, 730]


def test_a_county_follows_from_the_map_and_a_named_one_is_held_against_it(run):
    field = one(run, "fields", field_id="iowa")
    assert (field["county_fips"], field["county_name"], field["country"]) == ("19169", "Story County", "US")
    field = one(run, "fields", field_id="polk")
    assert (field["county_fips"], field["mapped_place"]) == ("19153", "county 19169")


def test_a_run_keeps_only_the_regions_that_it_used_and_verifies(run):
    given = run.path.parent / "fleet/maps/slc_v3r2.geojson"
    kept = [path.stat().st_size for path in (data_folder(run) / "inputs/maps").iterdir()]
    assert np.sum(kept) < given.stat().st_size / 100
    recorded = {layer["file"]: layer["sha256"] for layer in run.manifest["maps"]}
    assert recorded["maps/slc_v3r2.geojson"] == hashlib.sha256(given.read_bytes()).hexdigest()
    assert one(run, "sources", table_name="ecodistricts")["rows"] == 204
    assert verify(run).verdict is Verdict.AGREES


def test_without_a_map_the_finding_says_which_to_get(tmp_path):
    fleet = Fleet()
    add(fleet, "alberta", ecodistrict=None, legal_land="N1/2 12-45-20-W4")
    add(fleet, "iowa", ecodistrict=None, latitude=42, longitude=-93.5)
    found = pipeline.check(fleet.write(tmp_path)).filter(code="no_region_map")
    messages = dict(found["field_id", "message"].rows())
    assert "Soil Landscapes of Canada" in messages["alberta"]
    assert "Census Bureau" in messages["iowa"]


@pytest.mark.parametrize("cells", [{}, {"latitude": 58, "longitude": -118}])
def test_a_map_that_no_field_uses_changes_nothing(tmp_path, cells):
    fleet = Fleet()
    add(fleet, "typed", **cells)
    write_geojson(tmp_path / "fleet/ecodistricts.geojson", [(730, plot())], "ECODISTRIC")
    write_geojson(tmp_path / "fleet/boundaries.geojson", [("stranger", plot())])
    run = fleet.credit(tmp_path)
    assert one(run, "credits")["status"] == "credited"
    if cells:
        assert verify(run).verdict is Verdict.AGREES


def test_a_workbook_takes_the_maps_beside_it_that_are_named_for_their_table(tmp_path):
    fleet = Fleet()
    add(fleet, "A", area=None, ecodistrict=None)
    with xlsxwriter.Workbook(tmp_path / "fleet.xlsx") as workbook:
        for name, frame in fleet.frames().items():
            frame.write_excel(workbook, name)
    write_geojson(tmp_path / "boundaries.geojson", [("A", plot(5000, width_m=500))])
    write_geojson(tmp_path / "ecodistricts.geojson", ECODISTRICTS, "ECO_ID")
    (tmp_path / "holiday.kml").write_text("<kml>")
    run = pipeline.credit(tmp_path / "fleet.xlsx", tmp_path / "run")
    field = one(run, "fields")
    assert (field["area_ha"], field["ecodistrict"]) == (pytest.approx(50, abs=0.02), 730)
    assert verify(run).verdict is Verdict.AGREES
