"""Units, products, and the errors that span columns and tables."""

import pytest
from pytest import approx

import pipeline
from tests.fleets import Fleet, codes, one
from tests.protocols.nerp.farms import add_application, add_field

HA_PER_AC, KG_PER_LB, L_PER_GAL = 0.40468564224, 0.45359237, 3.785411784

# An application on a 100 ha field, and its kg N/ha.
RATES = [
    ({"rate": 100, "rate_unit": "lb N/ac"}, 100 * KG_PER_LB / HA_PER_AC),
    ({"rate": 5000, "rate_unit": "kg N"}, 50),
    ({"rate": 200, "rate_unit": "kg/ha"}, 92),
    ({"rate": 20, "rate_unit": "t"}, 92),
    ({"rate": 2, "rate_unit": "cwt/ac", "n_pct": 40}, 80 * KG_PER_LB / HA_PER_AC),
    ({"rate": 10, "rate_unit": "ton/ac", "product": "beef_manure"}, 85 * KG_PER_LB / HA_PER_AC),
    ({"rate": 10, "rate_unit": "US gal/ac", "product": "uan_28"}, 106.6 * 0.28 * KG_PER_LB / HA_PER_AC),
    ({"rate": 10, "rate_unit": "imp gal/ha", "product": "32-0-0"}, 45.4609 / L_PER_GAL * 11.06 * 0.32 * KG_PER_LB),
    ({"rate": 100, "rate_unit": "L/ha", "product": "uan_28", "density": 1.3, "density_unit": "kg/L"}, 36.4),
    ({"rate": 100, "rate_unit": "kg/ha", "product": "30-10-5"}, 30),
    ({"rate": 100, "rate_unit": "kg/ha", "product": "ours", "source": "manure", "n_pct": 2}, 2),
    ({"rate": 80, "treated_area": 25}, 20),
    ({"rate": 800, "rate_unit": "kg N", "treated_area": 25}, 8),
]
# A change to one table's row for 2020, and the error's code and column.
FAULTS = [
    ("applications", {"rate": "lots"}, "unreadable", "rate"),
    ("applications", {"rate": "inf"}, None, "rate"),
    ("applications", {"rate": -5}, "out_of_range", "rate"),
    ("applications", {"rate": None}, "blank", "rate"),
    ("applications", {"rate_unit": None}, "no_unit", "rate_unit"),
    ("applications", {"rate_unit": "sacks"}, None, "rate_unit"),
    ("applications", {"product": "mystery"}, "unknown_product", "product"),
    ("applications", {"product": "4-3-2"}, "unknown_product", "product"),
    ("applications", {"product": "none"}, "rate_of_nothing", "rate"),
    ("applications", {"product": "compost", "rate_unit": "kg/ha"}, "no_n_pct", "n_pct"),
    ("applications", {"n_pct": 101}, "out_of_range", "n_pct"),
    ("applications", {"rate_unit": "L/ha"}, "no_density", "density"),
    ("applications", {"density": 1.2}, "no_unit", "density_unit"),
    ("applications", {"product": "uan_28", "rate": 5, "rate_unit": "gal/ac"}, "which_gallon", "rate_unit"),
    ("applications", {"treated_area": 150}, "zone_too_large", "treated_area"),
    ("applications", {"rate": 1001}, "too_much_n", "rate"),
    ("applications", {"year": 2021}, "no_season", "year"),
    ("applications", {"year": None, "date": None}, "blank", "year"),
    ("seasons", {"yield_unit": None}, "no_unit", "yield_unit"),
    ("seasons", {"yield_": 251, "yield_unit": "t/ha"}, "yield_too_high", "yield"),
    ("seasons", {"crop": "potatoes", "yield_unit": "bu/ac"}, "no_bushel_weight", "yield_unit"),
    ("seasons", {"crop": "moon dust"}, None, "crop"),
    ("seasons", {"area": 5}, "no_unit", "area_unit"),
    ("seasons", {"recommended_n_unit": None}, "no_unit", "recommended_n_unit"),
    ("seasons", {"area": 247, "area_unit": "ha"}, "larger_than_field", "area"),
    ("seasons", {"recommended_n": 1001}, "too_much_n", "recommended_n"),
    ("fields", {"area": 0}, "out_of_range", "area"),
    ("enrollments", {"start_year": "soon"}, "unreadable", "start_year"),
    ("enrollments", {"baseline": "mrtn"}, "unknown_baseline", "baseline"),
]


@pytest.fixture(scope="module")
def fleet():
    fleet = Fleet()
    for index, (cells, _) in enumerate(RATES):
        add_field(fleet, f"rate {index}", years=[2020])
        fleet.change("applications", {"field_id": f"rate {index}"}, **cells)
    for index, (table, cells, _, _) in enumerate(FAULTS):
        add_field(fleet, f"fault {index}", years=[2020])
        fleet.change(table, {"field_id": f"fault {index}"}, **cells)
    for name in (
        "sound",
        "twice",
        "heavy",
        "two farms",
        "other farm",
        "kWh",
        "bought",
        "double",
        "in turn",
        "CA",
        "US",
    ):
        add_field(fleet, name)
    fleet.add("seasons", field_id="twice", year=2020, crop="barley")
    add_application(fleet, "heavy", 2018, rate=950)
    fleet.add("fields", field_id="two farms", farm_id="other farm", area=5, area_unit="ha")
    fleet.add("energy", field_id="kWh", year=2020, source="diesel", increase=5, unit="kWh")
    add_field(fleet, "tanker")
    fleet.add("energy", field_id="tanker", year=2020, source="diesel", increase=1e12, unit="US gal/ac")
    fleet.add("purchases", farm_id="bought", year=2020, n_used=-1, unit="kg N")
    fleet.add("enrollments", field_id="double", protocol="nerp-draft", project_id="p", start_year=2017, end_year=2020)
    fleet.add("enrollments", field_id="in turn", protocol="nerp-draft", project_id="p", start_year=2017, end_year=2019)
    add_application(fleet, "nobody", 2020)
    fleet.change("fields", {"field_id": "US"}, ecodistrict=None, county_fips="19169")
    for name in ("CA", "US"):
        fleet.change("seasons", {"field_id": name}, crop="oats", yield_=100, yield_unit="bu/ha")
    fleet.change("applications", {"field_id": "US"}, product="uan_32", rate=10, rate_unit="gal/ha")
    return fleet


@pytest.fixture(scope="module")
def run(fleet, tmp_path_factory):
    return fleet.credit(tmp_path_factory.mktemp("normalized"))


@pytest.mark.parametrize("index", range(len(RATES)))
def test_rate(run, index):
    assert one(run, "applications", field_id=f"rate {index}")["n_kg_ha"] == approx(RATES[index][1], rel=1e-12)


def test_the_country_settles_bushels_and_gallons(run):
    assert one(run, "seasons", field_id="CA", year=2020)["yield_kg_ha"] == approx(3400 * KG_PER_LB)
    us = one(run, "seasons", field_id="US", year=2020)
    assert us["yield_kg_ha"] == approx(3200 * KG_PER_LB)
    assert us["synthetic_n_kg_ha"] == approx(110.6 * 0.32 * KG_PER_LB)


@pytest.mark.parametrize("index", range(len(FAULTS)))
def test_a_fault_is_placed_and_makes_the_claim_invalid(fleet, run, index):
    table, _, code, column = FAULTS[index]
    field_id = f"fault {index}"
    found = one(run, "findings", field_id=field_id, severity="error", column=column)
    position = fleet.rows[table].index(fleet.find(table, field_id=field_id)[0])
    assert (found["file"], found["row"], found["farm_id"]) == (f"{table}.csv", position + 2, field_id)
    assert code in (None, found["code"])
    claim = one(run, "credits", field_id=field_id)
    assert (claim["status"], claim["reasons"], claim["credited_t_co2e"]) == ("invalid", ["faulty_record"], 0)


@pytest.mark.parametrize(
    ("farm_id", "code"),
    [
        ("twice", "repeated_key"),
        ("heavy", "too_much_n"),
        ("two farms", "which_farm"),
        ("other farm", "which_farm"),
        ("kWh", "wrong_unit"),
        ("tanker", "too_much_energy"),
        ("bought", "out_of_range"),
        ("double", "double_enrollment"),
    ],
)
def test_faults_across_rows(run, farm_id, code):
    assert codes(run, farm_id=farm_id, severity="error") == {code}
    assert one(run, "credits", field_id=farm_id, year=2020, protocol="nerp-2")["status"] == "invalid"


def test_a_totals_row_may_add_up_codes(tmp_path):
    fleet = Fleet()
    add_field(fleet, "A")
    fleet.add("fields", field_id="Total", area=100, ecodistrict=737, risk_area=7, county_fips=19169)
    assert codes(fleet.credit(tmp_path), table_name="fields") == {"not_a_record"}


def test_the_rest_is_credited(run):
    for field_id in ("sound", "in turn"):
        assert one(run, "credits", field_id=field_id, year=2020)["status"] == "credited"
    assert one(run, "findings", field_id="nobody")["code"] == "unknown_field"


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda fleet: fleet.rows.pop("seasons"), "seasons"),
        (lambda fleet: fleet.rows["fields"][0].pop("farm_id"), r"fields\.csv.*farm_id"),
        (lambda fleet: setattr(fleet, "settings", "[nerp-2]\ngwp = 265"), "gwp_n2o"),
        (lambda fleet: setattr(fleet, "settings", "[nerp-2]\ngwp_n2o = nan"), "gwp_n2o"),
        (
            lambda fleet: fleet.add(
                "default_yields", risk_area=7, crop="oats", year=2020, yield_=-1, yield_unit="t/ha"
            ),
            r"default_yields\.csv row 2, yield = '-1'",
        ),
    ],
)
def test_what_stops_a_run(tmp_path, spoil, message):
    fleet = Fleet()
    add_field(fleet, "A")
    spoil(fleet)
    with pytest.raises(pipeline.NitroledgerError, match=message):
        fleet.credit(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["fleet"]
