"""Works out the nitrogen in one row of `applications`."""

import math
import re

from tests.row_by_row import cells, units
from tests.row_by_row.cells import BadRecord
from tests.row_by_row.records import Application

SOURCES = ("synthetic", "manure", "other_organic")
EEFS = ("none", "nitrification_inhibitor", "slow_release", "urease_inhibitor")
PLACEMENTS = ("band", "injected", "broadcast")

PRODUCTS = cells.reference_table("common/products.csv", "product")
BY_GRADE = {row["usual_grade"]: row for row in PRODUCTS.values() if row["usual_grade"]}
SOIL_READINGS = [f"soil_temp_{day}_c" for day in (1, 2, 3)]
AIR_READINGS = [f"air_high_{day}_c" for day in (1, 2, 3, 4, 5)]
GRADE = re.compile(r"(\d+(?:\.\d+)?)(?:-\d+(?:\.\d+)?){2,}")


def read_application(row, field, season):
    name = cells.text(row, "product", required=True)
    product = PRODUCTS.get(name) or BY_GRADE.get(name) or {}
    source = cells.word(row, "source", SOURCES) or product.get("usual_source")
    if source is None:
        raise BadRecord(f"the unknown product {name!r} needs a source")
    rate = cells.number(row, "rate", required=name != "none")
    eef = cells.word(row, "eef", EEFS) or product.get("usual_eef", "none")
    return Application(
        n_kg=nitrogen_kg(row, rate, name, product, field, season),
        source=source,
        eef=eef,
        ammonium_based=cells.flag(row, "ammonium_based", cells.flag(product, "usually_ammonium_based", None)),
        uan=cells.flag(product, "uan"),
        placement=cells.word(row, "placement", PLACEMENTS),
        band_pct=band_pct(row),
        date=cells.date(row, "date"),
        cool_soil=cool_soil(row),
        cover_crop=cells.flag(row, "cover_crop"),
    )


def band_pct(row):
    """The wider of what is stated and what the openers give (NERP §3.1)."""
    stated = cells.percent(row, "band_pct")
    width_cm, spacing_cm = cells.number(row, "opener_width_cm"), cells.positive(row, "opener_spacing_cm")
    if width_cm is None or spacing_cm is None:
        return stated
    return max(stated or 0, 100 * width_cm / spacing_cm)


def cool_soil(row):
    """Readings decide where they can, the soil's before the air's (NERP §3.1). They never overrule a no."""
    stated = cells.flag(row, "cool_soil", None)
    for columns, slope, offset in ((SOIL_READINGS, 1, 0), (AIR_READINGS, 0.6287, 0.3339)):
        readings = [cells.number(row, column, low=-math.inf) for column in columns if row.get(column)]
        if any(round(slope * reading + offset, 9) >= 10 for reading in readings):
            return False
        if len(readings) == len(columns):
            return stated is not False
    return stated


def nitrogen_kg(row, rate, name, product, field, season):
    n_pct = cells.percent(row, "n_pct")
    if n_pct is None:
        grade = GRADE.fullmatch(name)
        n_pct = float(grade[1]) if grade else cells.percent(product, "usual_n_pct")
    density = density_kg_l(row, product)
    zone = cells.positive(row, "treated_area")
    area_ha = season.area_ha if zone is None else zone * units.HECTARES[field.area_unit]
    if zone and round(area_ha / season.area_ha, 9) > 1.1:
        raise BadRecord("the zone is far larger than the season")

    if name == "none":
        if rate:
            raise BadRecord("nothing was applied, yet there is a rate")
        return 0
    value, amount = units.whole(rate, cells.text(row, "rate_unit"), area_ha)
    if amount in units.KILOGRAMS_N:
        return value * units.KILOGRAMS_N[amount]
    if (test := cells.number(row, "n_test")) is not None:
        return tested_nitrogen_kg(test, cells.text(row, "n_test_unit"), value, amount, density, field.country)
    if n_pct is None:
        raise BadRecord(f"a rate of {name} needs n_pct")
    if amount in units.KILOGRAMS:
        return value * units.KILOGRAMS[amount] * n_pct / 100
    litres = units.litres(value, amount, field.country)
    if density is None:
        raise BadRecord(f"a volume of {name} needs a density")
    return litres * density * n_pct / 100


def tested_nitrogen_kg(test, test_unit, value, amount, density, country):
    if amount in units.KILOGRAMS:
        kilograms = value * units.KILOGRAMS[amount]
        litres = density and kilograms / density
    else:
        litres = units.litres(value, amount, country)
        kilograms = density and litres * density
    spread = kilograms if test_unit in units.TESTS_PER_KG else litres
    if spread is None:
        raise BadRecord("this test needs a density")
    return spread * test * units.size(test_unit, units.TESTS_PER_KG | units.TESTS_PER_L)


def density_kg_l(row, product):
    if density := cells.positive(row, "density"):
        return density * units.size(cells.text(row, "density_unit"), units.KG_PER_L)
    usual = cells.positive(product, "usual_lb_per_us_gal")
    return None if usual is None else usual * units.KG_PER_L["lb/gal"]
