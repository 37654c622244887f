"""Issuances, the facts that they fix, and payments."""
