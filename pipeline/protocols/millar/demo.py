"""Synthetic Midwest farms, most of which cut their N rate on corn by a tenth or so."""

from collections import defaultdict
from random import Random
from typing import Any

import polars as pl
from polars import col

from pipeline.equations import Tables
from pipeline.protocols.demo_slips import SLIP_YEAR, in_season, one_season_a_farm
from pipeline.protocols.millar.crediting import NAME
from pipeline.protocols.protocol import Rows

YEARS = range(2017, 2026)
START_YEAR = 2022
# A county, and a usual N rate in lb/ac for corn after soybeans there.
_COUNTIES = {"19169": 145, "19015": 142, "17019": 180, "27161": 122, "26077": 148, "39049": 188}
_AFTER_CORN_LB_AC = 25
_DAP_LB_AC = 100


def records(random: Random, field_count: int) -> Rows:
    rows: Rows = defaultdict(list)
    while len(rows["fields"]) < field_count:
        farm_id = f"MW-{len(rows['fields']):04}"
        county = random.choice(tuple(_COUNTIES))
        baseline = "mrtn" if random.random() < 0.3 else "records"
        terms = {"protocol": NAME, "project_id": "midwest-corn", "start_year": START_YEAR}
        habit = random.uniform(0.97, 1.08)
        kept_share = random.uniform(0.8, 0.93)
        for number in range(random.randint(3, 8)):
            field_id = f"{farm_id}-{number + 1:02}"
            acres = random.choice((40, 80, 80, 160)) - random.randint(0, 6)
            place = {"area": acres, "area_unit": "ac", "county_fips": county, "tile_drained": True, "histosol": False}
            rows["fields"].append({"field_id": field_id, "farm_id": farm_id, **place})
            rows["enrollments"].append({"field_id": field_id, **terms, "baseline": baseline})
            # Table 1 has no rate for continuous corn in Michigan.
            continuous = random.random() < 0.45 and not county.startswith("26")
            usual_lb_ac = (_COUNTIES[county] + _AFTER_CORN_LB_AC * continuous) * habit
            for year in YEARS:
                key = {"field_id": field_id, "year": year}
                if continuous or (year + number) % 2:
                    _add_corn(rows, random, key, usual_lb_ac * (kept_share if year >= START_YEAR else 1))
                else:
                    harvest = {"yield": round(random.gauss(58, 5), 1), "yield_unit": "bu/ac"}
                    rows["seasons"].append(key | {"crop": "soybeans"} | harvest)
    return rows


def _add_corn(rows: Rows, random: Random, key: dict[str, Any], n_lb_ac: float) -> None:
    harvest = {"yield": round(random.gauss(195, 12), 1), "yield_unit": "bu/ac"}
    rows["seasons"].append(key | {"crop": "corn_grain"} | harvest)
    if key["year"] == YEARS[-1] and random.random() < 0.04:
        return  # the latest invoices are not in yet
    main_lb_ac = round(n_lb_ac * random.gauss(1, 0.03) - _DAP_LB_AC * 0.18, 1)
    product = random.choice(("anhydrous_ammonia", "anhydrous_ammonia", "uan_32", "urea"))
    rows["applications"].append(key | {"product": "dap", "rate": _DAP_LB_AC, "rate_unit": "lb/ac"})
    rows["applications"].append(key | {"product": product, "rate": main_lb_ac, "rate_unit": "lb N/ac"})


def slips(tables: Tables) -> Tables:
    """Type 0 for a rate whose invoice is not in yet."""
    unknown = in_season(one_season_a_farm(tables, NAME, "corn_grain", SLIP_YEAR)[0]) & (col.product == "dap")
    return {"applications": tables["applications"].with_columns(rate=pl.when(unknown).then(0).otherwise(col.rate))}
