"""The steps of the rate cut: exact cuts in every unit, and a table with steps of its own."""

from decimal import Decimal
from random import Random

import polars as pl
import pytest

from schemas.words import RATE_UNITS
from tests.protocols.car.farms import STEPS, add_field, applied, new_fleet, season, verdict

# An amount that comes to a usual N rate as UAN 32%, per acre.
AMOUNTS = {"kg N": 80, "lb N": 180, "kg": 250, "t": 0.25, "lb": 560, "ton": 0.28, "cwt": 5.6, "L": 190}
AMOUNTS |= {"US gal": 50, "imp gal": 42, "gal": 50}
AMOUNTS |= {"m3": 0.19, "1000 L": 0.19, "1000 US gal": 0.05, "1000 imp gal": 0.042, "1000 gal": 0.05}
ACRES = {"": 100, "ha": 2.5, "ac": 1}


def uan(rate, unit):
    return season(None, 400, more=[applied("uan_32", rate, unit)])


@pytest.fixture(scope="module")
def steps(tmp_path_factory):
    fleet, random = new_fleet(), Random(0)
    for unit in RATE_UNITS:
        amount, _, area = unit.partition("/")
        for step in STEPS:
            rate = Decimal(f"{AMOUNTS[amount] * ACRES[area] * random.uniform(0.8, 1.2):.4g}")
            cut = rate * (100 - step) / 100
            add_field(fleet, f"{unit}|{step}|exact", [uan(cut, unit)], [uan(rate, unit)] * 3)
            add_field(fleet, f"{unit}|{step}|short", [uan(cut + rate / 10**7, unit)], [uan(rate, unit)] * 3)
    for step in STEPS:
        kg_ha = Decimal(2 * (100 - step)) * Decimal("0.45359237") / Decimal("0.40468564224")
        add_field(fleet, f"mixed|{step}|exact", [uan(f"{kg_ha:.15f}", "kg N/ha")])
    run = fleet.credit(tmp_path_factory.mktemp("car"))
    return dict(run.scan("car_nmp_workings").select("field_id", pl.col.step_pct).collect().iter_rows())


@pytest.mark.parametrize("unit", [*RATE_UNITS, "mixed"])
def test_an_exact_cut_lands_on_its_step(steps, unit):
    assert [steps[f"{unit}|{step}|exact"] for step in STEPS] == list(STEPS)


@pytest.mark.parametrize("unit", RATE_UNITS)
def test_a_cut_just_short_lands_on_the_step_below(steps, unit):
    assert [steps[f"{unit}|{step}|short"] for step in STEPS] == [0, *STEPS[:-1]]


def test_a_table_with_steps_of_its_own(tmp_path):
    fleet = new_fleet(steps=(7.5, 12.5, 40))
    expected = {192: "reduction_below_first_step", 188: "no_factor", 185: 7.5, 175: 12.5, 121: 12.5, 120: 40}
    for lb_ac in expected:
        add_field(fleet, str(lb_ac), [season(lb_ac, 240)])
    add_field(fleet, "chain", [season(188, 260, more=[applied("manure", 10)]), season(160, 260)])
    run = fleet.credit(tmp_path)
    assert {lb_ac: verdict(run, str(lb_ac))[1] or verdict(run, str(lb_ac))[2] for lb_ac in expected} == expected
    # 2020 has no factor, so its 10 lb of manure N is carried: 100 ac × (0.04643 + 0.0425) lb × 0.21241 t.
    assert verdict(run, "chain", 2021)[2] == pytest.approx(12.5 - 1.8889, abs=1e-3)
