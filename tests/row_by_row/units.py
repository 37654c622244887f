"""Converts quantities to hectares, kilograms and litres."""

from tests.row_by_row.cells import BadRecord, reference_table

HA_PER_AC = 0.40468564224
KG_PER_LB = 0.45359237
L_PER_US_GAL = 3.785411784

HECTARES = {"ha": 1, "ac": HA_PER_AC}
KILOGRAMS = {"kg": 1, "t": 1000, "lb": KG_PER_LB, "ton": 2000 * KG_PER_LB, "cwt": 100 * KG_PER_LB}
KILOGRAMS_N = {"kg N": 1, "lb N": KG_PER_LB}
LITRES = {"L": 1, "US gal": L_PER_US_GAL, "imp gal": 4.54609}
BULK_LITRES = {"m3": 1000, **{f"1000 {unit}": 1000 * size for unit, size in LITRES.items()}}
# A lab's test, in kg N per kg or per litre.
TESTS_PER_KG = {"lb/ton": 1 / 2000, "kg/t": 1 / 1000}
TESTS_PER_L = {"kg/m3": 1 / 1000, "lb/1000 US gal": KG_PER_LB / BULK_LITRES["1000 US gal"]}
KG_PER_L = {"kg/L": 1, "lb/gal": KG_PER_LB / L_PER_US_GAL}

CROPS = reference_table("common/crops.csv", "crop")


def size(unit, sizes):
    if unit not in sizes:
        raise BadRecord(f"the unit {unit!r} does not fit here")
    return sizes[unit]


def whole(value, unit, area_ha):
    """An amount per area, or for the whole area, as the whole area's amount and that amount's unit."""
    if unit is None:
        raise BadRecord("a quantity has no unit")
    amount, slash, area_unit = unit.partition("/")
    if slash:
        value *= area_ha / size(area_unit, HECTARES)
    return value, amount


def litres(value, unit, country):
    if unit in ("gal", "1000 gal") and country == "US":
        unit = unit.replace("gal", "US gal")
    return value * size(unit, LITRES | BULK_LITRES)


def harvest_kg(value, unit, area_ha, crop, country):
    value, amount = whole(value, unit, area_ha)
    if amount != "bu":
        return value * size(amount, KILOGRAMS)
    us, canada = CROPS[crop]["us_lb_per_bu"], CROPS[crop]["canada_lb_per_bu"]
    if not us or (country is None and us != canada):
        raise BadRecord(f"the weight of a bushel of {crop} is not known")
    return value * float(canada if country == "CA" else us) * KG_PER_LB


def lb_per_ac(kg, area_ha):
    return kg / KG_PER_LB / (area_ha / HA_PER_AC)
