"""Installed as `nitroledger`, so that the package can be imported by its own name."""

from pipeline import NitroledgerError, Run, __version__, check, credit, open_run, read_ledger, schema

__all__ = ["NitroledgerError", "Run", "__version__", "check", "credit", "open_run", "read_ledger", "schema"]
