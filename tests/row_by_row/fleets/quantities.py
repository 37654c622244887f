"""Writes known quantities in units picked at random, unrounded, so that thresholds are met after a conversion."""

from dataclasses import dataclass

from tests.row_by_row import units
from tests.row_by_row.applications import PRODUCTS
from tests.row_by_row.cells import number

MANURES = ("beef_manure", "dairy_manure", "hog_manure", "poultry_manure")


@dataclass
class Plot:
    """A field's season, as far as its rows' units depend on it."""

    key: dict
    area_ha: float
    area_unit: str
    country: str

    @property
    def volumes(self):
        return units.LITRES | ({"gal": units.L_PER_US_GAL} if self.country == "US" else {})


def express(dice, per_ha, sizes, area_ha=None):
    """A value and its unit: per hectare, per acre, or, if the area is given, for all of it."""
    amount = dice.choice(list(sizes))
    areas = {"/ha": 1, "/ac": units.HA_PER_AC} | ({"": area_ha} if area_ha else {})
    suffix = dice.choice(list(areas))
    return per_ha * areas[suffix] / sizes[amount], amount + suffix


def area_cells(dice, area_ha):
    unit = dice.choice(list(units.HECTARES))
    return {"area": area_ha / units.HECTARES[unit], "area_unit": unit}


def yield_cells(dice, kg_ha, crop, country, area_ha=None):
    sizes = units.KILOGRAMS
    bushel_lb = units.CROPS[crop]["us_lb_per_bu" if country == "US" else "canada_lb_per_bu"]
    if bushel_lb and dice.chance(0.4):
        sizes = {"bu": float(bushel_lb) * units.KG_PER_LB}
    return dict(zip(("yield", "yield_unit"), express(dice, kg_ha, sizes, area_ha), strict=True))


def advice_cells(dice, n_kg_ha, plot):
    value, unit = express(dice, n_kg_ha, units.KILOGRAMS_N, plot.area_ha)
    return {"recommended_n": value, "recommended_n_unit": unit}


def add_application(fleet, dice, plot, name, n_kg_ha, **cells):
    """A row that comes to `n_kg_ha` over the whole plot. An unknown product needs `source` in `cells`."""
    product = PRODUCTS.get(name, {})
    if product.get("usual_grade") and dice.chance(0.15):
        name = product["usual_grade"]
    area_ha = plot.area_ha
    if dice.chance(0.12):
        area_ha *= dice.pick(0.4, 0.5, 0.75, 1, 1.04)
        cells["treated_area"] = area_ha / units.HECTARES[plot.area_unit]
    per_ha, sizes = n_kg_ha * plot.area_ha / area_ha, units.KILOGRAMS_N

    if dice.chance(0.65):
        n_pct = number(product, "usual_n_pct")
        if n_pct is None or dice.chance(0.15):
            n_pct = cells["n_pct"] = round((n_pct or 9) * dice.uniform(0.8, 1.1), 3)
        per_ha, sizes = per_ha * 100 / n_pct, units.KILOGRAMS
        lb_gal = number(product, "usual_lb_per_us_gal")
        if dice.chance(0.6 if lb_gal else 0.05):
            kg_l = (lb_gal or 0) * units.KG_PER_L["lb/gal"]
            if not kg_l or dice.chance(0.3):
                kg_l, unit = dice.uniform(1, 1.4), dice.choice(list(units.KG_PER_L))
                cells |= {"density": kg_l / units.KG_PER_L[unit], "density_unit": unit}
            per_ha, sizes = per_ha / kg_l, plot.volumes | (units.BULK_LITRES if name in MANURES else {})
        if name in MANURES and dice.chance(0.4):
            cells.pop("n_pct", None)
            kg_l = cells.get("density", lb_gal) * units.KG_PER_L[cells.get("density_unit", "lb/gal")]
            tests = units.TESTS_PER_KG | {unit: size / kg_l for unit, size in units.TESTS_PER_L.items()}
            unit = dice.choice(list(tests))
            cells |= {"n_test": n_pct / 100 / tests[unit], "n_test_unit": unit}
    rate, unit = express(dice, per_ha, sizes, area_ha)
    fleet.add("applications", **plot.key, product=name, rate=rate, rate_unit=unit, **cells)


def add_nothing_applied(fleet, dice, plot):
    fleet.add("applications", **plot.key, product="none", **dice.pick({}, {"rate": 0, "rate_unit": "kg/ha"}))


def split(dice, total):
    return [total * share for share in dice.pick((1,), (1,), (0.8, 0.2), (0.5, 0.3, 0.2))]


def add_energy(fleet, dice, plot):
    for source in dice.sample(("diesel", "gasoline", "electricity"), dice.randint(1, 3)):
        sizes = {"kWh": 1} if source == "electricity" else plot.volumes
        increase, unit = express(dice, dice.rarely(0.2, 0, 150, usually=dice.uniform(-4, 9)), sizes, plot.area_ha)
        row = fleet.add("energy", **plot.key, source=source, increase=increase, unit=unit)
        row["baseline_use"] = dice.rarely(0.5, *(abs(increase) * times for times in (0, 5, 19.9, 20, 50)))
        if source == "electricity":
            row["kg_co2e_per_kwh"] = dice.rarely(0.85, 0.21, 0.45, 0.8)


def add_purchases(fleet, dice, farm_id, synthetic_kg_by_year):
    for year, applied_kg in synthetic_kg_by_year.items():
        if dice.chance(0.15):
            used_kg = applied_kg * dice.pick(0.9, 1, 1.05, 1.05, 1.0501, 1.4) or dice.pick(0, 500)
            unit, size = dice.choice(list((units.KILOGRAMS_N | units.KILOGRAMS).items()))
            fleet.add("purchases", farm_id=farm_id, year=year, n_used=used_kg / size, unit=unit)
