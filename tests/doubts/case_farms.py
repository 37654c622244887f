"""Builds the farms of `cases.py` in one fleet, and notes what each is expected to raise."""

from dataclasses import dataclass

from tests.protocols.car import farms as car
from tests.protocols.nerp import farms as nerp

FLEET = car.new_fleet()
FLEET.settings = "[nerp-2]\ngwp_n2o = 298\ndiesel_kg_co2e_per_l = 3.3\n"
CASES = {}
DYNAMIC = {"baseline": "dynamic-1"}


@dataclass(frozen=True)
class Case:
    code: str | None
    held: tuple[int, ...]  # the years of the claims that the code holds; with none, it is only a warning


def expect(farm, code, *held):
    CASES[farm] = Case(code, held)


def canola(farm, code, *held, last=2021, first=2017, **enrollment):
    """Baseline years from `first`, and claims from 2020 to `last`."""
    nerp.add_field(FLEET, farm, years=range(first, last + 1), **enrollment)
    expect(farm, code, *held)
    return farm


def corn(farm, code, *held, after=(160, 160), before=(200, 200, 200), **options):
    car.add_field(FLEET, farm, after, before, **options)
    expect(farm, code, *held)
    return farm


def midwest(farm, code, *held, after=(160, 160)):
    corn(farm, code, *held, after=after, before=(200,) * 5)
    FLEET.change("enrollments", {"field_id": farm}, protocol="millar-2010")
    return farm


def no_till(farm, code, *held, field=None, **cells):
    FLEET.add(
        "fields",
        **{"field_id": farm, "farm_id": farm, "area": 100, "area_unit": "ha", "ecodistrict": 737, **(field or {})},
    )
    FLEET.add("enrollments", field_id=farm, protocol="ab-tillage", project_id="tillage", start_year=2010)
    FLEET.add("seasons", field_id=farm, year=2010, crop="barley", tillage="no_till", **cells)
    expect(farm, code, *held)
    return farm


def season(field, year, **cells):
    FLEET.change("seasons", {"field_id": field, "year": year}, **cells)


def rows(field, of_year, **cells):
    FLEET.change("applications", {"field_id": field, "year": of_year}, **cells)


def also(field, year, **cells):
    nerp.add_application(FLEET, field, year, **cells)


def with_starter(field, years):
    for year in years:
        rows(field, year, rate=90)
        also(field, year, product="map", rate=80, rate_unit="kg/ha")
    return field


def starter(field, year, **cells):
    FLEET.change("applications", {"field_id": field, "year": year, "product": "map"}, **cells)


def neighbours(farm, count, crop="canola", last=2021, **enrollment):
    for number in range(count):
        nerp.add_field(FLEET, f"{farm} {number}", farm, years=range(2017, last + 1), **enrollment)
        FLEET.change("seasons", {"field_id": f"{farm} {number}"}, crop=crop)
    return farm


def county(fips, farm):
    """Gives the farm a county of its own, whose tables can be spoiled."""
    for table in ("county_yields", "county_benchmarks"):
        for row in FLEET.find(table, county_fips=car.IOWA, crop="corn_grain"):
            FLEET.add(table, **{**row, "county_fips": fips})
    FLEET.change("fields", {"field_id": farm}, county_fips=fips)
    return {"county_fips": fips}


def loads(field, year, *weights_t, tickets=()):
    for at, weight_t in enumerate(weights_t):
        ticket = tickets[at] if tickets else at
        FLEET.add("loads", field_id=field, year=year, net_weight=weight_t, unit="t", ticket=ticket)
