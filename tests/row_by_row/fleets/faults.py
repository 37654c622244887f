"""Spoils a few of a fleet's records, with errors that the contract lists."""

# The table, and the cells that spoil one of its rows.
BAD_CELLS = (
    ("fields", {"area": 0}),
    ("fields", {"area_unit": "furlong"}),
    ("enrollments", {"renewed": "perhaps"}),
    ("enrollments", {"end_year": "soon"}),
    ("seasons", {"yield": "good", "yield_unit": "t/ha"}),
    ("seasons", {"yield": 251, "yield_unit": "t/ha"}),
    ("seasons", {"yield": 3, "yield_unit": None}),
    ("seasons", {"moisture_pct": 101}),
    ("seasons", {"crop": "moonflower"}),
    ("seasons", {"recommended_n": -1, "recommended_n_unit": "kg N/ha"}),
    ("applications", {"rate": -5}),
    ("applications", {"rate": "NaN"}),
    ("applications", {"rate": "inf"}),
    ("applications", {"product": "urea", "rate": 40, "rate_unit": None}),
    ("applications", {"product": "urea", "rate": 40, "rate_unit": "bags/ac"}),
    ("applications", {"product": "urea", "rate": 1001, "rate_unit": "kg N/ha", "treated_area": None}),
    ("applications", {"product": "mystery", "source": None}),
    ("applications", {"product": "none", "rate": 5, "rate_unit": "kg/ha"}),
    ("applications", {"treated_area": 9000, "rate_unit": "kg N/ha"}),
    ("applications", {"date": "2014-02-30"}),
    ("applications", {"year": 1950}),
    ("energy", {"unit": "cords"}),
    ("operations", {"horsepower": -1}),
    ("purchases", {"n_used": -1}),
    ("approved_baselines", {"kg_co2e_per_kg": "low"}),
)
KEYED_TABLES = ("fields", "enrollments", "seasons", "energy", "purchases")


def spoilable(fleet, table):
    """Spares US farms with purchases. How much of a faulty season may account for them is no protocol's rule:
    this implementation leaves out the row, and the pipeline the season. tests/protocols/car covers the pipeline's.
    """
    farms = {row["farm_id"] for row in fleet.rows["purchases"]}
    spared = {row["field_id"] for row in fleet.rows["fields"] if row["farm_id"] in farms and "county_fips" in row}
    return [row for row in fleet.rows[table] if row.get("field_id") not in spared]


def add_faults(fleet, dice, count):
    for table, cells in dice.sample(BAD_CELLS, min(count, len(BAD_CELLS))):
        if rows := spoilable(fleet, table):
            dice.choice(rows).update(cells)
    table = dice.choice(KEYED_TABLES)
    if rows := spoilable(fleet, table):
        fleet.add(table, **dice.choice(rows))
    enrollment = dice.choice(fleet.rows["enrollments"])
    other = {"nerp-2": "car-nmp", "car-nmp": "nerp-2"}[enrollment["protocol"]]
    fleet.add("enrollments", **enrollment | {"protocol": other, "project_id": "twice", "baseline": None})
