"""Another field's faulty record must not raise a sound field's credit."""

import pytest

from tests.fleets import one
from tests.protocols.car.farms import add_field, new_fleet

SPOILED = {
    "start": ("enrollments", {}, {"start_year": "early"}),
    "county": ("fields", {}, {"county_fips": "Iowa?"}),
    "crop": ("seasons", {"year": 2012}, {"crop": "moon dust"}),
}
# The neighbour's rate, the farm's purchases in lb N, and the verdict on a field that applied 16,000 lb.
PURCHASES = {
    "impossible": (1200, 40_000, "held"),
    "unreadable": ("x", 40_000, "held"),
    "covered": ("x", 16_000, "credited"),
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    fleet = new_fleet()
    for name, (table, where, cells) in SPOILED.items():
        add_field(fleet, name)
        add_field(fleet, f"{name} first", after=(), before=[160] * 10, project_id=name, start_year=2010)
        fleet.change(table, {"field_id": f"{name} first", **where}, **cells)
    for name, (rate, n_used, _) in PURCHASES.items():
        add_field(fleet, name)
        add_field(fleet, f"{name} beside", after=[rate], field={"farm_id": name})
        fleet.add("purchases", farm_id=name, year=2020, n_used=n_used, unit="lb N")
    return fleet.credit(tmp_path_factory.mktemp("neighbours"))


@pytest.mark.parametrize("name", SPOILED)
def test_the_project_clock_runs_on(run, name):
    assert one(run, "credits", field_id=name)["reasons"] == ["crediting_period_over"]


@pytest.mark.parametrize("name", PURCHASES)
def test_faulty_rows_account_for_no_purchases(run, name):
    assert one(run, "credits", field_id=name)["status"] == PURCHASES[name][2]
