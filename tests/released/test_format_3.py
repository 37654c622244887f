"""A ledger of format 3 opens whole and goes on. `tests.released` lists what it holds."""

from decimal import Decimal

import pipeline
from tests.outputs.reading import command, csv_rows
from tests.released import released


def test_the_ledger_keeps_its_results_its_names_and_its_payments(tmp_path):
    ledger, out = released(tmp_path, format_version=3).ledger, tmp_path / "paid"
    assert all(len(rows) for rows in pipeline.read_ledger(ledger).values())
    shown = command("ledger", ledger)
    assert "All 22 22 44 10 34" in shown and "Never visited in p (NERP §5.4): Birch, Elm." in shown
    assert "Total 2 10 192.50" in command("pay", ledger, "--reprint", "first lot", "--out", out)
    assert [row["farm_id"] for row in csv_rows(out / "payments.csv")] == ["Aspen", "Cedar"]
    command("pay", ledger, "--price", 1, "--share", 1, "--record", "the rest", "--out", out)
    rows = csv_rows(out / "payments.csv")
    assert sum(Decimal(row["amount"]) for row in rows) == 44 - 10
    assert {row["farm_id"] for row in rows} == {"Aspen", "Birch", "Elm"}
