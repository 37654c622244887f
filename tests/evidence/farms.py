"""Synthetic farms that have all their evidence. Each is a small fleet to vary, and `write` puts many in one.

A farm is the only one in its project, and both take its name. Its fields are `a` and `b`, and its vintage is 2020.
"""

import json
from datetime import date
from random import Random

import polars as pl

import pipeline
from pipeline.protocols.nerp import demo_proven
from tests.fleets import Fleet
from tests.protocols.car import farms as car_farms

YEAR, ADVISOR = 2020, "Advisor One"
BASELINE_YEARS = (2017, 2018, 2019)
REQUIRED = "[nerp-2]\ngwp_n2o = 298\ndiesel_kg_co2e_per_l = 3\n[evidence]\nrequired = true\n"
# 100 ac at the latitude of the CAR fields.
_EAST_DEGREES, _NORTH_DEGREES = 0.0078, 0.0058


def document(farm, kind, year=YEAR, **cells):
    return farm.add("documents", **{"kind": kind, "year": year, "date": date(year, 11, 1), "farm_id": "", **cells})


def nerp_farm(baseline="conventional"):
    """Two fields of 60 ha in canola, whose N goes from 100 to 92 kg/ha."""
    farm = Fleet()
    for field in "ab":
        farm.add("fields", field_id=field, area=60, area_unit="ha", ecodistrict=737, leased=False)
        farm.add("enrollments", field_id=field, protocol="nerp-2", start_year=YEAR, baseline=baseline)
        for year in (2015, 2016, *BASELINE_YEARS, YEAR):
            add_season(farm, field, year)
        document(farm, "title", field_id=field)
        document(farm, "soil_test", field_id=field, signed_by=ADVISOR)
    document(farm, "credentials", 2019, last_year=2032, farm_id=None, signed_by=ADVISOR)
    document(farm, "contract", 2019, last_year=2032)
    document(farm, "equipment")
    for kind in ("boundary_check", "plan_4r", "conformance"):
        document(farm, kind, signed_by=ADVISOR)
    if baseline == "conventional":
        document(farm, "baseline_signoff", last_year=2032, signed_by=ADVISOR)
    for year in (*BASELINE_YEARS, YEAR) if baseline == "conventional" else (YEAR,):
        add_year_documents(farm, year)
    return farm


def add_season(farm, field, year):
    key = {"field_id": field, "year": year}
    harvest = {"yield_": 2400, "yield_unit": "kg/ha", "moisture_pct": 9, "mass_method": "commercial_scale"}
    season = farm.add("seasons", **key, crop="canola", **harvest)
    if year >= YEAR:
        season |= {"level_4r": "basic", "plan_signed": True, "soil_tested": True, "extra_passes": 0}
        season |= {"grazed": False, "straw_burned": False, "recommended_n": 110, "recommended_n_unit": "kg N/ha"}
    add_pass(farm, field, year, 92 if year >= YEAR else 100)


def add_pass(farm, field, year, rate, **cells):
    usual = {"product": "urea", "rate_unit": "kg N/ha", "date": date(year, 5, 5), "placement": "band", "band_pct": 20}
    return farm.add("applications", field_id=field, year=year, rate=rate, **usual | cells)


def add_year_documents(farm, year):
    for kind in ("crop_record", "weights", "invoices"):
        document(farm, kind, year)


def car_farm(before=(200, 200, 200)):
    """Two of the plain CAR fields, which earn 20 t each."""
    farm = Fleet()
    for field in "ab":
        dates = {"start_date": date(2019, 10, 16), "submitted_date": date(YEAR, 6, 1)}
        car_farms.add_field(farm, field, before=before, **dates)
    for row in farm.rows["seasons"]:
        row |= {"planting_date": date(row["year"], 5, 1), "harvest_date": date(row["year"], 10, 15)}
    for row in farm.rows["applications"]:
        row["date"] = date(row["year"], 4, 20)
    document(farm, "contract", last_year=2039, signed_by="The grower")
    document(farm, "monitoring_plan", last_year=2039, farm_id=None)
    for kind in ("lookup_tool", "nmquantool", "leakage_tool"):
        document(farm, kind, farm_id=None)
    for kind in ("title", "voluntary", "compliance"):
        document(farm, f"attestation_{kind}", farm_id=None, signed_by="The owner")
    for year in range(YEAR - len(before), YEAR + 1):
        document(farm, "invoices", year)
    return farm


def with_purchases(farm):
    """Give the farm accounts that agree with its synthetic applications, which are all in N over whole fields."""
    if "purchases" not in farm.rows:
        areas, used = {row["field_id"]: row["area"] for row in farm.rows["fields"]}, {}
        for row in farm.rows["applications"]:
            if " N/" in row["rate_unit"] and "manure" not in row["product"]:
                key = row["year"], row["rate_unit"].partition("/")[0]
                used[key] = used.get(key, 0) + row["rate"] * areas[row["field_id"]]
        farm.rows["purchases"] = [{"year": year, "n_used": n, "unit": unit} for (year, unit), n in used.items()]
    return farm


def write(farms, folder, settings=REQUIRED):
    """Write the farms as one fleet, each on land of its own. A field's own cells win, so a test can blank them."""
    fleet, shapes = car_farms.new_fleet(), []
    quarters = iter(demo_proven.records(Random(0), len(farms) // 2 + 1)["fields"])
    for name, farm in farms.items():
        is_car = farm.rows["enrollments"][0]["protocol"] == "car-nmp"
        for table, rows in with_purchases(farm).rows.items():
            for row in rows:
                own = _named(name, table, row, len(fleet.rows[table]))
                if table == "fields" and not is_car:
                    quarter = next(quarters)
                    own = {column: quarter[column] for column in ("legal_land", "latitude", "longitude")} | own
                elif table == "fields" and own.pop("has_boundary", True):
                    shapes.append(_boundary(own, len(shapes)))
                fleet.rows[table].append(own)
    fleet.settings = settings
    fleet.write(folder)
    (folder / "documents").mkdir(exist_ok=True)
    for row in fleet.rows["documents"]:
        if row["file"]:
            (folder / row["file"]).write_text(f"A synthetic stand-in for {row['file']}")
    if shapes:
        (folder / "boundaries.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": shapes}))
    return folder


def credit(farms, folder, settings=REQUIRED):
    return pipeline.credit(write(farms, folder / "fleet", settings), folder / "run")


def unmet(run):
    """By farm, the requirements that are not met, each with its field and year as far as it has them."""
    gaps = {name: set() for name in run.table("projects")["project_id"]}
    for row in run.table("requirements").filter(~pl.col.met).to_dicts():
        field = row["field_id"] and row["field_id"][-1]
        gaps[row["project_id"]].add(" ".join(str(part) for part in (row["code"], field, row["year"]) if part))
    return gaps


def _named(name, table, row, number):
    own = dict(row)
    if own.get("field_id"):
        own["field_id"] = f"{name} {own['field_id']}"
    if table == "enrollments":
        own["project_id"] = name
    elif table == "documents":
        farm_id = own["farm_id"] if own["farm_id"] is None else own["farm_id"] or name
        own = {"project_id": name, "file": f"documents/{number}.pdf"} | own | {"farm_id": farm_id}
    elif table not in ("seasons", "applications", "energy", "operations"):
        own["farm_id"] = name
    return own


def _boundary(field, number):
    west, south = -94 + number % 50 / 50, 42 + number // 50 / 100
    east, north = west + _EAST_DEGREES, south + _NORTH_DEGREES
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    names = {name: field[name] for name in ("farm_id", "field_id")}
    return {"type": "Feature", "properties": names, "geometry": {"type": "Polygon", "coordinates": [ring]}}
