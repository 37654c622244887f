"""On random farms, nothing that is done to a losing field's records raises the farm's issuable tonnes."""

from random import Random

import pytest
from polars import col

from tests.fleets import Fleet, codes
from tests.protocols.nerp.farms import START, add_field

FARMS = 20
YEARS = (START, START + 1)
CROPS = ("canola", "mustard", "barley", "oats", "spring_wheat", "durum_wheat")


def edit(table, years=None, **cells):
    def change(fleet, loser):
        for where in [{"year": year} for year in years] if years else [{}]:
            fleet.change(table, {"field_id": loser, **where}, **cells)

    return change


def remove(*tables, years=None):
    def change(fleet, loser):
        for table in tables:
            fleet.rows[table] = [
                row for row in fleet.rows[table] if row["field_id"] != loser or (years and row["year"] not in years)
            ]

    return change


# What is done to the losing field, and the doubt that should notice, where it takes one.
ESCAPES = {
    "no yield": (edit("seasons", YEARS, yield_=None), None),
    "no ecodistrict": (edit("fields", ecodistrict=None), "unknown_ecodistrict"),
    "unknown ecodistrict": (edit("fields", ecodistrict=999), "unknown_ecodistrict"),
    "no fuel factor": (edit("seasons", YEARS, extra_passes=1), None),
    "late": (edit("enrollments", start_year=START + 1), "enrolled_late"),
    "late, elsewhere": (edit("enrollments", start_year=START + 1, project_id="elsewhere"), "enrolled_late"),
    "early, elsewhere": (edit("enrollments", start_year=START - 1, project_id="elsewhere"), "enrolled_late"),
    "elsewhere": (edit("enrollments", project_id="elsewhere"), None),
    "in the draft": (edit("enrollments", protocol="nerp-draft"), None),
    "dynamic": (edit("enrollments", baseline="dynamic-1"), None),
    "renewed": (edit("enrollments", renewed=True), None),
    "withdrawn": (edit("enrollments", end_year=START), "field_withdrawn"),
    "not enrolled": (remove("enrollments"), None),
    "not claimed": (edit("seasons", YEARS, claim=False), None),
    "no season": (remove("seasons", "applications", years=YEARS), None),
    "no applications": (remove("applications", years=YEARS), None),
    "no date": (edit("applications", YEARS, date=None), None),
    "no level": (edit("seasons", YEARS, level_4r=None), "loss_left_out"),
    "no baseline yield": (edit("seasons", [START - 2], yield_=None), "loss_left_out"),
    "baseline year excluded": (edit("seasons", [START - 1], exclude_from_baseline=True), "loss_left_out"),
    "grazed": (edit("seasons", YEARS, grazed=True), "loss_left_out"),
    "broadcast": (edit("applications", YEARS, placement="broadcast"), "loss_left_out"),
    "called a failure": (edit("seasons", YEARS, crop_failure=True), "loss_left_out"),
    "a tenth of the area": (edit("seasons", YEARS, area=4, area_unit="ha"), "loss_on_part_of_field"),
}


def random_farm(seed, farm_id):
    """A farm that is a project to itself. Its first field gets about twice its baseline's N."""
    random, fleet = Random(seed), Fleet()
    crops = random.sample(CROPS, 2)
    usual_kg_ha = random.uniform(60, 80)
    for number in range(random.randint(3, 6)):
        field = {"field_id": f"{farm_id}/{number}"}
        add_field(fleet, field["field_id"], farm_id, years=range(START - 3, START + 2), project_id=farm_id)
        area = random.uniform(40, 80) * (3 if number else 1)
        fleet.change("fields", field, area=area, ecodistrict=random.choice((737, 737, 744)))
        # On half the farms the loser has a crop to itself, so that no rule of the crop type helps.
        crop = crops[number > 0] if seed % 2 else random.choice(crops)
        fleet.change("seasons", field, crop=crop, level_4r=random.choice(("basic", "advanced")), recommended_n=None)
        for season, applied in zip(fleet.find("seasons", **field), fleet.find("applications", **field), strict=True):
            season["yield"] *= random.uniform(0.97, 1.03)
            applied["rate"] = usual_kg_ha * random.uniform(0.97, 1.03)
            applied["rate"] *= random.uniform(2.2, 2.5) if not number and season["year"] >= START else 1
    return fleet


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    fleet = Fleet()
    fleet.settings = "[nerp-2]\ngwp_n2o = 298"
    for seed in range(FARMS):
        for name in ("true", *ESCAPES):
            farm = random_farm(seed, f"{name} {seed}")
            if name != "true":
                ESCAPES[name][0](farm, f"{name} {seed}/0")
            for table, rows in farm.rows.items():
                fleet.rows[table] += rows
    return fleet.credit(tmp_path_factory.mktemp("losses"))


def issuable_t(run, name):
    """By seed and year, over all the farm's projects."""
    farms = run.table("farms").filter(col.farm_id.str.contains(rf"^{name} \d+$"))
    by_year = farms.group_by(col.farm_id.str.extract(r"(\d+)$"), "year").agg(col.issuable_t.sum())
    return {(seed, year): tonnes for seed, year, tonnes in by_year.rows()}


def test_the_true_farms_have_a_loss_and_are_not_held(run):
    claims = run.table("credits").filter(col.farm_id.str.starts_with("true"))
    assert set(claims["status"]) == {"credited"}
    assert claims.filter(col.field_id.str.ends_with("/0"))["credited_t_co2e"].max() < -1
    assert sum(tonnes > 0 for tonnes in issuable_t(run, "true").values()) > FARMS


@pytest.mark.parametrize("name", ESCAPES)
def test_a_loss_cannot_leave_the_sum(run, name):
    true = issuable_t(run, "true")
    assert {key: t for key, t in issuable_t(run, name).items() if t > true.get(key, 0)} == {}
    if code := ESCAPES[name][1]:
        assert code in codes(run, farm_id=f"{name} 1", severity="doubt")
