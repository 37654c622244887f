"""Verification has its own tests, and would take most of the time of those that export."""

from unittest import mock

from pipeline.ledger import run_faults
from pipeline.runs.verification import Verdict, Verification


def taken_as_verified():
    return mock.patch.object(run_faults, "verify", return_value=Verification(Verdict.AGREES))
