"""The shared factor tables, against figures that were published or defined in other terms."""

import pytest
from pytest import approx

import reference_data
from schemas import reference, words

# The Government of Alberta's bushel and tonne converter, which follows the Canada Grains Council's handbook of 1999.
CANADA_BUSHELS_PER_TONNE = {
    **dict.fromkeys(["spring_wheat", "durum_wheat", "winter_wheat", "soybeans", "dry_peas"], 36.744),
    **dict.fromkeys(["rye", "flax", "corn_grain"], 39.368),
    **{"oats": 64.842, "barley": 45.930, "canola": 44.092},
}
# Agrimoney's table of measures.
KG_PER_BUSHEL = {"sorghum_grain": 25.4012, "oats": 14.5150}

# The legal definitions: a pound is 7,000 grains, and a US gallon 231 cubic inches.
POUND_KG, US_GALLON_L = 7000 * 64.79891e-6, 231 * 0.254**3
# An imperial gallon is 277.4194 cubic inches, to seven figures.
IMPERIAL_GALLON_L = 277.4194 * 0.254**3
AMOUNTS = {
    "nitrogen": {"kg N": 1, "lb N": POUND_KG},
    "mass": {"kg": 1, "t": 1e3, "lb": POUND_KG, "ton": 2000 * POUND_KG, "cwt": 100 * POUND_KG},
    "volume": {
        **{"L": 1, "US gal": US_GALLON_L, "gal": US_GALLON_L, "imp gal": IMPERIAL_GALLON_L, "m3": 10**3},
        **{"1000 L": 1e3, "1000 US gal": 1e3 * US_GALLON_L, "1000 gal": 1e3 * US_GALLON_L},
        "1000 imp gal": 1e3 * IMPERIAL_GALLON_L,
    },
    "bushels": {"bu": 1},
    "energy": {"kWh": 1},
}


@pytest.fixture(scope="module")
def crops():
    return {row["crop"]: row for row in reference_data.load("common", reference.CROPS).to_dicts()}


def test_bushel_weights(crops):
    canada_kg = {crop: 1000 / bushels for crop, bushels in CANADA_BUSHELS_PER_TONNE.items()}
    # Lentils trade at the weight of peas.
    canada_kg |= {"lentils": canada_kg["dry_peas"], "sorghum_grain": KG_PER_BUSHEL["sorghum_grain"]}
    for column, expected in (("canada_lb_per_bu", canada_kg), ("us_lb_per_bu", canada_kg | KG_PER_BUSHEL)):
        assert {crop: row[column] * POUND_KG for crop, row in crops.items() if row[column]} == approx(
            expected, rel=2e-5
        )


def test_which_crops_may_go_unfertilized(crops):
    pulses = {"chickpeas", "dry_beans", "dry_peas", "lentils"}
    perennials = {"hay_grass", "hay_legume", "hay_mixed", "perennial_forage"}
    assert set(crops) == set(words.CROPS)
    assert {crop for crop, row in crops.items() if row["perennial"]} == perennials
    assert {c for c, row in crops.items() if not row["needs_applications"]} == {
        *pulses,
        *perennials,
        "soybeans",
        "fallow",
    }


def test_amounts():
    rows = reference_data.load("common", reference.AMOUNTS).select("measure", "amount", "size").rows()
    assert {(measure, amount): size for measure, amount, size in rows} == {
        (measure, amount): approx(size, rel=1e-6 if "imp" in amount else 1e-12)
        for measure, sizes in AMOUNTS.items()
        for amount, size in sizes.items()
    }
    assert {unit.split("/")[0] for unit in (*words.RATE_UNITS, *words.YIELD_UNITS)} <= {row[1] for row in rows}


def test_the_units_of_a_lab_test_are_ratios_of_amounts():
    masses = AMOUNTS["mass"] | {"mg": 1e-6}
    rows = reference_data.load("common", reference.N_TEST_UNITS).drop("source").rows()
    assert {unit for unit, *_ in rows} == set(words.N_TEST_UNITS)
    for unit, per, size in rows:
        top, bottom = ("lb/cwt" if unit == "%" else unit).split("/")
        assert size == approx(masses[top] / AMOUNTS[per][bottom], rel=1e-6 if "imp" in unit else 1e-12), unit


def test_a_products_n_is_the_first_figure_of_its_grade():
    products = reference_data.load("common", reference.PRODUCTS).drop_nulls(["usual_grade", "usual_n_pct"])
    assert products["usual_n_pct"].to_list() == [float(grade.split("-")[0]) for grade in products["usual_grade"]]
    assert products["usual_grade"].is_unique().all()
