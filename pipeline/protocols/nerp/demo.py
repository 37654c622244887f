"""Synthetic Alberta farms. Most follow their 4R plans; a few lack evidence or break a rule."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from random import Random
from typing import Any

import polars as pl

from pipeline.equations import Tables
from pipeline.protocols.demo_slips import SLIP_YEAR, in_season, one_season_a_farm
from pipeline.protocols.protocol import Rows

YEARS = range(2017, 2026)
# A typical dryland yield in bu/ac, N rate in lb/ac and moisture in percent.
_CROPS = {
    "canola": (42, 105, 8.5),
    "spring_wheat": (55, 85, 13.5),
    "barley": (72, 70, 13.0),
    "dry_peas": (44, 0, 15.0),
}
_ECODISTRICTS = (727, 730, 731, 737, 744, 746, 781, 793, 798)
_MAP_LB_AC = 40


@dataclass(frozen=True)
class _AlbertaFarm:
    farm_id: str
    start_year: int
    level: str
    irrigated: bool
    productivity: float
    spreads_manure: bool
    extra_pass: bool


def records(protocol: str, random: Random, field_count: int) -> Rows:
    rows: Rows = defaultdict(list)
    prefix = "AB" if protocol == "nerp-2" else "AD"
    while len(rows["fields"]) < field_count:
        farm = _AlbertaFarm(
            farm_id=f"{prefix}-{len(rows['fields']):04}",
            start_year=2022,
            level=random.choice(("basic", "intermediate", "intermediate", "advanced")),
            irrigated=random.random() < 0.08,
            productivity=random.uniform(0.85, 1.15),
            spreads_manure=random.random() < 0.12,
            extra_pass=random.random() < 0.2,
        )
        baseline = "dynamic-1" if protocol == "nerp-2" and random.random() < 0.25 else "conventional"
        ecodistrict = random.choice(_ECODISTRICTS)
        project_id = "draft-pilot" if protocol != "nerp-2" else "parkland-4r" if ecodistrict < 750 else "prairie-4r"
        weather = {year: random.gauss(1, 0.08) * (0.7 if year == 2021 else 1) for year in YEARS}
        for number in range(random.randint(4, 10)):
            field_id = f"{farm.farm_id}-{number + 1:02}"
            acres = random.choice((80, 160, 160, 160, 320)) - random.randint(0, 12)
            place = {"area": acres, "area_unit": "ac", "ecodistrict": ecodistrict}
            rows["fields"].append({"field_id": field_id, "farm_id": farm.farm_id, **place})
            terms = {"project_id": project_id, "start_year": farm.start_year, "baseline": baseline}
            rows["enrollments"].append({"field_id": field_id, "protocol": protocol, **terms})
            for year in YEARS:
                crop = tuple(_CROPS)[(year + number) % len(_CROPS)]
                _add_season(rows, random, farm, {"field_id": field_id, "year": year}, crop, weather[year])
    return rows


def _add_season(rows: Rows, random: Random, farm: _AlbertaFarm, key: dict[str, Any], crop: str, weather: float) -> None:
    bu_ac, n_lb_ac, moisture_pct = _CROPS[crop]
    scale = farm.productivity * (1.35 if farm.irrigated else 1)
    in_project = key["year"] >= farm.start_year
    failed = in_project and random.random() < 0.01
    season = {
        "crop": crop,
        "yield": round(bu_ac * scale * weather * random.gauss(1, 0.05) * (0.15 if failed else 1), 1),
        "yield_unit": "bu/ac",
        "moisture_pct": round(random.gauss(moisture_pct, 0.7), 1),
        "irrigated": farm.irrigated,
    }
    advised_lb_ac = round(n_lb_ac * scale) + 5
    if in_project:
        awaiting = key["year"] == YEARS[-1] and random.random() < 0.06
        season |= {
            "level_4r": farm.level,
            "plan_signed": None if awaiting else True,
            "soil_tested": True,
            "grazed": False,
            "straw_burned": False,
            "crop_failure": failed,
            "recommended_n": advised_lb_ac,
            "recommended_n_unit": "lb N/ac",
            "extra_passes": 1 if farm.extra_pass and crop == "spring_wheat" else None,
        }
    rows["seasons"].append(key | season)
    seeding = {"date": date(key["year"], 5, random.randint(2, 24)), "placement": "band"}
    rows["applications"].append(key | seeding | {"product": "map", "rate": _MAP_LB_AC, "rate_unit": "lb/ac"})
    if n_lb_ac:
        share = random.uniform(0.9, 1.0) if in_project else random.uniform(0.98, 1.12)
        main = _main_application(random, farm, key["year"], in_project)
        rate = {"rate": round((advised_lb_ac - 5) * share, 1), "rate_unit": "lb N/ac"}
        rows["applications"].append(key | seeding | main | rate)
    if farm.spreads_manure and crop == "barley":
        manure = {"product": "beef_manure", "rate": random.randint(5, 8), "rate_unit": "ton/ac", "n_pct": 0.5}
        rows["applications"].append(key | manure | {"date": date(key["year"] - 1, 10, 5)})


def _main_application(random: Random, farm: _AlbertaFarm, year: int, in_project: bool) -> dict[str, Any]:
    if random.random() < (0.015 if in_project else 0.5):
        return {"product": "urea", "placement": "broadcast"}
    if random.random() < 0.2 and farm.level == "basic":
        fall = {"date": date(year - 1, 10, random.randint(18, 30)), "cool_soil": random.random() > 0.03}
        return {"product": "anhydrous_ammonia", "placement": "injected", **fall}
    return {"product": "esn" if in_project and farm.level != "basic" else "urea"}


def slips(tables: Tables) -> Tables:
    """Type 0 for a moisture that nobody measured, and add a true bumper crop with its confirmation."""
    wheat = one_season_a_farm(tables, "nerp-2", "spring_wheat", SLIP_YEAR)
    unmeasured, bumper = wheat[0], wheat[1]
    bu_ac = round(bumper["yield"].item() * 1.8)
    seasons = tables["seasons"].with_columns(
        pl.when(in_season(unmeasured)).then(0.0).otherwise("moisture_pct").alias("moisture_pct"),
        pl.when(in_season(bumper)).then(bu_ac).otherwise("yield").alias("yield"),
    )
    confirmations = bumper.select(
        pl.lit("yield_far_above_farm").alias("code"),
        *("farm_id", "field_id", "year"),
        value=pl.lit(f"{bu_ac} bu/ac"),
        confirmed_by=pl.lit("Demo records desk"),
        evidence=pl.lit("Synthetic example: the elevator's tickets add up to this yield"),
    )
    return {"seasons": seasons, "confirmations": confirmations}
