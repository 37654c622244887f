"""Fleets that lack the Reserve's tables, and the demo."""

import polars as pl
import pytest
from pytest import approx

import pipeline
from pipeline.demo import demo_tables
from pipeline.protocols import PROTOCOLS
from tests.fleets import one
from tests.protocols.car.farms import TEXAS, add_field, add_weather, applied, new_fleet, season, verdict

HECTARES = {"area": 100, "area_unit": "ha"}


def metric(kg_ha, **cells):
    return season(None, more=[applied("urea", kg_ha, "kg N/ha", **cells)])


def fleet_without(*table_names):
    """Each field cuts 200 kg N/ha by 22% on 100 ha, which rounds down to 160 kg."""
    fleet = new_fleet()
    add_weather(fleet, "wet", 500)
    places = {"iowa": {}, "tiled": {"tile_drained": True}, "wet": {"station_id": "wet"}}
    for field_id, place in {**places, "texas": {"county_fips": TEXAS}}.items():
        add_field(fleet, field_id, [metric(156)], [metric(200)] * 3, field=HECTARES | place)
    add_field(fleet, "inhibitor", [metric(156, eef="nitrification_inhibitor")], [metric(200)] * 3, field=HECTARES)
    add_field(fleet, "no history", before=[])
    add_field(fleet, "no cut", [200])
    add_field(fleet, "wild advice", before=[season(200, recommended_n=1e9, recommended_n_unit="lb N/ac")])
    for name in table_names:
        del fleet.rows[name]
    return fleet


@pytest.fixture(scope="module")
def without_factors(tmp_path_factory):
    return fleet_without("reduction_factors").credit(tmp_path_factory.mktemp("car"))


# 0.67 × (e^1.34 − e^1.072) = 0.601524 kg N2O-N/ha; volatilization adds 0.04 and leaching 0.09.
# A kg N2O-N/ha on 100 ha is 46.82857 t.
@pytest.mark.parametrize(
    ("field_id", "kg_ha"),
    [("iowa", 0.641524), ("inhibitor", 0.641524), ("tiled", 0.731524), ("wet", 0.731524), ("texas", 0.44)],
)
def test_the_estimate(without_factors, field_id, kg_ha):
    assert verdict(without_factors, field_id) == ("credited", "", approx(kg_ha * 46.82857, abs=1e-3))
    assert one(without_factors, "projects", project_id=field_id)["issuable_t"] == 0


def test_a_wild_baseline_does_not_overflow_the_curve(without_factors):
    assert verdict(without_factors, "wild advice") == ("invalid", "faulty_record", None)


def test_without_benchmarks_claims_are_held_as_estimates_even_with_factors(tmp_path):
    run = fleet_without("county_benchmarks").credit(tmp_path)
    assert verdict(run, "texas") == ("held", "benchmarks_missing", approx(0.44 * 46.82857, abs=1e-3))
    assert one(run, "credits", field_id="texas")["basis"] == "estimate"
    assert verdict(run, "no history") == ("held", "benchmarks_missing", None)
    assert verdict(run, "no cut")[0] == "ineligible"


def test_notes_name_each_missing_table():
    tables = ("county_benchmarks", "reduction_factors", "county_yields")
    notes = PROTOCOLS["car-nmp"].notes
    assert notes({}, frozenset(tables)) == []
    for name in tables:
        (note,) = notes({}, frozenset(tables) - {name})
        assert f"until {name} is added" in note


def test_the_demo_is_mostly_credited_and_all_estimates(tmp_path):
    run = pipeline.credit(demo_tables({"car-nmp": 200}), tmp_path / "run")
    claims = run.scan("credits").filter(pl.col.crop != "soybeans").collect()
    assert set(claims["status"]) == {"credited", "held", "ineligible"}
    assert (claims["status"] == "credited").mean() > 0.7
    assert set(claims["basis"].drop_nulls()) == {"estimate"}
    assert "error" not in set(run.scan("findings").collect()["severity"])
