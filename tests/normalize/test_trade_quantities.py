"""Quantities as growers, labs and retailers write them. Each expected figure is worked by hand."""

import pytest
from pytest import approx

from tests.fleets import Fleet, one

LB_AC = 0.45359237 / 0.40468564224
US, CANADA = {"county_fips": "19169"}, {"ecodistrict": 727}


def row(product, rate, unit=None, **cells):
    return {"product": product, "rate": rate, "rate_unit": unit, **cells}


def stated(pounds):
    return {"stated_n": pounds, "stated_n_unit": "lb/ac"}


# An application on 80 acres in Iowa, and its lb N/ac or its error.
CASES = {
    "test per ton": (row("Chicken litter", 2, "ton/ac", n_test=50, n_test_unit="lbs N per ton"), 100),
    "test per 1000 gal": (row("manure", 4000, "gal/ac", n_test=45, n_test_unit="lb/1,000 gallons"), 180),
    "thousands": (row("Liquid hog", 4, "1,000 gal/acre", n_test="45 lb/1000 gal"), 180),
    "thousands in the cell": (row("manure", "4 x 1000 gal/ac", n_test="45 lb/1000 gal"), 180),
    "cubic metres": (row("manure", 40, "m³/ha", n_test=3, n_test_unit="kg/m3"), 120 / LB_AC),
    "tanker's total": (row("manure", 320, "kgal", n_test="45 lb/1000 gal"), 180),
    "default by volume": (row("dairy_manure", 5, "1000 gal/ac"), 5000 * 8.4 * 6.1 / 2000),
    "per ton by volume": (row("dairy_manure", 5000, "gal/ac", n_test="8 lb/ton"), 21 * 8),
    "per gallon by weight": (row("hog_manure", 21, "ton/ac", n_test="40 lb/1000 gal"), 5 * 40),
    "test under n_pct": (row("manure", 10, "ton/ac", n_pct="12 lb/ton"), 120),
    "test in mg": (row("manure", 50, "m3/ha", n_test="2500 mg/L"), 125 / LB_AC),
    "test and n_pct": (row("manure", 10, "ton/ac", n_test="12 lb/ton", n_pct=0.6), 120),
    "test against n_pct": (row("manure", 10, "ton/ac", n_test="12 lb/ton", n_pct=1.2), "n_disagrees"),
    "test with no unit": (row("beef_manure", 10, "ton/ac", n_test=12), "no_unit"),
    "test of no density": (row("manure", 4000, "gal/ac", n_test="8 lb/ton"), "no_density"),
    "Canada's test": (row("manure", 4000, "imp gal/ac", n_test="30 lb/1000 imp gal"), 120),
    "Canada's bare test": (row("manure", 4000, "imp gal/ac", n_test="30 lb/1000 gal"), "which_gallon"),
    "Canada's thousands": (row("hog_manure", 4, "1000 gal/ac"), "which_gallon"),
    "N agrees": (row("urea", 200, "lb/ac", **stated(90)), 92),
    "N disagrees": (row("urea", 200, "lb/ac", **stated(60)), "n_disagrees"),
    "N on potash": (row("potash", 200, "lb/ac", **stated(60)), "n_disagrees"),
    "N for a blend": (row("Custom blend", 200, "lb/ac", **stated(61)), 61),
    "N for a manure": (row("beef_manure", 10, "ton/ac", **stated(130)), 130),
    "N alone on a zone": (row("urea", None, treated_area=20, **stated(100)), 25),
    "N that is a content": (row("Custom blend", 200, "lb/ac", stated_n="30%"), 60),
    "N with no unit": (row("urea", 200, "lb/ac", stated_n=92), "no_unit"),
    "pounds": (row("80-30-0-10", 230, "lb/ac"), 80),
    "pounds alone": (row("120-30-10-15", None), 120),
    "pounds on a zone": (row("80-30-0-10", None, treated_area=40), 40),
    "pounds and N": (row("Blend 80-30-0-10", 230, "lb/ac", **stated(80)), 80),
    "pounds against N": (row("80-30-0-10", 230, "lb/ac", **stated(50)), "n_disagrees"),
    "pounds against a rate of N": (row("80-30-0-10", 50, "lb N/ac"), "n_disagrees"),
    "pounds that weigh too little": (row("80-30-0-10", 100, "lb/ac"), "no_n_pct"),
    "pounds or kilograms": (row("80-30-0-10", 230, "kg/ha"), "no_n_pct"),
    "pounds by the N": (row("30-20-0-20", 140, "lb/ac", **stated(30)), 30),
    "grade by the N": (row("30-20-0-20", 140, "lb/ac", **stated(42)), 42),
    "neither by the N": (row("30-20-0-20", 300, "lb/ac", **stated(30)), "n_disagrees"),
    "too rich for a grade": (row("45-25-0-10", 150, "lb/ac"), 45),
    "grade": (row("19-19-19", 100, "lb/ac"), 19),
    "overlap": (row("urea", 100, "lb N/ac", treated_area=83.2), 104),
    "another field's acres": (row("urea", 100, "lb N/ac", treated_area=90), "zone_too_large"),
    "zone in hectares": (row("urea", 100, "lb N/ac", treated_area="16.1874256896 ha"), 50),
    "no product": (row(None, 150, "lb N/ac", source="synthetic"), 150),
    "no product or source": (row(None, 150, "lb N/ac"), "blank"),
    "no product or content": (row(None, 150, "lb/ac", source="synthetic"), "no_n_pct"),
    "a pass of nothing": (row(None, 0, "lb N/ac"), 0),
    "UAN 30": (row("UAN 30%", 2, "gal / acre"), 6.54),
    "spray": (row("Liberty", 32, "fl oz/ac"), 0),
    "spray in one cell": (row("liberty", "1.5 pt/ac"), 0),
    "water": (row("Water", 12, "gal/ac"), 0),
    "water with N": (row("Water", 12, "lb N/ac", source="synthetic"), 12),
    "potash by the bag": (row("potash", 2, "bags"), 0),
    "declared nothing": (row("Skipped", None), 0),
    "undeclared spray": (row("Buctril", 1, "L/ha"), "unknown_product"),
    "declared fertilizer": (row("AMS", 2, "lb/ac"), "rate_of_nothing"),
    "spray of N": (row("Liberty", 30, "lb N/ac"), "rate_of_nothing"),
}
# Changes to 200 bu/ac of corn, then its lb/ac as harvested and its moisture.
YIELDS = {
    "as harvested": ({"moisture_pct": 20}, 11200, 20),
    "standard": ({"standard_moisture_pct": 15.5}, 11200, 15.5),
    "standard and wet": ({"standard_moisture_pct": 15.5, "moisture_pct": 20}, 11200 * 0.845 / 0.8, 20),
    "in the cell": ({"yield": "200 bu/ac @ 15.5%", "yield_unit": None, "moisture_pct": 20}, 11830, 20),
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    fleet = Fleet()
    fleet.settings = '[words.product]\n"Liberty" = "none"\n"Skipped" = "none"\n"AMS" = "none"\n'
    for name in CASES | YIELDS:
        key = {"field_id": name, "year": 2021}
        place = CANADA if name.startswith("Canada") else US
        fleet.add("fields", field_id=name, farm_id=name, area=80, area_unit="ac", **place)
        fleet.add("enrollments", field_id=name, protocol="millar-2010", project_id="P", start_year=2021)
        season = {"crop": "corn", "yield": 200, "yield_unit": "bu/ac"} | YIELDS.get(name, [{}])[0]
        fleet.add("seasons", **key | season)
        if name in CASES:
            fleet.add("applications", **key | CASES[name][0])
    return fleet.credit(tmp_path_factory.mktemp("trade"))


@pytest.mark.parametrize("name", CASES)
def test_nitrogen(run, name):
    expected = CASES[name][1]
    errors = run.table("findings").filter(field_id=name, severity="error")["code"].to_list()
    if isinstance(expected, str):
        assert errors == [expected]
        assert one(run, "credits", field_id=name)["status"] == "invalid"
    else:
        assert errors == []
        season = one(run, "seasons", field_id=name)
        assert season["synthetic_n_kg_ha"] + season["manure_n_kg_ha"] == approx(expected * LB_AC)


def test_sprays_alone_do_not_show_that_no_fertilizer_was_applied(run):
    names = ("spray", "spray in one cell", "water", "declared nothing", "a pass of nothing")
    assert [one(run, "seasons", field_id=name)["application_rows"] for name in names] == [0, 0, 0, 1, 1]
    assert one(run, "applications", field_id="spray")["product"] == "Liberty (no N)"


def test_only_a_default_content_is_called_usual(run):
    names = ("default by volume", "test per ton", "N for a manure")
    assert [one(run, "applications", field_id=name)["n_is_usual"] for name in names] == [True, False, False]


@pytest.mark.parametrize("name", YIELDS)
def test_a_yield_at_standard_moisture_keeps_its_dry_mass(run, name):
    season = one(run, "seasons", field_id=name)
    assert (season["yield_kg_ha"] / LB_AC, season["moisture_pct"]) == approx(YIELDS[name][1:])
