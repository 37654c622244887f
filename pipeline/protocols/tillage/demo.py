"""Synthetic Alberta farms in one tillage project, in years that Table A4 covers."""

from collections import defaultdict
from random import Random
from typing import Any

from pipeline.protocols.protocol import Rows

YEARS = range(2009, 2013)
_ECODISTRICTS = (727, 730, 731, 737, 744, 746, 781, 793, 798)
_ROTATION = ("canola", "spring_wheat", "dry_peas", "barley")


def records(random: Random, field_count: int) -> Rows:
    rows: Rows = defaultdict(list)
    terms = {"protocol": "ab-tillage", "project_id": "alberta-no-till", "start_year": YEARS[0], "end_year": YEARS[-1]}
    while len(rows["fields"]) < field_count:
        farm_id = f"AT-{len(rows['fields']):04}"
        ecodistrict = random.choice(_ECODISTRICTS)
        # The farm's drill: its passes, and the share of the surface that its openers disturb.
        drill = random.choice(((1, 25), (1, 30), (1, 33), (1, 44), (2, 30), (2, 35)))
        logs_operations = random.random() < 0.6
        for number in range(random.randint(4, 10)):
            field_id = f"{farm_id}-{number + 1:02}"
            acres = random.choice((80, 160, 160, 160, 320)) - random.randint(0, 12)
            place = {"area": acres, "area_unit": "ac", "ecodistrict": ecodistrict}
            rows["fields"].append({"field_id": field_id, "farm_id": farm_id, **place})
            rows["enrollments"].append({"field_id": field_id, **terms})
            in_forage = random.random() < 0.02
            for year in YEARS:
                crop = "perennial_forage" if in_forage else _ROTATION[(year + number) % len(_ROTATION)]
                tillage = _tillage(random, drill, logs_operations)
                rows["seasons"].append({"field_id": field_id, "year": year, "crop": crop, **tillage})
    return rows


def _tillage(random: Random, drill: tuple[int, int], logs_operations: bool) -> dict[str, Any]:
    if random.random() < 0.015:
        return {}
    cultivations = random.choices((0, 1, 2), (88, 9, 3))[0]
    if not logs_operations:
        return {"tillage": ("no_till", "reduced_till", "full_till")[cultivations]}
    return {
        "cultivations": cultivations,
        "opener_passes": drill[0],
        "opener_pct": drill[1],
        "discretionary_pct": random.choice((0, 0, 0, 2, 5)),
    }
