"""No hectare is credited twice, and honest neighbours go through."""

import numpy as np
import polars as pl
import pytest
import shapely
import shapely.affinity
from hypothesis import given
from hypothesis import strategies as st

import pipeline
from pipeline.engine import sharding
from pipeline.land import geometry
from pipeline.land.boundary_overlaps import boundary_overlaps
from pipeline.land.legal_descriptions import cells_of
from tests.fleets import Fleet, codes, one
from tests.land.maps import add, at, geodesic_ha, plot, write_geojson

# Each case is two fields on two farms: the second's shape beside a first of 100 ha, and what else differs.
DRAWN = {
    "same": (0, 1000, {}),
    "half": (500, 1000, {}),
    "inside": (300, 200, {}),
    "sliver": (992, 1000, {}),
    "other year": (0, 1000, {"start_year": 2021}),
    "not enrolled": (0, 1000, {"protocol": None}),
    "other practice": (0, 1000, {"protocol": "ab-tillage"}),
    "unclaimed": (0, 1000, {}),
}
# Legal land and acres of each field.
DESCRIBED = {
    "quarter twice": [("NW-1-45-20-W4", 160), ("nw 1 45 20 4", 160)],
    "quarter split": [("NW-2-45-20-W4", 80), ("NW-2-45-20-W4", 85)],
    "two halves": [("N1/2 NW-3-45-20-W4", 80), ("S1/2 NW-3-45-20-W4", 80)],
    "half twice": [("N1/2 NW-4-45-20-W4", 80), ("N1/2 NW-4-45-20-W4", 80)],
    "in a section": [("5-45-20-W4", 640), ("SE-5-45-20-W4", 160)],
    "sharing one": [("N1/2 6-45-20-W4", 320), ("E1/2 6-45-20-W4", 320)],
    "no meridian": [("NW-9-45-20", 160), ("NW 9-45-20 W4", 160)],
    "three thirds": [("NW-7-45-20-W4", 80)] * 3,
}
# A field with only legal land, and its acres; then another with only a boundary or only coordinates. That one is
# so many metres east of the quarter, and so wide. Last, whether the two cannot both fit.
MIXED = {
    "drawn over": ("NW-13-45-20-W4", 160, "boundary", 0, 800, True),
    "drawn over, grid out": ("NW-15-45-20-W4", 160, "boundary", 150, 800, True),
    "drawn over a half": ("E1/2 NW-17-45-20-W4", 80, "boundary", 400, 400, True),
    "drawn over a share": ("NW-25-45-20-W4", 80, "boundary", 0, 800, True),
    "drawn beside": ("NW-27-45-20-W4", 160, "boundary", 650, 800, False),
    "drawn on the rest": ("NW-29-45-20-W4", 80, "boundary", 400, 400, False),
    "point on": ("NW-13-46-20-W4", 160, "point", 0, 800, True),
    "point on a half": ("NW-15-46-20-W4", 160, "point", 400, 400, True),
    "point on the rest": ("NW-17-46-20-W4", 80, "point", 400, 400, False),
    "point by the fence": ("NW-25-46-20-W4", 160, "point", 560, 400, False),
}
OVERCLAIMED_AC = {
    "no meridian": 160,
    "quarter twice": 160,
    "half twice": 80,
    "in a section": 160,
    "sharing one": 160,
    "three thirds": 80,
}


def add_mixed(fleet):
    quarters = cells_of(pl.Series([legal_land[-14:] for legal_land, *_ in MIXED.values()]))
    for case, (legal_land, acres, kind, east_m, width_m, _) in MIXED.items():
        add(fleet, f"a {case}", legal_land=legal_land, area=acres, area_unit="ac")
        corner = quarters.filter(legal_land=legal_land[-14:])["west", "south"].min().row(0)
        shape = plot(east_m, 0, width_m, 800, corner)
        point = {"longitude": shape.centroid.x, "latitude": shape.centroid.y} if kind == "point" else {}
        add(fleet, f"z {case}", area=width_m * 0.08, **point)
        if not point:
            yield f"z {case}", shape


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder, fleet, shapes = tmp_path_factory.mktemp("twice"), Fleet(), []
    for row, (case, (east_m, width_m, enrollment)) in enumerate(DRAWN.items()):
        add(fleet, f"a {case}", area=None)
        add(fleet, f"z {case}", enrollment=enrollment, area=None)
        shapes += [(f"a {case}", plot(0, row * 2000)), (f"z {case}", plot(east_m, row * 2000, width_m))]
    fleet.change("seasons", {"field_id": "z unclaimed"}, claim=False)
    for case, fields in DESCRIBED.items():
        for number, (legal_land, acres) in enumerate(fields):
            add(fleet, f"{number} {case}", legal_land=legal_land, area=acres, area_unit="ac")
    for number in range(2):
        add(fleet, f"{number} drawn apart", legal_land="NW-8-45-20-W4", area=None, latitude=52.5, longitude=-112.5)
        shapes.append((f"{number} drawn apart", plot(number * 1000, -9000)))
    for number in range(4):
        add(fleet, f"{number} yard", latitude=53.1234 + number / 100_000, longitude=-113.1234)
    for number, half in enumerate(("N1/2 NW-1", "S1/2 NW-1", "N1/2 SE-30")):
        where = {"legal_land": f"{half}-50-20-W4", "latitude": 53.3456, "longitude": -112.9876}
        add(fleet, f"{number} yard and land", area=80, area_unit="ac", **where)
    for number in range(2):
        where = {"legal_land": "NW-1-52-20-W4", "latitude": 53.4567, "longitude": -112.8765}
        add(fleet, f"{number} twice on a quarter", area=80, area_unit="ac", **where)
    shapes += add_mixed(fleet)
    for name, east_m in {"point inside": 500, "point on the edge": 995}.items():
        longitude, latitude = at(east_m, -4500)
        add(fleet, name, latitude=latitude, longitude=longitude)
    for row, (name, area) in enumerate({"holder": 100, "4% over": 104, "6% over": 106, "under": 60}.items()):
        add(fleet, name, area=area)
        shapes.append((name, plot(row * 2000, -5000)))
    write_geojson(fleet.write(folder / "fleet") / "boundaries.geojson", shapes)
    with pytest.MonkeyPatch.context() as patch:
        # The two fields of a case fall in different shards.
        patch.setattr(sharding, "SHARD_FIELDS", 24)
        run = pipeline.credit(folder / "fleet", folder / "run")
    assert len(run.manifest["tables"]["credits"]) > 1
    return run


def verdict(run, field_id):
    claim = one(run, "credits", field_id=field_id)
    return claim["status"], claim["reasons"]


HELD, CREDITED = ("held", ["in_doubt"]), ("credited", [])


@pytest.mark.parametrize(("case", "hectares"), {"same": 100, "half": 50, "inside": 20}.items())
def test_both_fields_on_one_ground_are_held(run, case, hectares):
    for ours, theirs in ("az", "za"):
        row = one(run, "field_overlaps", field_id=f"{ours} {case}")
        assert (row["other_field_id"], row["overlap_ha"]) == (f"{theirs} {case}", pytest.approx(hectares, abs=0.03))
        assert verdict(run, f"{ours} {case}") == HELD
        message = one(run, "findings", field_id=f"{ours} {case}", code="overlap", severity="doubt")["message"]
        assert f"{hectares} ha with {theirs} {case} of farm {theirs} {case}" in message


@pytest.mark.parametrize("case", ["sliver", "other year", "not enrolled", "other practice", "unclaimed"])
def test_ground_that_is_claimed_once_is_credited(run, case):
    assert verdict(run, f"a {case}") == CREDITED
    assert "overlap" not in codes(run, field_id=f"z {case}")


@pytest.mark.parametrize("case", DESCRIBED)
def test_legal_land_holds_no_more_than_its_size(run, case):
    for number in range(len(DESCRIBED[case])):
        rows = run.table("field_overlaps").filter(field_id=f"{number} {case}")
        expected = [OVERCLAIMED_AC[case]] if case in OVERCLAIMED_AC else []
        assert (rows["overlap_ha"] / 0.40468564224).round(2).unique().to_list() == expected
        assert verdict(run, f"{number} {case}") == (HELD if expected else CREDITED)


@pytest.mark.parametrize("case", MIXED)
def test_legal_land_is_held_against_a_boundary_or_a_point(run, case):
    assert verdict(run, f"a {case}") == verdict(run, f"z {case}") == (HELD if MIXED[case][-1] else CREDITED)


def test_a_boundary_on_legal_land_shares_all_its_hectares(run):
    assert one(run, "field_overlaps", field_id="a drawn over")["overlap_ha"] == pytest.approx(64, abs=0.1)


def test_a_yards_coordinates_give_way_to_each_fields_legal_land(run):
    assert [verdict(run, f"{number} yard and land") for number in range(3)] == [CREDITED] * 3
    assert verdict(run, "0 twice on a quarter") == verdict(run, "1 twice on a quarter") == HELD


def test_boundaries_overrule_legal_land_and_coordinates(run):
    assert verdict(run, "0 drawn apart") == verdict(run, "1 drawn apart") == CREDITED


def test_fields_at_one_point_each_name_one_other(run):
    others = [one(run, "field_overlaps", field_id=f"{number} yard")["other_field_id"] for number in range(4)]
    assert others == ["1 yard", "0 yard", "0 yard", "0 yard"]
    assert "same_place" in codes(run, field_id="3 yard", severity="doubt")


def test_a_point_well_inside_anothers_boundary_is_the_same_place(run):
    assert verdict(run, "point inside") == verdict(run, "holder") == HELD
    assert verdict(run, "point on the edge") == CREDITED


def test_a_typed_area_may_be_five_percent_above_its_boundary(run):
    assert [verdict(run, name) for name in ("4% over", "6% over", "under")] == [CREDITED, HELD, CREDITED]
    assert one(run, "credits", field_id="under")["area_ha"] == 60
    message = one(run, "findings", code="area_above_boundary")["message"]
    assert message.startswith("106 ha, where its boundary holds 100 ha")


def test_a_narrow_strip_cannot_be_claimed_twice():
    strip, beside = plot(width_m=6), plot(6, width_m=6)
    found = boundary_overlaps(pl.Series([None, strip.wkt]), pl.Series([beside.wkt, strip.wkt]))
    assert found.rows() == [(1, 1, pytest.approx(0.6, abs=0.001))]


def test_jittered_neighbours_at_an_angle_do_not_overlap():
    random = np.random.default_rng(3)
    grid = [shapely.affinity.rotate(shapely.box(x, y, x + 1, y + 1), 30, (0, 0)) for x in range(8) for y in range(8)]
    grid = shapely.segmentize(np.array(grid), 0.1)
    rings = (shapely.get_coordinates(square)[:-1] / 150 + (-112, 52) for square in grid)
    shapes = np.array([shapely.Polygon(ring + random.uniform(-2e-5, 2e-5, ring.shape)) for ring in rings])
    assert shapely.intersection(shapes[0], shapes[1]).area > 0
    assert geometry.overlapping(shapes).is_empty()
    assert geometry.overlapping(np.append(shapes, shapes[9]))["ours", "theirs"].rows() == [(9, 64)]


@given(st.floats(-170, 170), st.floats(-55, 70), st.floats(0.001, 0.03), st.integers(0, 1000))
def test_area_agrees_with_the_geodesic(longitude, latitude, size, seed):
    points = np.random.default_rng(seed).random((12, 2)) * size + (longitude, latitude)
    shape = shapely.segmentize(shapely.MultiPoint(points).convex_hull, size / 20)
    assert geometry.hectares(np.array([shape]))[0] == pytest.approx(geodesic_ha(shape), rel=1e-5, abs=1e-4)
