"""Several runs of years for one field: a move between CAR projects (§2.4.4), and what other protocols allow."""

import pytest
from pytest import approx

from tests.fleets import codes, one
from tests.protocols.car.farms import add_field, new_fleet, season, soybeans, verdict, workings

OVER = ("ineligible", "crediting_period_over", None)
INVALID = ("invalid", "faulty_record", None)


def credited(tonnes):
    return ("credited", "", tonnes)


# By field: how it differs from the plain one, the last year of its first run, its second run, and verdicts by year.
MOVES = {
    # A baseline taken afresh in 2021 would be 186.7 lb, and the step 10%.
    "keeps its baseline": ({"after": [160, 160]}, 2020, {}, {2020: credited(20), 2021: credited(20)}),
    "released after the move": ({"after": [185, 180, 175]}, 2021, {}, {2020: credited(5), 2021: credited(10)}),
    "gets no new tries": (
        {"after": [185, 180, 178]},
        2021,
        {},
        {2021: ("ineligible", "grace_forfeited", None), 2022: ("ineligible", "nue_below_benchmark", None)},
    ),
    # 150 lb and the 20 carried over make a 15% cut.
    "carries N over": ({"after": [season(220, claim=False), 150]}, 2020, {}, {2021: credited(15)}),
    "keeps its periods": ({"after": [160] * 11}, 2027, {}, {2029: credited(20), 2030: OVER}),
    "counts only its own": ({"after": [160, soybeans()] * 10 + [160]}, 2028, {}, {2038: credited(20), 2040: OVER}),
    "renewed": ({"after": [160] * 11}, 2029, {"renewed": True}, {2030: credited(20)}),
    "joins an old project": ({"after": [160] * 2}, 2020, {"project_id": "old"}, {2020: credited(20), 2021: OVER}),
    "a year in neither": ({"after": [160] * 3}, 2020, {"start_year": 2022}, {2022: ("held", "reporting_gap", 20)}),
    "keeps its agreement": (
        {"after": [160] * 2, "nrcs_scenario": 1},
        2020,
        {},
        {2021: ("ineligible", "nrcs_agreement", None)},
    ),
    "keeps its funding": (
        {"after": [160] * 2, "nrcs_scenario": 4},
        2020,
        {},
        {2021: ("held", "funding_share_missing", None)},
    ),
    "stays late": (
        {"after": [160] * 3, "start_date": "2019-10-15", "submitted_date": "2021-10-16"},
        2021,
        {"start_date": "2021-10-15", "submitted_date": "2021-11-01"},
        {2022: ("ineligible", "submitted_late", None)},
    ),
    "keeps its tile": (
        {"after": [160] * 3, "field": {"tile_year": 2021}},
        2021,
        {},
        {2022: ("ineligible", "tile_after_start", None)},
    ),
    "overlaps": ({"after": [160] * 3}, 2021, {"start_year": 2021}, dict.fromkeys((2020, 2021, 2022), INVALID)),
    "never left": ({"after": [160] * 2}, None, {"start_year": 2021}, dict.fromkeys((2020, 2021), INVALID)),
    "unreadable": ({"after": [160] * 2}, 2020, {"start_year": "soon"}, dict.fromkeys((2020, 2021), INVALID)),
}


def add_twice(fleet, field_id, protocol, years, first=None, second=None):
    """Enrolled for 2020 in one project, and from 2021 in another. Each season has 150 kg N/ha, and 200 before."""
    place = {"county_fips": "19169"} if protocol == "millar-2010" else {"ecodistrict": 730}
    fleet.add("fields", field_id=field_id, farm_id=field_id, area=100, area_unit="ha", **place)
    enrolled = {"field_id": field_id, "protocol": protocol}
    fleet.add("enrollments", **enrolled, project_id="first", start_year=2020, end_year=2020, **(first or {}))
    fleet.add("enrollments", **enrolled, project_id="second", start_year=2021, **(second or {}))
    for year in years:
        fleet.add("seasons", field_id=field_id, year=year, crop="corn_grain", tillage="no_till")
        rate = {"rate": 200 if year < 2020 else 150, "rate_unit": "kg N/ha"}
        fleet.add("applications", field_id=field_id, year=year, product="urea", **rate)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    fleet = new_fleet()
    add_field(fleet, "old", after=(), before=[160] * 10, start_year=2010)
    for field_id, (changes, end_year, second, _) in MOVES.items():
        add_field(fleet, field_id, end_year=end_year, **changes)
        terms = {"project_id": f"after {field_id}", "start_year": (end_year or 0) + 1, **second}
        fleet.add("enrollments", field_id=field_id, protocol="car-nmp", **terms)
    add_twice(fleet, "millar", "millar-2010", range(2015, 2031), second={"baseline": "records"})
    add_twice(fleet, "switches", "millar-2010", range(2015, 2022), second={"baseline": "mrtn"})
    for protocol in ("ab-tillage", "nerp-2", "nerp-draft"):
        add_twice(fleet, protocol, protocol, (2020, 2021))
    fleet.rows["enrollments"].reverse()
    fleet.settings = "[millar-2010]\ntier = 1\n"
    return fleet.credit(tmp_path_factory.mktemp("transfers"))


@pytest.mark.parametrize("field_id", MOVES)
def test_a_field_that_moves(run, field_id):
    expected = MOVES[field_id][3]
    assert {year: verdict(run, field_id, year) for year in expected} == expected


def test_each_year_goes_to_the_project_of_its_run(run):
    projects = [one(run, "credits", field_id="keeps its baseline", year=year)["project_id"] for year in (2020, 2021)]
    assert projects == ["keeps its baseline", "after keeps its baseline"]
    assert codes(run, field_id="keeps its baseline") == set()


def test_the_workings_keep_the_start_and_both_counts(run):
    found = workings(run, "keeps its periods", 2029)
    assert (found["start_year"], found["earlier_periods"], found["field_periods"]) == (2020, 1, 9)


def test_a_year_in_neither_project_is_on_the_to_do_list(run):
    wanted = one(run, "to_do", kind="blank", field_id="a year in neither")
    assert (wanted["table_name"], wanted["needed"]) == (
        "enrollments",
        "an enrollment that covers a year in neither, 2021",
    )


def test_millar_keeps_the_first_baseline_and_clock(run):
    # 1% of 50 kg N on 100 ha, as N2O at 298.
    assert one(run, "credits", field_id="millar", year=2029)["credited_t_co2e"] == approx(50 * 44 / 28 * 0.298)
    assert verdict(run, "millar", 2030) == OVER


def test_millar_cannot_switch_its_baseline(run):
    assert "baseline_switched" in codes(run, field_id="switches", severity="error")
    assert verdict(run, "switches", 2021) == INVALID


def test_tillage_may_change_project(run):
    claims = [one(run, "credits", field_id="ab-tillage", year=year) for year in (2020, 2021)]
    assert [(claim["project_id"], claim["status"]) for claim in claims] == [
        ("first", "credited"),
        ("second", "credited"),
    ]


@pytest.mark.parametrize(
    ("field_id", "cure"), [("nerp-2", "Keep one row"), ("nerp-draft", "Keep one row"), ("overlaps", "an end_year")]
)
def test_a_second_run_that_is_refused_names_both_rows_and_loses_no_claim(run, field_id, cure):
    errors = run.scan("findings").filter(field_id=field_id, code="repeated_key").collect()
    assert errors["row"].n_unique() == 2
    assert all(cure in message for message in errors["message"])
    assert [verdict(run, field_id, year) for year in (2020, 2021)] == [INVALID] * 2
