"""New land as a project of its own, and a farm worked out in its lowest ecodistrict. Tonnes are worked by hand."""

import pytest
from pytest import approx

import pipeline
from pipeline import NitroledgerError
from tests.fleets import Fleet, one
from tests.protocols.nerp.farms import add_field

# Table A-1: the direct factor and the leaching fraction.
FACTORS = {737: (0.00903, 0.19), 805: (0.00382, 0.09), 678: (0.01143, 0.21)}


def emitted_t(n_kg_ha, ecodistrict=737):
    """100 ha of the plain canola, whose residue has 4,410 kg N."""
    direct, leached = FACTORS[ecodistrict]
    return ((100 * n_kg_ha + 4410) * (direct + leached * 0.025) + 100 * n_kg_ha * 0.001) * 44 / 28 * 0.298


def set_rate(fleet, field_id, year, rate):
    fleet.change("applications", {"field_id": field_id, "year": year}, rate=rate)
    fleet.change("seasons", {"field_id": field_id, "year": year}, recommended_n=rate)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    fleet = Fleet()
    fleet.settings = "[nerp-2]\ngwp_n2o = 298\nlowest_ecodistrict = true"
    add_field(fleet, "home", "grown", years=range(2017, 2030))
    add_field(fleet, "bought", "grown", years=range(2022, 2030), start_year=2022, project_id="second")
    for year in (2020, 2021):
        set_rate(fleet, "home", year, 70)
    for field_id, ecodistrict in (("dry", 805), ("wet", 678), ("middle", 737)):
        add_field(fleet, field_id, "wide", years=range(2017, 2022))
        fleet.change("fields", {"field_id": field_id}, ecodistrict=ecodistrict)
        set_rate(fleet, field_id, 2021, 150)
    set_rate(fleet, "dry", 2019, 130)
    for field_id, ecodistrict in (("placed", 737), ("also placed", 805), ("nowhere", None)):
        add_field(fleet, field_id, "partly placed")
        fleet.change("fields", {"field_id": field_id}, ecodistrict=ecodistrict)
    return fleet.credit(tmp_path_factory.mktemp("starts"))


def tonnes(run, field_id, year):
    return one(run, "credits", field_id=field_id, year=year)["reduction_t_co2e"]


def test_new_land_has_its_own_baseline(run):
    assert tonnes(run, "home", 2022) == approx(0.15 * emitted_t(100))
    # The farm's three years before 2022 had 100, 70 and 70 kg N/ha.
    assert tonnes(run, "bought", 2022) == approx(emitted_t(80) - 0.85 * emitted_t(100))


def test_new_land_has_its_own_clock(run):
    assert one(run, "credits", field_id="home", year=2028)["reasons"] == ["crediting_period_over"]
    assert one(run, "credits", field_id="bought", year=2029)["status"] == "credited"


@pytest.mark.parametrize(("year", "rate", "lowest"), [(2020, 100, 805), (2021, 150, 678)])
def test_a_farm_takes_the_ecodistrict_that_earns_least_each_year(run, year, rate, lowest):
    """A gain is least where little is emitted, and a loss is greatest where much is."""
    # One baseline for the whole farm: eight seasons at 100 kg N/ha and one at 130.
    each_t = {place: emitted_t(930 / 9, place) - 0.85 * emitted_t(rate, place) for place in FACTORS}
    assert min(each_t, key=each_t.get) == lowest
    for field_id in ("dry", "wet", "middle"):
        assert tonnes(run, field_id, year) == approx(each_t[lowest])
    trials = run.table("nerp_2_ecodistrict_trials").filter(field_id="dry", year=year)
    assert dict(trials.select("ecodistrict", "farm_t_co2e").rows()) == approx({k: 3 * t for k, t in each_t.items()})


def test_a_field_with_no_ecodistrict_borrows_none(run):
    assert "unknown_ecodistrict" in one(run, "credits", field_id="nowhere")["reasons"]
    assert tonnes(run, "placed", 2020) == approx(0.15 * emitted_t(100, 805))
    assert run.table("nerp_2_ecodistrict_trials").filter(farm_id="grown").is_empty()


@pytest.mark.parametrize(
    "setting",
    [
        "gwp_n2o = 264",
        "gwp_n2o = 311",
        "diesel_kg_co2e_per_l = 2.73",
        "gasoline_kg_co2e_per_l = 2.36",
        "lowest_ecodistrict = 1",
    ],
)
def test_a_setting_that_cannot_be_right_stops_the_run(tmp_path, setting):
    fleet = Fleet()
    add_field(fleet, "plain")
    fleet.settings = f"[nerp-2]\n{setting}"
    with pytest.raises(NitroledgerError, match=setting.split()[0]):
        fleet.credit(tmp_path)


def test_check_reports_an_ecodistrict_before_there_is_a_claim(tmp_path):
    fleet = Fleet()
    for field_id, protocol, ecodistrict in (
        ("blank", "nerp-2", None),
        ("684", "nerp-draft", 684),
        ("fine", "nerp-2", 684),
    ):
        add_field(fleet, field_id, years=[2019], protocol=protocol)
        fleet.change("fields", {"field_id": field_id}, ecodistrict=ecodistrict)
    found = pipeline.check(fleet.write(tmp_path)).filter(code="unknown_ecodistrict")
    assert sorted(found["field_id"]) == ["684", "blank"]
