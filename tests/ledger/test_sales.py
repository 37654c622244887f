"""Land that changes hands, and a farm that is left for later."""

from datetime import date

from pipeline.ledger import run_faults
from tests.ledger.stories import car, dynamic
from tests.ledger.test_debts import burning, two_farms

QUARTER = {"legal_land": "SW-5-50-20-W4", "area": 64}


def test_sold_land_keeps_its_own_clock_and_no_year_is_issued_twice(story, monkeypatch):
    """A quarter earns 8.9 t a year, and a field of 100 ha 13.9 t."""
    monkeypatch.setattr(run_faults, "today", lambda: date(2030, 1, 1))
    later = {"years": (2021, 2027, 2028), "start_year": 2021}
    seller = dynamic(years=[2020], end_year=2020, field=QUARTER)
    story.begin(seller, dynamic("Birch", "Bought", field=QUARTER, **later), dynamic("Birch", "Yard", **later))
    assert "Birch Bought sale Aspen: Home Birch: Bought Land has changed hands" in story.refusal(2021)
    story.issue(2021, "p", "--amend", "sold")
    story.issue(2027)
    assert "Bought is not issued: the land keeps its first start, and its crediting period ended with 2027" in (
        story.issue(2028)
    )
    assert story.tonnes == [8, 22, 22, 13]
    assert story.shares(1) == {"Aspen": 8}
    # The seller's records no longer say where the land is.
    story.credit(dynamic(years=[2020, 2021], field={"area": 64}))
    assert "sold land 2021 Birch: Bought Aspen: Home" in story.refusal(2021, "p", "--amend", "unsold")


def test_a_disputed_farm_waits_while_the_others_are_issued(story):
    agreed = story.begin(*two_farms())
    story.credit(dynamic("Aspen"), dynamic("Birch", "Ridge", field={"area": 200}))
    assert "--defer FARM_ID" in story.refusal(2021)
    assert "no farm of 'p'" in story.refusal(2021, "p", "--defer", "birch")
    assert "Birch is left for later" in story.issue(2021, "p", "--defer", "Birch")
    assert "area_ha 100 200" in story.refusal(2021)
    story.run = agreed
    story.issue(2021)
    assert (story.tonnes, story.shares(3)) == ([27, 13, 14], {"Aspen": 0.5, "Birch": 13.5})


def test_the_loss_of_a_farm_that_waits_still_counts(story):
    story.credit(car(), burning(2000))
    story.issue(2020, "p", "--defer", "Birch")
    assert story.tonnes == [12]
