"""Each of the protocol's equations, against figures worked by hand."""

import re

import pytest
from pytest import approx

from pipeline.protocols import PROTOCOLS
from tests.fleets import one
from tests.protocols.car.farms import (
    TEXAS,
    add_field,
    add_weather,
    applied,
    new_fleet,
    season,
    soybeans,
    verdict,
    workings,
)

# 46 + 20 gal × 11.06 lb × 32% = 116.784 lb of synthetic N.
SYNTHETIC = (applied("urea", 100, "lb/ac"), applied("uan_32", 20, "gal/ac"))
# 2 tons × 8.5 + 1,000 gal × 8.4 lb × 11.3 lb/ton = 64.46 lb of organic N.
ORGANIC = (applied("beef_manure", 2, "ton/ac"), applied("hog_manure", 1000, "gal/ac"))
COVER = (applied("urea", 10, cover_crop=True), applied("compost", 4, cover_crop=True))
MANURED = [season(140, more=[applied("manure", 30)])]


def advised(n, lb_ac):
    return season(n, recommended_n=lb_ac, recommended_n_unit="lb N/ac")


def add_pass(fleet, field_id, scenario, fuel, horsepower, **cells):
    fleet.add("operations", field_id=field_id, year=2020, scenario=scenario, fuel=fuel, horsepower=horsepower, **cells)


def add_energy(fleet, field_id, source, increase, unit="US gal", **cells):
    fleet.add("energy", field_id=field_id, year=2020, source=source, increase=increase, unit=unit, **cells)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    fleet = new_fleet()
    add_field(fleet, "plain", project_id="two")
    add_field(fleet, "plain twin", [170], project_id="two")
    mixed = season(None, more=SYNTHETIC + ORGANIC + COVER)
    add_field(fleet, "mixed", [mixed], [333, mixed, soybeans(40), 200, soybeans(), 223.216])
    add_field(fleet, "advised", before=[advised(250, 190), advised(250, 210)])
    add_field(fleet, "advised once", before=[season(250, more=ORGANIC), advised(250, 190)])
    add_field(fleet, "county rate", [144], [season(250, more=ORGANIC), 250])

    skipped = season(230, claim=False, more=[applied("manure", 12)])
    add_field(fleet, "carried", [skipped, 140])
    add_field(fleet, "carried cover", [season(200, claim=False, more=COVER), 140])
    add_field(fleet, "under baseline", [season(150, claim=False), 160])
    add_field(fleet, "first year", before=[100, 200, 300])
    add_field(
        fleet, "after soybeans", [soybeans(30), 150], [soybeans(90), soybeans(10), *[soybeans(5)] * 2, *[200] * 3]
    )
    add_field(fleet, "after new soybeans", [soybeans(30), 140])
    add_field(fleet, "after new wheat", [season(215, crop="winter_wheat"), 140])
    add_field(fleet, "earned", [*MANURED, 160])
    add_field(fleet, "chain", [season(165, more=[applied("manure", 40)])] + [MANURED[0]] * 3 + [160])
    add_field(fleet, "chain broken", [season(165, more=[applied("manure", 40)]), season(120, 230), *MANURED, 160])

    history = [season(200, 196), season(200, 200), season(200, 204)]
    add_field(fleet, "leaks", [season(120, 169.488)], history)
    add_field(fleet, "at threshold", [season(120, 188.32)], history)
    add_field(fleet, "leaks carried", [season(220, claim=False), season(100, 169.488)], history)
    add_field(fleet, "two yields", before=[season(200, 198), season(200, None), season(200, 202)])
    add_field(fleet, "one yield", [season(120, 180)], [season(200, None)] * 2 + [season(200, 150)])
    hail = season(260, 20, exclude_from_baseline=True)
    add_field(fleet, "hail", before=[season(200, 100), *history, hail])
    add_field(fleet, "erratic", [season(10, 20)], [season(200, 50), season(200, 200), season(200, 350)])

    add_weather(fleet, "wet", 148.75)
    add_weather(fleet, "dry", 148.74)
    add_weather(fleet, "short", 0, months=range(2, 13))
    for station in ("wet", "dry", "short", "unheard of"):
        add_field(fleet, station, MANURED, field={"station_id": station})
    add_field(fleet, "tiled", MANURED, field={"station_id": "dry", "tile_drained": True})
    add_field(fleet, "tiled before", MANURED, field={"station_id": "dry", "tile_year": 2019})
    add_field(fleet, "texas", MANURED, field={"county_fips": TEXAS})
    for crop in ("corn_silage", "oats"):
        add_field(fleet, crop, [MANURED[0] | {"crop": crop}], [season(200, crop=crop)] * 3)
    add_field(fleet, "less manure", before=[season(200, more=ORGANIC)] * 3)

    for name in ("energy", "at 5%", "over 5%", "savings", "passes", "few passes", "fewer passes", "both options"):
        add_field(fleet, name)
    add_energy(fleet, "energy", "electricity", 20, "kWh/ac", kg_co2e_per_kwh=0.5)
    add_energy(fleet, "energy", "diesel", 100)
    add_energy(fleet, "energy", "gasoline", -0.5, "gal/ac")
    add_energy(fleet, "at 5%", "diesel", 0.035, "gal/ac", baseline_use=0.7)
    add_energy(fleet, "at 5%", "electricity", 50, "kWh", baseline_use=1000)
    add_energy(fleet, "over 5%", "diesel", 51, baseline_use=1000)
    add_energy(fleet, "over 5%", "gasoline", 10, baseline_use=0)
    add_energy(fleet, "savings", "diesel", -100)
    add_energy(fleet, "savings", "electricity", -100, "kWh")
    add_pass(fleet, "passes", "project", "diesel", 200, width_m=10, speed_km_h=8)
    add_pass(fleet, "passes", "project", "gasoline", 100, hours=2, width_m=1, speed_km_h=1)
    add_pass(fleet, "passes", "baseline", "diesel", 150, hours=4)
    for name, hours in (("few passes", 10.5), ("fewer passes", 2), ("both options", 90)):
        add_pass(fleet, name, "project", "diesel", 200, hours=hours)
        add_pass(fleet, name, "baseline", "diesel", 200, hours=10)
    add_energy(fleet, "both options", "diesel", 100)
    for name, gallons in (("funded", 100), ("funded loss", 2000)):
        add_field(fleet, name, [season(160, public_funding_pct=75)], nrcs_scenario=4)
        add_energy(fleet, name, "diesel", gallons)
    return fleet.credit(tmp_path_factory.mktemp("car"))


def has(row, **expected):
    assert {name: row[name] for name in expected} == approx(expected, abs=1e-6)


def test_every_equation_is_declared():
    declared = set()
    for term in (term for sheet in PROTOCOLS["car-nmp"].sheets for term in sheet.terms):
        if term.clause.startswith("Eq.") and hasattr(term, "formula"):
            for section, first, last in re.findall(r"(\d)\.(\d+)(?:–\d\.(\d+))?", term.clause):
                declared |= {(int(section), number) for number in range(int(first), int(last or first) + 1)}
    # Last year's rates are this year's equations, looked up.
    workings_sheet = PROTOCOLS["car-nmp"].workings
    assert workings_sheet["last_synthetic_lb_ac"].clause == "Eq. 5.16"
    assert workings_sheet["last_organic_lb_ac"].clause == "Eq. 5.28"
    assert declared | {(5, 16), (5, 28)} == {(3, n) for n in range(1, 6)} | {(5, n) for n in range(1, 33)}


def test_eq_3_1_to_3_3_and_5_1_to_5_3_on_the_plain_field(run):
    has(workings(run, "plain"), nue=70, project_total_lb_ac=160, cut_pct=20, step_pct=20, primary_t=20)
    assert verdict(run, "plain") == ("credited", "", 20)
    has(one(run, "projects", project_id="two"), registry_t=35, issuable_t=35)


def test_eq_5_4_to_5_11_and_3_4_average_the_three_latest_seasons_without_cover_crops(run):
    has(one(run, "car_nmp_history", field_id="mixed", year=2015), synthetic_lb_ac=116.784, organic_lb_ac=64.46)
    row = workings(run, "mixed")
    has(row, baseline_synthetic_lb_ac=180, baseline_organic_lb_ac=21.486667, baseline_total_lb_ac=201.486667)
    assert row["baseline_approach"] == "records"


def test_eq_5_12_to_5_14_and_5_23_to_5_26_include_cover_crops(run):
    row = workings(run, "mixed")
    has(row, project_synthetic_lb_ac=126.784, project_organic_lb_ac=68.46, project_total_lb_ac=195.244)
    has(row, organic_increase_lb_ac=46.973333, cut_pct=29.564444, step_pct=25)


@pytest.mark.parametrize(
    ("field_id", "approach", "lb_ac"),
    [("advised", "recommendation", 200), ("advised once", "recommendation", 190), ("county rate", "county", 180)],
)
def test_fallback_baselines_have_no_organic_n(run, field_id, approach, lb_ac):
    row = workings(run, field_id)
    has(row, baseline_synthetic_lb_ac=lb_ac, baseline_organic_lb_ac=0)
    assert row["baseline_approach"] == approach


def test_eq_5_15_5_16_5_27_and_5_28_carry_over_an_unclaimed_year(run):
    row = workings(run, "carried", 2021)
    has(row, last_synthetic_lb_ac=230, last_organic_lb_ac=12, carried_synthetic_lb_ac=30, carried_organic_lb_ac=12)
    has(row, project_synthetic_lb_ac=170, project_organic_lb_ac=12, step_pct=15, nue=11_200 / 182)


@pytest.mark.parametrize(
    ("field_id", "year", "synthetic", "organic"),
    [
        ("carried cover", 2021, 10, 4),
        ("under baseline", 2021, 0, 0),
        ("first year", 2020, 0, 0),
        ("after soybeans", 2021, 30 - 20 / 3, 0),
        ("after new soybeans", 2021, 30, 0),
        ("after new wheat", 2021, 15, 0),
        ("earned", 2021, 0, 0),
    ],
)
def test_what_is_carried_over(run, field_id, year, synthetic, organic):
    has(workings(run, field_id, year), carried_synthetic_lb_ac=synthetic, carried_organic_lb_ac=organic)


def test_a_year_lost_to_carry_over_carries_its_own_excess_on(run):
    # 205 lb; then 170 + 40; then 170 + 30 twice, which is no reduction; then 160 + 30.
    rows = [workings(run, "chain", year) for year in range(2020, 2025)]
    assert [row["project_total_lb_ac"] for row in rows] == approx([205, 210, 200, 200, 190])
    assert [row["last_year_earned"] for row in rows] == [None, False, False, False, False]


def test_a_year_that_earns_ends_the_chain(run):
    rows = [workings(run, "chain broken", year) for year in range(2020, 2024)]
    assert [row["project_total_lb_ac"] for row in rows] == approx([205, 160, 170, 160])
    assert [row["last_year_earned"] for row in rows] == [None, False, True, True]


def test_eq_5_17_and_5_18_add_leakage(run):
    # 0.98, 1 and 1.02 have a standard deviation of 0.02, so the threshold is 1 − 2.92 × 0.02. We fall 10% short.
    row = workings(run, "leaks")
    has(row, yield_threshold=0.9416, normalized_yield=0.84744, leakage_lb_ac=12, project_synthetic_lb_ac=132)
    has(workings(run, "leaks carried", 2021), leakage_lb_ac=12, project_synthetic_lb_ac=132)
    assert workings(run, "at threshold")["leakage_lb_ac"] == 0


def test_short_yield_histories(run):
    has(workings(run, "two yields"), yield_threshold=1 - 6.314 * 0.01414213562)
    has(workings(run, "one yield"), yield_threshold=1, leakage_lb_ac=12)


def test_an_excluded_season_leaves_the_yield_history_but_not_the_baseline(run):
    has(workings(run, "hail"), yield_threshold=0.9416, baseline_synthetic_lb_ac=220)


def test_a_threshold_below_zero_adds_nothing(run):
    has(workings(run, "erratic"), yield_threshold=1 - 2.92 * 0.75, leakage_lb_ac=0)


def test_eq_5_19_5_20_and_5_22_for_north_central_corn(run):
    # A lb of N2O-N is 44/28 × 298 / 2204.62 = 0.2124111 t. Direct: 0.67 × (e^0.201 − 1) = 0.1491586 lb.
    # Indirect: 30 × (0.002 + 0.00225) = 0.1275 lb.
    for field_id in ("wet", "corn_silage"):
        row = workings(run, field_id)
        has(row, organic_direct_t_ac=0.031683, organic_indirect_t_ac=0.027082)
        assert (row["organic_t"], row["net_t_co2e"]) == approx((5.87653, 24.12347), abs=1e-4)


@pytest.mark.parametrize("field_id", ["texas", "oats"])
def test_eq_5_21_elsewhere(run, field_id):
    has(workings(run, field_id), organic_direct_t_ac=0.3 * 0.2124111)


def test_less_organic_n_earns_nothing(run):
    assert verdict(run, "less manure") == ("credited", "", 20)


@pytest.mark.parametrize(
    ("field_id", "fraction"),
    [("wet", 0.3), ("dry", 0), ("short", 0.3), ("unheard of", 0.3), ("tiled", 0.3), ("tiled before", 0.3)],
)
def test_appendix_d_leaching(run, field_id, fraction):
    has(workings(run, field_id), organic_indirect_t_ac=30 * (0.002 + fraction * 0.0075) * 0.2124111)


def test_eq_5_29_5_30_and_5_32(run):
    # 2,000 kWh × 0.5; 100 gal × 13.7 − 50 gal × 17.4.
    has(workings(run, "energy"), extra_electricity_t=1, extra_fuel_t=0.5, secondary_t=1.5, net_t_co2e=18.5)


def test_eq_5_31(run):
    # 4046.86 / 80,000 × 100 = 5.058575 h. 904 × 200 × that + 1311 × 100 × 2 − 904 × 150 × 4 = 634,390.36 g.
    has(workings(run, "passes"), secondary_t=0.63439036)


@pytest.mark.parametrize(
    ("field_id", "tonnes"),
    [
        *(("at 5%", 0), ("over 5%", 0.8727), ("savings", 0), ("fewer passes", 0), ("both options", 1.37)),
        # Half an hour more at 200 hp and 904 g. Passes have no 5% allowance.
        ("few passes", 0.0904),
    ],
)
def test_which_energy_counts(run, field_id, tonnes):
    assert verdict(run, field_id) == ("credited", "", approx(20 - tonnes))


def test_public_funding_comes_off_a_positive_result_only(run):
    assert verdict(run, "funded") == ("credited", "", approx((20 - 1.37) / 4))
    assert verdict(run, "funded loss") == ("credited", "", approx(20 - 27.4))
