"""The Handbook's figures, by project and vintage. At a GWP of 298 a plain field earns 14.651 t."""

import math

import pytest

from pipeline import NitroledgerError
from pipeline.equations import constants
from schemas.nerp import HANDBOOK_FACTORS
from schemas.words import FUELS
from tests.fleets import Fleet, one
from tests.outputs.reading import invoke
from tests.protocols.nerp.farms import add_field

T_PER_GWP = 14.651 / 298


def new_fleet(*rows):
    fleet = Fleet()
    for project, first_year, gwp_n2o, cells in rows:
        fleet.add(
            "handbook_factors",
            project_id=project,
            first_year=first_year,
            gwp_n2o=gwp_n2o,
            source=f"Edition of {first_year}",
            **cells,
        )
    return fleet


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    fleet = new_fleet(("a", 2021, 265, {}), ("a", 2015, 310, {"diesel_kg_co2e_per_l": 4}), ("b", 2021, 273, {}))
    fleet.settings = '[nerp-2]\ngwp_n2o = 298\ndiesel_kg_co2e_per_l = 3\nhandbook_source = "The fleet\'s edition"\n'
    for name, project in (("a", "a"), ("b", "b"), ("c", "c"), ("fuel", "a"), ("approved", "a")):
        add_field(fleet, name, years=range(2020 if name == "approved" else 2017, 2023), project_id=project)
    fleet.add("approved_baselines", farm_id="approved", crop="canola", ecodistrict=737, kg_co2e_per_kg=0.5)
    for year in (2020, 2021):
        fleet.add("energy", field_id="fuel", year=year, source="diesel", increase=1000, unit="L")
    return fleet.credit(tmp_path_factory.mktemp("handbook"))


@pytest.mark.parametrize(
    ("field", "year", "gwp_n2o", "source"),
    [
        *(
            ("a", 2020, 310, "Edition of 2015"),
            ("a", 2021, 265, "Edition of 2021"),
            ("a", 2022, 265, "Edition of 2021"),
        ),
        *(("b", 2020, 298, "The fleet's edition"), ("b", 2021, 273, "Edition of 2021")),
        ("c", 2021, 298, "The fleet's edition"),
    ],
)
def test_baseline_and_project_take_the_vintages_gwp(run, field, year, gwp_n2o, source):
    claim = one(run, "nerp_2_workings", field_id=field, year=year)
    assert (claim["gwp_n2o"], claim["handbook_source"], claim["registry_basis"]) == (gwp_n2o, source, True)
    assert claim["net_t_co2e"] == pytest.approx(T_PER_GWP * gwp_n2o, abs=0.001)


def test_an_approved_baseline_is_at_the_gwp_of_the_start(run):
    baselines = [
        one(run, "nerp_2_workings", field_id="approved", year=year)["baseline_kg_co2e"] for year in (2020, 2021)
    ]
    assert baselines == pytest.approx([0.5 * 182_000, 0.5 * 182_000 * 265 / 310])


def test_a_row_does_not_borrow_a_fuel_factor_from_another_edition(run):
    assert one(run, "nerp_2_workings", field_id="fuel", year=2020)["fuel_kg_co2e"] == pytest.approx(4000)
    assert one(run, "credits", field_id="fuel", year=2021)["basis"] == "estimate"


def test_explain_gives_the_source(run):
    assert "Edition of 2021" in " ".join(invoke("explain", run.path, "a", "--year", 2021).output.split())


def test_a_misspelt_project_stops_the_run(tmp_path):
    fleet = new_fleet(("projet", 2020, 265, {}))
    add_field(fleet, "a")
    with pytest.raises(NitroledgerError, match=r"handbook_factors.csv row 2.*No field is enrolled in this project"):
        fleet.credit(tmp_path)


@pytest.mark.parametrize("fuel", FUELS)
def test_the_lowest_fuel_factor_is_what_burning_gives_at_the_lowest_gwp(fuel):
    known = {name: factor.value for name, factor in constants("nerp_2").items()}
    gases = (("co2", 1), ("ch4", 25), ("n2o", 265))
    burned = sum(known[f"{fuel}_kg_{gas}_per_l"] * gwp for gas, gwp in gases)
    assert HANDBOOK_FACTORS[f"{fuel}_kg_co2e_per_l"].low == math.floor(burned * 1000) / 1000
