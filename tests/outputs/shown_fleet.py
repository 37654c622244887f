"""One small fleet under all five protocols, for explain and the workbook. Each case is its own farm."""

from pipeline.demo import demo_tables
from pipeline.protocols import PROTOCOLS
from tests.fleets import Fleet
from tests.protocols.nerp.farms import add_application, add_field

AWKWARD = ("=1+1", "<b>x</b>", "a'b", "../x", "[bold]x\x1b[2J")
LONG = "北の畑" * 20 + "-" + "x" * 90
SETTINGS = "[nerp-2]\ngwp_n2o = 298\ndiesel_kg_co2e_per_l = 3\n"


def build(demo_fields=0):
    fleet = Fleet()
    fleet.settings = SETTINGS
    _add_nerp(fleet)
    _add_car(fleet)
    _add_others(fleet)
    _add_namesakes(fleet)
    _add_doubts(fleet)
    if demo_fields:
        for table, frame in demo_tables(dict.fromkeys(PROTOCOLS, demo_fields)).items():
            fleet.rows[table] += frame.to_dicts()
    return fleet


def _add_nerp(fleet):
    for name in ("plain", LONG, *AWKWARD):
        add_field(fleet, name)
    add_field(fleet, "draft", protocol="nerp-draft", project_id="draft")

    add_field(fleet, "skips", years=range(2013, 2021))
    fleet.change("seasons", {"field_id": "skips", "year": 2019}, exclude_from_baseline=True)
    fleet.change("seasons", {"field_id": "skips", "year": 2018}, yield_=None, yield_unit=None)
    fleet.change("seasons", {"field_id": "skips", "year": 2017}, yield_=200)

    add_field(fleet, "short", years=range(2018, 2021))

    for name in ("waits", "waits-too", "waits-three"):
        add_field(fleet, name, "waiting")
    fleet.change("applications", {"field_id": "waits", "year": 2020}, placement=None)

    for name in ("sown", "unsown"):
        add_field(fleet, name, "half-reported", years=range(2017, 2021 if name == "sown" else 2020))

    add_field(fleet, "no-yield")
    fleet.change("seasons", {"field_id": "no-yield", "year": 2020}, yield_=None, yield_unit=None)

    add_field(fleet, "declined")
    fleet.change("seasons", {"field_id": "declined", "year": 2020}, claim=False)

    for name in ("faulty", "beside-faulty"):
        add_field(fleet, name, "faulty")
    fleet.change("applications", {"field_id": "faulty", "year": 2018}, rate="lots")

    add_field(fleet, "mixed", years=range(2017, 2022))
    add_application(fleet, "mixed", 2020, product="beef_manure", rate=10, rate_unit="t/ha", treated_area=40)
    add_application(fleet, "mixed", 2021, product="uan_28", rate=0, rate_unit="US gal/ac")
    fleet.add("energy", field_id="mixed", year=2020, source="diesel", increase=2, unit="L/ha")
    fleet.add("purchases", farm_id="mixed", year=2020, n_used=10_000, unit="kg N")

    for name in ("gains", "burns"):
        add_field(fleet, name, "estimated-loss", project_id="estimated-loss")
    fleet.add("energy", field_id="burns", year=2020, source="gasoline", increase=100, unit="L/ha")

    # Held with negative tonnes, which come off what can be issued.
    add_field(fleet, "negative")
    fleet.change("seasons", {"field_id": "negative", "year": 2020}, yield_=1200, soil_tested=None)


def _add_namesakes(fleet):
    """Two farms that each have a Home: 100 ha on Elm, and 50 ac on Oak."""
    for farm, area, unit in (("Elm", 100, "ha"), ("Oak", 50, "ac")):
        add_field(fleet, f"Home of {farm}", farm, project_id="namesakes")
        fleet.change("fields", {"farm_id": farm}, area=area, area_unit=unit)
        for table in ("fields", "enrollments", "seasons", "applications"):
            fleet.change(table, {"field_id": f"Home of {farm}"}, field_id="Home", farm_id=farm)


def _add_doubts(fleet):
    """Two fields have a baseline application on record twice, and one of them has confirmed it.

    The second 10,000 kg N emits 69.213 t, and a third of that raises the plain 14.651 t to 37.721 t.
    """
    for name in ("doubted", "vouched"):
        add_field(fleet, name, project_id="doubts")
        add_application(fleet, name, 2018)
    doubts = {"n_far_above_farm": "200 kg N/ha", "repeated_application": "2 times 100 kg N/ha of urea on 2018-05-05"}
    for code, value in doubts.items():
        record = {"farm_id": "vouched", "field_id": "vouched", "year": 2018, "value": value}
        fleet.add("confirmations", code=code, **record, confirmed_by="the agronomist", evidence="<b>two</b> tickets")


def _add_car(fleet):
    """Corn at 160 lb N/ac before 2020. The benchmark and the factors are made up."""
    county = {"county_fips": "19001", "crop": "corn_grain"}
    fleet.add("county_benchmarks", **county, nue=50, n_rate_lb_ac=150, yield_lb_ac=9000, ceap_region="R")
    for year in range(2016, 2023):
        fleet.add("county_yields", **county, year=year, yield_=180, yield_unit="bu/ac")
    for eef, bonus in (("none", 0), ("slow_release", 0.05), ("nitrification_inhibitor", 0.02)):
        for step in range(5, 35, 5):
            scenario = {"crop": "corn_grain", "irrigated": False, "short_term_no_till": False, "eef": eef}
            fleet.add(
                "reduction_factors", ceap_region="R", **scenario, reduction_pct=step, t_co2e_per_ac=step / 100 + bonus
            )
    for name, rates in (("corn", (120, 130, 140)), ("carries", (170, 130, 140)), ("inhibited", (120, 120, 120))):
        place = {"county_fips": "19001", "tile_drained": True, "histosol": False}
        fleet.add("fields", field_id=name, farm_id=name, area=100, area_unit="ac", **place)
        fleet.add("enrollments", field_id=name, protocol="car-nmp", project_id="reserve", start_year=2020)
        for year, rate in zip(range(2016, 2023), (200, 160, 160, 160, *rates), strict=True):
            fleet.add("seasons", field_id=name, year=year, crop="corn_grain", yield_=180, yield_unit="bu/ac")
            product = "esn" if year == 2022 else "urea"
            fleet.add("applications", field_id=name, year=year, product=product, rate=rate, rate_unit="lb N/ac")
    _add_inhibitors_and_weather(fleet)
    fleet.add("fields", field_id="beans", farm_id="beans", area=100, area_unit="ac", **place)
    fleet.add("enrollments", field_id="beans", protocol="car-nmp", project_id="reserve", start_year=2020)
    fleet.add("seasons", field_id="beans", year=2020, crop="soybeans")
    fleet.add("energy", field_id="corn", year=2021, source="diesel", increase=50, unit="US gal")
    fleet.add("operations", field_id="corn", year=2022, scenario="project", fuel="diesel", horsepower=200, hours=5)


def _add_inhibitors_and_weather(fleet):
    """The inhibitor goes on 11 days before planting in 2020, and the October before in 2021."""
    for year, applied in ((2020, "2020-04-20"), (2021, "2020-10-20")):
        season = {"field_id": "inhibited", "year": year}
        fleet.change("seasons", season, planting_date=f"{year}-05-01")
        fleet.change("applications", season, eef="nitrification_inhibitor", date=applied)
    fleet.change("fields", {"field_id": "inhibited"}, tile_drained=False, station_id="rain")
    fleet.add("applications", field_id="inhibited", year=2020, product="beef_manure", rate=5, rate_unit="lb N/ac")
    for year, month in (*((2019, month) for month in (10, 11, 12)), *((2020, month) for month in range(1, 10))):
        weather = {"precipitation_mm": 50 + month, "evaporation_mm": 20 + month}
        fleet.add("monthly_weather", station_id="rain", year=year, month=month, **weather)


def _add_others(fleet):
    fleet.add("fields", field_id="till", farm_id="till", area=100, area_unit="ha", ecodistrict=727)
    fleet.add("enrollments", field_id="till", protocol="ab-tillage", project_id="till", start_year=2010)
    fleet.add("seasons", field_id="till", year=2010, crop="barley", cultivations=0, opener_passes=1, opener_pct=40)

    fleet.add("fields", field_id="millar", farm_id="millar", area=10, area_unit="ha", county_fips="19001")
    fleet.add("enrollments", field_id="millar", protocol="millar-2010", project_id="paper", start_year=2020)
    for year in range(2015, 2021):
        fleet.add("seasons", field_id="millar", year=year, crop="soybeans" if year % 2 else "corn_grain")
        if not year % 2:
            rate = 150 if year == 2020 else 200
            fleet.add("applications", field_id="millar", year=year, product="urea", rate=rate, rate_unit="kg N/ha")


def file_row(fleet, table, **cells):
    """The row of the table's file, as an editor numbers it."""
    (row,) = fleet.find(table, **cells)
    return 2 + next(index for index, other in enumerate(fleet.rows[table]) if other is row)
