import random
from itertools import cycle

import polars as pl
import pytest

from pipeline.normalize import products
from pipeline.normalize.products import identify
from tests.fleets import Fleet, codes

# As typed: the product, and its N content.
NAMES = {
    **dict.fromkeys(["Urea", "46-0-0", "Urea (46-0-0)", "46 – 0 – 0 urea", "urea 46%"], ("urea", 46)),
    **dict.fromkeys(["UAN 28%", "28% UAN", "UAN-28", "UAN 28-0-0", "28-0-0"], ("uan_28", 28)),
    **dict.fromkeys(["NH3", "Anhydrous (NH3)", "82-0-0"], ("anhydrous_ammonia", 82)),
    **dict.fromkeys(["AMS", "Ammonium Sulphate", "21-0-0-24S"], ("ammonium_sulfate", 21)),
    "MAP 12-52-0": ("map", 12),
    "AMS 20,5-0-0-24": ("ammonium_sulfate", 20.5),
    **dict.fromkeys(["UAN 30%", "UAN 30", "30-0-0"], ("uan_30", 30)),
    "UAN 29%": ("uan", 29),
    **dict.fromkeys(["CAN", "CAN 27-0-0", "Calcium Ammonium Nitrate 27%"], ("calcium_ammonium_nitrate", 27)),
    **dict.fromkeys(["MESZ", "MicroEssentials® SZ", "MESZ 12-40-0-10S-1Zn"], ("mesz", 12)),
    **dict.fromkeys(["S15", "MicroEssentials S15 (13-33-0-15S)", "13-33-0-15"], ("s15", 13)),
    "Turkey litter": ("poultry_manure", 1.345),
    "Urea 45-46% Nitrogen": ("urea", 45.5),
    "Anhydrous Ammonia 82% Nitrogen": ("anhydrous_ammonia", 82),
    "Ammonium sulfate 21% N 24% S": ("ammonium_sulfate", 21),
    "Diammonium phosphate DAP (18-46-0)": ("dap", 18),
    **dict.fromkeys(["Potassium chloride/muriate of potash 60% potassium", "Potash 60%"], ("potash", 0)),
    "K-Mag": ("potassium_magnesium_sulfate", 0),
    "Custom N-P2O5-K2O Blend": ("blend", None),
    "Liberty (no N)": ("n_free_spray", 0),
    **dict.fromkeys(
        ["Urea 30-46%", "Urea/potash", "urea potash", "Potash 10% N", "CAN 17", "Urea 10% S"], (None, None)
    ),
    "ESN 44-0-0": ("esn", 44),
    "Swine manure": ("hog_manure", 0.565),
    **dict.fromkeys(["Urea 46-0-0 bulk", "46:0:0", "46/0/0", "46 0 0", "Bulk urea"], ("urea", 46)),
    **dict.fromkeys(["Liquid urea", "Ammonia solution", "Dry hog manure", "10:10:10"], (None, None)),
    # Pounds of each nutrient per acre: no blend is 60% N.
    "60-20-0-10": (None, None),
    "Gypsum": ("gypsum", 0),
    "Coated blend 46-0-0": (None, 46),
    **dict.fromkeys(["Urea 11-52-0", "UAN 32 28-0-0", "uera", "urea/ESN", "urea (ESN)", "60-60-60"], (None, None)),
    **dict.fromkeys(["46-0-0 + 11-52-0", "50% urea", "2007-07-21", "urea?"], (None, None)),
}


def test_names_and_grades():
    found = identify(pl.Series(list(NAMES), dtype=pl.Categorical))
    assert {row[0]: row[1:] for row in found.select("product", "product_name", "usual_n_pct").rows()} == NAMES
    assert found.filter(product="uera")["suggestion"].item() == " Did you mean urea?"


def test_an_inhibitor_in_the_name():
    names = {
        "NH3 82-0-0 + N-Serve": ("anhydrous_ammonia", "nitrification_inhibitor", "synthetic"),
        "Agrotain treated urea": ("urea", "urease_inhibitor", "synthetic"),
        "UAN 28 w/ NBPT and DCD": ("uan_28", "nitrification_inhibitor", "synthetic"),
        "Super U 46-0-0": ("superu", "nitrification_inhibitor", "synthetic"),
        "20.5-0-0-24": (None, "none", "synthetic"),
        **dict.fromkeys(
            [
                *("N-Serve", "N-SERVE® 24", "Instinct II", "Instinct™ NXTGEN", "Centuro", "Nitrification inhibitor"),
                *("Instinct nitrogen stabilizer", "N-Serve 24 (nitrapyrin)", "Agrotain Plus", "Instinct 2x2.5 (no N)"),
            ],
            ("nitrification_inhibitor", "nitrification_inhibitor", "synthetic"),
        ),
        **dict.fromkeys(
            ["Agrotain", "AGROTAIN Advanced 1.0", "urease_inhibitor", "Anvol (no N)"],
            ("urease_inhibitor", "urease_inhibitor", "synthetic"),
        ),
        **dict.fromkeys(["Nitrogen stabilizer", "Acme stabilizer (no N)"], ("inhibitor", "none", "synthetic")),
        # Any of these may be a treated fertilizer, whose N must not be lost.
        **dict.fromkeys(
            ["Agrotain 46", "28 + Instinct", "Agrotain treated", "Inhibitor 32%", "Agrotain inhibitor 32%", "Centuro?"],
            (None, "none", None),
        ),
        # With no source, each is an unknown product.
        **dict.fromkeys(["46-0-0 no Agrotain", "ESN + N-Serve"], (None, "none", None)),
    }
    found = identify(pl.Series(list(names), dtype=pl.Categorical))
    assert {row[0]: row[1:] for row in found["product", "product_name", "usual_eef", "usual_source"].rows()} == names


PIECES = (
    *("UAN", "urea", "hog manure", "compost", "blend", "potash", "none", "N-Serve", "inhibitor", "ESN", "(no N)"),
    *("0", "0.0001", "28", "46", "99,9", "100", "101", "208", "399.9", "1e9", "9" * 190, "٢٠٨", "²", "½", "inf", "nan"),
    *("%", "% N", "% S", "-", "-0-0", "-0-0-", "-399-399", " to ", "+", "/", ":", "(", ")", "?", ".", "™", "İ", "\n"),
)


def random_names(count):
    chance = random.Random(19)
    names = {chance.choice(["", " "]).join(chance.choices(PIECES, k=chance.randint(1, 5))) for _ in range(count)}
    strengths = (f"{name} {n}{form}" for name in PIECES[:11] for n in PIECES[11:24] for form in ("%", "-0-0"))
    return sorted({*names, *strengths, "(no N)" * 3000})


def test_no_name_gives_an_impossible_product():
    names = random_names(20_000)
    found = identify(pl.Series(names, dtype=pl.Categorical))
    assert len(found) == len(names)
    assert found.filter(~pl.col.usual_n_pct.is_between(0, 100))["product"].to_list() == []
    assert found.select(pl.col(products.AS_POUNDS).is_finite().all()).row(0) == (True, True)


def test_no_name_stops_a_run(tmp_path):
    fleet, key = Fleet(), {"field_id": "A", "year": 2021}
    fleet.add("enrollments", field_id="A", protocol="millar-2010", project_id="P", start_year=2021)
    fleet.add("fields", field_id="A", farm_id="F", area=60, area_unit="ac", county_fips="17019")
    fleet.add("seasons", **key, crop="corn_grain")
    for name, unit in zip(["UAN 208%", *random_names(1500)], cycle(["gal/ac", "lb/ac", "lb N/ac"])):
        fleet.add("applications", **key, product=name, rate=10, rate_unit=unit)
    assert codes(fleet.credit(tmp_path), table_name="applications", row=2, severity="error") == {"unknown_product"}


# A field's changes to a sound season and application, and the warning that they draw.
SLIPS = {
    "sound": ({}, {}, None),
    "map as N": ({}, {"product": "map"}, "product_as_n"),
    "urea as N": ({}, {"rate": 300}, "product_as_n"),
    "N as urea": ({"recommended_n": 100, "recommended_n_unit": "lb N/ac"}, {"rate_unit": "lb/ac"}, "n_as_product"),
    "tons as lb": ({}, {"product": "beef_manure", "rate": 10, "rate_unit": "lb/ac"}, "n_as_product"),
    "fraction": ({}, {"rate_unit": "lb/ac", "n_pct": 0.46}, "odd_n_pct"),
    "density": ({}, {"density": 1.28, "density_unit": "lb/gal"}, "odd_density"),
    "bushels as lb": ({"yield_unit": "lb/ac"}, {}, "odd_yield"),
    "failed": ({"yield_unit": "lb/ac", "crop_failure": True}, {}, None),
    "bushels as t": ({"yield_unit": "t/ha"}, {}, "odd_yield"),
    "no per acre": ({}, {"rate": 200, "rate_unit": "lb"}, "odd_unit"),
    "whole field": ({}, {"rate": 12, "rate_unit": "t"}, None),
    "US tonnes": ({}, {"product": "beef_manure", "rate": 10, "rate_unit": "t/ac"}, "odd_unit"),
    "Alberta tonnes": ({}, {"product": "beef_manure", "rate": 10, "rate_unit": "t/ac"}, None),
    "US yield": ({"yield": 1, "yield_unit": "t/ac"}, {}, "odd_unit"),
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    fleet = Fleet()
    fleet.add("enrollments", field_id="sound", protocol="nerp-2", project_id="P", start_year=2030)
    for name, (season, application, _) in SLIPS.items():
        key = {"field_id": name, "year": 2021}
        place = {"county_fips": "17019"} if name.startswith("US") else {"ecodistrict": 727}
        fleet.add("fields", field_id=name, farm_id=name, area=60, area_unit="ha", **place)
        fleet.add("seasons", **key | {"crop": "canola", "yield": 45, "yield_unit": "bu/ac"} | season)
        fleet.add("applications", **key | {"product": "urea", "rate": 100, "rate_unit": "lb N/ac"} | application)
    return fleet.credit(tmp_path_factory.mktemp("slips"))


@pytest.mark.parametrize("name", SLIPS)
def test_likely_slips_are_questioned(run, name):
    # Each of these leaves the canola under 1 kg N/ha.
    starved = "n_below_range" if name in ("tons as lb", "fraction", "no per acre") else None
    assert codes(run, field_id=name) == {SLIPS[name][2], starved} - {None}
