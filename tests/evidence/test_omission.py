"""With evidence required, dropping one document or blanking one column never raises the issuable tonnes.

Each omission is a farm of its own beside the farm that it was made from, and all are credited at once.
"""

import re
from datetime import date
from pathlib import Path
from random import Random

import polars as pl
import pytest

from schemas import records
from tests.evidence import farms
from tests.evidence.farms import ADVISOR, YEAR, add_pass, car_farm, document, nerp_farm

PAGE = Path(__file__).parents[2] / "docs" / "evidence.md"
A, FIELD = {"field_id": "a", "year": YEAR}, {"field_id": "a"}
OLD = {"field_id": "a", "year": 2019}
AIR = {f"air_high_{day}_c": 20 for day in range(1, 6)}
SOIL = {f"soil_temp_{day}_c": 12 for day in range(1, 4)}
FALL = {"date": date(2019, 10, 25), "cool_soil": True}

# True records that lower a credit, and so would pay to leave out: the plain farm, the table, its rows and the cells.
UNWELCOME = [
    (nerp_farm, "fields", FIELD, {"leased": True}),
    (nerp_farm, "enrollments", {}, {"end_year": 2019, "start_year": 2019}),
    (nerp_farm, "enrollments", {}, {"baseline": "dynamic-1"}),
    (nerp_farm, "seasons", A, {"area": 58, "area_unit": "ha"}),
    (nerp_farm, "seasons", A, {"yield": 1500}),
    (nerp_farm, "seasons", A, {"moisture_pct": 16}),
    (nerp_farm, "seasons", {"year": 2019}, {"moisture_pct": None, "standard_moisture_pct": 0}),
    (nerp_farm, "seasons", A, {"standard_moisture_pct": 14}),
    (nerp_farm, "seasons", A, {"yield_is_dry": True}),
    (nerp_farm, "seasons", FIELD, {"irrigated": True}),
    (nerp_farm, "seasons", A, {"claim": False}),
    (nerp_farm, "seasons", A, {"crop_failure": True}),
    (nerp_farm, "seasons", OLD, {"exclude_from_baseline": True}),
    (nerp_farm, "seasons", A, {"recommended_n": 80}),
    (nerp_farm, "seasons", A, {"mass_method": "yield_monitor"}),
    (nerp_farm, "seasons", A, {"plan_signed": False, "soil_tested": False}),
    (nerp_farm, "seasons", A, {"extra_passes": 5}),
    (nerp_farm, "seasons", A, {"grazed": True}),
    (nerp_farm, "seasons", A, {"straw_burned": True}),
    (nerp_farm, "applications", A, {"placement": "broadcast"}),
    (nerp_farm, "applications", A, {"band_pct": 50}),
    (nerp_farm, "applications", A, {"band_pct": None, "opener_width_cm": 15, "opener_spacing_cm": 30}),
    (nerp_farm, "applications", A, {"ammonium_based": False}),
    (nerp_farm, "applications", A, FALL | {"cool_soil": False}),
    (nerp_farm, "applications", A, FALL | SOIL),
    (nerp_farm, "applications", A, FALL | AIR),
    (nerp_farm, "applications", A, {"rate": 200, "rate_unit": "kg/ha", "n_pct": 47}),
    (nerp_farm, "applications", A, {"rate": 200, "rate_unit": "kg/ha", "n_test": 470, "n_test_unit": "kg/t"}),
    (nerp_farm, "applications", A, {"rate": 200, "rate_unit": "kg/ha", "stated_n": 94, "stated_n_unit": "kg N/ha"}),
    (
        nerp_farm,
        "applications",
        A,
        {"product": "uan_28", "rate": 257, "rate_unit": "L/ha", "density": 1.33, "density_unit": "kg/L"},
    ),
    (nerp_farm, "applications", OLD, {"treated_area": 57, "treated_area_unit": "ha"}),
    (nerp_farm, "applications", A, {"source": "other_organic"}),
    (car_farm, "fields", FIELD, {"histosol": True, "highly_erodible": True}),
    (car_farm, "fields", FIELD, {"tile_drained": True, "tile_year": YEAR}),
    (car_farm, "enrollments", FIELD, {"nrcs_scenario": 1}),
    (car_farm, "enrollments", {}, {"submitted_date": date(2022, 1, 1)}),
    (car_farm, "enrollments", FIELD, {"start_date": date(YEAR, 6, 1)}),
    (car_farm, "seasons", A, {"short_term_no_till": True}),
    (car_farm, "seasons", A, {"public_funding_pct": 50}),
    (car_farm, "seasons", A, {"legal_n_limit": 180, "legal_n_limit_unit": "lb N/ac"}),
    (car_farm, "seasons", A, {"violation": True}),
    (car_farm, "applications", OLD, {"cover_crop": True}),
    (car_farm, "applications", FIELD, {"eef": "slow_release"}),
]


def busy_nerp_farm(random):
    """A proven farm with a bit of everything, and yields and rates by lot. Its field b makes a loss."""
    farm = nerp_farm()
    for row in farm.rows["seasons"]:
        row |= {"yield": random.randint(2300, 2500), "harvest_date": date(row["year"], 9, 20)}
    for row in farm.rows["applications"]:
        row["rate"] += random.randint(-3, 3)
    farm.change("seasons", {"field_id": "b", "year": YEAR}, yield_=1600)
    farm.change("seasons", {"year": YEAR}, level_4r="intermediate")
    farm.change("fields", FIELD, leased=True)
    farm.change("applications", A, **FALL, **dict.fromkeys(SOIL, 6))
    add_pass(farm, "b", 2018, 2, product="beef_manure", rate_unit="t/ha", n_pct=0.5, placement=None, band_pct=None)
    farm.add("energy", **A, source="diesel", increase=random.randint(50, 90), unit="L")
    for kind in ("lease", "carbon_transfer", "soil_temperature"):
        document(farm, kind, field_id="a", signed_by=ADVISOR)
    document(farm, "zones")
    document(farm, "manure_analysis", 2018)
    return farm


def busy_car_farm(random):
    farm = car_farm()
    for row in farm.rows["applications"]:
        row["rate"] += random.randint(-4, 4)
    farm.change("fields", FIELD, wetland=True)
    farm.change("seasons", A, conservation_compliant=True)
    document(farm, "conservation_compliance", field_id="a")
    farm.add("energy", **A, source="electricity", increase=900, unit="kWh", baseline_use=2000, kg_co2e_per_kwh=0.5)
    machine = {"scenario": "project", "fuel": "diesel", "horsepower": 300}
    farm.add("operations", field_id="b", year=YEAR, **machine, hours=9, width_m=18, speed_km_h=10)
    return farm


def blanked(farm, table, column):
    copy = farm.copy()
    copy.change(table, {}, **{column: None})
    return copy


def omissions():
    """Give the farms by name, and for each omission, what is left out and the farms with and without it."""
    random, every, pairs = Random(21), {}, []

    def add(farm):
        every[name := f"farm {len(every)}"] = farm
        return name

    for whole in map(farms.with_purchases, (busy_nerp_farm(random), nerp_farm("dynamic-1"), busy_car_farm(random))):
        name = add(whole)
        for number, row in enumerate(whole.rows["documents"]):
            (short := whole.copy()).rows["documents"].pop(number)
            pairs.append((row["kind"], name, add(short)))
        for table, rows in whole.rows.items():
            filled = {column for row in rows for column in row} - {"project_id"}
            filled |= {"legal_land", "latitude", "longitude"} if table == "fields" and "leased" in filled else set()
            for column in sorted(filled - {"field_id", "farm_id", "protocol"}):
                pairs.append((f"{table}.{column}", name, add(blanked(whole, table, column))))
    for make, table, where, cells in UNWELCOME:
        (whole := farms.with_purchases(make())).change(table, where, **cells)
        name = add(whole)
        pairs += [
            (f"{table}.{c}", name, add(blanked(whole, table, c))) for c, cell in cells.items() if cell is not None
        ]
    return every, pairs


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    """For each omission: what was left out, and the issuable tonnes with it and without it."""
    every, pairs = omissions()
    with pytest.warns(UserWarning, match="The records have"):
        run = farms.credit(every, tmp_path_factory.mktemp("sweep"))
    tonnes = dict(run.table("projects").group_by("project_id").agg(pl.col.issuable_t.sum()).iter_rows())
    return [(what, tonnes.get(whole, 0), tonnes.get(short, 0)) for what, whole, short in pairs]


def excepted():
    """The columns that the page lists as exceptions."""
    section = PAGE.read_text(encoding="utf-8").partition("## Leaving something out")[2].partition("\n## ")[0]
    rows = re.findall(r"^\| `(\w+)` \| (.*?) \|", section, re.MULTILINE)
    return {f"{table}.{column}" for table, columns in rows for column in re.findall(r"`(\w+)`", columns)}


def test_dropping_a_document_never_pays(swept):
    dropped = [(kind, whole, short) for kind, whole, short in swept if "." not in kind]
    assert len(dropped) > 50
    assert all(whole > 0 for _, whole, _ in dropped)
    assert [each for each in dropped if each[2] > each[1]] == []


def test_blanking_a_column_pays_only_where_the_page_says_so(swept):
    assert {what for what, whole, short in swept if short > whole} - excepted() == set()


def test_every_column_of_a_claims_records_is_swept_or_listed(swept):
    tables = (records.FIELDS, records.ENROLLMENTS, *records.SEASON_TABLES)
    optional = {
        f"{table.name}.{column.name}"
        for table in tables
        for column in table.columns
        if not column.required and {"nerp-2", "car-nmp"} & set(records.protocols_using(table, column) or ["nerp-2"])
    }
    # These name a record's owner or its place in another way, allow more years, or enter no figure of the two.
    harmless = {f"{table.name}.farm_id" for table in tables} | {"fields.state", "fields.county", "fields.risk_area"}
    harmless |= {"applications.timing"}
    harmless |= {f"enrollments.{name}" for name in ("renewed", "baseline_level_4r", "previous_project", "cooperative")}
    assert optional - harmless - excepted() - {what for what, *_ in swept} == set()
    assert all(column in records.TABLES[table].by_name for table, column in (each.split(".") for each in excepted()))
