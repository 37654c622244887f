"""Each case is a synthetic field of 1 ha on its own farm, by default in Iowa, that starts in 2020."""

from math import exp
from random import Random

import pytest

import pipeline
from pipeline.demo import demo_tables
from tests.fleets import Fleet, codes, one

COUNTIES = {"IA": "19001", "IL": "17001", "IN": "18001", "MI": "26001", "MN": "27001", "OH": "39001", "WI": "55001"}
CORN, SOY = "corn_grain", "soybeans"
# Table 1: the low rate in kg N/ha, and the t CO2e/ha under Tiers 1 and 2.
TABLE_1 = {
    ("IA", CORN): (184, 0.13, 0.78),
    ("IL", CORN): (185, 0.15, 0.93),
    ("MN", CORN): (152, 0.09, 0.44),
    ("OH", CORN): (206, 0.14, 1.00),
    ("WI", CORN): (145, 0.10, 0.44),
    ("IA", SOY): (128, 0.13, 0.49),
    ("IL", SOY): (174, 0.15, 0.83),
    ("IN", SOY): (180, 0.13, 0.73),
    ("MI", SOY): (135, 0.12, 0.50),
    ("MN", SOY): (110, 0.11, 0.37),
    ("OH", SOY): (180, 0.15, 0.87),
    ("WI", SOY): (113, 0.11, 0.38),
}
# In a list of seasons, a number is corn at that rate, a word is a crop with no rows, and None is no season.
FIVE_AT_200 = [200] * 5
# By farm: a year, the kg N that its purchases show, and whether they hold 2020's claim.
PURCHASES = {
    "unreconciled": (2020, 159, True),
    "project above": (2020, 100, False),
    "baseline above": (2015, 190, True),
    "baseline below": (2015, 300, False),
    "cap above": (2018, 100, True),
    "six years ago": (2014, 100, False),
}
PAIRS = [(random.randint(0, 400), random.randint(0, 400)) for random in [Random(2)] for _ in range(40)]


def add(fleet, field_id, before, after, *, county="19001", baseline=None):
    fleet.add("fields", field_id=field_id, farm_id=field_id, area=1, area_unit="ha", county_fips=county)
    terms = {"protocol": "millar-2010", "project_id": "corn", "start_year": 2020, "baseline": baseline}
    fleet.add("enrollments", field_id=field_id, **terms)
    for year, season in enumerate([*before, *after], 2020 - len(before)):
        if season is not None:
            fleet.add("seasons", field_id=field_id, year=year, crop=season if isinstance(season, str) else CORN)
        if isinstance(season, int):
            apply(fleet, field_id, year, season)


def apply(fleet, field_id, year, rate, product="urea", **cells):
    fleet.add("applications", field_id=field_id, year=year, product=product, rate=rate, rate_unit="kg N/ha", **cells)


def table_1_fleet():
    fleet = Fleet()
    for (state, previous), (low, *_) in TABLE_1.items():
        add(fleet, f"{state} {previous}", [previous], [low], county=COUNTIES[state], baseline="mrtn")
    return fleet


def tier_2_t(baseline, project):
    return 0.012 * (baseline * exp(0.00475 * baseline) - project * exp(0.00475 * project)) * 44 / 28 * 0.298


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    fleet = table_1_fleet()
    add(fleet, "example", [160, SOY, 160, SOY, 160], [135], county=COUNTIES["MI"])
    add(fleet, "yield goal", [213] * 5, [135])
    add(fleet, "mean", [900, 150, SOY, 180, SOY, 240], [150])
    add(fleet, "no rows before", [200, 200, 200, 200, CORN], [150])
    add(fleet, "gap", [200, 200, 200, None, 200, 200], [150])
    add(fleet, "never corn", [SOY] * 5, [150])
    add(fleet, "no rows", FIVE_AT_200, [CORN])
    add(fleet, "soybeans", FIVE_AT_200, [SOY])
    add(fleet, "silage", FIVE_AT_200, ["corn_silage"])
    add(fleet, "nebraska", FIVE_AT_200, [150], county="31001")
    add(fleet, "no county", FIVE_AT_200, [150], county=None)
    add(fleet, "long", FIVE_AT_200, [150] * 11)
    add(fleet, "capped", [140, CORN, 150, SOY], [120], baseline="mrtn")
    add(fleet, "not capped", [250, SOY], [120, 190], baseline="mrtn")
    add(fleet, "five years, mrtn", FIVE_AT_200, [120], baseline="mrtn")
    for name, year in (("book manure before", 2019), ("book manure after", 2020)):
        add(fleet, name, FIVE_AT_200, [150])
        fleet.add("applications", field_id=name, year=year, product="hog_manure", rate=1, rate_unit="t/ha")
    add(fleet, "after oats", ["oats"], [120], baseline="mrtn")
    add(fleet, "no last year", [200, None], [120], baseline="mrtn")
    add(fleet, "indiana corn", [CORN], [120], county=COUNTIES["IN"], baseline="mrtn")
    add(fleet, "organic", FIVE_AT_200, [100])
    for name in ("declined", "unreconciled", "excluded", "baseline above", "baseline below", "project above"):
        add(fleet, name, FIVE_AT_200, [150])
    add(fleet, "cap above", [140, SOY], [120], baseline="mrtn")
    add(fleet, "six years ago", [200] * 6, [150])
    apply(fleet, "organic", 2019, 50, "hog_manure")
    apply(fleet, "organic", 2020, 30, "hog_manure")
    apply(fleet, "organic", 2020, 20, "compost")
    apply(fleet, "organic", 2020, 10, cover_crop=True)
    fleet.change("seasons", {"field_id": "organic", "year": 2020}, area=0.5, area_unit="ha")
    fleet.change("seasons", {"field_id": "declined", "year": 2020}, claim=False)
    fleet.change("seasons", {"field_id": "excluded", "year": 2018}, exclude_from_baseline=True)
    for farm_id, (year, n_used, _) in PURCHASES.items():
        fleet.add("purchases", farm_id=farm_id, year=year, n_used=n_used, unit="kg N")
    for index, (baseline, project) in enumerate(PAIRS):
        add(fleet, f"pair {index}", [baseline] * 5, [project])
    return fleet.credit(tmp_path_factory.mktemp("millar"))


@pytest.fixture(scope="module")
def tier_1_run(tmp_path_factory):
    fleet = table_1_fleet()
    fleet.settings = "[millar-2010]\ntier = 1\n"
    return fleet.credit(tmp_path_factory.mktemp("tier-1"))


def claim(run, field_id, year=2020):
    return one(run, "credits", field_id=field_id, year=year)


def test_the_worked_example(run):
    """The paper prints 2,617 and 2,121, from rates that it then rounded to 160 and 135."""
    workings = one(run, "millar_2010_workings", field_id="example")
    assert (round(workings["baseline_kg_co2e_ha"]), round(workings["project_kg_co2e_ha"])) == (2611, 2129)
    assert round(claim(run, "example")["credited_t_co2e"], 1) == 0.5
    assert claim(run, "yield goal")["credited_t_co2e"] == pytest.approx(1.86, abs=0.03)


@pytest.mark.parametrize(("state", "previous"), TABLE_1)
def test_table_1(run, tier_1_run, state, previous):
    _, tier_1, tier_2 = TABLE_1[state, previous]
    assert claim(tier_1_run, f"{state} {previous}")["credited_t_co2e"] == pytest.approx(tier_1, abs=0.01)
    assert claim(run, f"{state} {previous}")["credited_t_co2e"] == pytest.approx(tier_2, abs=0.03)


@pytest.mark.parametrize(
    ("field_id", "year", "baseline", "project", "ha"),
    [
        ("mean", 2020, 190, 150, 1),
        ("no rows before", 2020, 160, 150, 1),
        ("organic", 2020, 210, 160, 0.5),
        ("excluded", 2020, 200, 150, 1),
        ("long", 2029, 200, 150, 1),
        ("capped", 2020, 145, 120, 1),
        ("not capped", 2020, 155, 120, 1),
        ("not capped", 2021, 212, 190, 1),
    ],
)
def test_rates(run, field_id, year, baseline, project, ha):
    row = claim(run, field_id, year)
    assert (row["status"], row["basis"]) == ("credited", "estimate")
    assert row["credited_t_co2e"] == pytest.approx(tier_2_t(baseline, project) * ha)


def test_any_two_rates_give_eq_1_and_a_rise_is_negative(run):
    earned = dict(run.table("credits").select("field_id", "reduction_t_co2e").rows())
    got = [earned[f"pair {index}"] for index in range(len(PAIRS))]
    assert got == pytest.approx([tier_2_t(*pair) for pair in PAIRS])
    assert min(got) < 0 < max(got)


@pytest.mark.parametrize(
    ("field_id", "year", "status", "reasons"),
    [
        ("gap", 2020, "ineligible", ["baseline_incomplete"]),
        ("never corn", 2020, "ineligible", ["baseline_incomplete"]),
        ("after oats", 2020, "ineligible", ["baseline_incomplete"]),
        ("no last year", 2020, "ineligible", ["baseline_incomplete"]),
        ("indiana corn", 2020, "ineligible", ["baseline_incomplete"]),
        ("soybeans", 2020, "ineligible", ["ineligible_crop"]),
        ("silage", 2020, "ineligible", ["ineligible_crop", "no_applications"]),
        ("nebraska", 2020, "ineligible", ["outside_region"]),
        ("no county", 2020, "ineligible", ["outside_region"]),
        ("long", 2030, "ineligible", ["crediting_period_over"]),
        ("no rows", 2020, "held", ["no_applications"]),
        ("declined", 2020, "not_claimed", []),
    ],
)
def test_claims_with_no_tonnes(run, field_id, year, status, reasons):
    row = claim(run, field_id, year)
    assert (row["status"], row["reasons"], row["reduction_t_co2e"]) == (status, reasons, None)


def test_unreconciled_purchases_hold_the_tonnes(run):
    row = claim(run, "unreconciled")
    assert (row["status"], row["reasons"], row["credited_t_co2e"]) == ("held", ["purchases_unreconciled"], 0)
    assert row["reduction_t_co2e"] == pytest.approx(tier_2_t(200, 150))


@pytest.mark.parametrize("farm_id", PURCHASES)
def test_purchases_hold_only_the_claims_that_gain_and_name_the_year(run, farm_id):
    year, _, holds = PURCHASES[farm_id]
    assert claim(run, farm_id)["reasons"] == ["purchases_unreconciled"] * holds
    needed = run.scan("to_do").filter(farm_id=farm_id, kind="blank").collect()["needed"]
    assert [f"{farm_id}, {year}" in text for text in needed] == [True] * holds


@pytest.mark.parametrize(
    ("field_id", "expected"),
    [
        ("no rows before", {"no_applications_in_baseline"}),
        ("capped", {"baseline_year_skipped", "baseline_season_missing"}),
        ("IA soybeans", {"fallback_baseline"}),
        ("excluded", {"exclusion_not_applied"}),
        ("example", set()),
        ("not capped", {"baseline_season_missing"}),
        ("five years, mrtn", set()),
        ("book manure before", {"default_manure_n"}),
        ("book manure after", {"default_manure_n"}),
        ("organic", set()),
    ],
)
def test_warnings(run, field_id, expected):
    assert codes(run, field_id=field_id) == expected


def test_own_ranges_replace_only_their_rows_of_table_1(tmp_path):
    fleet = table_1_fleet()
    add(fleet, "IN corn", [CORN], [120], county=COUNTIES["IN"], baseline="mrtn")
    fleet.add("mrtn_rates", state="IA", previous_crop=SOY, high_rate=150, rate_unit="lb N/ac")
    fleet.add("mrtn_rates", state="IN", previous_crop=CORN, high_rate=230, rate_unit="kg N/ha")
    rates = dict(fleet.credit(tmp_path).table("millar_2010_workings").select("field_id", "baseline_n_kg_ha").rows())
    assert [rates[name] for name in ("IA soybeans", "IN corn", "IA corn_grain")] == pytest.approx([168.12767, 230, 212])


def test_there_is_no_third_tier(tmp_path):
    fleet = table_1_fleet()
    fleet.settings = "[millar-2010]\ntier = 3\n"
    with pytest.raises(pipeline.NitroledgerError, match="tier is 3"):
        fleet.credit(tmp_path)


def test_the_demo_is_sound_and_never_issuable(tmp_path):
    run = pipeline.credit(demo_tables({"millar-2010": 60}), tmp_path / "run")
    totals = run.table("projects").sum().to_dicts()[0]
    assert totals["credited_claims"] > totals["claims"] / 2
    assert totals["issuable_t"] == 0 < totals["estimated_t"]
    assert run.table("findings").is_empty()
