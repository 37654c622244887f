"""The inline maps, and the demo's boundaries."""

import re
from xml.etree import ElementTree

import numpy as np
import polars as pl
import pytest
import shapely

import pipeline
from pipeline.land import geometry
from pipeline.land.demo import write_boundaries
from pipeline.land.files.geojson import read_geojson
from pipeline.outputs.geojson import export_geojson
from pipeline.outputs.maps import farm_map, fleet_map
from pipeline.outputs.maps.drawing import figure
from pipeline.runs.formats import RunView
from tests.fleets import Fleet
from tests.land.maps import add, plot, write_geojson
from tests.released import released

HOSTILE = '<script>"&'


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder, fleet = tmp_path_factory.mktemp("drawing"), Fleet()
    add(fleet, HOSTILE, "ours")
    add(fleet, "east", "ours", enrollment={"protocol": None, "years": ()})
    add(fleet, "lost", "ours")
    add(fleet, "neighbour", "theirs", latitude=42, longitude=-93)
    signed = {"confirmed_by": "Records desk", "evidence": "The office's own coordinates"}
    fleet.add(
        "confirmations", code="outside_alberta", farm_id="theirs", field_id="neighbour", value="42 N, -93 E", **signed
    )
    add(fleet, "nowhere", "unmapped")
    write_geojson(fleet.write(folder / "fleet") / "boundaries.geojson", [(HOSTILE, plot()), ("east", plot(2000))])
    return pipeline.credit(folder / "fleet", folder / "run")


def outlines(markup):
    """The corners of each field's outline in pixels, by its title."""
    paths = (path for path in ElementTree.fromstring(markup).iter("path") if path.find("title") is not None)
    return {p.findtext("title"): np.array(re.findall(r"[\d.]+", p.get("d")), float).reshape(-1, 2) for p in paths}


def test_a_farms_map_is_true_to_scale_and_keeps_names_as_text(run):
    drawn = outlines(farm_map(run, "ours"))
    west, east = drawn[f"{HOSTILE}: credited"], drawn["east: not claimed"]
    width, height = np.ptp(west, axis=0)
    assert width == pytest.approx(height, rel=0.01)
    assert east[:, 0].min() - west[:, 0].min() == pytest.approx(2 * width, rel=0.01)


def test_a_farms_map_shows_no_other_farm_and_counts_what_it_lacks(run):
    markup = farm_map(run, "ours")
    assert "neighbour" not in markup
    assert "want of a location: 1 field." in markup


def test_far_flung_fields_get_a_panel_each_and_nothing_is_fetched(run):
    markup = fleet_map(run)
    assert len(ElementTree.fromstring(markup).findall("svg/svg")) == 2
    assert "Credited: 2 fields" in markup
    assert not re.search(r"http|href|src=|url\(", markup)


def test_there_is_no_map_without_a_location(run):
    assert farm_map(run, "unmapped") is None


def test_a_format_1_run_has_no_map_and_still_exports(tmp_path):
    old = RunView(released(tmp_path).run)
    assert fleet_map(old) is None
    export_geojson(old, tmp_path / "claims.geojson")
    assert len(read_geojson((tmp_path / "claims.geojson").read_bytes())[0].shapes) == len(old.table("credits"))


def test_the_map_of_100_000_fields_is_small_and_shows_one_invalid_field():
    random, count = np.random.default_rng(0), 100_000
    statuses = random.choice(["credited", "held", "ineligible", "not_claimed"], count).tolist()
    points = {"longitude": random.uniform(-118, -104, count), "latitude": random.uniform(49, 53, count)}
    fields = pl.DataFrame({"field_key": range(count), "status": ["invalid", *statuses[1:]], **points})
    markup = figure(fields, 5)
    assert len(markup) < 120_000
    painted = [path.get("stroke") for path in ElementTree.fromstring(markup).iter("path") if path.get("class")]
    legend = [circle.get("fill") for circle in ElementTree.fromstring(markup).iter("circle")]
    assert set(painted) == set(legend)
    # The one invalid field is painted last, in the legend's fourth colour.
    assert painted[-1] == legend[3]


def test_the_demos_boundaries_fit_their_fields_and_do_not_overlap(tmp_path):
    acres = [40, 80, 160, 320, 640] * 8
    fields = pl.DataFrame({"field_id": range(40), "farm_id": "farm", "area": acres, "area_unit": "ac"})
    fields.write_csv(tmp_path / "fields.csv")
    write_boundaries(tmp_path)
    shapes = shapely.from_wkb(read_geojson((tmp_path / "boundaries.geojson").read_bytes())[0].shapes)
    assert (geometry.hectares(shapes) / 0.40468564224).tolist() == pytest.approx(acres, rel=0.003)
    assert geometry.overlapping(shapes).is_empty()
