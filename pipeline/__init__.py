"""nitroledger's Python API. These names are public; the modules under them are not."""

from pipeline.api import Run, check, credit, open_run, read_ledger, schema
from pipeline.errors import NitroledgerError
from pipeline.version import __version__

__all__ = ["NitroledgerError", "Run", "__version__", "check", "credit", "open_run", "read_ledger", "schema"]
