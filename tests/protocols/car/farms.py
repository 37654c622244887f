"""A plain CAR field to vary, and made-up tables for it.

It is 100 ac of Iowa corn at 200 bu/ac (11,200 lb), which is also the county's yield. Its N goes from 200 lb/ac
to 160 in 2020: a 20% cut, and an NUE of 70 against a benchmark of 64. Each 1% of step earns 0.01 t/ac, so 20 t.
"""

from tests.fleets import Fleet, one

START = 2020
IOWA, TEXAS, NO_BENCHMARK, ESTIMATED = "19169", "48189", "19001", "19153"
STEPS = (5, 10, 15, 20, 25, 30)
_FIELD_FLAGS = ("tile_drained", "histosol", "highly_erodible", "wetland")
EXTRA_T_AC = {"none": 0, "nitrification_inhibitor": 0.03, "slow_release": 0.02}


def new_fleet(*, steps=STEPS):
    fleet = Fleet()
    for county in (IOWA, TEXAS, NO_BENCHMARK, ESTIMATED):
        for crop in ("corn_grain", "corn_silage", "oats"):
            place = {"county_fips": county, "crop": crop}
            for year in range(2010, 2046):
                fleet.add("county_yields", **place, year=year, yield_=11_200, yield_unit="lb/ac")
            if county != NO_BENCHMARK:
                figures = {"nue": 64, "n_rate_lb_ac": 180, "yield_lb_ac": 10_800, "ceap_region": "made-up"}
                fleet.add("county_benchmarks", **place, **figures, estimated=county == ESTIMATED)
    for crop in ("corn_grain", "corn_silage", "oats"):
        for eef, extra in EXTRA_T_AC.items():
            for step in steps:
                add_factor(fleet, step, step / 100 + extra, crop=crop, eef=eef)
    return fleet


def add_factor(fleet, step, t_ac, **cells):
    usual = {"ceap_region": "made-up", "crop": "corn_grain", "irrigated": False, "short_term_no_till": False}
    fleet.add("reduction_factors", **{**usual, "eef": "none", **cells}, reduction_pct=step, t_co2e_per_ac=t_ac)


def add_field(fleet, field_id, after=(160,), before=(200, 200, 200), *, field=None, **enrollment):
    """`before` ends in 2019 and `after` begins in 2020. Each is seasons: an N rate, a dict of cells, or None."""
    place = {"area": 100, "area_unit": "ac", "county_fips": IOWA, **dict.fromkeys(_FIELD_FLAGS, False)}
    fleet.add("fields", **{"field_id": field_id, "farm_id": field_id, **place, **(field or {})})
    terms = {"project_id": field_id, "start_year": START, **enrollment}
    fleet.add("enrollments", field_id=field_id, protocol="car-nmp", **terms)
    for year, season in enumerate((*before, *after), START - len(before)):
        if season is not None:
            _add_season(fleet, field_id, year, **(season if isinstance(season, dict) else {"n": season}))


def season(n, bu=200, **cells):
    """`n` is lb N/ac of urea, or None for no row. `more` lists other applications."""
    return {"n": n, "bu": bu, **cells}


def soybeans(n=None, **cells):
    return season(n, 55, crop="soybeans", **cells)


def applied(product, rate, rate_unit="lb N/ac", **cells):
    return {"product": product, "rate": rate, "rate_unit": rate_unit, **cells}


def add_weather(fleet, station_id, rain_mm, *, months=range(1, 13)):
    """The water year of 2020, with 10 mm of evaporation a month: 148.75 mm of evapotranspiration by Table D.1.

    All the rain falls in October 2019. The months on either side of the water year have floods.
    """
    for month in months:
        when = {"station_id": station_id, "year": 2019 if month >= 10 else 2020, "month": month}
        fleet.add("monthly_weather", **when, precipitation_mm=rain_mm if month == 10 else 0, evaporation_mm=10)
    for year, month in ((2019, 9), (2020, 10)):
        when = {"station_id": station_id, "year": year, "month": month}
        fleet.add("monthly_weather", **when, precipitation_mm=900, evaporation_mm=0)


def workings(run, field_id, year=START):
    return one(run, "car_nmp_workings", field_id=field_id, year=year)


def verdict(run, field_id, year=START):
    """Status, reasons and tonnes."""
    claim = one(run, "credits", field_id=field_id, year=year)
    tonnes = claim["reduction_t_co2e"]
    return claim["status"], " ".join(sorted(claim["reasons"])), None if tonnes is None else round(tonnes, 6)


def _add_season(fleet, field_id, year, n, bu=200, more=(), **cells):
    key = {"field_id": field_id, "year": year}
    harvest = {"yield": None if bu is None else bu * 56, "yield_unit": "lb/ac"}
    fleet.add("seasons", **key, **{"crop": "corn_grain", "short_term_no_till": False, **harvest, **cells})
    for application in (*([] if n is None else [applied("urea", n)]), *more):
        fleet.add("applications", **key, **application)
