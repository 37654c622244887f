"""Accounts for every filled cell that no layout took: it is harmless, waived, or an open question."""
