"""A synthetic NERP 2.0 project that has all its evidence, for one vintage on a conventional baseline."""

from collections import defaultdict
from datetime import date
from random import Random
from typing import Any

import polars as pl
from polars import col

from pipeline.land.legal_descriptions import cells_of
from pipeline.land.townships import with_edges
from pipeline.protocols.protocol import Rows

PROJECT, VINTAGE = "proven-4r", 2024
_YEARS = range(VINTAGE - 5, VINTAGE + 1)
_BASELINE_YEARS = range(VINTAGE - 3, VINTAGE)
_ADVISOR = "Demo advisor"
_ACRES = 152
_QUARTERS = ("NE", "NW", "SE", "SW")
_SECTIONS, _RANGES = 36, 18
# A typical yield in bu/ac, N rate in lb/ac and moisture in percent.
_CROPS = {"canola": (42, 105, 8.5), "spring_wheat": (55, 85, 13.5)}
_LB_PER_T, _UREA_N_FRACTION = 2204.62, 0.46
_SOURCE = "Synthetic example. Take the figure from the edition of the Handbook that the registry names."


def records(random: Random, farm_count: int) -> Rows:
    """Make farms that each work the four quarters of a section, one of them on lease."""
    rows: Rows = defaultdict(list)
    rows["handbook_factors"].append({"project_id": PROJECT, "first_year": VINTAGE, "gwp_n2o": 298, "source": _SOURCE})
    _add_document(rows, "credentials", {"project_id": PROJECT}, date(VINTAGE - 1, 9, 1), _ADVISOR, spans=True)
    for number in range(farm_count):
        township, section = divmod(number, _SECTIONS)
        place = f"{section + 1}-{40 + township // _RANGES}-{5 + township % _RANGES}-W4"
        _add_farm(rows, random, f"AP-{number + 1:04}", place)
    _add_coordinates(rows["fields"])
    return rows


def with_gaps(random: Random) -> Rows:
    """Make the demo's three farms. One lacks a field's soil test, and another the advisor's sign-off."""
    rows = records(random, 3)
    gaps = (("soil_test", "AP-0002", "AP-0002-NW"), ("conformance", "AP-0003", None))
    kept = (row for row in rows["documents"] if (row["kind"], row.get("farm_id"), row.get("field_id")) not in gaps)
    return {**rows, "documents": list(kept)}


def _add_farm(rows: Rows, random: Random, farm_id: str, section: str) -> None:
    farm, n_lb = {"farm_id": farm_id}, dict.fromkeys(_YEARS, 0.0)
    for number, quarter in enumerate(_QUARTERS):
        field = farm | {"field_id": f"{farm_id}-{quarter}"}
        land = {"area": _ACRES - number, "area_unit": "ac", "ecodistrict": 731, "legal_land": f"{quarter}-{section}"}
        rows["fields"].append(field | land | {"leased": number == 0})
        terms = {"protocol": "nerp-2", "project_id": PROJECT, "start_year": VINTAGE}
        rows["enrollments"].append({"field_id": field["field_id"], **terms})
        for year in _YEARS:
            crop = tuple(_CROPS)[(year + number) % len(_CROPS)]
            n_lb[year] += _add_season(rows, random, {"field_id": field["field_id"], "year": year}, crop) * (
                _ACRES - number
            )
        _add_document(rows, "title", field, date(VINTAGE, 2, 10))
        _add_document(rows, "soil_test", field, date(VINTAGE - 1, 10, 20), _ADVISOR)
        if number == 0:
            for kind in ("lease", "carbon_transfer"):
                _add_document(rows, kind, field, date(VINTAGE - 1, 11, 15), spans=True)
    _add_document(rows, "contract", farm, date(VINTAGE - 1, 12, 1), spans=True)
    _add_document(rows, "baseline_signoff", farm, date(VINTAGE, 2, 1), _ADVISOR, spans=True)
    _add_document(rows, "equipment", farm, date(VINTAGE, 4, 25))
    for kind, month in (("boundary_check", 3), ("plan_4r", 3), ("conformance", 11)):
        _add_document(rows, kind, farm, date(VINTAGE, month, 5), _ADVISOR)
    for year in (*_BASELINE_YEARS, VINTAGE):
        urea_t = round(n_lb[year] / _UREA_N_FRACTION / _LB_PER_T, 1)
        rows["invoices"].append(farm | {"year": year, "product": "urea", "quantity": urea_t, "unit": "t"})
        for kind in ("crop_record", "invoices", "weights"):
            _add_document(rows, kind, farm, date(year, 10, 30), year=year)


def _add_season(rows: Rows, random: Random, key: dict[str, Any], crop: str) -> float:
    """Add a season and its one application, and give the rate in lb N/ac."""
    bu_ac, advised_lb_ac, moisture_pct = _CROPS[crop]
    season = {
        "crop": crop,
        "yield": round(bu_ac * random.uniform(0.96, 1.04), 1),
        "yield_unit": "bu/ac",
        "moisture_pct": round(moisture_pct + random.uniform(-0.7, 0.7), 1),
        "mass_method": "commercial_scale",
    }
    if key["year"] == VINTAGE:
        season |= {"level_4r": "basic", "plan_signed": True, "soil_tested": True, "extra_passes": 0}
        season |= {"recommended_n": advised_lb_ac, "recommended_n_unit": "lb N/ac"}
        season |= {"grazed": False, "straw_burned": False}
    rows["seasons"].append(key | season)
    rate = round(advised_lb_ac * random.uniform(*((0.92, 0.98) if key["year"] == VINTAGE else (1, 1.08))), 1)
    how = {"date": date(key["year"], 5, random.randint(2, 24)), "placement": "band", "band_pct": 20}
    rows["applications"].append(key | how | {"product": "urea", "rate": rate, "rate_unit": "lb N/ac"})
    return rate


def _add_document(
    rows: Rows,
    kind: str,
    owner: dict[str, str],
    day: date,
    signed_by: str | None = None,
    *,
    year: int = VINTAGE,
    spans: bool = False,
) -> None:
    folder = "/".join(owner.values()) if "farm_id" in owner else f"projects/{PROJECT}"
    years = {"year": year, "last_year": year + 7 if spans else None}
    file = f"documents/{folder}/{kind} {year}.txt"
    rows["documents"].append({"kind": kind, "file": file, "date": day, **years, **owner, "signed_by": signed_by})


def _add_coordinates(fields: list[dict[str, Any]]) -> None:
    """Give each field the north-western corner of its quarter section."""
    cells = with_edges(cells_of(pl.Series([field["legal_land"] for field in fields])))
    corners = cells.group_by("legal_land").agg((col.north.max() - 1e-4).round(5), (col.west.min() + 1e-4).round(5))
    by_description = {description: corner for description, *corner in corners.iter_rows()}
    for field in fields:
        field["latitude"], field["longitude"] = by_description[field["legal_land"]]
