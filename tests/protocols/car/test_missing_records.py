"""Records that are left out or that purchases contradict: which claims they hold, and what `to_do` asks for."""

import pytest

from tests.protocols.car.farms import add_field, new_fleet, season, soybeans, verdict

UNCLAIMED = season(200, claim=False)
GAP, GRACE, PURCHASES = "reporting_gap", "grace_period", "purchases_unreconciled"
# By field: how it differs, its farm's purchases in lb N by year, and the reasons that hold each year from 2020.
# A field is 100 ac, so 200 lb/ac is 20,000 lb.
CASES = {
    "old gap": ({"after": [160, None, 160, 160]}, {}, {2020: "", 2022: GAP, 2023: GAP}),
    "first year": ({"after": [None, 160, 160]}, {}, {2021: GAP, 2022: GAP}),
    "old rows": ({"after": [season(None, claim=False), 160, 160]}, {}, {2022: GAP}),
    "old yield": ({"after": [season(160, None), 160]}, {}, {2020: "yield_missing", 2021: GAP}),
    "unclaimed yield": ({"after": [season(160, None, claim=False), 160]}, {}, {2021: ""}),
    "soybean yield": ({"after": [soybeans() | {"bu": None}, 160]}, {}, {2021: ""}),
    "released on a gap": ({"after": [185, None, 160]}, {}, {2020: GRACE, 2022: GAP}),
    "third try held": ({"after": [185, 180, 160]}, {2022: 17_000}, {2020: GRACE, 2021: GRACE, 2022: PURCHASES}),
    "second try held": ({"after": [185, 160, 178]}, {2021: 17_000}, {2020: GRACE}),
    "third try releases": ({"after": [185, 160, 160]}, {2021: 17_000}, {2020: "", 2021: PURCHASES, 2022: ""}),
    "no grid factor": ({"after": [185, 160]}, {}, {2020: GRACE, 2021: "grid_factor_missing"}),
    "no pass time": ({}, {}, {2020: "pass_time_missing"}),
    "no county yield": ({"field": {"county_fips": "19003"}}, {}, {2020: "county_yield_missing"}),
    "no state yields": ({"field": {"county_fips": "17019"}}, {}, {2020: "county_yield_missing"}),
    "baseline above": ({"after": [160, 160]}, {2018: 19_000}, {2020: PURCHASES, 2021: PURCHASES}),
    "baseline just within": ({"before": [200, 210, 200]}, {2018: 20_000}, {2020: ""}),
    "baseline below": ({}, {2018: 30_000}, {2020: ""}),
    "before the look-back": ({"before": [200] * 4}, {2016: 10_000}, {2020: ""}),
    "county baseline": ({"before": [200, 200]}, {2018: 10_000}, {2020: ""}),
    "another crop's year": ({"before": [200, 200, 200, soybeans(20)]}, {2019: 1_000}, {2020: ""}),
    "project above": ({"after": [160, 160]}, {2020: 10_000}, {2020: "", 2021: ""}),
    "carried below": ({"after": [UNCLAIMED, 160, 160]}, {2020: 30_000}, {2021: PURCHASES, 2022: ""}),
    "failed year below": ({"after": [200, 160]}, {2020: 30_000}, {2021: PURCHASES}),
    "could be carried": ({"after": [160, 160, 160]}, {2020: 20_100}, {2020: PURCHASES, 2021: PURCHASES, 2022: ""}),
    "too little to carry": ({"after": [160, 160]}, {2020: 20_000}, {2020: PURCHASES, 2021: ""}),
    "carried above": ({"after": [UNCLAIMED, 160]}, {2020: 10_000}, {2021: ""}),
    "usual rate above": (
        {"before": [200, 200, 200, soybeans(20)], "after": [soybeans(20), 160]},
        {2019: 1_000},
        {2021: PURCHASES},
    ),
}
# By field and year: the table, column and words of each thing to do.
TO_DO = {
    ("old gap", 2023): [("seasons", None, "the season on old gap, 2021")],
    ("old rows", 2022): [
        ("applications", None, "the applications, or a row with the product “none”, on old rows, 2020")
    ],
    ("old yield", 2020): [("seasons", "yield", "the yield on old yield, 2020")],
    ("old yield", 2021): [("seasons", "yield", "the yield on old yield, 2020")],
    ("no grid factor", 2021): [("energy", "kg_co2e_per_kwh", "electricity on no grid factor, 2021")],
    ("no pass time", 2020): [("operations", "hours", "machine pass on no pass time, 2020")],
    ("no county yield", 2020): [("county_yields", None, "corn grain for county 19003, 2020")],
    ("baseline above", 2021): [("purchases", "n_used", "baseline above, 2018: 8618 kg N was used")],
    ("carried below", 2021): [("purchases", "n_used", "carried below, 2020")],
    ("usual rate above", 2021): [("purchases", "n_used", "usual rate above, 2019")],
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    fleet = new_fleet()
    for field_id, (changes, purchases, _) in CASES.items():
        add_field(fleet, field_id, **changes)
        for year, n_used in purchases.items():
            fleet.add("purchases", farm_id=field_id, year=year, n_used=n_used, unit="lb N")
    for county in ("19003", "17019"):
        fleet.rows["county_benchmarks"].append(fleet.rows["county_benchmarks"][0] | {"county_fips": county})
    fleet.add("energy", field_id="no grid factor", year=2021, source="electricity", increase=5, unit="kWh")
    for hours in (2, None):
        pass_ = {"scenario": "project", "fuel": "diesel", "horsepower": 90, "hours": hours}
        fleet.add("operations", field_id="no pass time", year=2020, **pass_)
    return fleet.credit(tmp_path_factory.mktemp("car"))


@pytest.mark.parametrize("field_id", CASES)
def test_what_holds_each_year(run, field_id):
    expected = {year: ("held" if reason else "credited", reason) for year, reason in CASES[field_id][2].items()}
    assert {year: verdict(run, field_id, year)[:2] for year in expected} == expected


@pytest.mark.parametrize(("field_id", "year"), TO_DO)
def test_the_to_do_list_names_the_cell(run, field_id, year):
    rows = run.scan("to_do").filter(field_id=field_id, year=year).collect().to_dicts()
    assert [(row["table_name"], row["column"]) for row in rows] == [want[:2] for want in TO_DO[field_id, year]]
    assert all(want[2] in row["needed"] for row, want in zip(rows, TO_DO[field_id, year], strict=True))
    assert all((row["row"] is None) == (row["column"] is None) for row in rows)


def test_the_pass_that_is_named_is_the_one_without_hours(run):
    assert run.scan("to_do").filter(field_id="no pass time", kind="blank").collect()["row"].to_list() == [3]


def test_a_county_that_usda_left_out_is_told_from_a_year_that_is_not_downloaded(run):
    rows = run.table("to_do").filter(reason="county_yield_missing")
    asked = {row["field_id"]: "ask the Reserve" in row["needed"] for row in rows.to_dicts()}
    assert asked == {"no county yield": True, "no state yields": False}
