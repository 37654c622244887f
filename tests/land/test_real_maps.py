"""Public maps against their publishers' own figures. They are not part of the project, so these skip without them."""

import json
import shutil
from pathlib import Path

import polars as pl
import pytest
from pyogrio import raw

import pipeline
from pipeline.land.legal_descriptions import cells_of
from tests.fleets import Fleet, one
from tests.land.maps import GEOD, add

DATA = Path(__file__).parents[3] / "shared/data/land"
pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="the public maps are not here")


def attributes(name):
    about, _, _, columns = raw.read(DATA / name, read_geometry=False, encoding="cp1252" if "shp" in name else None)
    return pl.DataFrame({name: column.tolist() for name, column in zip(about["fields"], columns, strict=True)})


def credit(folder, fleet, *maps):
    add(fleet, "typed")
    for name in maps:
        shutil.copyfile(DATA / name, fleet.write(folder / "fleet") / name)
    return pipeline.credit(folder / "fleet", folder / "run")


def measured(folder, field_ids, *maps, settings=""):
    fleet = Fleet()
    fleet.settings = settings
    for field_id in dict.fromkeys(field_ids):
        fleet.add("fields", field_id=field_id, farm_id="farm")
    return credit(folder, fleet, *maps).table("fields")


def test_acres_and_counties_agree_with_usda(tmp_path):
    theirs = attributes("usda_fields.gpkg")
    both = theirs.join(
        measured(tmp_path, theirs["CSBID"], "usda_fields.gpkg", "counties.parquet"),
        left_on="CSBID",
        right_on="field_id",
    )
    assert len(both) == 100
    assert (both["area_ha"] / 0.40468564224).to_list() == pytest.approx(both["CSBACRES"].to_list(), rel=0.0002)
    assert both["county_fips"].to_list() == (both["STATEFIPS"] + both["CNTYFIPS"]).to_list()


def test_hectares_agree_with_denmark(tmp_path):
    from pipeline.land.atlas import read_atlas
    from pipeline.land.geometry import hectares

    # A field's number there is its own only within its farm, so the shapes are compared in order.
    theirs = {
        "denmark_marker_2026.shp.zip": attributes("denmark_marker_2026.shp.zip").select(
            field_id="Marknr", ha="IMK_areal"
        ),
        "denmark_2024_fiboa_0_2.parquet": pl.read_parquet(DATA / "denmark_2024_fiboa_0_2.parquet").select(
            field_id="id", ha="area"
        ),
    }
    for name, fields in theirs.items():
        (layer,) = read_atlas({name: DATA / name}, fields.with_columns(farm_id=pl.lit("farm")), {}, None).maps
        # Denmark rounds down to 0.01 ha, and measures on the UTM grid, which is up to 0.08% smaller than the ground.
        above = hectares(layer.shapes) - fields["ha"].to_numpy()
        assert ((above >= 0) & (above <= 0.01 + 0.0009 * fields["ha"].to_numpy())).all()


@pytest.mark.parametrize("as_sent", [True, False])
def test_the_adapt_farm_is_credited_for_no_more_than_its_land(tmp_path, as_sent):
    """With the file's own identifiers, which repeat, and with each shape as a field."""
    features, fleet = json.loads((DATA / "adapt_demo_farm.geojson").read_text())["features"], Fleet()
    for number, feature in enumerate(features):
        names = feature["properties"]
        names["FieldId"] = f"{names['FarmId']} {names['FieldId']}" if as_sent else f"shape {number}"
        if not fleet.find("fields", field_id=names["FieldId"]):
            add(fleet, names["FieldId"], names["FarmId"], area=None)
    (fleet.write(tmp_path / "fleet") / "adapt.geojson").write_text(json.dumps({"features": features}))
    run = pipeline.credit(tmp_path / "fleet", tmp_path / "run")
    claims = run.table("credits")
    assert set(claims["status"]) <= {"credited", "held"}
    # A held field holds the rest of its farm too, so the bound is also checked without that help.
    alone = claims.join(run.table("field_overlaps"), on="field_id", how="anti")
    assert claims.filter(status="credited")["area_ha"].sum() <= alone["area_ha"].sum() <= 485 < claims["area_ha"].sum()


def test_nine_in_ten_township_points_are_within_450_m():
    points = pl.read_csv(DATA / "township_points.csv")
    both = points.join(cells_of(points["location"]), left_on="location", right_on="legal_land")
    ours = ((both["west"] + both["east"]) / 2, (both["south"] + both["north"]) / 2)
    metres = GEOD.inv(*(column.to_numpy() for column in (both["longitude"], both["latitude"], *ours)))[2]
    assert (metres <= 450).sum() >= 0.9 * len(points)


def test_soil_landscapes_of_canada_places_a_point(tmp_path):
    fleet = Fleet()
    add(fleet, "point", ecodistrict=None, latitude=51.79, longitude=-114.10)
    assert one(credit(tmp_path, fleet, "ecodistricts.geojson.gz"), "fields", field_id="point")["ecodistrict"] == 746
