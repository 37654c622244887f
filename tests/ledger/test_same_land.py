"""Issued land under another name, and other land that only looks like it."""

import sys

import pytest

import pipeline
from tests.ledger.stories import car, drawn, dynamic, nerp, tillage
from tests.protocols.car.farms import season
from tests.released import released

AMEND = ("--amend", "sold")
# A boundary at WEST reaches to EAST. One point lies in its middle, and one at its north-western corner.
WEST, EAST = -113.6, -113.5852
MIDDLE, CORNER = {"latitude": 52.0045, "longitude": -113.5926}, {"latitude": 52.0089, "longitude": -113.5999}
# SW-1-50-20-W4, drawn 130 m east of where our grid has it.
DRAWN_QUARTER = drawn(dynamic(field={"area": 64}), -112.8066, width=0.0097, south=53.2796)


def other(**options):
    """A field of another farm, name and project."""
    return dynamic("Birch", "Ridge", project_id="q", **options)


def quarter(legal_land, area=64):
    return {"legal_land": legal_land, "area": area}


def corn(farm, *bushels, **options):
    """Home, with these yields from 2017 to 2020."""
    *before, last = bushels
    return car(farm, "Home", [season(160, last)], [season(200, bu) for bu in before], **options)


def at(latitude):
    return {"latitude": latitude, "longitude": -93.001}


# The issued field, the later one, and the tonnes of each.
OTHER_LAND = {
    "one round yield of four in common": (
        corn("Aspen", 200, 195, 190, 200),
        corn("Birch", 200, 190, 195, 205, project_id="q"),
        20,
    ),
    "one size, 1.1 km away": (car(field=at(41.501)), car(name="Far", field=at(41.511), project_id="q"), 20),
    "a point at the corner": (drawn(dynamic(), WEST), other(field=CORNER), 13),
    "the next quarter": (DRAWN_QUARTER, other(field=quarter("SE-1-50-20-W4")), 8),
    "the next boundary": (drawn(dynamic(), WEST), drawn(other(), EAST), 13),
}


@pytest.mark.parametrize(("first", "later", "tonnes"), OTHER_LAND.values(), ids=OTHER_LAND)
def test_other_land_is_issued_for_the_same_year(story, first, later, tonnes):
    story.begin(first)
    story.credit(later)
    story.issue(2020, "q")
    assert story.tonnes == [tonnes, tonnes]


# The issued field, the later one, and what the refusal shows.
SAME_LAND = {
    "spelling": (
        car(name="NE-12"),
        car(name="ne 12", project_id="q"),
        "ne 12 project 2020 p, car-nmp q, car-nmp",
    ),
    "point": (
        car(field=at(42.1)),
        car("Birch", "Ridge", field=at(42.10002), project_id="q"),
        "Aspen: Home Birch: Ridge",
    ),
    "name, and three harvests of four": (
        corn("Aspen", 200, 200, 200, 200),
        corn("Birch", 200, 200, 200, 205, project_id="q"),
        "Aspen: Home Birch: Home",
    ),
    "size": (car(), car(name="Knoll", project_id="q"), "Aspen: Home Aspen: Knoll"),
    "legal land": (
        dynamic(field=quarter("NW-12-45-20-W4")),
        other(field=quarter("NW 12-45-20 W4M")),
        "Aspen: Home Birch: Ridge",
    ),
    "boundary": (drawn(dynamic(), WEST), drawn(other(), WEST - 0.0001), "Aspen: Home Birch: Ridge"),
    "point in the old boundary": (drawn(dynamic(), WEST), other(field=MIDDLE), "Aspen: Home Birch: Ridge"),
    "boundary around the old point": (dynamic(field=MIDDLE), drawn(other(), WEST), "Aspen: Home Birch: Ridge"),
    "legal land under the old boundary": (
        DRAWN_QUARTER,
        other(field=quarter("SW-1-50-20-W4")),
        "Aspen: Home Birch: Ridge",
    ),
}


@pytest.mark.parametrize(("first", "later", "shown"), SAME_LAND.values(), ids=SAME_LAND)
def test_no_amendment_issues_the_same_land_twice(story, first, later, shown):
    story.begin(first)
    story.credit(later)
    assert shown in story.refusal(2020, "q", *AMEND)


# The first fleet, the later one, and how the change is shown.
MOVES = {
    "to another farm, and larger": ([car()], [car("Birch", field={"area": 150})], "Birch Home area_ha 40.468564 60.7"),
    "to another name": ([car()], [car(name="Knoll")], "field_id Aspen: Home Aspen: Knoll"),
    "out of the project": (
        [nerp(), nerp(name="Slough")],
        [nerp(), nerp("Birch", "Slough", project_id="q")],
        "farm_id Aspen: Slough Birch: Slough",
    ),
}


@pytest.mark.parametrize(("first", "later", "shown"), MOVES.values(), ids=MOVES)
def test_a_move_is_refused_until_it_is_amended_and_then_stays_accepted(story, first, later, shown):
    story.begin(*first)
    story.credit(*later)
    assert shown in story.refusal(2021)
    assert shown in story.issue(2021, "p", *AMEND)
    assert "already issued" in story.refusal(2021)


def test_a_renamed_field_keeps_what_it_was_issued(story):
    story.begin(car(name="North 80"))
    story.credit(car(name="north-80"))
    assert "field_id Aspen: North 80 Aspen: north-80" in story.refusal(2021)
    assert story.issue(2020, "p", *AMEND).startswith("Nothing was issued. Amended")
    assert story.tonnes == [20]


def test_a_new_growers_field_may_have_the_name_of_one_that_left(story):
    story.begin(dynamic())
    story.credit(dynamic("Birch", seasons={2020: {"yield": 2100}, 2021: {"yield": 1900}}))
    story.issue(2021)
    assert story.tonnes == [13, 13]


def test_names_with_other_numbers_are_other_fields(story):
    story.begin(car(name="1-12"))
    story.credit(car(name="1-12"), car(name="11-2"))
    story.issue()
    assert story.tonnes == [20, 20]


def test_two_spellings_of_one_name_are_refused_in_one_run_and_across_years(story):
    story.begin(car(name="North 80"))
    story.credit(car(name="North 80", after=[160]), car(name="NORTH 80."))
    assert "differ only in case, spacing or punctuation" in story.refusal()
    assert "same spelling Aspen: North 80 Aspen: NORTH 80." in story.refusal(2021, "p", *AMEND)


def test_land_that_was_sold_keeps_its_start(story):
    story.begin(dynamic(years=[2020], field=quarter("SW-5-50-20-W4")))
    story.credit(other(years=[2021], start_year=2021, field=quarter("SW-5-50-20-W4", 60)))
    assert "Ridge farm_start_year 2020 2021" in story.refusal(2021, "q", *AMEND)


def test_part_of_an_issued_field_goes_on_in_later_years_only_and_keeps_its_start(story):
    story.begin(drawn(dynamic(), WEST))
    story.credit(drawn(other(field={"area": 50}, start_year=2021), WEST, width=0.0074))
    assert "Ridge farm_start_year 2020 2021" in story.refusal(2021, "q", *AMEND)
    story.credit(drawn(other(field={"area": 50}), WEST, width=0.0074))
    assert "same ground Aspen: Home Birch: Ridge" in story.refusal(2020, "q", *AMEND)
    assert "--amend REASON" in story.refusal(2021, "q")
    story.issue(2021, "q", *AMEND)
    assert story.tonnes == [13, 6]


def test_a_boundary_may_shift_but_not_to_other_ground(story):
    story.begin(drawn(dynamic(), WEST))
    story.credit(drawn(dynamic(), WEST - 0.01))
    assert "Aspen Home boundary" in story.refusal(2021)
    story.credit(drawn(dynamic(), WEST - 0.0001))
    story.issue(2021)
    assert story.tonnes == [13, 13]


def test_tillage_stacks_on_the_same_ground(story):
    story.credit(drawn(dynamic(years=[2012], start_year=2012), WEST))
    story.issue(2012)
    story.credit(drawn(tillage("Birch", "Ridge", project_id="q"), WEST))
    story.issue(2012, "q")
    assert story.tonnes == [13, 40]


@pytest.mark.verifies
def test_only_a_test_of_ground_needs_the_extra(story, monkeypatch):
    story.begin(drawn(dynamic(), WEST))
    monkeypatch.setitem(sys.modules, "shapely", None)
    story.credit(other(), dynamic("Cedar", "Coulee", field=CORNER, project_id="r"))
    assert "1 new field with no location" in story.issue(2020, "q")
    assert "[geo]" in story.refusal(2020, "r")


@pytest.mark.parametrize(
    ("format_version", "renames", "shown"),
    [
        (1, {"North 80": "NORTH-080"}, "Fir: North 80 Fir: NORTH-080"),
        (2, {"North 80": "NORTH-080"}, "Fir: North 80 Fir: NORTH-080"),
        (2, {"Creek": "Bottoms", "Hazel": "Larch"}, "Hazel: Creek Larch: Bottoms"),
    ],
    ids=["format 1 by spelling", "format 2 by spelling", "format 2 by boundary"],
)
def test_a_released_ledger_recognizes_its_fields(story, format_version, renames, shown):
    fleet, story.run, _ = released(story.folder, format_version)
    for path in (*fleet.glob("*.csv"), *fleet.glob("*.geojson")):
        for old, new in renames.items():
            path.write_bytes(path.read_bytes().replace(old.encode(), new.encode()))
    pipeline.credit(fleet, story.run)
    assert shown in story.refusal(2020, "corn-n")
