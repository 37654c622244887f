"""Our own tolerances for land, which are reference data."""

from functools import cache

import reference_data
from schemas.land import THRESHOLDS


@cache
def threshold(name: str) -> float:
    """Give one of the tolerances in `reference_data/land/thresholds.csv`."""
    return reference_data.load("land", THRESHOLDS).filter(name=name)["value"].item()
