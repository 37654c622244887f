"""Our own tolerances for land, which are reference data."""

from functools import cache

import reference_data
from schemas.land import THRESHOLDS


@cache
def threshold(name: str) -> float:
    return reference_data.load("land", THRESHOLDS).filter(name=name)["value"].item()
