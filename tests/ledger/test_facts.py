"""What a first issuance fixes, and the same land under another name."""

import sys
from datetime import date

import pytest

from pipeline import NitroledgerError
from pipeline.ledger import run_faults
from tests.ledger.stories import FIRST, SECOND, THIRD


def refusal(books, *arguments, **options):
    before = books.book
    with pytest.raises(NitroledgerError) as refused:
        books.issue(*arguments, **options)
    assert books.book is before
    return " ".join(str(refused.value).split())


@pytest.mark.parametrize(
    ("project", "later_project", "year", "tonnes"),
    [
        ("grows", "grows", 2021, [29, 29]),
        ("units", "units", 2021, [14, 14]),
        ("joined", "joined", 2020, [14, 15]),
        ("namesake", "namesake", 2021, [13, 13]),
        ("chance", "chance 2", 2020, [20, 20]),
        ("apart", "apart 2", 2020, [20, 20]),
        ("rotation", "rotation", 2022, [20, 20]),
        ("handed over", "taken over", 2021, [20, 20]),
        ("corner", "corner 2", 2020, [13, 13]),
        ("quarter", "next quarter", 2020, [8, 8]),
        ("numbers", "numbers", 2020, [20, 20]),
        ("transfer", "transfer 2", 2021, [20, 20]),
        ("split", "neighbour", 2020, [13, 13]),
        ("redrawn", "redrawn", 2021, [13, 13]),
    ],
)
def test_honest_records_issue_without_fuss(books, project, later_project, year, tonnes):
    books.issue(FIRST, project)
    result = books.issue(SECOND, later_project, year)
    assert (books.tonnes, result.over_issued, result.amended) == (tonnes, [], [])


def test_new_land_has_a_project_of_its_own_in_the_farms_year(books):
    books.issue(FIRST, "new land", 2021)
    books.issue(FIRST, "new land 2", 2021)
    assert books.tonnes == [14, 14]


def test_tillage_grows_by_a_year_and_keeps_its_region(books):
    for project in ("no-till", "region"):
        books.issue(FIRST, project, 2011)
    books.issue(SECOND, "no-till", 2012)
    assert "tillage_region parkland west" in refusal(books, SECOND, "region", 2012)
    assert books.tonnes == [40, 40, 40]


def test_tillage_stacks_on_the_same_ground(books):
    books.issue(FIRST, "stacked", 2012)
    books.issue(SECOND, "tilled", 2012)
    assert books.tonnes == [13, 40]


CHANGES = (
    "place F ecodistrict 737 730",
    "baseline F baseline_kg_co2e_per_kg canola 737 0.53665 0.57",
    "baseline_season spring_wheat 2016 100 kg N/ha, yield 2000 kg/ha 130 kg N/ha",
    "left out F baseline_season spring_wheat 2016 100 kg N/ha, yield 2000 kg/ha left out",
    "2000 kg/ha, excluded",
    "not new F eef_is_new corn_grain false true",
    "regrown 2 Flat area_ha 40.468564 60.702846",
    "field_id later size: Rise later size: Mound",
    "car baseline F baseline_synthetic_lb_ac corn_grain 200 210",
    "raised F t_co2e 2020",
    "farm_id moved: loser moved 2: loser",
    "leaver left_the_fleet no yes",
)


def test_changes_are_refused_until_they_are_amended_and_then_stay_accepted(books):
    books.issue(FIRST, "changed")
    refused = refusal(books, SECOND, "changed", 2021)
    accepted = " ".join(" ".join(books.issue(SECOND, "changed", 2021, amend="survey").amended).split())
    assert [change for change in CHANGES if change not in refused or change not in accepted] == []
    assert set(books.book.tables["amendments"]["reason"]) == {"survey"}
    # Each year has an issuance under CAR and one under NERP.
    assert books.book.issuances["year"].to_list() == [2020, 2020, 2021, 2021]
    assert "already issued" in refusal(books, SECOND, "changed", 2021)


def test_an_amended_claim_earns_the_difference_when_its_own_vintage_is_issued(books):
    books.issue(FIRST, "area")
    assert "area F area_ha 100 200" in refusal(books, SECOND, "area", 2021)
    books.issue(SECOND, "area", amend="survey")
    assert books.tonnes == [14, 15]
    assert "area_ha 200 100" in refusal(books, FIRST, "area", 2021)


def test_a_renamed_field_keeps_what_it_was_issued(books):
    books.issue(FIRST, "renamed")
    assert "field_id renamed: North 80 renamed: north-80" in refusal(books, SECOND, "renamed", 2021)
    assert books.issue(SECOND, "renamed", amend="new software").issued == []
    assert books.tonnes == [20]


@pytest.mark.parametrize(
    ("project", "later_project", "year", "shown"),
    [
        ("clock", "clock", 2021, "§1.2(16)"),
        ("farm clock", "farm clock", 2021, "next farm_start_year 2020 2021"),
        ("switch", "switch", 2021, "Appendix H"),
        ("case", "case 2", 2020, "ne 12 project 2020 case, car-nmp case 2, car-nmp"),
        ("twins", "twins", 2021, "same spelling twins: North 80 twins: NORTH 80."),
        ("point", "point 2", 2020, "point: Creek point 2: Bottom"),
        ("corrected", "corrected 2", 2020, "corrected: Bend corrected 2: Bend"),
        ("size", "size 2", 2020, "size: Hill size: Knoll"),
        ("farm year", "q", 2020, "farm's project 2020 farm year q"),
        ("project", "project 2", 2020, "issued once"),
        ("legal", "legal 2", 2020, "legal: quarter legal 2: rented"),
        ("ground", "ground 2", 2020, "ground: G ground 2: H"),
        ("pin", "pin 2", 2020, "pin: pin pin 2: pin 2"),
        ("pin first", "pin first 2", 2020, "pin first: pin first pin first 2: pin first 2"),
        ("quarter", "quarter 2", 2020, "quarter: drawn quarter 2: described"),
        ("sold", "sold 2", 2021, "new farm_start_year 2020 2021"),
        ("split", "split 2", 2021, "half farm_start_year 2020 2021"),
    ],
)
def test_what_is_forbidden_cannot_be_amended(books, project, later_project, year, shown):
    books.issue(FIRST, project)
    assert shown in refusal(books, SECOND, later_project, year, amend="please")


def test_two_spellings_of_one_name_are_refused_in_one_run_too(books):
    assert "differ only in case, spacing or punctuation" in refusal(books, SECOND, "twins")


def test_part_of_an_issued_field_goes_on_in_later_years_only(books):
    books.issue(FIRST, "split")
    assert "same ground split: whole split 2: half" in refusal(books, THIRD, "split 2", 2020, amend="sold")
    assert "--amend REASON" in refusal(books, THIRD, "split 2", 2021)
    books.issue(THIRD, "split 2", 2021, amend="sold")
    assert books.tonnes == [13, 6]


def test_a_boundary_on_other_ground_is_a_change(books):
    books.issue(FIRST, "redrawn")
    assert "redrawn F boundary" in refusal(books, THIRD, "redrawn", 2021)


def test_only_a_test_of_ground_needs_the_extra(books, monkeypatch):
    books.issue(FIRST, "grows")
    monkeypatch.setitem(sys.modules, "shapely", None)
    books.issue(FIRST, "ground")
    assert "1 new field with no location" in books.issue(FIRST, "area").cautions[0]
    assert "[geo]" in refusal(books, FIRST, "split")


def test_a_departed_field_does_not_give_back_its_reporting_periods(books, monkeypatch):
    monkeypatch.setattr(run_faults, "today", lambda: date(2031, 1, 1))
    books.issue(FIRST, "periods", 2024)
    assert "reporting_periods 2024 5 1" in refusal(books, SECOND, "periods", 2029)
    books.issue(SECOND, "periods", 2029, amend="the first grower left")
    assert "reporting_periods 2030 11 7" in refusal(books, SECOND, "periods", 2030, amend="one more")
    assert books.tonnes == [40, 20]


@pytest.mark.parametrize(
    ("day", "tonnes"), [(date(2019, 12, 1), []), (date(2020, 7, 31), []), (date(2020, 8, 1), [29])]
)
def test_a_vintage_waits_for_its_harvest(books, monkeypatch, day, tonnes):
    monkeypatch.setattr(run_faults, "today", lambda: day)
    if tonnes:
        books.issue(FIRST, "grows")
    else:
        assert "canola of 2020 cannot have been harvested" in refusal(books, FIRST, "grows")
    assert books.tonnes == tonnes


def test_an_amendment_needs_a_reason(books):
    assert "needs a reason" in refusal(books, FIRST, "grows", amend=" ")
