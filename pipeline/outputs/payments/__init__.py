"""Pays growers from a ledger: `payments.csv`, and a statement for each farm."""
