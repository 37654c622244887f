"""Payments from ledgers that are made up entry by entry."""

from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction
from math import floor
from random import Random

import openpyxl
import polars as pl
import pytest

from pipeline import NitroledgerError
from pipeline.ledger.book import Book
from pipeline.ledger.farm_shares import farm_shares
from pipeline.ledger.hash_chain import with_entry
from pipeline.outputs.payments.amounts import payment_rows
from pipeline.outputs.payments.paying import PaymentRequest, plan, preview
from pipeline.outputs.payments.terms import Contracts
from tests.outputs.reading import Page, command, csv_rows
from tests.released import released

HOSTILE = "=<b>../x"


def with_vintage(book, year, tonnes_by_farm, withheld_t=0):
    vintage = {"project_id": "p", "protocol": "nerp-2", "year": year}
    usual = {"field_id": "Home", "practice": "nitrogen", "state": "issued", "crop": "spring_wheat", **vintage}
    claims = pl.DataFrame(
        usual
        | {"farm_id": farm, "issued_to": farm, "t_co2e": float(t), "reported_t_co2e": float(t)}
        | {"area_ha": 64.7497027584, "area_unit": "ac" if farm == "Aspen" else "ha"}
        for farm, t in tonnes_by_farm.items()
    )
    issued_t = floor(sum(tonnes_by_farm.values())) - withheld_t
    return with_entry(book, "{}", {"standings": claims}, issued_t, withheld_t=withheld_t, **vintage)


@pytest.fixture(scope="module")
def book():
    """2020 issues 60 + 30 − 18 = 72 t, so each gain is cut by a fifth. 2021 issues 10 t."""
    return with_vintage(with_vintage(Book(), 2020, {"Aspen": 60, "Birch": 30, HOSTILE: -18}), 2021, {"Aspen": 10.9})


def paid(book, tmp_path, **options):
    preview(book, PaymentRequest(Decimal("27.50"), Decimal("0.7"), **options), tmp_path / "out")
    rows = csv_rows(tmp_path / "out/payments.csv")
    pages = {row["farm_id"]: Page((tmp_path / "out" / row["statement"]).read_text(encoding="utf-8")) for row in rows}
    return [(row["payee"], row["year"], float(row["issued_t"]), row["amount"]) for row in rows], pages


def test_the_farms_that_gain_carry_a_loss_in_proportion(book, tmp_path):
    rows, pages = paid(book, tmp_path)
    assert rows == [
        (f"'{HOSTILE}", "2020", 0, "0.00"),
        ("Aspen", "2020", 48, "924.00"),
        ("Birch", "2020", 24, "462.00"),
        ("Aspen", "2021", 10, "192.50"),
    ]
    aspen, birch, loser = (pages[name] for name in ("Aspen", "Birch", f"'{HOSTILE}"))
    assert aspen.text("payment") == "1,116.50" and "Birch" not in aspen.text()
    assert [row[-1] for row in aspen.rows("issuance-1")] == ["60.0000", "60.0000", "−12.0000", "48.0000", "924.00"]
    assert "Acres" in aspen.text() and aspen.rows("issuance-1")[0][:3] == ["Home", "spring wheat", "160.0"]
    assert "Hectares" in birch.text() and birch.rows("issuance-1")[0][2] == "64.7"
    assert HOSTILE in loser.text() and "you owe nothing" in loser.text()


def test_one_issuance_can_be_chosen(book, tmp_path):
    assert paid(book, tmp_path, issuances=[2])[0] == [("Aspen", "2021", 10, "192.50")]
    with pytest.raises(NitroledgerError, match="no issuance 3"):
        paid(book, tmp_path, issuances=[3])


def test_a_workbook_gives_a_farm_its_own_share_and_payees(book, tmp_path):
    workbook = openpyxl.Workbook()
    rows = [("Aspen", 0.8, "the landowner", "1/3"), ("Aspen", None, "the tenant", "2/3"), ("Birch", "50%", None, None)]
    for row in (("Farm ID", "Share", "Payee", "Part"), *rows):
        workbook.active.append(row)
    workbook.active["B2"].number_format = "0%"
    workbook.save(tmp_path / "payees.xlsx")
    rows, pages = paid(book, tmp_path, issuances=[1], payees=tmp_path / "payees.xlsx")
    assert rows[1:] == [
        ("the landowner", "2020", 16, "352.00"),
        ("the tenant", "2020", 32, "704.00"),
        ("Birch", "2020", 24, "330.00"),
    ]
    assert pages["Aspen"].rows("payees")[1] == ["the tenant", "66.6667%", "704.00"]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("farm_id,share\nAspen,70", "row 2: share is '70'"),
        ("farm_id,payee,part\nAspen,a,40%\nAspen,b,50%", "add up to 90%"),
        ("farm_id,payee\nAspen,a\nAspen,b", "give each a part"),
        ("farm_id,payee,part\nAspen,a,50%\nAspen,a,50%", "repeats the payee"),
        ("farm_id,share,payee,part\nAspen,70%,a,50%\nAspen,30%,b,50%", "two shares"),
        ("farm_id,share\naspen,80%", "spells 'Aspen'"),
        ("farm_id,grower cut\nAspen,80%", "grower cut"),
    ],
)
def test_unclear_terms_are_refused(book, tmp_path, table, message):
    (tmp_path / "payees.csv").write_text(table)
    with pytest.raises(NitroledgerError, match=message):
        paid(book, tmp_path, payees=tmp_path / "payees.csv")
    assert not (tmp_path / "out").exists()


def test_a_farm_that_was_respelt_is_not_paid_on_two_terms_unseen(book, tmp_path):
    (tmp_path / "payees.csv").write_text("farm_id,share\nASPEN,80%")
    with pytest.raises(NitroledgerError, match=r"spells 'Aspen'\. Add rows"):
        paid(with_vintage(book, 2022, {"ASPEN": 5}), tmp_path, payees=tmp_path / "payees.csv")


@pytest.mark.parametrize("seed", range(10))
def test_amounts_add_up_to_the_cent_and_none_is_negative(seed):
    random, book = Random(seed), Book()
    for year in (2020, 2021, 2022):
        tonnes = {f"farm {n}": random.uniform(-20, 60) for n in range(random.randint(1, 30))} | {"large": 700.3}
        book = with_vintage(book, year, tonnes, withheld_t=random.choice([0, 77]))
    price, share = Decimal(random.randint(1, 9999)) / 100, Decimal(random.randint(1, 1000)) / 1000
    thirds = {"large": {name: Fraction(1, 3) for name in "abc"}}
    paying = [(share, share.issued) for share in farm_shares(book)]
    rows = payment_rows(paying, Contracts(price, Fraction(share), parts=thirds))
    steps, cents = [t * 10_000 for t in rows["issued_t"]], [amount * 100 for amount in rows["amount"]]
    issued_t = book.issuances["issued_t"].sum()
    assert (sum(steps), sum(cents)) == (issued_t * 10_000, (issued_t * price * share * 100).quantize(1, ROUND_HALF_UP))
    assert min(*steps, *cents) >= 0


def test_a_format_1_ledger_is_paid_as_it_is(tmp_path):
    ledger, payees = released(tmp_path).ledger, tmp_path / "payees.csv"
    payees.write_text("farm_id,share\nOak,80%")
    said = command("pay", ledger, "--price", 20, "--share", "50%", "--payees", payees, "--out", tmp_path / "out")
    assert "Total 4 143 1,430.00" in said and "1 farm that the ledger lacks: 'Oak'" in said


def recorded(book, reference, **options):
    """Give the ledger with one more payment at 1 a tonne, and each payee's tonnes in it."""
    book, payment = plan(book, PaymentRequest(Decimal(1), Decimal(1), **options), reference)
    return book, dict(payment.rows.group_by("payee").agg(pl.col.issued_t.sum()).rows())


def with_fall(book, year, tonnes_by_farm, over_issued_t):
    standings = with_vintage(Book(), year, tonnes_by_farm).tables["standings"]
    vintage = {"project_id": "p", "protocol": "nerp-2", "year": year}
    return with_entry(book, "{}", {"standings": standings}, over_issued_t=over_issued_t, **vintage)


def test_a_farm_that_made_good_anothers_unpaid_over_issuance_is_paid_for_it():
    book = with_fall(with_vintage(Book(), 2020, {"Aspen": 10, "Birch": 20}), 2020, {"Aspen": 0}, 10)
    book = with_vintage(book, 2021, {"Birch": 20}, withheld_t=10)
    assert recorded(book, "A")[1] == {"Aspen": 0, "Birch": 40}


def test_what_a_farm_was_paid_too_much_comes_off_its_own_other_tonnes_first():
    book = with_vintage(with_vintage(Book(), 2020, {"Aspen": 10, "Birch": 20}), 2021, {"Aspen": 15, "Birch": 20})
    book = with_fall(recorded(book, "A", issuances=[1])[0], 2020, {"Aspen": 0}, 10)
    assert recorded(book, "B")[1] == {"Aspen": 5, "Birch": 20}


def test_a_landlord_is_paid_a_part_of_what_one_field_gains(tmp_path):
    vintage = {"project_id": "p", "protocol": "nerp-2", "year": 2020}
    claims = with_vintage(Book(), 2020, {"Aspen": 0}).tables["standings"].drop("field_id", "t_co2e")

    def issued(book, issued_t, **tonnes):
        fields = pl.DataFrame({"field_id": list(tonnes), "t_co2e": list(tonnes.values())})
        return with_entry(book, "{}", {"standings": claims.join(fields, how="cross")}, issued_t, **vintage)

    book = issued(issued(Book(), 32, Home=30.0, Rented=10.0, Slough=-8.0), 5, Released=5.0)
    payees = tmp_path / "payees.csv"
    payees.write_text("farm_id,field_id,payee,part\nAspen,Rented,the landlord,50%")
    # Rented has a quarter of the gains behind the first 32 t, and no part in the 5 t that came later.
    assert recorded(book, "A", payees=payees)[1] == {"Aspen": 33, "the landlord": 4}
    payees.write_text("farm_id,field_id,payee\nAspen,RENTED,the landlord")
    with pytest.raises(NitroledgerError, match="spells 'Aspen: Rented'"):
        recorded(book, "A", payees=payees)
