"""A farm for each doubt, and for the look-alikes that must go through. Each is named for what was done to it."""

from tests.doubts.case_farms import (
    CASES,
    DYNAMIC,
    FLEET,
    also,
    canola,
    corn,
    county,
    loads,
    midwest,
    neighbours,
    no_till,
    rows,
    season,
    starter,
    with_starter,
)
from tests.protocols.car import farms as car

__all__ = ["CASES", "FLEET"]

# Scale tickets, against a typed 200 t.
loads(canola("loads within 5%", None), 2020, 96, 96)
loads(canola("loads short", "yield_unlike_loads", 2020), 2020, 90, 90)
loads(canola("loads short in the baseline", "yield_unlike_loads"), 2018, 90, 90)
loads(canola("loads over in the baseline", "yield_unlike_loads", 2020, 2021), 2018, 110, 110)
loads(canola("ticket twice", "repeated_load", 2020), 2020, 100, 100, tickets=(7, 7))

# Honest.
canola("plain canola", None)
canola("plain dynamic", None, **DYNAMIC)
canola("plain draft", None, protocol="nerp-draft")
corn("plain corn", None)
corn("cut of 40%", None, after=(120, 120))
corn("cut of 43%, twice", None, after=(114, 114))
corn("soybeans with no N", None, before=(200, 200, 200, car.soybeans(20)), after=(car.soybeans(), 160))
midwest("plain midwest", None)
no_till("plain no-till", None)
season(canola("drought", None, first=2015), 2018, yield_=600)
season(canola("failure", None), 2021, yield_=0, crop_failure=True)
season(canola("stated dry", None), 2020, yield_=1820, moisture_pct=None, standard_moisture_pct=0)
rows(canola("equal zones", None), 2020, treated_area=50)
also("equal zones", 2020, treated_area=50)
rows(canola("zone with none", None), 2020, treated_area=80)
FLEET.add("applications", field_id="zone with none", year=2020, product="none", treated_area=20)
rows(canola("spot treatment", None), 2020, rate=90)
also("spot treatment", 2020, rate=30, treated_area=10)
rows(canola("split on two days", None), 2018, rate=50)
also("split on two days", 2018, rate=50, date="2018-06-10")
also(canola("potash", None), 2020, product="potash", rate=0, rate_unit="kg/ha")
rows(canola("fall band", None), 2020, date="2019-10-20", cool_soil=True)

# Against the crop.
canola("tonnes under kg", "odd_yield", 2020, 2021)
for year in (2017, 2018, 2019):
    season("tonnes under kg", year, yield_=2)
season(canola("claimed tonnes under kg", "odd_yield"), 2020, yield_=2)
season(canola("huge yield", "odd_yield", 2020), 2020, yield_=20_000)
season(canola("huge dynamic yield", "odd_yield", 2020, **DYNAMIC), 2020, yield_=20_000)
season(canola("no moisture", "odd_moisture", 2020), 2020, moisture_pct=0)
season(canola("no draft moisture", "odd_moisture", 2020, protocol="nerp-draft"), 2020, moisture_pct=0)
season(corn("no corn moisture", "odd_moisture"), 2020, moisture_pct=0)
season(corn("corn dry matter", "odd_moisture"), 2018, moisture_pct=85)
season(corn("corn restated", "odd_moisture", 2020), 2020, moisture_pct=44, standard_moisture_pct=15.5)
season(canola("no baseline moisture", "odd_moisture"), 2018, moisture_pct=0)
season(canola("poor year kept by moisture", "odd_moisture", 2020, 2021, first=2015), 2018, yield_=850, moisture_pct=0)
season(canola("dry matter", "odd_moisture", 2020, 2021, first=2016), 2018, moisture_pct=91)
season(canola("dry matter long ago", "odd_moisture", first=2012), 2012, moisture_pct=91)
season(canola("standard as fraction", "odd_standard_moisture", 2020), 2020, standard_moisture_pct=0.1)
season(canola("headed dry", "dry_yield_with_moisture", 2020, 2021), 2018, yield_is_dry=True)
season(canola("only dry", "dry_yield_without_moisture", 2020, 2021), 2018, yield_is_dry=True, moisture_pct=None)
season(canola("no harvest", "zero_yield", 2020, **DYNAMIC), 2020, yield_=0)
season(canola("no residue", "zero_yield", 2020, first=2020, protocol="nerp-draft"), 2020, yield_=0)
FLEET.change("fields", {"field_id": "no residue"}, ecodistrict=738)
FLEET.add("standardized_baselines", crop="canola", ecodistrict=738, kg_n2o_per_ha=2)
corn("nothing to beat", "zero_yield", 2021, after=(car.season(185, 0), 185, 160))
season(canola("no harvest, a loss", "zero_yield"), 2020, yield_=0)
season(canola("no baseline harvest", "zero_yield", 2020, 2021, first=2016), 2018, yield_=0)
rows(canola("too much N", "product_as_n", 2020, 2021), 2018, rate=300)
rows(canola("too little N", "n_below_range", 2020), 2020, rate=10)
season(canola("huge advice", "odd_recommendation", 2020, **DYNAMIC), 2020, recommended_n=1000)
corn(
    "advice as product",
    "n_as_product",
    2020,
    2021,
    before=(car.season(150, recommended_n=330, recommended_n_unit="lb N/ac"),),
)
season(corn("tonnes an acre", "odd_unit", 2020), 2020, yield_=5.1, yield_unit="t/ac")

# Against the farm's own records.
rows(canola("N as product", "n_far_below_farm", 2020), 2020, rate_unit="kg/ha")
rows(canola("N as product in the baseline", "n_far_below_farm"), 2018, rate_unit="kg/ha")
rows(canola("dynamic N as product", "n_far_below_farm", **DYNAMIC), 2020, rate_unit="kg/ha")
rows(canola("product as N", "n_far_above_farm", 2020, 2021), 2018, rate=217)
rows(canola("dynamic product as N", "n_far_above_farm", 2020, **DYNAMIC), 2020, rate=217)
season("dynamic product as N", 2020, recommended_n=220)
corn("half the years too high", "n_far_above_farm", 2020, 2021, 2022, after=(160,) * 3, before=(300,) * 3)
corn("carried over", "n_far_below_farm", 2020, 2021, after=(80, 160, 160))
corn("cut of 43%, once", "n_far_below_farm", 2020, after=(114,))
midwest("midwest N as product", "n_far_below_farm", 2020, after=(80, 160))
midwest("midwest product as N", "n_far_above_farm", 2020, 2021)
rows("midwest product as N", 2016, rate=340)
season(canola("bumper", "yield_far_above_farm", 2020), 2020, yield_=3400)
season(canola("baseline bumper", "yield_far_above_farm"), 2018, yield_=3400)
corn("releases grace", "yield_far_above_farm", 2020, 2021, after=(180, car.season(180, 340)))
corn(
    "hides leakage",
    "yield_far_above_farm",
    2021,
    after=(160, car.season(150, 190)),
    before=(200, car.season(200, 340), 200),
)
season(canola("a tenth", "yield_far_below_farm", 2020, 2021, first=2016), 2018, yield_=200)
corn("a tenth of the corn", "yield_far_below_farm", 2020, 2021, before=(200, car.season(200, 20), 200))
with_starter(canola("lost starter", "fewer_applications", 2021, first=2012), range(2012, 2021))
starter(with_starter(canola("starter a tenth", "lone_rate", 2020), range(2017, 2022)), 2020, rate=8)
starter(with_starter(canola("starter tenfold", "lone_rate", 2020, 2021), range(2017, 2022)), 2018, rate=400)
rows(canola("pounds among kilograms", "lone_unit", 2020, 2021, first=2012), 2018, rate_unit="lb N/ac")
starter(
    with_starter(canola("starter by the acre", "lone_unit", 2020, 2021), range(2017, 2022)), 2018, rate_unit="kg/ac"
)
with_starter(canola("starter twice as product", "lone_unit", 2020, 2021), range(2017, 2022))
for year in range(2017, 2022):
    starter("starter twice as product", year, rate=9, rate_unit="kg N/ha" if year < 2020 else "kg/ha")
for farm, code, lb_ac in (("ammonia as product", "lone_unit", 200), ("ammonia converted", None, 195)):
    corn(farm, code, *([2020] if code else []), after=(160,))
    FLEET.change("applications", {"field_id": farm}, product="anhydrous_ammonia")
    rows(farm, 2020, rate=lb_ac, rate_unit="lb/ac")
season(canola("yield in pounds", "lone_unit", 2020, first=2012), 2020, yield_unit="lb/ac")
rows(canola("converted to pounds", None, first=2012), 2018, rate=10_000, rate_unit="kg N")
neighbours(canola("area tenfold", "area_far_above_farm", 2020, 2021), 4)
FLEET.change("fields", {"field_id": "area tenfold"}, area=1000)
corn("acres as hectares", "lone_unit", 2020, 2021, field={"area_unit": "ha"})
for name in ("first", "second"):
    car.add_field(FLEET, name, field={"farm_id": "acres as hectares"})
corn("vast", "large_field", 2020, 2021, field={"area": 16_000})

# Far from the farm's usual, with or without an excuse.
canola("dryland", "yield_far_above_farm", first=2014, last=2020)
for year, kg_ha in zip(range(2014, 2021), (1400, 2700, 1200, 2000, 1500, 2500, 3500), strict=True):
    season("dryland", year, yield_=kg_ha)
for farm, kg_ha, held in (("shared good year", 3400, ()), ("a year's yields doubled", 4400, (2020,))):
    neighbours(canola(farm, "yield_far_above_farm", *held), 1)
    season(farm, 2020, yield_=kg_ha)
    season(f"{farm} 0", 2020, yield_=kg_ha * 0.9)
for farm, cells, held in (("shared cut", {"rate": 55}, ()), ("a year's N as product", {"rate_unit": "kg/ha"}, (2020,))):
    neighbours(canola(farm, "n_far_below_farm", *held), 1)
    for field in (farm, f"{farm} 0"):
        rows(field, 2020, **cells)
neighbours(canola("poor field", "yield_far_below_farm", first=2015), 3)
FLEET.change("seasons", {"field_id": "poor field"}, yield_=900)
season("poor field", 2018, yield_=350)
for farm, usual, once, held in (("starter on manure", 1, 18, ()), ("manure and urea as N", 40, 87, (2020, 2021))):
    midwest(farm, "n_far_above_farm", *held)
    for year in range(2015, 2022):
        rows(farm, year, rate=once if year == 2018 else usual)
        also(farm, year, product="beef_manure", rate=150 if year < 2020 else 140, rate_unit="lb N/ac")
canola("two passes on one day", "repeated_application")
for year in range(2017, 2022):
    rows("two passes on one day", year, rate=50)
    also("two passes on one day", year, rate=50, date=f"{year}-05-{5 if year == 2018 else 25:02}")
midwest("no N before or since", None, after=(0, 0))
FLEET.change("applications", {"field_id": "no N before or since"}, product="none", rate=0)
rows(canola("invoiced", "n_far_below_farm"), 2020, rate=50)
FLEET.add("purchases", farm_id="invoiced", year=2020, n_used=5100, unit="kg N")
# The invoices are of the true 100 kg N/ha on all twelve fields, which is within 5% of the records.
rows(neighbours(canola("lost in the invoices", "n_far_below_farm", 2020), 11), 2020, rate=50)
FLEET.add("purchases", farm_id="lost in the invoices", year=2020, n_used=120_000, unit="kg N")
season(canola("weighed", "yield_far_above_farm"), 2020, yield_=3400)
FLEET.add("loads", field_id="weighed", year=2020, net_weight=338, unit="t", moisture_pct=9)

# Against its own row.
rows(midwest("no rate", "zero_rate", 2020), 2020, rate=0)
rows(midwest("no baseline rate", "zero_rate"), 2018, rate=0)
rows(midwest("no content", "zero_n_content", 2020), 2020, rate_unit="lb/ac", n_pct=0)
rows(midwest("content as fraction", "odd_n_pct", 2020), 2020, rate=350, rate_unit="lb/ac", n_pct=0.46)
MANURE = {"product": "beef_manure", "rate": 10, "rate_unit": "t/ha"}
also(canola("rich manure", "odd_n_pct", 2020, 2021), 2018, **{**MANURE, "rate": 2}, n_pct=10)
also(canola("rich manure, dynamic", "odd_n_pct", **DYNAMIC), 2020, **{**MANURE, "rate": 2}, n_pct=10)
also(canola("weak test", "odd_n_test", 2020), 2020, **MANURE, n_test=0.5, n_test_unit="lb/ton")
also(canola("a pinch of manure", "n_as_product", 2020), 2020, **{**MANURE, "rate_unit": "kg/ha"})
UAN = {"product": "uan_32", "rate": 45, "rate_unit": "gal/ac"}
rows(midwest("light liquid", "odd_density", 2020), 2020, **UAN, density=1.3, density_unit="lb/gal")
rows(midwest("rate as amount", "odd_unit", 2020), 2020, rate_unit="lb N")
also(midwest("MAP as N", "product_as_n", 2020, 2021), 2018, product="map", rate=100, rate_unit="lb N/ac")
also(midwest("fall N a year early", "date_outside_crop_year", 2021), 2020, rate=30, date="2020-09-01")
also(midwest("fall N in the baseline", "date_outside_crop_year", 2020, 2021), 2019, rate=30, date="2019-11-12")
also(midwest("last of August", None), 2020, rate=10, date="2020-08-31")
rows(canola("cool July", "cool_soil_in_summer", 2020), 2020, date="2019-07-10", cool_soil=True)
ZEROS = {f"soil_temp_{day}_c": 0 for day in (1, 2, 3)}
rows(canola("no readings", "zero_temperatures", 2020), 2020, date="2019-10-10", **ZEROS)
season(canola("no fuel", "zero_fuel", 2020), 2020, extra_passes=2)
FLEET.add("energy", field_id="no fuel", year=2020, source="diesel", increase=0, unit="L")
season(canola("fuel for a hectare", "little_fuel", 2020), 2020, extra_passes=2)
FLEET.add("energy", field_id="fuel for a hectare", year=2020, source="diesel", increase=10, unit="L")
season(canola("light passes", None), 2020, extra_passes=2)
FLEET.add("energy", field_id="light passes", year=2020, source="diesel", increase=100, unit="L")
rows(midwest("no content beside N", None), 2018, n_pct=0)

also(midwest("only planned", "odd_timing", 2020, 2021), 2018, rate=30, timing="Sidedress (planned)")
also(midwest("at planting", None), 2018, rate=30, timing="pre-plant or at planting")

# Between rows.
also(canola("pasted twice", "repeated_application", 2020, 2021), 2018)
also(midwest("claimed twice", "repeated_application"), 2020, rate=160, rate_unit="lb N/ac", date=None)
midwest("far apart", "repeated_application", 2020, 2021)
for rate in (5, 6, 7, 5):
    also("far apart", 2018, rate=rate)
rows(canola("zone left out", "zones_incomplete", 2020), 2020, treated_area=80)
rows(canola("two products, one zone", "zones_incomplete", 2020), 2020, rate=90, treated_area=80)
also("two products, one zone", 2020, product="map", rate=10, treated_area=80)
season(canola("larger than field", "larger_than_field", 2020), 2020, area=120, area_unit="ha")
season(canola("poor year weighs more", "larger_than_field", 2020, 2021), 2018, yield_=1500, area=150, area_unit="ha")
season(canola("good year weighs more", "larger_than_field"), 2018, yield_=2500, area=150, area_unit="ha")
no_till("tilled beyond field", "larger_than_field", 2010, area=120, area_unit="ha")

# The result, and the farm's boundary.
canola("approved tenfold", "large_reduction", 2020, 2021, first=2020)
FLEET.add("approved_baselines", farm_id="approved tenfold", crop="canola", ecodistrict=737, kg_co2e_per_kg=5.35)
corn("county rate halved", "large_cut", 2020, after=(80,), before=())
midwest("all years halved", "large_cut", *range(2020, 2027), after=(90,) * 7)
canola("late neighbour", "enrolled_late", 2020, 2021)
neighbours("late neighbour", 1, start_year=2021)
neighbours(canola("late dynamic neighbour", "enrolled_late", 2020, **DYNAMIC), 1, start_year=2021, **DYNAMIC)
neighbours(canola("unplaced neighbour", "unknown_ecodistrict", 2020, 2021), 1, "barley")
FLEET.change("fields", {"field_id": "unplaced neighbour 0"}, ecodistrict=None)
canola("renewed", "renewal", 2028, last=2028, renewed=True)
season(canola("dried out", "no_longer_irrigated", 2020, 2021, first=2016), 2016, irrigated=True)
season(canola("wet once", "irrigated_once", 2020, **DYNAMIC), 2020, irrigated=True)

season(canola("over the advice", "above_advice", 2020, **DYNAMIC), 2020, recommended_n=98)
season(canola("at the advice", None, **DYNAMIC), 2020, recommended_n=99.1)
season(canola("over the advice, conventional", None), 2020, recommended_n=95.3)
season(canola("lost crop", "yield_far_below_farm", 2020, **DYNAMIC), 2020, yield_=300)
season(canola("next to no crop", "odd_yield", 2020, **DYNAMIC), 2020, yield_=50)
season(canola("signed early", "signed_before_start", 2020, 2021), 2019, plan_signed=True)
FLEET.change("seasons", {"field_id": canola("filled down", "signed_before_start")}, plan_signed=True)
FLEET.change(
    "seasons", {"field_id": canola("long signed", "signed_before_start", 2020, 2021, first=2015)}, plan_signed=True
)
for farm, last in (("vanished neighbour", 2019), ("neighbour long gone", 2018)):
    canola(farm, *(("field_vanished", 2020, 2021) if last == 2019 else (None,)))
    neighbours(farm, 1, last=last, protocol=None)
neighbours(canola("neighbour given up", None), 1, last=2020, end_year=2020)
for farm, latitude, longitude in (("Saskatoon", 52.13, -106.67), ("Cranbrook", 49.5, -115.77), ("Montana", 48.5, -112)):
    FLEET.change(
        "fields", {"field_id": canola(farm, "outside_alberta", 2020, 2021)}, latitude=latitude, longitude=longitude
    )
for farm, latitude, longitude in (("Pincher Creek", 49.49, -113.95), ("Beaverlodge", 55.21, -119.43)):
    FLEET.change("fields", {"field_id": canola(farm, None)}, latitude=latitude, longitude=longitude)
canola("seed stand", "seed_crop_repeated", 2020, 2021, last=2023, **DYNAMIC)
for year in (2020, 2021, 2023):
    season("seed stand", year, crop="forage_seed", yield_=600)
canola("peas alone", "no_applications_on_farm", 2020, 2021, **DYNAMIC)
FLEET.change("seasons", {"field_id": "peas alone"}, crop="dry_peas")
FLEET.remove("applications", field_id="peas alone")
season(canola("peas in rotation", None, **DYNAMIC), 2020, crop="dry_peas")
FLEET.remove("applications", field_id="peas in rotation", year=2020)

# A chosen baseline.
for farm, protocol in (("good year excluded", "nerp-2"), ("good draft year excluded", "nerp-draft")):
    canola(farm, "chosen_baseline", 2020, 2021, first=2015, protocol=protocol)
    season(farm, 2018, yield_=2400, exclude_from_baseline=True)
season(canola("poor year excluded", None, first=2015), 2018, yield_=1500, exclude_from_baseline=True)
season(canola("old year excluded", None, first=2013), 2013, yield_=2400, exclude_from_baseline=True)
season(canola("poor year of three", "chosen_baseline", 2020, 2021), 2018, yield_=1000)
season(canola("fair year of three", None), 2018, yield_=1050)
season(canola("poor year of five", None, first=2015), 2018, yield_=1000)
corn("year withheld", "chosen_baseline", 2020, 2021, before=(160, 160))
corn("fallback below own", None, before=(200, 200))
corn("fallback gains a step", "chosen_baseline", 2020, after=(153,), before=(179, 179))
corn("fallback gains no step", None, after=(150,), before=(179, 179))
corn("new to corn", None, before=())
corn("stale look-back", "chosen_baseline", 2020, 2021, before=(200, 200, 200, None))
corn("gap before look-back", None, before=(200, None, 200, 200, 200))
season(corn("stacked", "stacked_unfunded", 2020, nrcs_scenario=4), 2020, public_funding_pct=0)
season("stacked", 2021, public_funding_pct=40)
for farm, timings in (
    ("two timings", ("Preplant", "Topdress")),
    ("one timing", ("Preplant", "pre-plant")),
    ("a blank timing", ("Preplant", None)),
):
    midwest(farm, *((None,) if farm == "two timings" else ("repeated_application", 2020, 2021)))
    rows(farm, 2018, rate=100, timing=timings[0])
    also(farm, 2018, rate=100, rate_unit="lb N/ac", date=None, timing=timings[1])

# CAR's deductions and enhanced efficiency.
corn("token ESN", "token_enhanced_efficiency", 2020, after=(car.season(150, more=[car.applied("esn", 10)]),))
corn("half ESN", None, after=(car.season(80, more=[car.applied("esn", 80)]),))
season(corn("funding as fraction", "funding_as_fraction", 2020), 2020, public_funding_pct=0.5)
corn("clean grid", "odd_grid_factor", 2020)
FLEET.add("energy", field_id="clean grid", year=2020, source="electricity", increase=900, unit="kWh", kg_co2e_per_kwh=0)
PASS = {"year": 2020, "scenario": "project", "fuel": "diesel", "horsepower": 200}
FLEET.add("operations", field_id=corn("instant pass", "odd_pass", 2020), **PASS, hours=0)
FLEET.add("operations", field_id=corn("pass with no fuel", "zero_fuel", 2020), **PASS, hours=5)
FLEET.add("energy", field_id="pass with no fuel", year=2020, source="diesel", increase=0, unit="gal")

# Reference tables.
FLEET.change(
    "county_yields", county("19003", corn("county a tenth", "odd_county_yield", 2021)) | {"year": 2021}, yield_=1120
)
FLEET.change(
    "county_yields",
    county("19005", corn("county tenfold", "odd_county_yield", 2020, 2021)) | {"year": 2018},
    yield_=112_000,
)
FLEET.change(
    "county_benchmarks", county("19007", corn("bushels", "odd_benchmark", 2020, 2021)), nue=1.1, yield_lb_ac=193
)
FLEET.change(
    "county_benchmarks",
    county("19009", corn("factor tenfold", "odd_reduction_factor", 2020, 2021)),
    ceap_region="generous",
)
car.add_factor(FLEET, 20, 2, ceap_region="generous")
car.add_weather(FLEET, "inches", 30)
MANURED = car.season(150, more=[car.applied("beef_manure", 10)])
corn("rain in inches", "odd_weather", 2020, after=(MANURED,), field={"station_id": "inches"})
canola("default tenfold", "odd_default_yield", 2020, baseline="dynamic-2")
for year, kg_ha in ((2020, 20_000), (2021, 2000)):
    FLEET.add("default_yields", risk_area=7, crop="canola", year=year, yield_=kg_ha, yield_unit="kg/ha")

# Tillage.
no_till("rich site", "site_far_above_region", 2010, field={"tillage_site": "rich"})
no_till("fair site", None, field={"tillage_site": "fair"})
for site, t_ha in (("rich", 4.5), ("fair", 0.7)):
    FLEET.add("tillage_sites", tillage_site=site, soil_full_to_no_till_t_ha=t_ha, approved=True)
no_till("Alberta in the east", "region_outside_alberta", 2010, field={"ecodistrict": 9593, "tillage_region": "east"})
no_till("Alberta in parkland", None, field={"ecodistrict": 9593, "tillage_region": "parkland"})
no_till("opener as fraction", "odd_opener", 2010, opener_passes=1, opener_pct=0.5)
no_till("tillage as fraction", "tillage_as_fraction", 2010, discretionary_pct=0.15)

# Whom a doubt reaches on a farm with two crops.
season(neighbours(canola("shared year", "odd_moisture", 2020), 1, "barley"), 2020, moisture_pct=0)
season(
    neighbours(canola("own claim only", "odd_moisture", 2020, **DYNAMIC), 1, "barley", **DYNAMIC), 2020, moisture_pct=0
)
for farm, later_lb_ac in (("midwest with a loss", 220), ("midwest with no loss", 160)):
    rows(midwest(farm, "zero_rate", 2020), 2020, rate=0)
    car.add_field(FLEET, f"{farm} 0", (160, later_lb_ac), (200,) * 5, field={"farm_id": farm})
    FLEET.change("enrollments", {"field_id": f"{farm} 0"}, protocol="millar-2010")
also(neighbours(canola("excluded by a copy", "repeated_application", 2020), 1, "barley"), 2020)
season(neighbours(canola("baseline cut short", "zero_yield", 2020, 2021), 1, "barley"), 2018, yield_=0)
