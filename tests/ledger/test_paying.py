"""Payments that the ledger records. Tonnes sell at 10, of which the growers get all."""

from collections import Counter
from contextlib import suppress
from decimal import ROUND_HALF_UP, Decimal
from random import Random

import polars as pl
import pytest

import pipeline
from pipeline import NitroledgerError
from pipeline.ledger.store import open_book
from tests.docs.test_pages import blocks
from tests.ledger.stories import Story, dynamic
from tests.ledger.test_debts import AMEND, HELD, LOST, two_farms
from tests.outputs.reading import Page, command, csv_rows
from tests.released import released

POINT = {"latitude": 53.1, "longitude": -112.1}


def pay(story, *options, price=10, share=1):
    """Give what `pay` says, and each payee's amount. Its files are in `story.folder / "paid"`."""
    said = command("pay", story.ledger, "--price", price, "--share", share, "--out", story.folder / "paid", *options)
    amounts = Counter()
    for row in csv_rows(story.folder / "paid/payments.csv"):
        amounts[row["payee"]] += Decimal(row["amount"])
    return said, dict(amounts)


def statement(story, farm):
    (name,) = {row["statement"] for row in csv_rows(story.folder / "paid/payments.csv") if row["farm_id"] == farm}
    return Page((story.folder / "paid" / name).read_text(encoding="utf-8"))


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def aspen_as(name, seasons=None):
    """Aspen, under this name, and Birch. Each earns 13.918 t a year."""
    return dynamic(name, field=POINT, seasons=seasons), dynamic("Birch", "Ridge")


def test_lots_are_paid_once_reversed_and_written_again(tmp_path):
    """The released ledger has 43 t in its first issuance, and 60 t in its second, of which Hazel has a third."""
    story = Story(tmp_path, released(tmp_path).run)
    before = story.ledger.read_bytes()
    said, _ = pay(story)
    assert "This is a preview" in said and "car-nmp and nerp-2 at one price" in said
    assert "Preview" in statement(story, "Fir").text("standing") and story.ledger.read_bytes() == before

    corn = ("--issuance", 2)
    said, amounts = pay(story, *corn, "--tonnes", 15, "--record", "A", "--currency", "usd", "--aggregator", "<Co-op>")
    assert amounts == {"Fir": 100, "Hazel": 50} and "now has format 3" in said
    first = files(tmp_path / "paid")
    for options, why in (
        (("--record", "a"), "use --reprint"),
        (("--tonnes", 46), "more than the 45 t"),
        (("--tonnes", "-1"), "not a number of tonnes"),
        (("--currency", "$"), "no currency's code"),
    ):
        with pytest.raises(NitroledgerError, match=why):
            pay(story, *corn, *options)
    assert pay(story, *corn, "--record", "B", "--currency", "CAD", price=20)[1] == {"Fir": 600, "Hazel": 300}
    page = statement(story, "Hazel")
    assert (page.text("aggregator"), page.text("currency")) == ("<Co-op>", "CAD")
    assert page.rows("earlier")[0][2:] == ["5.0000", "50.00", "USD"]
    assert ["Paid for before", "−5.0000"] in page.rows("issuance-2")
    with pytest.raises(NitroledgerError, match="nothing to pay"):
        pay(story, *corn, "--record", "C")
    shown = story.show()
    assert "corn-n car-nmp 2020 0 60 unknown 60 0" in shown and "Total 45 900.00 CAD Total 15 150.00 USD" in shown

    command("pay", story.ledger, "--reprint", "A", "--out", tmp_path / "again")
    assert files(tmp_path / "again") == first
    assert "15 t are unpaid again" in command("pay", story.ledger, "--reverse", "A", "--reason", "wrong price")
    with pytest.raises(NitroledgerError, match="already"):
        command("pay", story.ledger, "--reverse", "A", "--reason", "twice")
    assert "was reversed" in command("pay", story.ledger, "--reprint", "A", "--out", tmp_path / "again")
    assert pay(story, *corn)[1] == {"Fir": 100, "Hazel": 50}

    (query,) = blocks("payments.md", "sql")
    said = command("sql", story.run, query, "--ledger", story.ledger, "--csv")
    assert "Hazel,40.0,20.0000,15.0000" in said
    tables = pipeline.read_ledger(story.ledger)
    assert (tables["payments"]["amount"].sum(), len(tables["entries"])) == (900, 3)
    with pytest.raises(NitroledgerError, match="read-only"):
        command("sql", story.run, "DELETE FROM ledger.payments", "--ledger", story.ledger)


def test_over_issued_tonnes_wait_until_they_are_made_good(story):
    story.begin(*two_farms())
    story.credit(*two_farms(LOST))
    story.issue(status=1)
    said, amounts = pay(story)
    assert amounts == {"Aspen": 135, "Birch": 135} and "known to be over-issued" in said
    assert pay(story, "--record", "A")[1] == {"Aspen": 0, "Birch": 130}
    assert "Left out, because the project was issued more" in statement(story, "Aspen").text()
    story.issue(2021)
    # Aspen's tonnes of 2021 made good its tonnes of 2020, so it is paid for one year, and Birch for two.
    assert pay(story, "--record", "B")[1] == {"Aspen": 135, "Birch": 135}


def test_a_renamed_farm_keeps_its_debt_and_its_payees(story):
    story.begin(*aspen_as("Aspen"))
    pay(story, "--record", "A")
    story.credit(*aspen_as("Alder", LOST))
    assert "Alder farm's name Aspen Alder" in story.refusal(2021)
    story.issue(2021, "p", *AMEND, status=1)
    assert story.shares(2) == {"Alder": 0, "Birch": 13}
    command("pay", story.ledger, "--reverse", "A", "--reason", "paid the wrong people")
    payees = story.folder / "payees.csv"
    payees.write_text("farm_id,field_id,payee,part\nAspen,,the tenant,\nAspen,Home,the landlord,1/3")
    said, amounts = pay(story, "--payees", payees)
    assert amounts == {"the tenant": 90, "the landlord": 45, "Birch": 265} and "lacks" not in said


def test_a_renamed_farm_takes_along_a_field_that_claims_nothing(story):
    def fleet(farm, slough=None):
        return *aspen_as(farm), dynamic(farm, "Slough", seasons=slough)

    story.begin(*fleet("Aspen"))
    story.credit(*fleet("Alder", {year: {"grazed": True} for year in (2020, 2021)}))
    assert "Alder, Slough: 13.918 t → 0.000 t" in story.issue(2021, "p", *AMEND, status=1)
    # Of the 14 t owed, Alder had 27.333 - 13.918 t. The rest comes off what is left of each farm's 13.5 t.
    assert story.shares(2) == {"Alder": 0.0811, "Birch": 12.9189}


def play(story, seed, steps):
    """Issue, amend, rename, pay and reverse at random, and check the books after each payment and at the end."""
    random = Random(seed)
    fleets = (aspen_as("Aspen"), aspen_as("Alder", LOST), aspen_as("Alder", HELD), aspen_as("Alder"))
    runs, standing = [story.credit(*fields) for fields in fleets], []
    story.begin(*fleets[0])
    for step in range(steps):
        with suppress(NitroledgerError):
            if (chance := random.random()) < 0.45:
                story.run = random.choice(runs)
                story.issue(random.choice([2020, 2021]), "p", *AMEND, status=None)
            elif chance < 0.85 or not standing:
                price, lot = Decimal(random.randint(1, 9999)) / 100, Decimal(random.randint(1, 120_000)) / 10_000
                options = ("--record", f"lot {step}", *(("--tonnes", lot) if random.random() < 0.7 else ()))
                amounts = pay(story, *options, price=price, share="0.7")[1]
                standing.append(f"lot {step}")
                book = open_book(story.ledger)
                tonnes = book.payments.filter(reference=standing[-1])["issued_t"].sum()
                assert "--tonnes" not in options or tonnes == lot
                assert sum(amounts.values()) == (tonnes * price * Decimal("0.7")).quantize(
                    Decimal("0.01"), ROUND_HALF_UP
                )
                assert book.payments["issued_t"].sum() <= book.issuances["issued_t"].sum() - max(0, book.owed_t("p"))
                assert min(amounts.values()) >= 0 and (paid_less_issued(book) <= 0).all()
            else:
                reference = standing.pop(random.randrange(len(standing)))
                command("pay", story.ledger, "--reverse", reference, "--reason", "a slip")
    story.run = runs[-1]
    for year in (2020, 2021, 2020):
        with suppress(NitroledgerError):
            story.issue(year, "p", *AMEND, status=None)
    with suppress(NitroledgerError):
        pay(story, "--record", "the rest")
    book = open_book(story.ledger)
    assert (paid_less_issued(book) == 0).all()
    assert dict(book.payments.group_by("farm_id").agg(pl.col.issued_t.sum()).rows()) == {"Alder": 27, "Birch": 27}


def paid_less_issued(book):
    paid = book.payments.group_by("issuance").agg(paid_t=pl.col.issued_t.sum())
    rows = book.issuances.join(paid, on="issuance", how="left")
    return rows["paid_t"].fill_null(0) - rows["issued_t"]


@pytest.mark.parametrize("seed", [1])
def test_in_any_order_no_tonne_is_paid_twice_and_the_cents_add_up(story, seed):
    play(story, seed, steps=14)
