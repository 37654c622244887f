"""Whole tonnes, losses, and over-issuances that come off later vintages."""

import re
from contextlib import suppress
from random import Random

import pytest

from pipeline import NitroledgerError, open_run
from pipeline.ledger.book import practice_of
from tests.ledger.stories import car, dynamic, nerp, row
from tests.protocols.car.farms import season

HELD, LOST = {2020: {"plan_signed": None}}, {2020: {"grazed": True}}
AMEND = ("--amend", "mended")


def two_farms(aspen=None, birch=None):
    """Each earns 13.918 t a year, unless its seasons are changed."""
    return dynamic("Aspen", seasons=aspen), dynamic("Birch", "Ridge", seasons=birch)


def burning(gallons, **options):
    """1,000 gal of diesel cost 13.7 t, so a field that earns 20 t and burns 2,000 loses 7.4 t."""
    field = car("Birch", "Ridge", **options)
    field.add("energy", farm_id="Birch", field_id="Ridge", year=2020, source="diesel", increase=gallons, unit="US gal")
    return field


# It holds Birch's claim of 2020.
PURCHASES_TOO_HIGH = row("purchases", farm_id="Birch", year=2020, n_used=1_000_000, unit="lb N")


def test_a_claim_released_later_is_issued_once(story):
    project = "a'b; DROP TABLE issuances"
    others = [nerp(farm, farm, project_id=project) for farm in ("Birch", "Cedar")]
    story.credit(nerp(project_id=project, seasons=HELD), *others)
    said = story.issue(2020, project)
    assert "1 held claim: can be issued once released." in said and "is a new ledger" in said
    story.credit(nerp(project_id=project), *others)
    # 29.3 t, then 43.95 t in all.
    said = story.issue(2020, project)
    assert re.search(r"from 1 new claim \(43 t issued in all\)\. [^.]*proven\. [^.]*\.$", said)
    assert "already issued" in story.refusal(2020, project)
    assert (story.tonnes, story.shares(2)) == ([29, 14], {"Aspen": 14})


@pytest.mark.parametrize(("year", "why"), [(2020, "estimates"), (2022, "no such claims")])
def test_what_is_not_issuable_is_refused(story, year, why):
    story.credit(nerp(protocol="nerp-draft"))
    assert why in story.refusal(year)
    assert not list(story.folder.glob("ledger*"))


def test_a_later_vintage_mentions_what_an_earlier_one_has_released(story):
    story.begin(*two_farms(HELD))
    story.credit(*two_farms())
    assert "2020 now supports 14 t more" in story.issue(2021)


@pytest.mark.verifies
def test_float_noise_costs_no_tonne(story):
    # 100 ac come back from hectares a hair short, and so do their 20 t.
    run = story.credit(car(field={"area": 40.468564224 - 1e-12, "area_unit": "ha"}))
    assert 20 - 1e-9 < open_run(run).table("credits").filter(year=2020)["credited_t_co2e"].item() < 20
    story.issue()
    assert story.tonnes == [20]


def test_every_nitrogen_protocol_is_one_practice():
    assert {practice_of(name) for name in ("nerp-2", "nerp-draft", "car-nmp", "millar-2010")} == {"nitrogen"}
    assert practice_of("ab-tillage") == "ab-tillage"


def test_a_held_loss_counts_until_its_records_say_otherwise(story):
    story.begin(car(), burning(2000), PURCHASES_TOO_HIGH)
    assert (story.tonnes, story.shares(1)) == ([12], {"Aspen": 12, "Birch": 0})
    story.credit(car())
    assert "t_co2e 2020 -7.4 0.0 A loss that counted" in story.refusal()
    story.credit(car(), burning(1000))
    story.issue()
    # 20 + 6.3 t make 26 t, of which Aspen is due 20/26.3 and had 12.
    assert story.tonnes == [12, 14]
    assert story.shares(2) == pytest.approx({"Aspen": 26 * 20 / 26.3 - 12, "Birch": 26 * 6.3 / 26.3}, abs=1e-4)


def test_a_held_loss_that_is_no_longer_claimed_stops_counting(story):
    story.begin(car(), burning(2000), PURCHASES_TOO_HIGH)
    story.credit(car(), burning(2000, after=[season(160, claim=False)]), PURCHASES_TOO_HIGH)
    story.issue()
    assert story.tonnes == [12, 8]


def test_a_claim_that_is_withdrawn_is_owed_and_returns_only_by_an_amendment(story):
    first = story.begin(dynamic())
    story.credit(dynamic(seasons={2020: {"claim": False}}))
    assert "Home: 13.918 t → 0.000 t p still owes 13 t" in story.issue(status=1)
    story.run = first
    assert "t_co2e 2020 0.0 13.918" in story.refusal()


def test_an_over_issuance_comes_off_later_vintages_also_after_its_records_left(story):
    large = {"area": 300}
    first = story.begin(dynamic(field=large))
    story.credit(dynamic(field=large, seasons=LOST))
    said = story.issue(status=1)
    assert said.startswith("Nothing was issued. Over-issuance of 41 t") and "Home: 41.754 t → 0.000 t" in said
    assert "p still owes 41 t" in story.show()
    story.run = first
    assert "t_co2e 2020 0.0 41.754" in story.refusal()
    story.credit(dynamic(field=large, years=[2022, 2023]))
    assert "41 t make good an over-issuance" in story.issue(2022)
    story.issue(2023)
    assert story.tonnes == [41, 0, 41] and "Nothing is owed" in story.show()


def test_another_vintages_fall_is_noticed_and_comes_off_the_farm_that_had_it(story):
    story.begin(*two_farms())
    # 2020 falls from 27.8 t to 13.9 t, and 2021 earns 27.8 t.
    story.credit(*two_farms(LOST))
    assert "Over-issuance of 14 t in p, nerp-2, 2020" in story.issue(2021, status=1)
    assert story.tonnes == [27, 13]
    assert (story.shares(1), story.shares(2)) == ({"Aspen": 13.5, "Birch": 13.5}, {"Aspen": 0, "Birch": 13})


def test_what_was_withheld_for_a_held_claim_comes_back_with_it(story):
    first = story.begin(*two_farms())
    story.credit(*two_farms(HELD))
    assert "until it is credited again" in story.issue(2021, status=1)
    story.run = first
    assert "14 t of p were withheld for an over-issuance that no longer stands. Issue 2021 again" in story.issue()
    story.issue(2021)
    assert story.tonnes == [27, 13, 14] and "Nothing is owed" in story.show()
    assert story.shares(3) == {"Aspen": 13.5, "Birch": 0.5}


@pytest.mark.parametrize("later", [two_farms({2020: {"yield": "lots"}}), two_farms()[1:]], ids=["invalid", "missing"])
def test_a_claim_that_the_run_cannot_see_stands_as_issued(story, later):
    story.begin(*two_farms())
    story.credit(*later)
    assert "left as issued" in story.issue(2021)
    assert story.tonnes == [27, 13]


def test_a_claim_that_makes_up_for_a_lost_one_is_spent(story):
    story.begin(*two_farms(birch=HELD))
    story.credit(*two_farms(aspen=LOST))
    assert "1 issued claim fell by 13.918 t" in story.issue(status=1)
    assert story.issue(status=1).startswith("Nothing was issued.")
    assert story.tonnes == [13, 0]
    assert story.query("SELECT issuance, field_id FROM issued_claims") == [(1, "Home"), (2, "Ridge")]


def test_a_field_does_not_shed_its_debt_unseen_in_another_project(story):
    story.begin(dynamic())
    story.credit(dynamic(seasons=LOST, project_id="q"))
    assert "former project was over-issued" in story.refusal(2021, "q")
    assert "p still owes 13 t" in story.issue(2021, "q", *AMEND, status=1)


def test_a_project_does_not_shed_its_debt_by_a_new_name_once_the_records_have_left(story):
    story.begin(dynamic())
    story.credit(dynamic(seasons=LOST))
    story.issue(status=1)
    story.credit(dynamic(years=[2022], project_id="q"))
    assert "former project was over-issued" in story.refusal(2022, "q")


def test_an_earlier_negative_vintage_is_mentioned(story):
    story.credit(burning(2000))
    assert "2020 under car-nmp came out negative, at -7.4 t" in story.issue(2021)
    assert story.tonnes == [20]


@pytest.mark.parametrize(
    ("seed", "first", "second"),
    [
        ("suspended", two_farms(), two_farms(HELD)),
        ("blame", two_farms(), two_farms(LOST)),
        ("swapped", two_farms(birch=HELD), two_farms(LOST)),
    ],
    ids=["held", "lost", "swapped"],
)
def test_in_any_order_the_books_come_to_what_the_last_run_supports(story, seed, first, second):
    random, runs = Random(seed), [story.credit(*fields) for fields in (first, second, two_farms())]
    steps = [(random.choice(runs[:2]), random.choice([2020, 2021])) for _ in range(5)]
    for story.run, year in (*steps, (runs[2], 2020), (runs[2], 2021)):
        with suppress(NitroledgerError):
            story.issue(year, "p", *AMEND, status=None)
    assert sum(story.tonnes) == 27 + 27 and "Nothing is owed" in story.show()
    paid_t = [float(paid["issued_t"]) for paid in story.payments()]
    assert sum(paid_t) == pytest.approx(27 + 27, abs=1e-9) and min(paid_t) >= 0
