"""Farms under `nerp-2`."""

from collections import Counter

from tests.row_by_row import units
from tests.row_by_row.applications import AIR_READINGS, SOIL_READINGS
from tests.row_by_row.fleets import quantities
from tests.row_by_row.fleets.quantities import Plot
from tests.row_by_row.nerp import ECODISTRICTS, RESIDUES

NO_RESIDUE_FACTORS = ("fallow", "perennial_forage", "hay_grass", "other", "sorghum_grain")
RISK_AREAS = ("7", "12")
ONE_TYPE = (["spring_wheat", "durum_wheat"], ["dry_peas", "lentils"], ["chickpeas", "dry_beans"])
STARTS = (2012, 2013, 2014)


def add_default_yields(fleet, dice):
    for risk_area in RISK_AREAS:
        for crop in RESIDUES:
            for irrigated in (True, dice.pick(False, None)):
                for year in range(STARTS[0], STARTS[-1] + 3):
                    if dice.chance(0.93):
                        cells = quantities.yield_cells(dice, dice.uniform(1500, 5000), crop, "CA")
                        fleet.add(
                            "default_yields", risk_area=risk_area, crop=crop, irrigated=irrigated, year=year, **cells
                        )


def add_farm(fleet, dice, farm_id):
    start = dice.choice(STARTS)
    years = range(start - dice.pick(0, 2, 3, 4, 5, 6, 8, 9), start + dice.pick(1, 3, 3, 4, 5, 10, 15))
    crops = [dice.pick("canola", "spring_wheat", "oats", "barley", "dry_peas"), dice.choice(list(RESIDUES))]
    crops = dice.rarely(0.2, *ONE_TYPE, usually=crops[: dice.randint(1, 2)])
    terms = {"project_id": dice.pick("north", "south"), "renewed": dice.flag(0.4)}
    ecodistricts = dice.sample(list(ECODISTRICTS), dice.pick(1, 1, 1, 2))
    approach = dice.pick(None, "conventional", "conventional", "dynamic-1", "dynamic-2")
    sloppiness = dice.pick(0, 0.01, 0.03, 0.08)
    irrigation = dice.pick(0, 0, 0, 0.5, 1)
    droughts = {year for year in years if dice.chance(0.12)}
    synthetic_kg = Counter()

    for number in range(dice.randint(1, 4)):
        field_id, area_ha = f"{farm_id}-{number}", dice.uniform(5, 200)
        field = fleet.add(
            "fields",
            field_id=field_id,
            farm_id=farm_id,
            ecodistrict=dice.rarely(0.03, 999, usually=dice.choice(ecodistricts)),
            risk_area=dice.rarely(0.95, *RISK_AREAS),
            **quantities.area_cells(dice, area_ha),
        )
        enrolled = dice.chance(0.95)
        if enrolled:
            enroll(fleet, dice, field_id, start, approach, terms)
        irrigated = dice.chance(irrigation)
        for year in years:
            if dice.chance(sloppiness if enrolled else 0.5):
                continue
            plot = Plot({"field_id": field_id, "year": year}, area_ha, field["area_unit"], "CA")
            crop = dice.rarely(0.05, *NO_RESIDUE_FACTORS, usually=dice.choice(crops))
            season = add_season(fleet, dice, plot, crop, year in droughts, sloppiness)
            season["irrigated"] = dice.flag(irrigated)
            n_kg_ha = add_nitrogen(fleet, dice, plot, crop, sloppiness if year >= start else 0.2)
            if dice.chance(0.2 if season["crop_failure"] else sloppiness / 2):
                quantities.add_application(fleet, dice, plot, "compost", dice.pick(0, 15, 30))
            synthetic_kg[year] += n_kg_ha * plot.area_ha
            if year >= start or dice.chance(0.2):
                add_plan(fleet, dice, plot, season, n_kg_ha, sloppiness)

    quantities.add_purchases(fleet, dice, farm_id, synthetic_kg)
    for crop in crops:
        if dice.chance(0.3):
            unit = {"crop": crop, "ecodistrict": ecodistricts[0], "irrigated": dice.flag(irrigation)}
            fleet.add("approved_baselines", farm_id=farm_id, **unit, kg_co2e_per_kg=dice.uniform(0.1, 0.7))


def enroll(fleet, dice, field_id, start, approach, terms):
    later = dice.rarely(0.15, 1, 2, 3, usually=0)
    start += later
    fleet.add(
        "enrollments",
        field_id=field_id,
        protocol="nerp-2",
        project_id=dice.rarely(0.6 if later else 0.02, "new land", usually=terms["project_id"]),
        start_year=start,
        end_year=dice.rarely(0.12, start, start + 1, start + 3),
        renewed=dice.rarely(0.4 if later else 0.02, True, False, usually=terms["renewed"]),
        baseline=dice.rarely(0.02, None, "conventional", "dynamic-1", "dynamic-2", usually=approach),
    )


def add_season(fleet, dice, plot, crop, drought, sloppiness):
    season = fleet.add(
        "seasons",
        **plot.key,
        crop=crop,
        moisture_pct=dice.rarely(0.5, 0, 8.5, 14, 21),
        claim=dice.rarely(0.015, False, usually=dice.pick(True, None)),
        crop_failure=dice.flag(0.3 if drought else 0.02),
        exclude_from_baseline=dice.flag(0.03),
        grazed=dice.flag(0.02),
        straw_burned=dice.flag(0.02),
    )
    if dice.chance(0.1):
        plot.area_ha *= dice.uniform(0.3, 1)
        season |= quantities.area_cells(dice, plot.area_ha)
    if not dice.chance(0.7 if crop == "fallow" else sloppiness):
        kg_ha = dice.pick(0, 600, 1200, 1500) if drought else dice.uniform(2000, 4000)
        season |= quantities.yield_cells(dice, kg_ha, crop, "CA", plot.area_ha)
    return season


def add_plan(fleet, dice, plot, season, n_kg_ha, sloppiness):
    season["level_4r"] = dice.rarely(1 - sloppiness / 2, "basic", "intermediate", "advanced")
    season["plan_signed"] = dice.rarely(sloppiness, False, None, usually=True)
    season["soil_tested"] = dice.rarely(3 * sloppiness, False, False, None, usually=True)
    season["extra_passes"] = dice.rarely(0.3, 0, 1, 2, 0.5)
    if not dice.chance(2 * sloppiness):
        margin = dice.rarely(sloppiness, 0.9, 0.9999, usually=dice.pick(1, 1.2))
        season |= quantities.advice_cells(dice, n_kg_ha * margin, plot)
    if dice.chance(0.2):
        quantities.add_energy(fleet, dice, plot)


def add_nitrogen(fleet, dice, plot, crop, sloppiness):
    """Add a season's applications, and give their synthetic kg N/ha."""
    if dice.chance(sloppiness / 2 if units.CROPS[crop]["needs_applications"] == "yes" else 0.6):
        return 0
    if dice.chance(0.03):
        quantities.add_nothing_applied(fleet, dice, plot)
        return 0
    if dice.chance(0.15):
        manure = dice.choice(quantities.MANURES)
        cells = {"placement": dice.pick("broadcast", None), "date": dice.pick(f"{plot.key['year'] - 1}-10-01", None)}
        quantities.add_application(fleet, dice, plot, manure, dice.uniform(10, 60), **cells)
    if dice.chance(0.05):
        fleet.add("applications", **plot.key, product="potash", rate=50, rate_unit="kg/ha", placement="broadcast")
    n_kg_ha = dice.uniform(40, 140)
    for part in quantities.split(dice, n_kg_ha):
        add_fertilizer(fleet, dice, plot, part, sloppiness)
    return n_kg_ha


def temperatures(dice, sloppiness):
    # An air temperature of 15.37 °C is the highest that gives soil below 10 °C.
    cells = {}
    for columns, cool_c, warm_c in dice.sample(
        ((SOIL_READINGS, 9.9, 10), (AIR_READINGS, 15.37, 15.38)), dice.pick(1, 1, 2)
    ):
        cells |= {name: dice.rarely(2 * sloppiness, warm_c, None, usually=dice.pick(-2, cool_c)) for name in columns}
    return cells


def add_fertilizer(fleet, dice, plot, n_kg_ha, sloppiness):
    year = plot.key["year"]
    product = dice.pick("urea", "anhydrous_ammonia", "map", "dap", "ammonium_sulfate", "esn", "uan_28", "uan_32")
    cells = {
        "placement": dice.rarely(sloppiness / 2, "broadcast", None, usually=dice.pick("band", "injected")),
        "date": dice.rarely(1 - sloppiness / 3, f"{year}-03-01", f"{year}-05-10", f"{year}-06-20"),
        "cool_soil": dice.pick(None, None, False),
        "eef": dice.rarely(0.2, "none", "nitrification_inhibitor", "slow_release", "urease_inhibitor"),
        "cover_crop": dice.flag(0.05),
    }
    if cells["placement"] == "band":
        cells["band_pct"] = dice.rarely(sloppiness, 30.1, 60, usually=dice.pick(None, 12, 30))
        if dice.chance(0.2):
            cells["opener_width_cm"] = dice.rarely(4 * sloppiness, 7.5, usually=dice.pick(2.5, 6.9))
            cells["opener_spacing_cm"] = dice.pick(23, 30)
    if dice.chance(2 * sloppiness if product.startswith("uan") else 0.2):
        cells["date"] = dice.pick(f"{year - 1}-10-20", f"{year}-02-28")
        cells["cool_soil"] = dice.rarely(4 * sloppiness, False, None, usually=True)
        if dice.chance(0.3):
            cells |= {"cool_soil": dice.pick(None, cells["cool_soil"])} | temperatures(dice, sloppiness)
    if dice.chance(sloppiness):
        product = dice.pick("ammonium_nitrate", "ammonium_nitrate", "house blend")
        cells["eef"] = dice.pick(None, "slow_release", "urease_inhibitor")
        if product == "house blend":
            cells |= {"source": "synthetic", "ammonium_based": dice.pick(True, False, None)}
    quantities.add_application(fleet, dice, plot, product, n_kg_ha, **cells)
