"""CAR's factor tables, and Appendix E's figures among the products, against the protocol's own text."""

from math import atan, pi, sqrt

import pytest

import reference_data
from pipeline.equations import constants
from schemas import car, reference
from tests.row_by_row.car_states import ELIGIBLE_STATES, NORTH_CENTRAL

# Appendix E: the lowest and highest N content in percent, and the weight in lb/gal.
FERTILIZERS = {
    "ammonia": (80, 80, None),
    "ammonium_superphosphate": (12, 17, None),
    "ammonium_metaphosphate": (12, 12, None),
    "ammonium_nitrate": (32, 34, None),
    "ammonium_phosphate": (11, 18, None),
    "ammonium_phosphate_nitrate": (27, 30, None),
    "ammonium_phosphate_sulfate": (13, 16, None),
    "ammonium_polyphosphate": (10, 11, 11.65),
    "ammonium_polysulfide": (20, 21, None),
    "ammonium_sulfate": (20, 21, None),
    "ammonium_sulfate_nitrate": (20, 30, None),
    "ammonium_thiosulfate": (12, 12, 11.00),
    "anhydrous_ammonia": (82, 82, None),
    "aqua_ammonia": (16, 25, None),
    "bone_meal": (0, 2, None),
    "calcium_nitrate": (15, 16, None),
    "diammonium_phosphate_sulfur": (15, 16, None),
    "dap": (16, 21, None),
    "map": (11, 13, None),
    "natralene": (40, 40, None),
    "nitrogen_solution": (7, 58, None),
    "solution_7_21_7": (7, 7, 11.00),
    "solution_9_18_9": (9, 9, 11.11),
    "nitric_phosphate": (12, 17, None),
    "potassium_nitrate": (13, 13, None),
    "potassium_sodium_nitrate": (15, 15, None),
    "sodium_nitrate": (15, 16, None),
    "urea": (45, 46, None),
    "sulfur_coated_urea": (36, 38, None),
    "urea_ammonium_phosphate": (25, 58, None),
    "uan": (28, 32, None),
    "uan_28": (28, 28, 10.66),  # printed as 11.66, which would be heavier than the stronger solution
    "uan_32": (32, 32, 11.06),
    "urea_phosphate": (17, 17, None),
}
# The only products for which one figure in a range is the trade's usual grade.
USUAL_GRADES = {"urea": 46, "map": 11, "dap": 18, "ammonium_sulfate": 21, "ammonium_nitrate": 34}
# Appendix E: lb N per short ton, and lb/gal.
MANURES = {
    "beef_manure": (8.5, 8.5),
    "dairy_manure": (6.1, 8.4),
    "hog_manure": (11.3, 8.4),
    "poultry_manure": (26.9, 8.3),
}


@pytest.fixture(scope="module")
def products():
    return {row["product"]: row for row in reference_data.load("common", reference.PRODUCTS).to_dicts()}


def test_fertilizers_are_appendix_es_and_no_range_is_guessed_at(products):
    expected = {
        name: (low if low == high else USUAL_GRADES.get(name), lb_gal)
        for name, (low, high, lb_gal) in FERTILIZERS.items()
    }
    assert {
        name: (products[name]["usual_n_pct"], products[name]["usual_lb_per_us_gal"]) for name in expected
    } == expected
    assert all(FERTILIZERS[name][0] <= n_pct <= FERTILIZERS[name][1] for name, n_pct in USUAL_GRADES.items())


@pytest.mark.parametrize("name", MANURES)
def test_manures_are_appendix_es(products, name):
    found = (products[name]["usual_n_pct"] / 100 * 2000, products[name]["usual_lb_per_us_gal"])
    assert found == pytest.approx(MANURES[name])


def test_table_2_2_and_the_north_central_region():
    listed = reference_data.load("car_nmp", car.LISTED_CROPS).select("crop", "state_code", "north_central_corn")
    expected = {
        (crop, state, crop.startswith("corn") and state in NORTH_CENTRAL)
        for crop, states in ELIGIBLE_STATES.items()
        for state in states
    }
    assert set(listed.iter_rows()) == expected
    # Counted in the table's ten rows, and in footnote 63.
    assert [len(states) for states in ELIGIBLE_STATES.values()] == [12, 19, 6, 7, 13, 6, 2, 4, 1, 13]
    assert len(NORTH_CENTRAL) == 12


def test_table_d1():
    factors = dict(reference_data.load("car_nmp", car.MONTHS).select("month", "evapotranspiration_factor").iter_rows())
    assert factors == dict.fromkeys(range(1, 13), 1) | {5: 1.375, 6: 1.475, 7: 1.725, 8: 1.75, 9: 1.55}


def test_the_constants_are_the_equations_own():
    values = {name: factor.value for name, factor in constants("car_nmp").items()}
    three, two = values.pop("t_three_years"), values.pop("t_two_years")
    # Student's distribution has a closed form for one and two degrees of freedom.
    assert 0.5 + atan(two) / pi == pytest.approx(0.95, abs=4e-6)
    assert 0.5 + three / (2 * sqrt(2 + three**2)) == pytest.approx(0.95, abs=1e-6)
    assert values.pop("lb_per_t") == round(1000 / 0.45359237, 2)
    assert values.pop("m2_per_ac") == round(43_560 * 0.3048**2, 2)
    assert values == {
        **{"gwp_n2o": 298, "tier_2_scale": 0.67, "tier_2_exponent": 0.0067, "tier_1_fraction": 0.01},
        **{"organic_volatilized_fraction": 0.2, "synthetic_volatilized_fraction": 0.1, "wet_leaching_fraction": 0.3},
        **{"volatilized_emission_fraction": 0.01, "leached_emission_fraction": 0.0075},
        **{"diesel_g_co2e_per_hp_h": 904, "gasoline_g_co2e_per_hp_h": 1311},
        **{"diesel_kg_co2_per_gal": 13.7, "gasoline_kg_co2_per_gal": 17.4},
    }
