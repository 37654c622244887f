"""Three versions of one synthetic fleet, in which each story has farms and a project of its own name.

At a GWP of 298, a plain NERP field earns 14.651 t a year, or 13.918 t under dynamic-1. A plain CAR field earns 20 t.
"""

import json

from tests.protocols.car import farms as car
from tests.protocols.nerp import farms as nerp

FIRST, SECOND, THIRD = range(3)
AWKWARD = "a'b; DROP TABLE issuances"
# The corner of SW-1-50-20-W4.
QUARTER_WEST, QUARTER_SOUTH = -112.8086, 53.2796
SAMPLED = {"big": 6, **{f"m{n}": 1 for n in range(8)}}


class Version:
    """Adds fields by farm, so that names may repeat."""

    def __init__(self, number):
        self.number, self.fleet, self.shapes = number, car.new_fleet(), []
        self.fleet.settings = "[nerp-2]\ngwp_n2o = 298"

    def pick(self, *values):
        """The value for this version. The last one holds on."""
        return values[min(self.number, len(values) - 1)]

    def nerp(self, farm, name="F", *, years=range(2017, 2022), rates=None, seasons=None, field=None, **enrollment):
        own = type(self.fleet)()
        nerp.add_field(own, name, farm, years=years, **{"project_id": farm, **enrollment})
        for year, rate in (rates or {}).items():
            own.change("applications", {"year": year}, rate=rate)
        for year, cells in (seasons or {}).items():
            own.change("seasons", {"year": year}, **cells)
        own.change("fields", {}, **(field or {}))
        self._add(own, farm)

    def dynamic(self, farm, name="F", years=(2020, 2021), **options):
        self.nerp(farm, name, years=years, **{"baseline": "dynamic-1", **options})

    def tillage(self, farm, name="T", years=(2011, 2012), **options):
        seasons = {year: {"tillage": "no_till"} for year in years}
        self.nerp(farm, name, years=years, seasons=seasons, **{"protocol": "ab-tillage", "start_year": 2011, **options})

    def car(self, farm, name="F", after=(160, 160), before=(200, 200, 200), moves=None, **options):
        own = type(self.fleet)()
        car.add_field(own, name, after, before, **{"project_id": farm, **options})
        if moves:
            own.change("enrollments", {}, end_year=2020)
            own.add("enrollments", field_id=name, protocol="car-nmp", project_id=moves, start_year=2021)
        self._add(own, farm)

    def draw(self, farm, name, west, *, width=0.0148, south=52.0):
        """A rectangle, by default of about 100 ha."""
        ring = [(west + x * width, south + y * 0.009) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1), (0, 0))]
        shape = {"type": "Polygon", "coordinates": [ring]}
        self.shapes.append({"type": "Feature", "properties": {"farm_id": farm, "field_id": name}, "geometry": shape})

    def credit(self, folder):
        fleet = self.fleet.write(folder / "fleet")
        (fleet / "boundaries.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": self.shapes}))
        return self.fleet.credit(folder)

    def _add(self, own, farm):
        for table, rows in own.rows.items():
            self.fleet.rows[table] += [row | {"farm_id": farm} for row in rows]


def version(number):
    v = Version(number)
    for tell in (_honest, _facts, _names, _ground, _locations, _debts, _car):
        tell(v)
    return v


def _honest(v):
    for name in "AB":
        v.nerp("grows", name, years=range(2017, v.pick(2021, 2022)))
    v.nerp("units", field=v.pick({}, {"area": 247.1, "area_unit": "ac", "latitude": 53, "longitude": -112}))
    v.nerp("joined", "Home")
    if v.number:
        v.nerp("joiner", "Home", project_id="joined")
    for name in "ABC":
        unsigned = {2020: {"plan_signed": None}} if (name, v.number) == ("C", FIRST) else {}
        v.nerp(f"released {name}", name, project_id=AWKWARD, seasons=unsigned)
    # One grower leaves and is dropped from the fleet. Another joins, with other harvests on a field of that name.
    v.dynamic(
        v.pick("goes", "comes"),
        "West",
        seasons={2020: {"yield": v.pick(2000, 2100)}, 2021: {"yield": v.pick(2000, 1900)}},
        project_id="namesake",
    )
    # Round yields meet by chance in one year of four.
    harvests = [car.season(200, bu) for bu in v.pick((200, 195, 190), (200, 190, 195))]
    v.car(v.pick("chance", "chance 2"), "East", [car.season(160, v.pick(200, 205))], harvests)
    # The farm's other field of that size, 1.1 km away, comes in a fleet of its own.
    point = {"latitude": v.pick(41.501, 41.511), "longitude": -93.001}
    v.car("apart", v.pick("near", "far"), field=point, project_id=v.pick("apart", "apart 2"))
    v.tillage("no-till", years=range(2011, v.pick(2012, 2013)))
    # The county's soybean yields arrive late.
    v.car("rotation", after=(160, car.soybeans(), 160), before=(200, car.soybeans()) * 3)
    for year in (2015, 2017, 2019) if v.number else ():
        v.fleet.add("county_yields", county_fips=car.IOWA, crop="soybeans", year=year, yield_=50, yield_unit="bu/ac")
    v.nerp("draft", protocol="nerp-draft")
    v.nerp("new land", "old")
    v.nerp("new land", "new", years=[2017, 2018, 2019, 2021], project_id="new land 2", start_year=2021)


def _facts(v):
    v.nerp("area", field={"area": v.pick(100, 200)})
    v.dynamic("place", project_id="changed", years=v.pick([2020], [2021]), field={"ecodistrict": v.pick(737, 730)})
    v.nerp("baseline", project_id="changed", rates={2018: v.pick(100, 130)})
    wheat = {2016: {"crop": "spring_wheat"}}
    v.nerp(
        "unclaimed crop", project_id="changed", years=range(2016, 2022), seasons=wheat, rates={2016: v.pick(100, 130)}
    )
    wheat_years = {year: {"crop": "spring_wheat"} for year in (2013, 2014, 2015, 2016, 2021)}
    for farm, gone in (("left out", {2016}), ("excluded", set())):
        years = set(range(2013, v.pick(2021, 2022))) - v.pick(set(), gone)
        seasons = wheat_years | {2016: {"crop": "spring_wheat", "exclude_from_baseline": v.number > FIRST}}
        v.nerp(
            farm,
            project_id="changed",
            years=sorted(years),
            seasons={y: seasons[y] for y in years & set(seasons)},
            rates={2015: 90},
        )
    v.tillage("region", years=v.pick([2011], [2012]), field=v.pick({}, {"ecodistrict": None, "tillage_region": "west"}))
    v.dynamic("clock", start_year=v.pick(2020, 2021))
    v.dynamic("farm clock", v.pick("first", "next"), years=v.pick([2020], [2021]), start_year=v.pick(2020, 2021))
    v.nerp("switch", baseline=v.pick("dynamic-1", "conventional"))
    v.dynamic("raised", project_id="changed", rates={2020: v.pick(80, 100)})
    for farm in ("moved", "dropped"):
        v.nerp(farm, "stays", project_id="changed")
    v.nerp(v.pick("moved", "moved 2"), "loser", project_id=v.pick("changed", "elsewhere"))
    if v.number == FIRST:
        v.nerp("dropped", "leaver", project_id="changed")


def _names(v):
    v.car("case", v.pick("NE-12", "ne 12"), project_id=v.pick("case", "case 2"))
    v.car("renamed", v.pick("North 80", "north-80"))
    v.car("twins", "North 80", after=[160])
    v.car("numbers", "1-12")
    if v.number:
        v.car("twins", "NORTH 80.")
        v.car("numbers", "11-2")
    point = {"latitude": v.pick(42.1, 42.10002), "longitude": -93.5}
    v.car(v.pick("point", "point 2"), v.pick("Creek", "Bottom"), field=point)
    # Three of its four harvests are as they were.
    v.car(v.pick("corrected", "corrected 2"), "Bend", [car.season(160, v.pick(200, 205))])
    v.car("size", v.pick("Hill", "Knoll"), project_id=v.pick("size", "size 2"))
    v.car(v.pick("regrown", "regrown 2"), "Flat", field={"area": v.pick(100, 150)}, project_id="changed")
    v.car("later size", v.pick("Rise", "Mound"), project_id="changed")
    v.dynamic("farm year", v.pick("east", "west"), field={"area": v.pick(100, 70)}, project_id=v.pick("farm year", "q"))
    v.car("project", project_id=v.pick("project", "project 2"))
    quarter = {"legal_land": v.pick("NW-12-45-20-W4", "NW 12-45-20 W4M"), "area": 64}
    v.dynamic(v.pick("legal", "legal 2"), v.pick("quarter", "rented"), field=quarter)


def _ground(v):
    farm, name = v.pick(("ground", "G"), ("ground 2", "H"))
    v.dynamic(farm, name)
    v.draw(farm, name, v.pick(-113.0, -113.0001))
    if v.number == FIRST:
        v.dynamic("split", "whole")
        v.draw("split", "whole", -113.1)
    else:
        v.dynamic("split 2", "half", field={"area": 50}, start_year=v.pick(None, 2021, 2020))
        v.draw("split 2", "half", -113.1, width=0.0074)
        v.dynamic("neighbour", "next")
        v.draw("neighbour", "next", -113.1 + 0.0148)
    v.dynamic("redrawn")
    v.draw("redrawn", "F", v.pick(-113.3, -113.3001, -113.31))
    if v.number == FIRST:
        v.dynamic("stacked", "N", years=[2012], start_year=2012)
        v.draw("stacked", "N", -113.4)
    else:
        v.tillage("tilled")
        v.draw("tilled", "T", -113.4)


def _locations(v):
    """Of each pair only one has a boundary. The quarter is drawn 130 m east of where our grid has it."""
    inside, corner = {"latitude": 52.0045, "longitude": -113.5926}, {"latitude": 52.0089, "longitude": -113.6999}
    for farm, west, field, drawn in (
        ("pin", -113.6, inside, FIRST),
        ("corner", -113.7, corner, FIRST),
        ("pin first", -113.8, inside | {"longitude": -113.7926}, SECOND),
    ):
        farm, is_drawn = v.pick(farm, f"{farm} 2"), min(v.number, SECOND) == drawn
        v.dynamic(farm, farm, field={} if is_drawn else field)
        if is_drawn:
            v.draw(farm, farm, west)
    if v.number == FIRST:
        v.dynamic("quarter", "drawn", field={"area": 64})
        v.draw("quarter", "drawn", QUARTER_WEST + 0.002, width=0.0097, south=QUARTER_SOUTH)
        v.dynamic("sold", "old", years=[2020], field={"legal_land": "SW-5-50-20-W4", "area": 64})
    else:
        v.dynamic("quarter 2", "described", field={"legal_land": "SW-1-50-20-W4", "area": 64})
        v.dynamic("next quarter", "beside", field={"legal_land": "SE-1-50-20-W4", "area": 64})
        v.dynamic("sold 2", "new", years=[2021], start_year=2021, field={"legal_land": "SW-5-50-20-W4", "area": 60})


def _debts(v):
    # 2020 falls from 41.75 t to nothing, and then leaves the fleet.
    lost = {2020: {"grazed": True}} if v.number == SECOND else {}
    years = v.pick([2020], [2020, 2021], [2022, 2023])
    v.dynamic("debt", years=years, seasons=lost, field={"area": 300})
    for name in "AB":
        v.dynamic(f"blame {name}", name, project_id="blame", seasons=lost if name == "A" else {})
    for story, cells in (("suspended", {"plan_signed": None}), ("typo", {"yield": "lots"})):
        v.dynamic(f"{story} A", "A", project_id=story, seasons={2020: cells} if v.number == SECOND else {})
        v.dynamic(f"{story} B", "B", project_id=story)
    v.dynamic("departed B", "B", project_id="departed")
    if v.number == FIRST:
        v.dynamic("departed A", "A", project_id="departed")
    v.dynamic("swapped A", "A", project_id="swapped", seasons=lost)
    v.dynamic("swapped B", "B", project_id="swapped", seasons=v.pick({2020: {"plan_signed": None}}, {}))
    # Its debt is on the books when its year's records go, and its project gets another name.
    v.dynamic("shed", years=years, seasons=lost, project_id=v.pick("shed", "shed", "shed 2"))
    v.dynamic("runaway", seasons=lost, project_id=v.pick("runaway", "runaway 2"))
    # 1,000 gal of diesel cost 13.7 t, so a field that earns 20 t and burns 2,000 loses 7.4 t.
    v.car("gainer", "G", project_id="held loss")
    if v.number != THIRD:
        v.car("loser", "L", project_id="held loss")
        _burn(v, "loser", "L", v.pick(2000, 1000))
        if v.number == FIRST:
            v.fleet.add("purchases", farm_id="loser", year=2020, n_used=1_000_000, unit="lb N")
    v.dynamic("withdrawn", seasons={2020: {"claim": v.number != SECOND}})
    v.car("keeps", "K", project_id="unclaimed loss")
    v.car("burns", "B", [car.season(160, claim=v.number == FIRST)], project_id="unclaimed loss")
    _burn(v, "burns", "B", 2000)
    v.fleet.add("purchases", farm_id="burns", year=2020, n_used=1_000_000, unit="lb N")
    v.car("negative")
    _burn(v, "negative", "F", 2000)
    # 100 ac come back from hectares a hair short, and so do their 20 t.
    v.car("settled", field={"area": 40.468564224 - 1e-12, "area_unit": "ha"})


def _burn(v, farm, name, gallons):
    v.fleet.add("energy", farm_id=farm, field_id=name, year=2020, source="diesel", increase=gallons, unit="US gal")


def _car(v):
    v.car("car baseline", project_id="changed", before=(v.pick(200, 230), 200, 200))
    v.car("transfer", moves="transfer 2")
    issued_before = car.season(160, claim=v.number == FIRST)
    v.car("handed over", after=(issued_before, 160), project_id=v.pick("handed over", "taken over"))
    inhibited = car.season(200, more=[car.applied("esn", 0.001)] * (v.number == FIRST))
    v.car("not new", project_id="changed", before=(200, 200, inhibited))
    if v.number == FIRST:
        v.car("periods", "leaver", after=[160] * 5, end_year=2024)
    v.car("periods 2", "late", after=[200] * 4 + [160] * 7, before=(), project_id="periods", start_year=2024)
    for farm, count in SAMPLED.items():
        for index in range(count):
            v.car(farm, f"{farm}-{index}", after=(160, car.soybeans(), 160), project_id="sampled")
