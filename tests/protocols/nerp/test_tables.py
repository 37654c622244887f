"""The factor tables against figures taken from the two texts, and against the texts' own formulas.

The sums were added up from the printed tables. A sum weighted by row also catches two values that change places.
"""

import pytest
from pytest import approx

import reference_data
from pipeline.equations import constants
from schemas.nerp import CROP_FACTORS, ECODISTRICT_FACTORS

VERSIONS = ("nerp_2", "nerp_draft")
PLACE_COLUMNS = ("precipitation_ratio", "ecodistrict_leaching_pct", "ecodistrict_emission_pct")
CROP_COLUMNS = (
    *("default_moisture_fraction", "above_n_fraction", "below_n_fraction"),
    *("yield_ratio", "above_ratio", "below_ratio"),
)
# Tables A-1 and B.1: rows, the sum of their numbers, each column's sum, and its sum weighted by ecodistrict.
PLACE_SUMS = {
    "nerp_2": (107, 112_042, (60.77, 1713, 92.133), (64_288.98, 1_809_921, 97_227.755)),
    "nerp_draft": (106, 111_358, (60.06, 1692, 81.253), (63_803.34, 1_795_557, 86_930.912)),
}
# Tables E-1 and F1: each column's sum, and its sum weighted by the printed row's number.
CROP_SUMS = {
    "nerp_2": ((3.77, 0.214, 0.317, 7.75, 10.94, 4.35), (44.75, 2.452, 3.096, 94.11, 130.41, 51.90)),
    "nerp_draft": ((4.16, 0.2603, 0.267, 8.73, 11.26, 6.05), (55.43, 3.3538, 3.621, 119.25, 151.98, 80.25)),
}
PRINTED_ORDER = (
    *("barley", "buckwheat", "canary_seed", "canola", "chickpeas", "dry_beans", "dry_peas", "flax", "corn_silage"),
    *("corn_grain", "forage_seed", "hay_grass", "hay_legume", "hay_mixed", "lentils", "mixed_grains", "mustard"),
    *("oats", "potatoes", "rye", "safflower", "soybeans", "spring_wheat", "sunflower", "triticale", "winter_wheat"),
)
SHARED_CONSTANTS = {
    **{"irrigated_emission_fraction": 0.017, "synthetic_volatilized_fraction": 0.1},
    **{"volatilized_emission_fraction": 0.01, "basic_modifier": 0.85, "higher_modifier": 0.75},
    **{"pass_diesel_l_ha": 5.23, "pass_margin": 1.1},
    **{"diesel_kg_co2_per_l": 2.73, "diesel_kg_ch4_per_l": 0.000133, "diesel_kg_n2o_per_l": 0.0004},
    **{"gasoline_kg_co2_per_l": 2.36, "gasoline_kg_ch4_per_l": 0.000068, "gasoline_kg_n2o_per_l": 0.0002},
}
CONSTANTS = {
    "nerp_2": {
        **{"gwp_n2o": 298, "gwp_ch4": 25, "irrigated_leaching_fraction": 0.3, "manure_volatilized_fraction": 0.2},
        **{"leached_emission_fraction": 0.025, "dynamic_1_discount": 0.95, "dynamic_2_discount": 0.9},
    },
    "nerp_draft": {
        **{"gwp_n2o": 310, "gwp_ch4": 21, "manure_volatilized_fraction": 0},
        **{"leached_emission_fraction": 0.0125, "from_basic_modifier": 0.9},
    },
}


def places(version):
    return {row["ecodistrict"]: row for row in reference_data.load(version, ECODISTRICT_FACTORS).to_dicts()}


def crops(version):
    return {row["crop"]: row for row in reference_data.load(version, CROP_FACTORS).to_dicts()}


@pytest.mark.parametrize("version", VERSIONS)
def test_ecodistricts_add_up_to_the_printed_tables(version):
    rows = places(version)
    count, numbers, sums, weighted = PLACE_SUMS[version]
    assert (len(rows), sum(rows)) == (count, numbers)
    assert [sum(row[name] for row in rows.values()) for name in PLACE_COLUMNS] == approx(sums, abs=1e-6)
    assert [sum(n * row[name] for n, row in rows.items()) for name in PLACE_COLUMNS] == approx(weighted, abs=1e-6)


@pytest.mark.parametrize(
    ("version", "ecodistrict", "printed"),
    [
        ("nerp_2", 244, (0.56, 16, 0.791)),
        ("nerp_2", 678, (0.73, 21, 1.143)),
        ("nerp_2", 812, (0.37, 10, 1.330)),
        ("nerp_2", 9787, (0.42, 11, 0.712)),
        ("nerp_draft", 244, (0.56, 16, 0.745)),
        ("nerp_draft", 678, (0.73, 21, 1.119)),
        ("nerp_draft", 9787, (0.42, 11, 0.444)),
    ],
)
def test_an_ecodistrict_is_as_printed(version, ecodistrict, printed):
    assert tuple(places(version)[ecodistrict][name] for name in PLACE_COLUMNS) == printed


@pytest.mark.parametrize("version", VERSIONS)
def test_leaching_follows_the_corrected_formula_and_never_the_printed_one(version):
    # The table rounds leaching to 1% and the ratio to 0.01.
    rounding_pct = 0.5 + 32.47 * 0.005
    for row in places(version).values():
        slope_pct, leaching_pct = 32.47 * row["precipitation_ratio"], row["ecodistrict_leaching_pct"]
        assert abs(slope_pct - 2.47 - leaching_pct) <= rounding_pct < abs(slope_pct - 0.247 - leaching_pct)


def test_the_drafts_emission_factors_follow_its_formula():
    rounding_pct = 2.2 * 0.005 + 0.0005
    for row in places("nerp_draft").values():
        assert row["ecodistrict_emission_pct"] == approx(2.2 * row["precipitation_ratio"] - 0.48, abs=rounding_pct)


def test_the_two_texts_agree_on_climate():
    adopted, draft = places("nerp_2"), places("nerp_draft")
    assert adopted.keys() - draft.keys() == {684}
    assert all(row[name] == adopted[number][name] for number, row in draft.items() for name in PLACE_COLUMNS[:2])


@pytest.mark.parametrize("version", VERSIONS)
def test_crops_add_up_to_the_printed_tables(version):
    rows = crops(version)
    # One printed row serves both wheats.
    assert rows.pop("durum_wheat") | {"crop": "spring_wheat"} == rows["spring_wheat"]
    if version == "nerp_2":
        assert rows["canola"]["below_n_fraction"] == 0.01
        assert "misprint" in rows["canola"]["source"]
        rows["canola"]["below_n_fraction"] = 0.1
    printed = [rows.pop(crop) for crop in PRINTED_ORDER if crop in rows]
    assert not rows
    sums, weighted = CROP_SUMS[version]
    assert [sum(row[name] for row in printed) for name in CROP_COLUMNS] == approx(sums, abs=1e-9)
    by_row = [sum(n * row[name] for n, row in enumerate(printed, 1)) for name in CROP_COLUMNS]
    assert by_row == approx(weighted, abs=1e-9)


@pytest.mark.parametrize("version", VERSIONS)
def test_a_crops_dry_matter_is_all_allocated(version):
    for crop, row in crops(version).items():
        whole = 1.01 if crop in ("canola", "flax", "mustard", "potatoes") else 1  # as rounded in print
        assert row["yield_ratio"] + row["above_ratio"] + row["below_ratio"] == approx(whole)


@pytest.mark.parametrize("version", VERSIONS)
def test_constants_are_as_printed(version):
    assert {name: factor.value for name, factor in constants(version).items()} == SHARED_CONSTANTS | CONSTANTS[version]
