"""Farms under `car-nmp`, and made-up reference tables for them."""

import datetime
from collections import Counter
from itertools import product

from tests.row_by_row import units
from tests.row_by_row.car_tonnes import EVAPOTRANSPIRATION
from tests.row_by_row.fleets import quantities
from tests.row_by_row.fleets.quantities import Plot

KG_HA_PER_LB_AC = units.KG_PER_LB / units.HA_PER_AC
CROPS_BY_COUNTY = {
    "19169": ("corn_grain", "corn_silage", "oats"),
    "17019": ("corn_grain", "winter_wheat"),
    "38017": ("spring_wheat", "durum_wheat", "barley"),
    "48189": ("cotton", "sorghum_grain", "corn_grain"),
    "06019": ("tomatoes_processing", "barley"),
    "36011": ("corn_silage", "corn_grain"),
}
BREAK_CROPS = ("soybeans", "soybeans", "fallow", "hay_legume", "canola", "cotton")
USUAL_N_LB_AC = 160
USUAL_YIELD_LB_AC = 8000  # for every crop: only ratios matter
REGIONS = ("made-up east", "made-up west")
STATIONS = ("wet", "dry", "even", "patchy")
YEARS = range(1990, 2026)


def add_tables(fleet, dice, tables):
    for county, crops in CROPS_BY_COUNTY.items():
        for crop in crops:
            if "county_benchmarks" in tables and dice.chance(0.93):
                fleet.add(
                    "county_benchmarks",
                    county_fips=county,
                    crop=crop,
                    nue=dice.pick(40, 50, 55, 62.5, 62.5, 66),
                    n_rate_lb_ac=dice.pick(150, 160, 180),
                    yield_lb_ac=dice.pick(7000, 8000, 9500),
                    ceap_region=dice.rarely(0.95, *REGIONS),
                    estimated=dice.flag(0.2),
                )
            for year in YEARS if "county_yields" in tables else ():
                if dice.chance(0.95):
                    kg_ha = USUAL_YIELD_LB_AC * KG_HA_PER_LB_AC * dice.pick(1, 1, 0.92, 1.04)
                    cells = quantities.yield_cells(dice, kg_ha, crop, "US")
                    fleet.add("county_yields", county_fips=county, crop=crop, year=year, **cells)
    if "reduction_factors" in tables:
        add_reduction_factors(fleet, dice)
    if "monthly_weather" in tables:
        add_weather(fleet, dice)


def add_reduction_factors(fleet, dice):
    steps = dice.pick((5, 10, 15, 20, 25, 30), (5, 10, 15, 20, 25, 30), (5, 12.5, 20, 40), (10, 20, 30))
    crops = sorted({crop for crops in CROPS_BY_COUNTY.values() for crop in crops})
    eefs = ("none", "nitrification_inhibitor", "slow_release")
    columns = ("ceap_region", "crop", "irrigated", "short_term_no_till", "eef", "reduction_pct")
    for scenario in product(REGIONS, crops, (True, False), (True, False), eefs, steps):
        if dice.chance(0.92):
            cells = dict(zip(columns, scenario, strict=True))
            fleet.add("reduction_factors", **cells, t_co2e_per_ac=round(scenario[-1] * dice.uniform(0.004, 0.012), 4))


def add_weather(fleet, dice):
    for station, year, month in product(STATIONS, YEARS, range(1, 13)):
        if station != "patchy" or dice.chance(0.95):
            # At `even` a year's rain equals its evapotranspiration, or falls just short.
            ratio = {"wet": 1.6, "dry": 0.5, "even": dice.rarely(0.06, 0.99, usually=1), "patchy": 0.7}[station]
            evaporation_mm = dice.randint(20, 80)
            rain_mm = ratio * evaporation_mm * EVAPOTRANSPIRATION.get(month, 1)
            water = {"precipitation_mm": rain_mm, "evaporation_mm": evaporation_mm}
            fleet.add("monthly_weather", station_id=station, year=year, month=month, **water)


def add_farm(fleet, dice, farm_id):
    county = dice.choice(list(CROPS_BY_COUNTY))
    start = dice.pick(2000, 2001, 2004)
    # Projects cross farms, since the crediting period is the project's.
    project_id = dice.rarely(0.5, f"{farm_id} alone", usually=f"pool {dice.randrange(25)}")
    span = dice.rarely(0.08, 13, 23, usually=dice.randint(2, 5))
    synthetic_kg = Counter()
    for number in range(dice.randint(1, 3)):
        field_id, area_ha = f"{farm_id}-{number}", dice.uniform(5, 120)
        field = fleet.add(
            "fields",
            field_id=field_id,
            farm_id=farm_id,
            county_fips=dice.rarely(0.02, "01001", "19001", usually=county),
            tile_drained=dice.flag(0.25),
            histosol=dice.flag(0.03),
            highly_erodible=dice.flag(0.3),
            wetland=dice.flag(0.3),
            station_id=dice.rarely(0.85, *STATIONS),
            **quantities.area_cells(dice, area_ha),
        )
        field_start = start + dice.rarely(0.2, 1, 3, usually=0)
        if field["tile_drained"]:
            field["tile_year"] = dice.rarely(0.4, 1980, field_start - 1, field_start, field_start + 2)
        if dice.chance(0.95):
            add_enrollments(fleet, dice, field_id, project_id, field_start, span)
        crops = dice.sample(CROPS_BY_COUNTY[county], dice.pick(1, 1, 2))
        crops += dice.pick([], crops * 2 + [dice.choice(BREAK_CROPS)], [dice.choice(BREAK_CROPS)])
        steady = dice.chance(0.4)  # round figures, which land on the thresholds
        for year in range(field_start - dice.pick(0, 1, 2, 3, 4, 5, 7, 9), start + span):
            if dice.chance(0.96):
                plot = Plot({"field_id": field_id, "year": year}, area_ha, field["area_unit"], "US")
                n_lb_ac = add_season(fleet, dice, plot, dice.choice(crops), year >= field_start, steady)
                synthetic_kg[year] += n_lb_ac * KG_HA_PER_LB_AC * plot.area_ha
    quantities.add_purchases(fleet, dice, farm_id, synthetic_kg)


def add_enrollments(fleet, dice, field_id, project_id, start, span):
    def add(project_id, start, end_year):
        started = dice.rarely(0.1, datetime.date(start, 4, 15), usually=datetime.date(start - 1, 10, 15))
        deadline = started.replace(year=started.year + 2)
        submitted = deadline + datetime.timedelta(dice.rarely(0.1, 1, usually=0))
        fleet.add(
            "enrollments",
            field_id=field_id,
            protocol="car-nmp",
            project_id=project_id,
            start_year=start,
            end_year=end_year,
            renewed=dice.flag(0.4),
            nrcs_scenario=dice.rarely(0.1, 1, 2, 3, 4, 5, 6),
            **dice.rarely(0.3, {"start_date": started, "submitted_date": submitted}, usually={}),
        )

    if not dice.chance(0.2):
        return add(project_id, start, dice.rarely(0.1, start, start + 2))
    # The field moves: mostly in the next year, and now and then with a gap or an overlap.
    left = start + dice.randrange(span)
    add(project_id, start, left)
    return add(f"pool {dice.randrange(25)}", left + dice.rarely(0.2, 0, 2, usually=1), None)


def add_season(fleet, dice, plot, crop, in_project, steady):
    """Add a season and its rows, and give its synthetic lb N/ac."""
    planted = datetime.date(plot.key["year"], 5, 1)
    season = fleet.add(
        "seasons",
        **plot.key,
        crop=crop,
        moisture_pct=dice.rarely(0.2, 15.5),
        irrigated=dice.flag(0.2),
        short_term_no_till=dice.flag(0.2),
        claim=dice.rarely(0.08, False, usually=dice.pick(True, None)),
        crop_failure=dice.flag(0.02),
        exclude_from_baseline=dice.flag(0.08),
        public_funding_pct=dice.rarely(0.4, 0, 50, 75, 90, 100),
        planting_date=dice.rarely(0.7, planted),
        conservation_compliant=dice.rarely(0.03, False, None, usually=True),
    )
    if dice.chance(0.1):
        plot.area_ha *= dice.uniform(0.3, 1)
        season |= quantities.area_cells(dice, plot.area_ha)
    if dice.chance(0.2 if crop == "fallow" else 0.95):
        share = dice.rarely(0.2, 0, 0.6, 0.85, 0.9, 0.9, usually=1 if steady else dice.uniform(0.92, 1.12))
        season |= quantities.yield_cells(dice, USUAL_YIELD_LB_AC * share * KG_HA_PER_LB_AC, crop, "US", plot.area_ha)
    if dice.chance(0.3):
        season |= quantities.advice_cells(dice, dice.pick(150, 160, 175) * KG_HA_PER_LB_AC, plot)
    if in_project and dice.chance(0.25):
        quantities.add_energy(fleet, dice, plot)
    if in_project and dice.chance(0.2):
        add_operations(fleet, dice, plot)

    needs_rows = units.CROPS[crop]["needs_applications"] == "yes"
    if dice.chance(0.04 if needs_rows else 0.6):
        return 0
    if dice.chance(0.02):
        quantities.add_nothing_applied(fleet, dice, plot)
        return 0
    n_lb_ac = USUAL_N_LB_AC * (1 if steady else dice.uniform(0.95, 1.15)) if needs_rows else dice.uniform(5, 25)
    if in_project:
        n_lb_ac *= dice.pick(1.15, 1, 0.96, 0.95, 0.9, 0.85, 0.85, 0.8, 0.8, 0.75, 0.75, 0.7, 0.55)
    for part in quantities.split(dice, n_lb_ac):
        add_fertilizer(fleet, dice, plot, part, planted, eef_chance=0.5 if in_project else 0.04)
    if dice.chance(0.03):
        quantities.add_application(fleet, dice, plot, "esn", 0)
    if dice.chance(0.08):
        cells = {"cover_crop": True, "eef": dice.rarely(0.2, "slow_release")}
        quantities.add_application(fleet, dice, plot, "urea", 16 * KG_HA_PER_LB_AC, **cells)
        n_lb_ac += 16
    if dice.chance(0.1 if steady else 0.3):
        organic = dice.pick(*quantities.MANURES, "compost")
        cells = {"cover_crop": dice.flag(0.15), "eef": dice.rarely(0.1, "nitrification_inhibitor")}
        quantities.add_application(fleet, dice, plot, organic, dice.uniform(3, 45), **cells)
    return n_lb_ac


def add_fertilizer(fleet, dice, plot, n_lb_ac, planted, eef_chance):
    name = dice.pick("urea", "anhydrous_ammonia", "dap", "uan_28", "uan_32", "ammonium_nitrate", "calcium_nitrate")
    cells = {"date": dice.rarely(0.7, *(planted - datetime.timedelta(days) for days in (-20, -1, 0, 30, 30, 31, 170)))}
    if dice.chance(eef_chance):
        cells["eef"] = dice.pick(None, "none", "nitrification_inhibitor", "nitrification_inhibitor", "urease_inhibitor")
        name = "esn" if cells["eef"] in (None, "none") else name
    elif dice.chance(0.04):
        name, cells["source"] = "house blend", "synthetic"
    quantities.add_application(fleet, dice, plot, name, n_lb_ac * KG_HA_PER_LB_AC, **cells)


def add_operations(fleet, dice, plot):
    for _ in range(dice.randint(1, 4)):
        hours, pace = {"hours": dice.uniform(0, 12)}, {"width_m": dice.pick(6, 18.3), "speed_km_h": dice.pick(8, 14)}
        fleet.add(
            "operations",
            **plot.key,
            scenario=dice.pick("baseline", "project", "project"),
            fuel=dice.pick("diesel", "gasoline"),
            horsepower=dice.randint(80, 350),
            **dice.rarely(0.04, {}, {"width_m": 6}, usually=dice.pick(hours, pace, hours | pace)),
        )
