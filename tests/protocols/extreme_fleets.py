"""Seeded synthetic fleets under all five protocols, with values at the edges of what is valid."""

from random import Random

from tests.fleets import Fleet

START = 2011
_CANADA, _US = ("canola", "dry_peas", "fallow", "other"), ("corn_grain", "soybeans", "oats", "fallow")
_COUNTIES = ("19169", "48189", "18001")
_BASELINES = {
    "nerp-2": (None, "dynamic-1", "dynamic-2"),
    "nerp-draft": (None,),
    "ab-tillage": (None,),
    "car-nmp": (None,),
    "millar-2010": (None, "mrtn"),
}
_TINY = (1e-12, 1e-6, 0.001)


def extreme_fleet(seed, farms_per_protocol=12):
    """No record is faulty. Each farm has its own rate of oddity, so that some get as far as their tonnes."""
    random, fleet = Random(seed), Fleet()
    if seed % 2:
        fleet.settings = "[nerp-2]\ngwp_n2o = 265\n[millar-2010]\ntier = 1\n"
    _add_reference_tables(fleet, _dice(random, 0.1), seed)
    for protocol, baselines in _BASELINES.items():
        for number in range(farms_per_protocol):
            farm_id, baseline = f"{protocol} {number}", random.choice(baselines)
            pick = _dice(random, random.choice((0.02, 0.1, 0.3)))
            for field in range(random.randint(1, 2)):
                _add_field(fleet, pick, f"{farm_id} {field}", farm_id, protocol, baseline)
            if pick(False, True):
                fleet.add("purchases", farm_id=farm_id, year=START, n_used=pick(0, *_TINY, 1e12), unit="kg N")
            if "nerp" in protocol and number % 3 == 0:
                unit = {"farm_id": farm_id, "crop": "canola", "ecodistrict": 737}
                fleet.add("approved_baselines", **unit, kg_co2e_per_kg=pick(0.5, 0, 50))
    return fleet


def _dice(random, chance):
    return lambda usual, *odd: random.choice(odd) if random.random() < chance else usual


def _add_reference_tables(fleet, pick, seed):
    for year in range(START - 5, START + 3):
        average = {"year": year, "yield_unit": "kg/ha"}
        fleet.add("default_yields", risk_area=7, crop="canola", yield_=pick(2000, 0, 250_000), **average)
        for county in _COUNTIES:
            bushels = pick(11_000, None, 0, *_TINY, 250_000)
            fleet.add("county_yields", county_fips=county, crop="corn_grain", yield_=bushels, **average)
        for month in range(1, 13):
            when = {"year": year, "month": month}
            fleet.add("monthly_weather", station_id="still", **when, precipitation_mm=0, evaporation_mm=0)
            fleet.add("monthly_weather", station_id="wet", **when, precipitation_mm=90, evaporation_mm=pick(1, 0, 1e4))
    if seed % 3:
        for county in _COUNTIES:
            n_lb_ac, yield_lb_ac = pick(180, 1e-3, 890), pick(9000, 1e-6)
            figures = {"nue": yield_lb_ac / n_lb_ac * pick(1, 0.6, 1.9), "n_rate_lb_ac": n_lb_ac}
            figures["yield_lb_ac"] = yield_lb_ac
            fleet.add("county_benchmarks", county_fips=county, crop="corn_grain", ceap_region="A", **figures)
    if seed % 3 == 1:
        for step in (5, 10, 15, 20, 25, 30) if seed % 2 else (0, 2.5, 12.5, 100):
            scenario = {"ceap_region": "A", "crop": "corn_grain", "irrigated": False, "short_term_no_till": False}
            fleet.add("reduction_factors", **scenario, eef="none", reduction_pct=step, t_co2e_per_ac=pick(0.1, 0, 2))
    fleet.add("standardized_baselines", ecodistrict=737, crop="canola", kg_n2o_per_ha=pick(3, 0, 1000))
    fleet.add("mrtn_rates", state="IN", previous_crop="corn_grain", high_rate=pick(0, 400), rate_unit="lb N/ac")
    fleet.add("tillage_sites", tillage_site="blank")
    shares = {"no_till_pct": 100, "reduced_till_pct": 0, "full_till_pct": 0}
    fleet.add("tillage_sites", tillage_site="edge", soil_full_to_reduced_t_ha=-5, no_till_reversals=20, **shares)


def _add_field(fleet, pick, field_id, farm_id, protocol, baseline):
    in_us = protocol in ("car-nmp", "millar-2010")
    if in_us:
        place = {"county_fips": pick(*_COUNTIES, None), "station_id": pick("wet", "still", None)}
        place |= {"tile_drained": pick(False, True, None), "tile_year": pick(None, START - 1, START + 1)}
    else:
        place = {"ecodistrict": pick(737, 244, 684, None), "risk_area": pick(7, None)}
        place |= {"tillage_site": pick(None, "blank", "edge"), "tillage_region": pick(None, "west")}
    fleet.add("fields", field_id=field_id, farm_id=farm_id, area=pick(60, *_TINY, 1e6), area_unit="ha", **place)
    terms = {"field_id": field_id, "project_id": farm_id, "start_year": pick(START, START - 5, START + 1, START + 9)}
    extras = {"baseline_level_4r": pick(None, "basic", "advanced"), "nrcs_scenario": pick(None, 1, 4)}
    fleet.add("enrollments", protocol=protocol, baseline=baseline, **terms, **extras)
    if "nerp" in protocol and pick(False, True):
        fleet.add("enrollments", protocol="ab-tillage", **terms)
    for year in pick(range(START - 5, START + 3), (), (START,), range(START - 2, START + 3)):
        if pick(True, False):
            _add_season(fleet, pick, {"field_id": field_id, "year": year}, _US if in_us else _CANADA)


def _add_season(fleet, pick, key, crops):
    def flag(usual):
        return pick(usual, usual, not usual, None)

    fleet.add(
        "seasons",
        **key,
        **{"crop": pick(*crops), "yield": pick(11_000, None, 0, *_TINY, 250_000), "yield_unit": "kg/ha"},
        **{"moisture_pct": pick(10, None, 0, 100, 99.9999999), "level_4r": pick("basic", "advanced", None)},
        **{"recommended_n": pick(1000, None, 0, *_TINY), "recommended_n_unit": "kg N/ha"},
        **{name: flag(True) for name in ("claim", "plan_signed", "soil_tested")},
        **{name: flag(False) for name in ("irrigated", "crop_failure", "exclude_from_baseline", "grazed")},
        **{"extra_passes": pick(None, 0, 50), "public_funding_pct": pick(None, 0, 100)},
        **{"tillage": pick("no_till", "reduced_till", "full_till", None), "cultivations": pick(0, None, 1, 50)},
        **{"opener_passes": pick(1, None, 0, 50), "opener_pct": pick(30, None, 0, 100)},
    )
    rate = pick(200 if key["year"] < START else 160, 0, *_TINY, 1000, None)
    if rate is not None:
        fleet.add(
            "applications",
            **key,
            **{"product": pick("urea", "esn", "uan_28", "manure", "compost"), "rate": rate, "rate_unit": "kg N/ha"},
            **{"placement": pick("band", None), "date": pick(f"{key['year']}-05-01", f"{key['year']}-01-01", None)},
            **{"opener_width_cm": pick(None, 0, 500), "opener_spacing_cm": pick(None, *_TINY, 500)},
            **{"cover_crop": flag(False), "cool_soil": flag(True)},
        )
    for source, unit in (("diesel", "L"), ("electricity", "kWh/ha")):
        if pick(False, True):
            most = 1e6 if unit == "L" else 1e4  # the most that is valid on the largest field
            use = {"increase": pick(0, *_TINY, -most, most), "baseline_use": pick(0, None, *_TINY)}
            fleet.add("energy", **key, source=source, unit=unit, kg_co2e_per_kwh=pick(5, 0, None), **use)
    if pick(False, True):
        machine = {"fuel": "diesel", "horsepower": pick(5000, 0), "hours": pick(None, 0, 100_000)}
        speed = {"width_m": pick(0.1, None), "speed_km_h": 0.1}
        fleet.add("operations", **key, scenario=pick("project", "baseline"), **machine, **speed)
