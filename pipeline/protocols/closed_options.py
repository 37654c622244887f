"""How a protocol says which ways of enrolling are closed to a farm that has already begun under it."""

from dataclasses import dataclass

import polars as pl
from polars import col


@dataclass(frozen=True, eq=False)
class ClosedOption:
    code: str
    meaning: str
    # Over an option's `baseline` and `start_year`, and the farm's `begun_baseline` and `begun_year`.
    when: pl.Expr


RESTARTED_CLOCK = ClosedOption(
    "restarted_clock",
    "land keeps the start at which it was first registered (NERP §1.2(16), CAR §3.4)",
    col.begun_year < col.start_year,
)
