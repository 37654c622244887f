"""A plain NERP field to vary: 100 ha of canola in ecodistrict 737, the same in every year."""

START = 2020


def add_field(fleet, field_id, farm_id=None, *, years=range(2017, 2021), protocol="nerp-2", **enrollment):
    place = {"area": 100, "area_unit": "ha", "ecodistrict": 737, "risk_area": 7}
    fleet.add("fields", field_id=field_id, farm_id=farm_id or field_id, **place)
    if protocol:
        terms = {"project_id": "project", "start_year": START, **enrollment}
        fleet.add("enrollments", field_id=field_id, protocol=protocol, **terms)
    for year in years:
        signed = True if year >= (enrollment.get("start_year") or START) else None
        fleet.add(
            "seasons",
            **{"field_id": field_id, "year": year, "crop": "canola"},
            **{"yield": 2000, "yield_unit": "kg/ha", "moisture_pct": 9},
            **{"level_4r": "basic", "plan_signed": signed, "soil_tested": True},
            **{"recommended_n": 100, "recommended_n_unit": "kg N/ha", "grazed": False, "straw_burned": False},
        )
        add_application(fleet, field_id, year)


def add_application(fleet, field_id, year, **cells):
    usual = {
        "product": "urea",
        "rate": 100,
        "rate_unit": "kg N/ha",
        "placement": "band",
        "date": f"{year}-05-05",
    }
    return fleet.add("applications", field_id=field_id, year=year, **{**usual, **cells})
