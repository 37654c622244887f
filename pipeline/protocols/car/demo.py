"""Synthetic US farms. Most cut their N and keep their yields; a few fall short or lack a record.

The counties are real. Their yields, benchmarks and weather are made up, so the benchmarks are marked estimated.
"""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from random import Random
from typing import Any

import polars as pl

from pipeline.equations import Tables
from pipeline.protocols.car.shared import NAME
from pipeline.protocols.demo_slips import SLIP_YEAR, in_season, one_season_a_farm
from pipeline.protocols.protocol import Rows

YEARS = range(2017, 2026)
_START_YEAR = 2023
_LB_PER_BU = {"corn_grain": 56, "winter_wheat": 60}
_MAP_N_LB_AC = 11


@dataclass(frozen=True)
class _County:
    fips: str
    latitude: float
    longitude: float
    crop: str
    bu_ac: float
    n_lb_ac: float
    rain_mm: float


_COUNTIES = (
    _County("17019", 40.14, -88.20, "corn_grain", 205, 182, 1020),
    _County("17113", 40.49, -88.85, "corn_grain", 210, 185, 980),
    _County("18157", 40.39, -86.89, "corn_grain", 190, 178, 1000),
    _County("19169", 42.04, -93.47, "corn_grain", 195, 168, 910),
    _County("19069", 42.73, -93.26, "corn_grain", 200, 172, 900),
    _County("27013", 44.03, -94.07, "corn_grain", 192, 160, 820),
    _County("31185", 40.87, -97.60, "corn_grain", 208, 180, 720),
    _County("20191", 37.24, -97.48, "winter_wheat", 44, 72, 850),
)
_EVAPORATION_MM = (8, 12, 32, 62, 80, 92, 96, 82, 62, 42, 20, 10)
_RAIN_SHARES = (0.03, 0.04, 0.06, 0.10, 0.14, 0.15, 0.12, 0.12, 0.09, 0.07, 0.05, 0.03)


@dataclass(frozen=True)
class _UsFarm:
    county: _County
    productivity: float
    n_lb_ac: float
    cut: float
    spreads_manure: bool
    uses_inhibitor: bool
    sidedresses: bool


def records(random: Random, field_count: int) -> Rows:
    rows: Rows = defaultdict(list)
    county_bu_ac = {county: _add_county(rows, county) for county in _COUNTIES}
    while len(rows["fields"]) < field_count:
        county = random.choice(_COUNTIES)
        farm_id = f"US-{len(rows['fields']):04}"
        farm = _UsFarm(
            county=county,
            productivity=random.uniform(0.9, 1.15),
            n_lb_ac=county.n_lb_ac * random.uniform(0.98, 1.16),
            cut=random.uniform(0.08, 0.25),
            spreads_manure=county.crop == "corn_grain" and random.random() < 0.12,
            uses_inhibitor=random.random() < 0.25,
            sidedresses=random.random() < 0.2,
        )
        for number in range(random.randint(4, 10)):
            field_id = f"{farm_id}-{number + 1:02}"
            _add_field(rows, random, farm_id, field_id, county)
            # A field that was rented lately has too few records for a baseline of its own.
            years = YEARS[3:] if random.random() < 0.04 else YEARS
            in_rotation = random.random() < 0.7
            for year in years:
                key = {"field_id": field_id, "year": year}
                if in_rotation and (year + number) % 2:
                    _add_soybeans(rows, random, key)
                else:
                    _add_season(rows, random, farm, key, county_bu_ac[county][year])
    return rows


def _add_county(rows: Rows, county: _County) -> dict[int, float]:
    # Seeded by the county alone, so that fleets made in several parts agree on these tables.
    random = Random(county.fips)
    place = {"county_fips": county.fips, "crop": county.crop}
    bu_ac = {year: round(county.bu_ac * random.gauss(1, 0.05), 1) for year in YEARS}
    rows["county_yields"] += [place | {"year": y, "yield": bu_ac[y], "yield_unit": "bu/ac"} for y in YEARS]
    lb_ac = county.bu_ac * _LB_PER_BU[county.crop]
    benchmark = {"nue": round(lb_ac / county.n_lb_ac, 2), "n_rate_lb_ac": county.n_lb_ac, "yield_lb_ac": lb_ac}
    rows["county_benchmarks"].append(place | benchmark | {"estimated": True})
    for year in range(_START_YEAR - 1, YEARS.stop):
        for month, (share, evaporation_mm) in enumerate(zip(_RAIN_SHARES, _EVAPORATION_MM, strict=True), 1):
            water = {
                "precipitation_mm": round(county.rain_mm * share * random.uniform(0.5, 1.5)),
                "evaporation_mm": round(evaporation_mm * random.uniform(0.9, 1.1)),
            }
            rows["monthly_weather"].append({"station_id": f"demo-{county.fips}", "year": year, "month": month} | water)
    return bu_ac


def _add_field(rows: Rows, random: Random, farm_id: str, field_id: str, county: _County) -> None:
    corn = county.crop == "corn_grain"
    rows["fields"].append(
        {
            "field_id": field_id,
            "farm_id": farm_id,
            "area": random.choice((40, 80, 80, 120, 160, 160)) - random.randint(0, 6),
            "area_unit": "ac",
            "county_fips": county.fips,
            "latitude": round(county.latitude + random.uniform(-0.1, 0.1), 4),
            "longitude": round(county.longitude + random.uniform(-0.1, 0.1), 4),
            "tile_drained": corn and random.random() < 0.7,
            "histosol": corn and random.random() < 0.01,
            "station_id": f"demo-{county.fips}",
            "highly_erodible": False,
            "wetland": False,
        }
    )
    project_id = "corn-belt-n" if corn else "plains-wheat-n"
    start = {"start_year": _START_YEAR, "start_date": date(_START_YEAR - 1, 10 if corn else 7, 15)}
    rows["enrollments"].append({"field_id": field_id, "protocol": NAME, "project_id": project_id, **start})


def _add_soybeans(rows: Rows, random: Random, key: dict[str, Any]) -> None:
    harvest = {"yield": round(random.gauss(56, 5), 1), "yield_unit": "bu/ac"}
    rows["seasons"].append(key | {"crop": "soybeans"} | harvest)
    rows["applications"].append(key | {"product": "map", "rate": 50, "rate_unit": "lb/ac"})


def _add_season(rows: Rows, random: Random, farm: _UsFarm, key: dict[str, Any], county_bu_ac: float) -> None:
    year, crop = key["year"], farm.county.crop
    in_project = year >= _START_YEAR
    planted = date(year, 4, random.randint(18, 30)) if crop == "corn_grain" else date(year - 1, 10, 8)
    unweighed = year == YEARS[-1] and random.random() < 0.03
    bu_ac = round(county_bu_ac * farm.productivity * random.gauss(1, 0.035), 1)
    harvest = {"yield": None if unweighed else bu_ac, "yield_unit": "bu/ac"}
    practice = {"planting_date": planted, "short_term_no_till": False if in_project else None}
    rows["seasons"].append(key | {"crop": crop} | harvest | practice)
    n_lb_ac = farm.n_lb_ac * (1 - farm.cut * in_project) * random.gauss(1, 0.02) - _MAP_N_LB_AC
    rows["applications"].append(key | {"product": "map", "rate": 100, "rate_unit": "lb/ac", "date": planted})
    if farm.spreads_manure:
        tons = random.randint(3, 5)
        n_lb_ac -= tons * 10
        manure = {"product": "beef_manure", "rate": tons, "rate_unit": "ton/ac", "n_pct": 0.5}
        rows["applications"].append(key | manure | {"date": date(year - 1, 11, 12)})
    main = {"product": "anhydrous_ammonia", "rate": round(n_lb_ac), "rate_unit": "lb N/ac"}
    main["date"] = planted.replace(day=random.randint(1, 7))
    if in_project and farm.sidedresses and crop == "corn_grain":
        # 3.54 lb of N to the gallon.
        main = {"product": "uan_32", "rate": round(n_lb_ac / 3.54, 1), "rate_unit": "gal/ac", "date": date(year, 6, 5)}
        rows["energy"].append(key | {"source": "diesel", "increase": 0.3, "unit": "gal/ac"})
    if in_project and farm.uses_inhibitor:
        main["eef"] = "nitrification_inhibitor"
    rows["applications"].append(key | main)


def slips(tables: Tables) -> Tables:
    """Paste a baseline year's starter twice."""
    corn = one_season_a_farm(tables, NAME, "corn_grain", SLIP_YEAR - 1)[0]
    rows = tables["applications"]
    return {"applications": pl.concat([rows, rows.filter(in_season(corn), product="map")])}
