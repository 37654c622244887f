"""What was stored in format 2 opens whole. `tests.released` lists its tonnes."""

import pytest

import pipeline
from pipeline.runs.claim_changes import changed_claims
from tests.outputs.reading import command, csv_rows
from tests.released import released


@pytest.fixture
def stored(tmp_path):
    return released(tmp_path, format_version=2)


def test_the_run_verifies_and_keeps_its_columns(stored, tmp_path):
    old, new = pipeline.open_run(stored.run), pipeline.credit(stored.fleet, tmp_path / "again")
    assert old.manifest["format_version"] == 2
    assert old.verify()
    assert changed_claims(old, new).is_empty()
    for name in old.tables:
        assert set(old.table(name).columns) <= set(new.table(name).columns), name
    assert old.sql("SELECT field_id, confirmed FROM doubts ORDER BY 1").rows() == [("Coulee", False), ("Slough", True)]


def test_the_run_is_explained_and_reported(stored, tmp_path):
    assert "HELD: 14.651 t CO2e" in command("explain", stored.run, "Coulee", "--year", 2021)
    command("report", stored.run, "--out", tmp_path / "report.html")
    assert "Spreader log" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_ledger_keeps_its_debt_and_its_amendment(stored, tmp_path):
    assert "South 80 was surveyed" in command("ledger", stored.ledger)
    # 20 + 18 + 20 t, less the 2 t owed.
    assert "Issuance 3: 56 t" in command(
        "issue", stored.run, "--ledger", stored.ledger, "--project", "corn-n", "--year", 2021
    )
    command("pay", stored.ledger, "--price", 10, "--share", "50%", "--out", tmp_path / "pay")
    paid = sum(float(row["amount"]) for row in csv_rows(tmp_path / "pay" / "payments.csv"))
    assert paid == pytest.approx((43 + 60 + 56) * 5)
