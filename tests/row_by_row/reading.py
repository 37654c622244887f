"""Reads a fleet's folder. A faulty record marks its field or its farm, and a faulty reference table raises."""

import math
import tomllib
from itertools import combinations
from pathlib import Path

from tests.row_by_row import car, cells, units
from tests.row_by_row.applications import EEFS, SOURCES, read_application
from tests.row_by_row.cells import BadRecord
from tests.row_by_row.records import Benchmark, Energy, Enrollment, Farm, Field, Fleet, Operation, Season

PROTOCOLS = ("nerp-2", "nerp-draft", "ab-tillage", "car-nmp", "millar-2010")
NERP_BASELINES = ("conventional", "dynamic-1", "dynamic-2")
BASELINES = (*NERP_BASELINES, "records", "mrtn")
NERP_SETTINGS = {"gwp_n2o", "diesel_kg_co2e_per_l", "gasoline_kg_co2e_per_l"}
LEVELS_4R = ("basic", "intermediate", "advanced")
FUELS = ("diesel", "gasoline")
MOST_N_KG_HA = 1000
MOST_YIELD_KG_HA = 250_000
M2_PER_AC = 4046.86  # as CAR's Eq. 5.31 prints it


def read_fleet(folder):
    folder = Path(folder)
    fleet = Fleet(settings=read_settings(folder / "settings.toml"))

    def optional_rows(name):
        return cells.rows(folder / name) if (folder / name).exists() else ()

    for row in cells.rows(folder / "fields.csv"):
        add_field(row, fleet)
    for rows, add in (
        (cells.rows(folder / "enrollments.csv"), add_enrollment),
        (cells.rows(folder / "seasons.csv"), add_season),
        (optional_rows("applications.csv"), add_application),
        (optional_rows("energy.csv"), add_energy),
        (optional_rows("operations.csv"), add_operation),
    ):
        for row in rows:
            if field := fleet.fields.get(cells.text(row, "field_id")):
                try:
                    add(row, field)
                except BadRecord:
                    field.faults.add("faulty_record")
    for name, add in (("purchases.csv", add_purchase), ("approved_baselines.csv", add_approved_baseline)):
        for row in optional_rows(name):
            if farm := fleet.farms.get(cells.text(row, "farm_id")):
                try:
                    add(row, farm)
                except BadRecord:
                    farm.faulty = True
    for field in fleet.fields.values():
        check_field(field)

    fleet.default_yields = read_reference(folder / "default_yields.csv", default_yield)
    fleet.county_yields = read_reference(folder / "county_yields.csv", county_yield)
    fleet.county_benchmarks = read_reference(folder / "county_benchmarks.csv", county_benchmark)
    fleet.reduction_factors = read_reference(folder / "reduction_factors.csv", reduction_factor)
    fleet.monthly_weather = read_reference(folder / "monthly_weather.csv", month_of_weather)
    return fleet


def read_settings(path):
    settings = tomllib.loads(path.read_text(encoding="utf-8")).get("nerp-2", {}) if path.exists() else {}
    if unknown := settings.keys() - NERP_SETTINGS:
        raise BadRecord(f"{path} has the unknown keys {sorted(unknown)}")
    return settings


def add_once(table, key, value):
    if key in table:
        raise BadRecord(f"{key} is repeated")
    table[key] = value


def add_field(row, fleet):
    field_id = cells.text(row, "field_id", required=True)
    farm = fleet.farms.setdefault(cells.text(row, "farm_id"), Farm())
    if field_id in fleet.fields:
        fleet.fields[field_id].faults.add("faulty_record")
        farm.fields.append(Field(field_id, farm, faults={"faulty_record"}))  # it may be another farm
        return
    field = fleet.fields[field_id] = Field(field_id, farm)
    farm.fields.append(field)
    field.county_fips = cells.text(row, "county_fips")
    field.risk_area = cells.text(row, "risk_area")
    field.station_id = cells.text(row, "station_id")
    try:
        cells.text(row, "farm_id", required=True)
        field.area_unit = cells.word(row, "area_unit", units.HECTARES, required=True)
        field.area_ha = cells.positive(row, "area", required=True) * units.HECTARES[field.area_unit]
        field.ecodistrict = cells.integer(row, "ecodistrict")
        field.tile_drained = cells.flag(row, "tile_drained")
        field.tile_year = cells.integer(row, "tile_year")
        field.histosol = cells.flag(row, "histosol")
    except BadRecord:
        field.faults.add("faulty_record")


def add_enrollment(row, field):
    protocol = cells.word(row, "protocol", PROTOCOLS, required=True)
    # Added before it is checked: if its years cannot be read, every season is a claim, and invalid.
    enrollment = Enrollment(cells.text(row, "project_id"))
    field.runs.setdefault(protocol, []).append(enrollment)
    enrollment.start_year = cells.integer(row, "start_year", required=True)
    enrollment.end_year = cells.integer(row, "end_year")
    enrollment.renewed = cells.flag(row, "renewed")
    enrollment.baseline = cells.word(row, "baseline", NERP_BASELINES if protocol == "nerp-2" else BASELINES)
    enrollment.nrcs_scenario = cells.integer(row, "nrcs_scenario")
    enrollment.start_date = cells.date(row, "start_date")
    enrollment.submitted_date = cells.date(row, "submitted_date")
    if enrollment.project_id is None or not enrollment.covers(enrollment.start_year):
        raise BadRecord("an enrollment has no project, or ends before it starts")


def add_season(row, field):
    # Added before it is checked, since a faulty season is still a claim.
    season = Season(cells.integer(row, "year", required=True))
    add_once(field.seasons, season.year, season)
    season.crop = cells.word(row, "crop", units.CROPS, required=True)
    season.claim = cells.flag(row, "claim", blank=True)
    if field.area_ha is None:
        raise BadRecord("the field's area is not known")
    area = cells.positive(row, "area")
    season.area_ha = area * units.size(cells.text(row, "area_unit"), units.HECTARES) if area else field.area_ha

    if (harvest := cells.number(row, "yield")) is not None:
        unit = cells.text(row, "yield_unit")
        season.harvest_kg = units.harvest_kg(harvest, unit, season.area_ha, season.crop, field.country)
        if round(season.harvest_kg / season.area_ha, 9) > MOST_YIELD_KG_HA:
            raise BadRecord("the yield is not possible")
    if (advice := cells.number(row, "recommended_n")) is not None:
        value, amount = units.whole(advice, cells.text(row, "recommended_n_unit"), season.area_ha)
        season.recommended_n_kg = value * units.size(amount.removesuffix(" N") + " N", units.KILOGRAMS_N)

    season.moisture_pct = cells.percent(row, "moisture_pct")
    season.irrigated = cells.flag(row, "irrigated")
    season.crop_failure = cells.flag(row, "crop_failure")
    season.exclude_from_baseline = cells.flag(row, "exclude_from_baseline")
    season.level_4r = cells.word(row, "level_4r", LEVELS_4R)
    season.plan_signed = cells.flag(row, "plan_signed", blank=None)
    season.soil_tested = cells.flag(row, "soil_tested", blank=None)
    season.extra_passes = cells.number(row, "extra_passes") or 0
    season.grazed = cells.flag(row, "grazed")
    season.straw_burned = cells.flag(row, "straw_burned")
    season.short_term_no_till = cells.flag(row, "short_term_no_till")
    season.public_funding_pct = cells.percent(row, "public_funding_pct")
    season.planting_date = cells.date(row, "planting_date")
    season.conservation_compliant = cells.flag(row, "conservation_compliant", blank=None)


def season_of(row, field):
    season = field.seasons.get(cells.integer(row, "year", required=True))
    if season is None or season.area_ha is None:
        raise BadRecord("the row has no sound season")
    return season


def add_application(row, field):
    season = season_of(row, field)
    season.applications.append(read_application(row, field, season))


def add_energy(row, field):
    season = season_of(row, field)
    source = cells.word(row, "source", (*FUELS, "electricity"), required=True)
    scale, amount = units.whole(1, cells.text(row, "unit"), season.area_ha)
    scale = units.litres(scale, amount, field.country) if source in FUELS else scale * units.size(amount, {"kWh": 1})
    increase = cells.number(row, "increase", required=True, low=-math.inf)
    baseline_use = cells.number(row, "baseline_use")
    grid_factor = cells.number(row, "kg_co2e_per_kwh")
    energy = Energy(increase * scale, None if baseline_use is None else baseline_use * scale, grid_factor)
    add_once(season.energy, source, energy)


def add_operation(row, field):
    season = season_of(row, field)
    scenario = cells.word(row, "scenario", ("baseline", "project"), required=True)
    fuel = cells.word(row, "fuel", FUELS, required=True)
    hours = cells.number(row, "hours")
    width_m, speed_km_h = cells.positive(row, "width_m"), cells.positive(row, "speed_km_h")
    if hours is None and width_m and speed_km_h:
        hours = M2_PER_AC / (width_m * speed_km_h * 1000) * season.area_ha / units.HA_PER_AC
    season.operations.append(Operation(scenario, fuel, cells.number(row, "horsepower", required=True), hours))


def add_purchase(row, farm):
    size = units.size(cells.text(row, "unit"), units.KILOGRAMS_N | units.KILOGRAMS)
    used_kg = cells.number(row, "n_used", required=True) * size
    add_once(farm.purchases_kg, cells.integer(row, "year", required=True), used_kg)


def add_approved_baseline(row, farm):
    unit = (crop(row), cells.integer(row, "ecodistrict", required=True), cells.flag(row, "irrigated"))
    add_once(farm.approved_baselines, unit, cells.number(row, "kg_co2e_per_kg", required=True))


def check_field(field):
    for season in field.seasons.values():
        if season.applications and round(season.n_kg(*SOURCES) / season.area_ha, 9) > MOST_N_KG_HA:
            field.faults.add("faulty_record")
            season.applications.clear()  # or they would account for the farm's purchases
    for protocol, runs in field.runs.items():
        runs.sort(key=lambda run: run.start_year)
        field.enrollments[protocol] = runs[0]
    enrolled = [(protocol, run) for protocol, runs in field.runs.items() for run in runs]
    for (protocol, one), (other_protocol, other) in combinations(enrolled, 2):
        overlap = one.covers(other.start_year) or other.covers(one.start_year)
        if protocol == other_protocol:
            if overlap or protocol.startswith("nerp"):
                field.faults.add("faulty_record")
        elif overlap and "ab-tillage" not in (protocol, other_protocol):
            field.faults |= {"faulty_record", "double_enrollment"}
    if car.starts_too_late(field):
        field.faults.add("faulty_record")


def read_reference(path, read_row):
    if not path.exists():
        return None
    table = {}
    for line, row in enumerate(cells.rows(path), 2):
        try:
            add_once(table, *read_row(row))
        except BadRecord as error:
            raise BadRecord(f"{path}, row {line}: {error}") from None
    return table


def crop(row):
    return cells.word(row, "crop", units.CROPS, required=True)


def yield_kg_ha(row, country):
    value = cells.number(row, "yield")
    return None if value is None else units.harvest_kg(value, cells.text(row, "yield_unit"), 1, crop(row), country)


def default_yield(row):
    risk_area, year = cells.text(row, "risk_area", required=True), cells.integer(row, "year", required=True)
    return (risk_area, crop(row), cells.flag(row, "irrigated"), year), yield_kg_ha(row, "CA")


def county_yield(row):
    county, year = cells.text(row, "county_fips", required=True), cells.integer(row, "year", required=True)
    return (county, crop(row), year), yield_kg_ha(row, "US")


def county_benchmark(row):
    figures = [cells.number(row, column, required=True) for column in ("nue", "n_rate_lb_ac", "yield_lb_ac")]
    benchmark = Benchmark(*figures, cells.text(row, "ceap_region"), cells.flag(row, "estimated"))
    return (cells.text(row, "county_fips", required=True), crop(row)), benchmark


def reduction_factor(row):
    scenario = (
        cells.text(row, "ceap_region", required=True),
        crop(row),
        cells.flag(row, "irrigated"),
        cells.flag(row, "short_term_no_till"),
        cells.word(row, "eef", EEFS, required=True),
        cells.percent(row, "reduction_pct", required=True),
    )
    return scenario, cells.number(row, "t_co2e_per_ac", required=True)


def month_of_weather(row):
    year, month = cells.integer(row, "year", required=True), cells.integer(row, "month", required=True)
    water_mm = tuple(cells.number(row, column, required=True) for column in ("precipitation_mm", "evaporation_mm"))
    return (cells.text(row, "station_id", required=True), year, month), water_mm
