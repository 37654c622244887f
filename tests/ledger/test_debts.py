"""Whole tonnes, losses, and over-issuances that come off later vintages."""

from contextlib import suppress
from random import Random

import pytest

from pipeline import NitroledgerError
from pipeline.ledger.book import practice_of
from pipeline.ledger.farm_shares import STEPS_PER_T, farm_shares
from tests.ledger.stories import AWKWARD, FIRST, SECOND, THIRD


def shares(books, issuance):
    found = (share for share in farm_shares(books.book) if share.issuance["issuance"] == issuance)
    return {share.farm_id: share.issued / STEPS_PER_T for share in found}


def test_a_claim_released_later_is_issued_once(books):
    held, new = books.issue(FIRST, AWKWARD).cautions
    assert (held, "is a new ledger" in new) == ("1 held claim: can be issued once released.", True)
    assert books.issue(SECOND, AWKWARD).cautions == []
    with pytest.raises(NitroledgerError, match="already issued"):
        books.issue(SECOND, AWKWARD)
    # 29.3 t, then 43.95 t in all.
    assert (books.tonnes, shares(books, 2)) == ([29, 14], {"released C": 14})


@pytest.mark.parametrize(("project", "year", "why"), [("draft", 2020, "estimates"), ("grows", 2021, "no such claims")])
def test_what_is_not_issuable_is_refused(books, project, year, why):
    with pytest.raises(NitroledgerError, match=why):
        books.issue(FIRST, project, year)
    assert list(books.path.parent.iterdir()) == []


def test_a_later_vintage_mentions_what_an_earlier_one_has_released(books):
    books.issue(FIRST, AWKWARD)
    assert "2020 now supports 14 t more" in books.issue(SECOND, AWKWARD, 2021).cautions[0]


def test_float_noise_costs_no_tonne(books):
    claim = books.runs[FIRST].table("credits").filter(project_id="settled", year=2020)
    assert 20 - 1e-9 < claim["credited_t_co2e"].item() < 20
    books.issue(FIRST, "settled")
    assert books.tonnes == [20]


def test_every_nitrogen_protocol_is_one_practice():
    assert {practice_of(name) for name in ("nerp-2", "nerp-draft", "car-nmp", "millar-2010")} == {"nitrogen"}
    assert practice_of("ab-tillage") == "ab-tillage"


def test_a_held_loss_counts_until_its_records_say_otherwise(books):
    books.issue(FIRST, "held loss")
    assert (books.tonnes, shares(books, 1)) == ([12], {"gainer": 12, "loser": 0})
    with pytest.raises(NitroledgerError, match=r"t_co2e 2020 +-7.4 +0.0\nA loss that counted"):
        books.issue(THIRD, "held loss")
    books.issue(SECOND, "held loss")
    # 20 + 6.3 t make 26 t, of which the gainer is due 20/26.3 and had 12.
    assert books.tonnes == [12, 14]
    assert shares(books, 2) == pytest.approx({"gainer": 26 * 20 / 26.3 - 12, "loser": 26 * 6.3 / 26.3}, abs=1e-4)


def test_an_over_issuance_comes_off_later_vintages_also_after_its_records_left(books):
    books.issue(FIRST, "debt")
    found = books.issue(SECOND, "debt", 2020)
    assert (found.issued, books.book.owed_t("debt")) == ([], 41)
    assert "Over-issuance of 41 t" in found.over_issued[0] and "F: 41.754 t → 0.000 t" in found.over_issued[0]
    with pytest.raises(NitroledgerError, match=r"t_co2e 2020 +0.0 +41.754"):
        books.issue(FIRST, "debt")
    later = books.issue(THIRD, "debt", 2022)
    assert (later.over_issued, "41 t make good an over-issuance" in later.issued[0]) == ([], True)
    books.issue(THIRD, "debt", 2023)
    assert (books.tonnes, books.book.owed_t("debt")) == ([41, 0, 41], 0)


def test_another_vintages_fall_is_noticed_and_comes_off_the_farm_that_had_it(books):
    books.issue(FIRST, "blame")
    # 2020 falls from 27.8 t to 13.9 t, and 2021 earns 27.8 t.
    assert "Over-issuance of 14 t in blame, nerp-2, 2020" in books.issue(SECOND, "blame", 2021).over_issued[0]
    assert books.tonnes == [27, 13]
    assert (shares(books, 1), shares(books, 2)) == ({"blame A": 13.5, "blame B": 13.5}, {"blame A": 0, "blame B": 13})


def test_what_was_withheld_for_a_held_claim_comes_back_with_it(books):
    books.issue(FIRST, "suspended")
    assert "until it is credited again" in books.issue(SECOND, "suspended", 2021).over_issued[0]
    books.issue(THIRD, "suspended", 2021)
    assert (books.tonnes, books.book.owed_t("suspended")) == ([27, 13, 14], 0)
    assert shares(books, 3) == {"suspended A": 13.5, "suspended B": 0.5}


@pytest.mark.parametrize("project", ["typo", "departed"])
def test_a_claim_that_the_run_cannot_see_stands_as_issued(books, project):
    books.issue(FIRST, project)
    result = books.issue(SECOND, project, 2021)
    assert (books.tonnes, result.over_issued) == ([27, 13], [])
    assert "left as issued" in result.cautions[-1]


def test_a_claim_that_makes_up_for_a_lost_one_is_spent(books):
    books.issue(FIRST, "swapped")
    assert "1 issued claim fell by 13.918 t" in books.issue(SECOND, "swapped").over_issued[0]
    assert books.issue(SECOND, "swapped").issued == []
    assert books.tonnes == [13, 0]
    assert books.book.tables["issued_claims"].select("issuance", "field_id").rows() == [(1, "A"), (2, "B")]


def test_a_field_does_not_shed_its_debt_unseen_in_another_project(books):
    books.issue(FIRST, "runaway")
    with pytest.raises(NitroledgerError, match="former project was over-issued"):
        books.issue(SECOND, "runaway 2", 2021)
    assert "runaway still owes 13 t" in books.issue(SECOND, "runaway 2", 2021, amend="sold").cautions[-1]


def test_a_project_does_not_shed_its_debt_by_a_new_name_once_the_records_have_left(books):
    books.issue(FIRST, "shed")
    books.issue(SECOND, "shed")
    with pytest.raises(NitroledgerError, match="former project was over-issued"):
        books.issue(THIRD, "shed 2", 2022)


def test_a_claim_that_is_withdrawn_is_owed_and_returns_only_by_an_amendment(books):
    books.issue(FIRST, "withdrawn")
    assert books.issue(SECOND, "withdrawn").over_issued[0].endswith("F: 13.918 t → 0.000 t")
    with pytest.raises(NitroledgerError, match=r"t_co2e 2020 +0.0 +13.918"):
        books.issue(THIRD, "withdrawn")


def test_a_held_loss_that_is_no_longer_claimed_stops_counting(books):
    books.issue(FIRST, "unclaimed loss")
    books.issue(SECOND, "unclaimed loss")
    assert books.tonnes == [12, 8]


def test_an_earlier_negative_vintage_is_mentioned(books):
    cautions = books.issue(FIRST, "negative", 2021).cautions
    assert any("2020 under car-nmp came out negative, at -7.4 t" in line for line in cautions)
    assert books.tonnes == [20]


@pytest.mark.parametrize("project", ["suspended", "blame", "swapped"])
def test_in_any_order_the_books_come_to_what_the_last_run_supports(books, project):
    random = Random(project)
    steps = [(random.choice([FIRST, SECOND]), random.choice([2020, 2021])) for _ in range(5)]
    for version, year in (*steps, (THIRD, 2020), (THIRD, 2021)):
        with suppress(NitroledgerError):
            books.issue(version, project, year, amend="mended")
    supported_t = books.runs[THIRD].table("projects").filter(project_id=project)["issuable_t"].sum()
    assert sum(books.tonnes) - books.book.owed_t(project) == supported_t
    steps_paid = [share.issued for share in farm_shares(books.book)]
    assert (sum(steps_paid), min(steps_paid) >= 0) == (sum(books.tonnes) * STEPS_PER_T, True)
