"""A synthetic fleet whose tonnes can be worked in the head.

A plain CAR field is 100 ac of corn cut from 200 to 160 lb N/ac. The made-up factor is 0.1 t/ac, so it earns 10 t.
A US gallon of extra diesel costs 13.7 kg.
"""

from tests.fleets import Fleet
from tests.protocols.nerp import farms as nerp

YEAR = 2022
STORY, BUTTE, ESTIMATED = "19169", "06007", "19015"
AWKWARD = ("=1+1", "<b>x</b>", "a'b", "../x")


def add_field(fleet, field_id, farm_id, project_id, *, acres=100, county=STORY, diesel_gal=0, last=YEAR, **field):
    place = {"county_fips": county, "highly_erodible": False, "wetland": False, **field}
    fleet.add("fields", field_id=field_id, farm_id=farm_id, area=acres, area_unit="ac", **place)
    fleet.add("enrollments", field_id=field_id, protocol="car-nmp", project_id=project_id, start_year=YEAR)
    for year in range(YEAR - 3, last + 1):
        season = {"field_id": field_id, "year": year}
        fleet.add("seasons", **season, crop="corn_grain", yield_=200, yield_unit="bu/ac")
        fleet.add("applications", **season, product="urea", rate=160 if year >= YEAR else 200, rate_unit="lb N/ac")
    if diesel_gal:
        fleet.add("energy", field_id=field_id, year=YEAR, source="diesel", increase=diesel_gal, unit="US gal")


def build():
    fleet = Fleet()
    add_reference_tables(fleet)
    _add_mixed_project(fleet)
    _add_serial_numbers(fleet)
    _add_nerp_farms(fleet)
    for name in AWKWARD:
        add_field(fleet, name, name, name)
        add_field(fleet, f"{name} held", name, name)
        fleet.change("seasons", {"field_id": f"{name} held", "year": YEAR}, yield_=None, yield_unit=None)
    # 36 managers of 5 fields each. m00 has 101 ac in each, and so on up, so m35 is the largest.
    for farm in range(36):
        for field in range(5):
            add_field(fleet, f"m{farm:02}-{field}", f"m{farm:02}", "many", acres=101 + farm, last=YEAR + 1)
    add_field(fleet, "gap", "gap", "gap", last=YEAR + 2)
    for table in ("seasons", "applications"):
        fleet.remove(table, field_id="gap", year=YEAR + 1)
    add_field(fleet, "unsown", "unsown", "unsown", last=YEAR - 1)
    return fleet


def add_reference_tables(fleet):
    for county in (STORY, BUTTE, ESTIMATED):
        key = {"county_fips": county, "crop": "corn_grain"}
        rates = {"nue": 50, "n_rate_lb_ac": 180, "yield_lb_ac": 10000}
        fleet.add("county_benchmarks", **key, **rates, ceap_region="made up", estimated=county == ESTIMATED)
        for year in range(YEAR - 3, YEAR + 3):
            fleet.add("county_yields", **key, year=year, yield_=200, yield_unit="bu/ac")
    scenario = {"ceap_region": "made up", "crop": "corn_grain", "irrigated": False, "short_term_no_till": False}
    for step in range(5, 35, 5):
        fleet.add("reduction_factors", **scenario, eef="none", reduction_pct=step, t_co2e_per_ac=step / 200)


def _add_mixed_project(fleet):
    """Registry 10 + 10.5 − 3.7 = 16.8 t; estimated 20 t; held 30 − 3.7 t; issuable 16.8 − 3.7, so 13 t."""
    add_field(fleet, "paid-1", "paid", "mixed")
    add_field(fleet, "paid-2", "paid", "mixed", acres=105)
    add_field(fleet, "paid-estimate", "paid", "mixed", acres=200, county=ESTIMATED)
    add_field(fleet, "paid-peat", "paid", "mixed", acres=50, histosol=True)
    add_field(fleet, "paid-unclaimed", "paid", "mixed")
    fleet.change("seasons", {"field_id": "paid-unclaimed", "year": YEAR}, claim=False)
    add_field(fleet, "loser", "loser", "mixed", diesel_gal=1000)
    add_field(fleet, "waiting-1", "waiting", "mixed", acres=300)
    add_field(fleet, "waiting-2", "waiting", "mixed", diesel_gal=1000)
    fleet.add("purchases", farm_id="waiting", year=YEAR, n_used=1_000_000, unit="lb N")
    add_field(fleet, "faulty", "faulty", "mixed")
    fleet.change("applications", {"field_id": "faulty", "year": YEAR}, rate="<script>")


def _add_serial_numbers(fleet):
    add_field(fleet, "butte", "s", "serials", acres=76, county=BUTTE, latitude=39.6123, longitude=-121.5332)
    add_field(fleet, "rounded", "s", "serials", acres=80.5, latitude=42, longitude=-93.00005)
    add_field(fleet, "nowhere", "s", "serials")
    add_field(fleet, "east", "s", "serials", latitude=42, longitude=93)
    for twin in ("twin-1", "twin-2"):
        add_field(fleet, twin, "s", "serials", latitude=42.5, longitude=-93.5)


def _add_nerp_farms(fleet):
    fleet.settings = "[nerp-2]\ngwp_n2o = 265\n"
    for field in ("basic-1", "basic-2", "higher", "passes"):
        nerp.add_field(fleet, field, "alberta", project_id="prairie")
    fleet.change("seasons", {"field_id": "higher", "year": nerp.START}, level_4r="intermediate")
    fleet.change("seasons", {"field_id": "passes", "year": nerp.START}, extra_passes=1)
    nerp.add_field(fleet, "lost", project_id="prairie")
    fleet.change("applications", {"field_id": "lost", "year": nerp.START}, placement="broadcast", date=None)
