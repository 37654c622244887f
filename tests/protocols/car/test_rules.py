"""Each reason code, the grace period, the project's clock, enhanced efficiency and the warnings."""

from pathlib import Path

import pytest

from pipeline.engine import sharding
from pipeline.protocols import PROTOCOLS
from tests.fleets import codes, one
from tests.protocols.car.farms import (
    ESTIMATED,
    NO_BENCHMARK,
    TEXAS,
    add_factor,
    add_field,
    applied,
    new_fleet,
    season,
    soybeans,
    verdict,
    workings,
)

INHIBITOR, SLOW = {"eef": "nitrification_inhibitor"}, {"eef": "slow_release"}
INVALID = ("invalid", "faulty_record", None)
HARVESTED, MANURE = season(160, harvest_date="2020-10-15"), applied("hog_manure", 20)
UNCLAIMED = season(160, claim=False)


def enhanced(n=160, planting_date=None, **cells):
    return season(None, planting_date=planting_date, more=[applied("urea", n, **cells)])


def beside_urea(product, **cells):
    """The product carries 100 of the season's 160 lb N."""
    dated = {"date": "2020-04-20", **cells}
    return season(60, planting_date="2020-05-01", more=[applied(product, 100, **dated)])


def limited(n, limit, unit="lb N/ac", **cells):
    return season(n, legal_n_limit=limit, legal_n_limit_unit=unit, **cells)


def credited(tonnes):
    return ("credited", "", tonnes)


def ineligible(reasons):
    return ("ineligible", reasons, None)


# By field: how it differs from the plain one, and the verdict on each year from 2020.
CASES = {
    "unclaimed": ({"after": [UNCLAIMED]}, [("not_claimed", "", None)]),
    "soybeans": ({"after": [soybeans()]}, [ineligible("ineligible_crop")]),
    "texas silage": (
        {"after": [season(160, crop="corn_silage")], "field": {"county_fips": TEXAS}},
        [ineligible("ineligible_crop")],
    ),
    "nowhere": ({"field": {"county_fips": None}}, [ineligible("ineligible_crop")]),
    "peat, with later faults": ({"after": [300], "field": {"histosol": True}}, [ineligible("histosol")]),
    "no benchmark": ({"field": {"county_fips": NO_BENCHMARK}}, [ineligible("no_benchmark")]),
    "tiled at start": ({"field": {"tile_year": 2020}}, [ineligible("tile_after_start")]),
    "tiled later": ({"after": [160] * 2, "field": {"tile_year": 2021}}, [credited(20), ineligible("tile_after_start")]),
    "erodible": (
        {
            "after": [season(160, conservation_compliant=flag) for flag in (False, True, None)],
            "field": {"highly_erodible": True},
        },
        [ineligible("conservation_noncompliance"), credited(20), credited(20)],
    ),
    **{f"scenario {n}": ({"nrcs_scenario": n}, [ineligible("nrcs_agreement")]) for n in (1, 5)},
    **{f"scenario {n}": ({"nrcs_scenario": n}, [credited(20)]) for n in (2, 3, 6)},
    "scenario 4": (
        {"after": [160, season(160, public_funding_pct=0)], "nrcs_scenario": 4},
        [("held", "funding_share_missing", None), ("held", "in_doubt", 20)],
    ),
    "in time": ({"start_date": "2019-10-15", "submitted_date": "2021-10-15"}, [credited(20)]),
    "late": ({"start_date": "2019-10-15", "submitted_date": "2021-10-16"}, [ineligible("submitted_late")]),
    "listed at harvest": ({"after": [HARVESTED], "submitted_date": "2020-10-15"}, [credited(20)]),
    "listed late": ({"after": [HARVESTED, 160], "submitted_date": "2020-10-16"}, [ineligible("listed_late")] * 2),
    "harvest put off": (
        {"after": [season(160, harvest_date="2030-10-15")], "submitted_date": "2021-05-01"},
        [ineligible("listed_late")],
    ),
    "violation": ({"after": [season(160, violation=True), 160]}, [ineligible("violation"), credited(20)]),
    # From 180 to 160 is 11%, and the next year has no limit.
    "legal limit": ({"after": [limited(160, 180), 160]}, [credited(10), credited(20)]),
    "loose limit": ({"after": [limited(160, 250)]}, [credited(20)]),
    "limit in kg": ({"after": [limited(160, 202, "kg N/ha")]}, [credited(10)]),
    "limit with no unit": ({"after": [limited(160, 180, None)]}, [INVALID]),
    # The baseline's 20 lb of manure N stays, so a limit of 170 leaves 150 of synthetic N, and 120 is 20% less.
    "limit and manure": (
        {"before": [season(180, more=[MANURE])] * 3, "after": [limited(120, 170, more=[MANURE])]},
        [credited(20)],
    ),
    # The 20 lb over the limit are carried into 150, which leaves a cut of 15%.
    "over the limit": (
        {"after": [limited(200, 180, claim=False), 150]},
        [("not_claimed", "", None), credited(15)],
    ),
    "no rows": (
        {"after": [season(None), 160]},
        [("held", "no_applications", None), ("held", "reporting_gap", 20)],
    ),
    "no season": ({"after": [160, None, 160]}, [credited(20), None, ("held", "reporting_gap", 20)]),
    "bare soybeans": ({"after": [soybeans(), 160]}, [None, credited(20)]),
    "no yield": ({"after": [season(160, None)]}, [("held", "yield_missing", None)]),
    "no county yield": ({"field": {"county_fips": "19003"}}, [("held", "county_yield_missing", 20)]),
    "next to no county yield": ({"field": {"county_fips": "19005"}}, [("held", "county_yield_missing", 20)]),
    "same total": (
        {"after": [season(160, 240, more=[applied("manure", 40)])]},
        [ineligible("total_n_not_reduced")],
    ),
    "small cut": ({"after": [season(190.01, 240)]}, [ineligible("reduction_below_first_step")]),
    "only manure before": (
        {"before": [season(None, more=[applied("manure", 200)])] * 3},
        [ineligible("reduction_below_first_step")],
    ),
    "no N at all": ({"after": [0]}, [("held", "in_doubt", 30)]),
    "no N and no crop": ({"after": [season(0, 0)]}, [ineligible("nue_below_benchmark")]),
    "no-till": ({"after": [season(160, short_term_no_till=True)]}, [ineligible("no_factor")]),
    "blank no-till": ({"after": [season(160, short_term_no_till=None)]}, [credited(20)]),
    "starts at planting": ({"after": [enhanced(160, "2020-05-01")], "start_date": "2020-05-01"}, [credited(20)]),
    "starts after planting": (
        {"after": [enhanced(160, "2020-05-01"), 160], "start_date": "2020-05-02"},
        [INVALID] * 2,
    ),
    "starts after fall N": ({"after": [enhanced(date="2019-11-01")], "start_date": "2019-11-02"}, [INVALID]),
    "starts at harvest": ({"start_date": "2020-10-15"}, [INVALID]),
    "starts after soybeans": (
        {"after": [soybeans(planting_date="2020-05-01"), 160], "start_date": "2020-10-15"},
        [None, credited(20)],
    ),
    "irrigated": ({"after": [season(160, irrigated=True)]}, [credited(77)]),
    "wild advice": (
        {"before": [season(200, recommended_n=1e9, recommended_n_unit="lb N/ac")]},
        [("invalid", "faulty_record", None)],
    ),
    "no grid factor": ({}, [("held", "grid_factor_missing", None)]),
    "no pass time": ({}, [("held", "pass_time_missing", None)]),
    "bought more": ({}, [("held", "purchases_unreconciled", 20)]),
    # The baseline's NUE is 56. At 175 lb it is 64, at 178 lb 62.9, at 180 lb 62.2 and at 185 lb 60.5.
    "at benchmark": ({"after": [175]}, [credited(10)]),
    "in grace": ({"after": [185, 180]}, [("held", "grace_period", 5), ("held", "grace_period", 10)]),
    "released": ({"after": [185, 180, 175]}, [credited(5), credited(10), credited(10)]),
    "released early": (
        {"after": [185, 175, 178]},
        [credited(5), credited(10), ineligible("nue_below_benchmark")],
    ),
    "forfeited for good": (
        {"after": [185, 180, 178, 160]},
        [*[ineligible("grace_forfeited")] * 2, ineligible("nue_below_benchmark"), credited(20)],
    ),
    "no better": (
        {"after": [180, 180, 160]},
        [credited(10), ineligible("nue_below_benchmark"), credited(20)],
    ),
    # 9,520 lb over 180 is 52.9. The uneven history spares it leakage.
    "worse than baseline": (
        {"after": [season(180, 170)], "before": [season(200, 180), 200, season(200, 220)]},
        [ineligible("nue_below_benchmark")],
    ),
    # With no yields of its own, the first try must beat 10,800 lb over 187.5 lb, or 57.6. The second has 10,080
    # over 176 with leakage, or 57.3.
    "beats the county": ({"after": [178], "before": [season(187.5, None)] * 3}, [("held", "grace_period", 5)]),
    "trails the county": (
        {"after": [season(160, 180)], "before": [season(187.5, None)] * 3},
        [ineligible("nue_below_benchmark")],
    ),
    "only tries count": (
        {"after": [185, soybeans(), UNCLAIMED, 180, season(160, crop="corn_silage")]},
        [("held", "grace_period", 5), None, None, ("held", "grace_period", 10), credited(10)],
    ),
    "ten years": ({"after": [160] * 11}, [credited(20)] * 10 + [ineligible("crediting_period_over")]),
    "paused": (
        {"after": [160, soybeans(), UNCLAIMED] + [160] * 10},
        [None] * 11 + [credited(20), ineligible("crediting_period_over")],
    ),
    "renewed": ({"after": [160] * 21, "renewed": True}, [credited(20)] * 20 + [ineligible("crediting_period_over")]),
    "a faulty founder": ({"after": [-1] + [300] * 8, "project_id": "shared"}, [("invalid", "faulty_record", None)]),
    "late joiner": (
        {"after": [200] * 9 + [160] * 2, "start_year": 2029, "project_id": "shared"},
        [None] * 9 + [credited(20), ineligible("crediting_period_over")],
    ),
    "inhibitor": ({"after": [enhanced(**INHIBITOR)]}, [credited(23)]),
    "slow release": ({"after": [enhanced(**SLOW)]}, [credited(22)]),
    "both types": (
        {"after": [season(None, more=[applied("esn", 80), applied("urea", 80, **INHIBITOR)])]},
        [credited(23)],
    ),
    "urease": ({"after": [enhanced(eef="urease_inhibitor")]}, [credited(20)]),
    "none of it": ({"after": [season(160, more=[applied("esn", 0)])]}, [("held", "in_doubt", 20)]),
    "worse factor": ({"after": [enhanced(**INHIBITOR) | {"irrigated": True}]}, [credited(77)]),
    "30 days early": ({"after": [enhanced(160, "2020-05-01", date="2020-04-01", **INHIBITOR)]}, [credited(23)]),
    "31 days early": ({"after": [enhanced(160, "2020-05-01", date="2020-03-31", **INHIBITOR)]}, [credited(20)]),
    "at planting": ({"after": [enhanced(160, "2020-05-01", date="2020-05-01", **INHIBITOR)]}, [credited(23)]),
    "after planting": ({"after": [enhanced(160, "2020-05-01", date="2020-05-02", **INHIBITOR)]}, [credited(20)]),
    "in fall, planted whenever": ({"after": [enhanced(date="2019-11-01", **INHIBITOR)]}, [credited(20)]),
    "slow after planting": ({"after": [beside_urea("esn", date="2020-06-01")]}, [credited(22)]),
    "with UAN": ({"after": [beside_urea("uan_32", **INHIBITOR)]}, [credited(23)]),
    "with nitrate": ({"after": [beside_urea("calcium_nitrate", **INHIBITOR)]}, [credited(20)]),
    "in a blend": ({"after": [beside_urea("30-10-5", source="synthetic", **INHIBITOR)]}, [credited(23)]),
    "in a nitrate blend": (
        {"after": [beside_urea("30-10-5", source="synthetic", ammonium_based=False, **INHIBITOR)]},
        [credited(20)],
    ),
    "inhibitor on a cover crop": ({"after": [beside_urea("urea", cover_crop=True, **INHIBITOR)]}, [credited(20)]),
    "slow on a cover crop": ({"after": [beside_urea("esn", cover_crop=True)]}, [credited(20)]),
    "with potash": ({"after": [season(160, more=[applied("potash", 90, "lb/ac", **INHIBITOR)])]}, [credited(20)]),
    # The manure is what the baseline had, so nothing is deducted for it.
    "with manure": (
        {
            "after": [season(160, more=[applied("manure", 10, **INHIBITOR)])],
            "before": [season(200, more=[applied("manure", 10)])] * 3,
        },
        [credited(20)],
    ),
    "used on a row of its own": (
        {
            "after": [enhanced(**SLOW)],
            "before": [200, 200, season(200, more=[applied("additive", 0, source="synthetic", **INHIBITOR)])],
        },
        [credited(20)],
    ),
    "used on another crop": (
        {"after": [enhanced(**INHIBITOR)], "before": [200, soybeans(more=[applied("esn", 5)]), 200, 200]},
        [credited(20)],
    ),
    "used in the first year": (
        {"after": [enhanced(**SLOW)], "before": [enhanced(200, **SLOW), 200, 200]},
        [credited(20)],
    ),
    "used long ago": ({"after": [enhanced(**SLOW)], "before": [enhanced(**SLOW), 200, 200, 200]}, [credited(22)]),
    "used with no look-back": (
        {"after": [enhanced(144, **SLOW)], "before": [soybeans(more=[applied("esn", 5)]), *[soybeans()] * 6]},
        [credited(20)],
    ),
    "used since the start": ({"after": [enhanced(**SLOW)] * 2}, [credited(22)] * 2),
    "estimated benchmark": ({"field": {"county_fips": ESTIMATED}}, [credited(20)]),
}
# By field: how it differs, where it is not one of the cases above, and its warnings.
WARNINGS = {
    "plain": ({}, set()),
    "blank flags": ({"field": {"histosol": None, "tile_drained": None}}, {"blank_eligibility_flag"}),
    "two seasons": ({"before": [200, 200]}, {"fallback_baseline", "short_yield_history"}),
    "skipped": ({"before": [200, 200, None, 200]}, {"baseline_year_skipped", "chosen_baseline"}),
    "excluded": ({"before": [200] * 3 + [season(200, exclude_from_baseline=True)]}, {"baseline_year_excluded"}),
    "unweighed": ({"before": [200] * 3 + [season(200, None)]}, {"baseline_yield_missing"}),
    "empty baseline year": ({"before": [200, 200, season(None)]}, {"no_applications_in_baseline"}),
    "book manure": ({"after": [season(140, more=[applied("beef_manure", 1, "ton/ac")])]}, {"default_manure_n"}),
    "chosen baseline": ({"baseline": "mrtn"}, {"baseline_ignored"}),
    "odd start": ({"start_date": "2018-10-15"}, {"start_date_outside_year"}),
    "blank erodible": ({"field": {"highly_erodible": None}}, {"blank_eligibility_flag"}),
    "blank wetland": ({"field": {"wetland": None}}, {"blank_eligibility_flag"}),
    "blank no-till": (None, {"blank_eligibility_flag"}),
    "no start": ({"submitted_date": "2020-06-01"}, {"no_start_date"}),
    "both fuel options": ({}, {"operations_unused"}),
    "nowhere": (None, {"no_county"}),
    "erodible": (None, {"blank_eligibility_flag"}),
    "inhibitor": (None, {"inhibitor_timing_unknown"}),
    "30 days early": (None, set()),
    "after planting": (None, {"eef_not_counted"}),
    "in a blend": (None, {"inhibitor_source_unknown"}),
    "starts after planting": (None, {"start_after_planting"}),
    "estimated benchmark": (None, {"estimated_benchmark"}),
}


@pytest.fixture(scope="module")
def fleet():
    fleet = new_fleet()
    for field_id, (changes, _) in (*CASES.items(), *WARNINGS.items()):
        if changes is not None:
            add_field(fleet, field_id, **changes)
    add_factor(fleet, 20, 0.77, irrigated=True)
    add_factor(fleet, 20, 0.5, irrigated=True, **INHIBITOR)
    fleet.rows["county_benchmarks"].append(fleet.rows["county_benchmarks"][0] | {"county_fips": "19003"})
    fleet.add("energy", field_id="no grid factor", year=2020, source="electricity", increase=5, unit="kWh")
    fleet.add("energy", field_id="both fuel options", year=2020, source="diesel", increase=5, unit="L")
    for field_id in ("no pass time", "both fuel options"):
        fleet.add(
            "operations", field_id=field_id, year=2020, scenario="project", fuel="diesel", horsepower=90, width_m=9
        )
    fleet.add("purchases", farm_id="bought more", year=2020, n_used=17_000, unit="lb N")
    fleet.rows["county_benchmarks"].append(fleet.rows["county_benchmarks"][0] | {"county_fips": "19005"})
    fleet.add("county_yields", county_fips="19005", crop="corn_grain", year=2020, yield_=0.9, yield_unit="kg/ha")
    return fleet


@pytest.fixture(scope="module")
def run(fleet, tmp_path_factory):
    return fleet.credit(tmp_path_factory.mktemp("car"))


@pytest.mark.parametrize("field_id", CASES)
def test_verdict(run, field_id):
    expected = {year: want for year, want in enumerate(CASES[field_id][1], 2020) if want}
    assert {year: verdict(run, field_id, year) for year in expected} == expected


@pytest.mark.parametrize("field_id", WARNINGS)
def test_warnings(run, field_id):
    assert codes(run, field_id=field_id) == WARNINGS[field_id][1]


def test_every_reason_code_has_a_case():
    tested = {code for _, years in CASES.values() for want in years if want for code in want[1].split()}
    declared = {rule.code for rule in PROTOCOLS["car-nmp"].workings.rules}
    # The first is a status, and the second needs a fleet of its own: see test_estimates.py.
    assert declared - tested == {"not_claimed", "benchmarks_missing"}


def test_basis_is_registry_only_with_the_reserves_benchmark(run):
    assert one(run, "credits", field_id="plain")["basis"] == "registry"
    assert one(run, "credits", field_id="estimated benchmark")["basis"] == "estimate"


def test_the_type_that_earned_is_recorded(run):
    earned = {name: workings(run, name)["credited_eef"] for name in ("plain", "both types", "slow release")}
    assert earned == {"plain": "none", "both types": "nitrification_inhibitor", "slow release": "slow_release"}


def test_shards_and_row_order_change_nothing(run, fleet, tmp_path, monkeypatch):
    """The late joiner and its project's founder fall in different shards."""
    monkeypatch.setattr(sharding, "SHARD_FIELDS", 40)
    backwards = fleet.copy()
    for rows in backwards.rows.values():
        rows.reverse()
    again = backwards.credit(tmp_path)
    assert len(again.manifest["tables"]["credits"]) > 1
    ours, theirs = (r.scan("credits").sort("field_id", "year").collect() for r in (run, again))
    assert ours.equals(theirs)


def test_the_docs_give_every_reason_code_and_reading():
    page = " ".join((Path(__file__).parents[3] / "docs" / "car-nmp.md").read_text(encoding="utf-8").split())
    protocol = PROTOCOLS["car-nmp"]
    rows = [f"| `{rule.code}` | {rule.status} |" for rule in protocol.workings.rules if rule.code != "not_claimed"]
    assert [text for text in (*rows, *protocol.readings) if text not in page] == []
