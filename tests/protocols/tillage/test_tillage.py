"""Each case is a synthetic field of 100 ha on its own farm, by default under no-till in the Parkland in 2010."""

from random import Random

import pytest

import pipeline
from pipeline.demo import demo_tables
from tests.fleets import Fleet, codes, one

OPERATIONS = ("cultivations", "opener_passes", "opener_pct", "discretionary_pct")
# Crop, stated class, the four operations, and the class that Table 1.1 gives.
CLASSES = [
    ("barley", None, 0, 2, 38, 10, "no_till"),
    ("barley", None, 0, 2, 38.1, 0, "reduced_till"),
    ("barley", None, 0, 1, 46, 0, "no_till"),
    ("barley", None, 0, 1, 46.1, 0, "reduced_till"),
    ("barley", None, 0, 3, 20, 0, "reduced_till"),
    ("barley", None, 0, 1, 30, 10.1, "reduced_till"),
    ("barley", None, 1, 1, 30, 0, "reduced_till"),
    ("barley", None, 2, 1, 30, 0, "full_till"),
    ("fallow", None, 0, 0, 0, 0, "no_till"),
    ("fallow", None, 0, 0, 0, 11, "reduced_till"),
    ("fallow", None, 2, 0, 0, 0, "reduced_till"),
    ("fallow", None, 3, 0, 0, 0, "full_till"),
    ("barley", "no_till", None, None, None, None, "no_till"),
    ("barley", "no_till", None, None, 42, None, "no_till"),
    ("barley", "no_till", None, None, 47, None, "reduced_till"),
    ("barley", "no_till", 2, None, None, None, "full_till"),
    ("barley", "reduced_till", 0, 1, 20, 0, "reduced_till"),
    ("barley", "full_till", 0, 1, 20, 0, "full_till"),
    ("barley", None, None, 1, 30, 0, None),
    ("barley", None, 0, None, 30, 0, None),
    ("barley", None, 0, 1, None, 0, None),
]
# An ecodistrict of each region, and soil × assurance + N2O + energy for no-till and reduced till.
REGIONS = {
    453: (0.21 * 0.8 + 0.134, 0.15 * 0.85 + 0.088),
    572: (0.29 * 0.85 + 0.106, 0.04 * 0.875 + 0.060),
    766: (0.36 * 0.875 + 0.019 + 0.075, 0.02 * 0.875 + 0.019 - 0.010),
    767: (0.20 * 0.925 + 0.005 + 0.030, -0.02 * 0.9 + 0.005 - 0.004),
    984: (0.17 * 0.925 + 0.089, 0.003),
}
SHARES = {"no_till_pct": 50, "reduced_till_pct": 30, "full_till_pct": 20}
SOIL = {"soil_full_to_no_till_t_ha": 1, "soil_full_to_reduced_t_ha": 0.6, "soil_reduced_to_no_till_t_ha": 0.4}
N2O = {"n2o_full_to_no_till_t_ha": 0.1, "n2o_full_to_reduced_t_ha": 0.08, "n2o_reduced_to_no_till_t_ha": 0.02}
SITES = {
    "whole": {**SHARES, **SOIL, **N2O, "no_till_reversals": 5, "reduced_till_reversals": 8, "approved": True},
    "soil": SOIL,
    "shares": SHARES,
    "reversals": {"no_till_reversals": 1, "approved": False},
    "short": {**SHARES, "full_till_pct": 19},
    "partial": {"no_till_pct": 70, "reduced_till_pct": 30},
}
RANDOM_PAIRS = 60


def add(fleet, field_id, *, year=2010, place=None, **season):
    place = {"ecodistrict": 737, **(place or {})}
    fleet.add("fields", field_id=field_id, farm_id=field_id, area=100, area_unit="ha", **place)
    fleet.add("enrollments", field_id=field_id, protocol="ab-tillage", project_id=field_id, start_year=2000)
    fleet.add("seasons", field_id=field_id, year=year, **{"crop": "barley", "tillage": "no_till", **season})


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    fleet = Fleet()
    for index, (crop, stated, *operations, _) in enumerate(CLASSES):
        add(fleet, f"class {index}", crop=crop, tillage=stated, **dict(zip(OPERATIONS, operations, strict=True)))
    for tillage in ("no_till", "reduced_till"):
        for ecodistrict in REGIONS:
            add(fleet, f"{ecodistrict} {tillage}", place={"ecodistrict": ecodistrict}, tillage=tillage)
        for site in (*SITES, "absent"):
            add(fleet, f"{site} {tillage}", place={"tillage_site": site}, tillage=tillage)
    for site, figures in SITES.items():
        fleet.add("tillage_sites", tillage_site=site, **figures)
    for year in (2001, 2002, 2012, 2013):
        add(fleet, f"in {year}", year=year)
    add(fleet, "late site", year=2013, place={"tillage_site": "whole"})
    add(fleet, "unlisted", place={"ecodistrict": 244})
    add(fleet, "own region", place={"ecodistrict": 244, "tillage_region": "dry_prairie"})
    add(fleet, "wrong region", place={"tillage_region": "east"})
    add(fleet, "perennial", crop="hay_legume")
    add(fleet, "other crop", crop="other")
    add(fleet, "declined", claim=False)
    add(fleet, "blank", tillage=None)
    add(fleet, "part", area=50, area_unit="ac")
    add(fleet, "no discretionary", tillage=None, cultivations=0, opener_passes=1, opener_pct=30)
    random = Random(4)
    for index in range(RANDOM_PAIRS):
        mild = {name: random.randint(0, most) for name, most in zip(OPERATIONS, (1, 2, 50, 12), strict=True)}
        harsh = {name: value + random.randint(0, 1) * (8 if "pct" in name else 1) for name, value in mild.items()}
        add(fleet, f"mild {index}", tillage=None, **mild)
        add(fleet, f"harsh {index}", tillage=None, **harsh)
    return fleet.credit(tmp_path_factory.mktemp("tillage"))


def tonnes(run, field_id):
    return one(run, "credits", field_id=field_id)["credited_t_co2e"]


def test_appendix_c(run):
    claim = one(run, "ab_tillage_workings", field_id="766 no_till")
    assert round(claim["net_t_co2e"] / 100, 2) == 0.41
    assert [claim[f"{part}_t_co2e"] for part in ("soil", "n2o", "energy")] == pytest.approx([31.5, 1.9, 7.5])


@pytest.mark.parametrize("ecodistrict", REGIONS)
def test_each_region(run, ecodistrict):
    got = [tonnes(run, f"{ecodistrict} {tillage}") / 100 for tillage in ("no_till", "reduced_till")]
    assert got == pytest.approx(REGIONS[ecodistrict])


@pytest.mark.parametrize("index", range(len(CLASSES)))
def test_table_1_1(run, index):
    stated, expected = CLASSES[index][1], CLASSES[index][-1]
    claim = one(run, "credits", field_id=f"class {index}")
    status, reasons, reduction = {
        "no_till": ("credited", [], pytest.approx(40.9)),
        "reduced_till": ("credited", [], pytest.approx(2.65)),
        "full_till": ("ineligible", ["full_till"], None),
        None: ("held", ["evidence_missing"], None),
    }[expected]
    assert (claim["status"], claim["reasons"], claim["reduction_t_co2e"]) == (status, reasons, reduction)
    assert ("tillage_lowered" in codes(run, field_id=f"class {index}")) == (stated not in (None, expected))


@pytest.mark.parametrize(
    ("field_id", "status", "reasons", "basis"),
    [
        ("in 2001", "ineligible", ["before_crediting_period"], None),
        ("in 2002", "credited", [], "registry"),
        ("in 2012", "credited", [], "registry"),
        ("in 2013", "credited", [], "estimate"),
        ("unlisted", "ineligible", ["unknown_ecodistrict"], None),
        ("perennial", "ineligible", ["ineligible_crop"], None),
        ("declined", "not_claimed", [], None),
        ("whole no_till", "credited", [], "registry"),
        ("late site", "credited", [], "estimate"),
        ("soil no_till", "credited", [], "estimate"),
        ("reversals no_till", "credited", [], "estimate"),
        ("absent no_till", "invalid", ["faulty_site"], None),
        ("short no_till", "invalid", ["faulty_site"], None),
        ("partial reduced_till", "invalid", ["faulty_site"], None),
    ],
)
def test_verdict(run, field_id, status, reasons, basis):
    claim = one(run, "credits", field_id=field_id)
    assert (claim["status"], claim["reasons"], claim["basis"]) == (status, reasons, basis)


@pytest.mark.parametrize(
    ("field_id", "t_ha"),
    [
        ("own region", 0.22),
        ("wrong region", 0.409),
        ("part", 0.409 * 0.5 * 0.40468564224),
        # Soil 0.2 + 0.12, N2O 0.02 + 0.006, and the Parkland's raw energy at the site's shares.
        ("whole no_till", 0.32 * 0.75 + 0.026 + (0.1091 * 0.2 + 0.0852 * 0.3)),
        ("whole reduced_till", (0.12 - 0.2) * 0.6 + (0.016 - 0.01) + (0.0239 * 0.2 - 0.0852 * 0.5)),
        # What a site leaves blank stays as Tables A2, A4 and B1 print it.
        ("soil no_till", (0.4244 + 0.4 * 0.339) * 0.875 + 0.019 + 0.075),
        ("shares no_till", (0.59 * 0.2 + 0.31 * 0.3) * 0.875 + 0.045 * 0.2 + (0.1091 * 0.2 + 0.0852 * 0.3)),
        ("reversals no_till", 0.36 * 0.95 + 0.019 + 0.075),
        ("reversals reduced_till", 0.0265),
    ],
)
def test_tonnes(run, field_id, t_ha):
    assert tonnes(run, field_id) == pytest.approx(100 * t_ha)


@pytest.mark.parametrize(
    ("field_id", "expected"),
    [
        ("absent no_till", {"unknown_site"}),
        ("short no_till", {"site_shares"}),
        ("wrong region", {"region_overruled"}),
        ("other crop", {"crop_taken_as_annual"}),
        ("no discretionary", {"blank_discretionary_tillage"}),
        ("own region", set()),
        ("whole no_till", set()),
    ],
)
def test_findings(run, field_id, expected):
    assert codes(run, field_id=field_id) == expected


def test_a_site_error_names_the_row_of_its_field(run):
    finding = one(run, "findings", field_id="absent no_till")
    assert (finding["severity"], finding["file"], finding["value"]) == ("error", "fields.csv", "absent")
    assert finding["row"] == one(run, "fields", field_id="absent no_till")["row"]


def test_the_to_do_list_names_the_blank_operation(run):
    asked = {
        index: one(run, "to_do", kind="blank", field_id=f"class {index}")
        for index, row in enumerate(CLASSES)
        if not row[-1]
    }
    assert [row["column"] for row in asked.values()] == list(OPERATIONS[:3])
    assert all(row["row"] == index + 2 for index, row in asked.items())
    assert one(run, "to_do", kind="blank", field_id="blank")["needed"] == "the tillage class on blank, 2010"


def test_more_disturbance_never_earns_more_in_the_parkland(run):
    earned = dict(run.table("credits").select("field_id", "reduction_t_co2e").fill_null(0).rows())
    gaps = [earned[f"mild {index}"] - earned[f"harsh {index}"] for index in range(RANDOM_PAIRS)]
    assert min(gaps) == 0 < max(gaps)


def test_a_coefficient_in_kilograms_stops_the_run(tmp_path):
    fleet = Fleet()
    add(fleet, "field", place={"tillage_site": "site"})
    fleet.add("tillage_sites", tillage_site="site", soil_full_to_no_till_t_ha=590)
    with pytest.raises(pipeline.NitroledgerError, match=r"tillage_sites\.csv row 2, soil_full_to_no_till_t_ha"):
        fleet.credit(tmp_path)


def test_the_demo_has_a_vintage_to_issue(tmp_path):
    run = pipeline.credit(demo_tables({"ab-tillage": 40}), tmp_path / "run")
    projects = run.table("projects")
    assert projects["year"].to_list() == [2009, 2010, 2011, 2012]
    assert projects["issuable_t"].min() > 0
    assert projects["credited_claims"].sum() > 0.8 * projects["claims"].sum()
    assert run.table("findings").is_empty()
