"""Tonnes worked by hand, for both versions.

The plain field has 10,000 kg of synthetic N and 182,000 kg of dry canola.
"""

import pytest
from pytest import approx

from tests.fleets import Fleet, codes, one
from tests.protocols.nerp.farms import add_application, add_field

T_PER_KG_N2O_N = 44 / 28 * 298 / 1000
# Per kg of N: 0.00903 direct, 0.19 × 0.025 leached, and 0.1 × 0.01 or 0.2 × 0.01 volatilized.
SYNTHETIC = 10_000 * 0.01478 * T_PER_KG_N2O_N
RESIDUE = 4410 * 0.01378 * T_PER_KG_N2O_N
MANURE = 5000 * 0.01578 * T_PER_KG_N2O_N
PLAIN = SYNTHETIC + RESIDUE

DRAFT_T_PER_KG_N2O_N = 44 / 28 * 310 / 1000
# Per kg of N: 0.00949 direct, 0.19 × 0.0125 leached, and for synthetic N 0.1 × 0.01 volatilized.
DRAFT_SYNTHETIC = 10_000 * 0.012865 * DRAFT_T_PER_KG_N2O_N
DRAFT_RESIDUE = 1146.6 * 0.011865 * DRAFT_T_PER_KG_N2O_N
DRAFT = DRAFT_SYNTHETIC + DRAFT_RESIDUE

EXPECTED_T = {
    "plain": 0.15 * PLAIN,
    "advanced": 0.25 * PLAIN,
    "irrigated": 0.15 * (10_000 * 0.0255 + 4410 * 0.0245) * T_PER_KG_N2O_N,
    "manure": 0.15 * PLAIN - MANURE,
    "manure, dynamic": 0.95 * 0.15 * PLAIN,
    "cover crop": PLAIN - 0.85 * (1.5 * SYNTHETIC + RESIDUE),
    "wetter": 0.8 / 0.91 * PLAIN - 0.85 * (SYNTHETIC + 0.8 / 0.91 * RESIDUE),
    "default moisture": 0.15 * PLAIN,
    "approved lower": 0.5 * 182 - 0.85 * PLAIN,
    "approved higher": 0.15 * PLAIN,
    "approved alone": 0.9 * 182 - 0.85 * PLAIN,
    # Dry masses of 1, 1 and 0.6 times the plain one, in all.
    "poor year": (3 * SYNTHETIC + 2.6 * RESIDUE) / 2.6 - 0.85 * PLAIN,
    "devastating year": 0.15 * PLAIN,
    "exactly half": 0.15 * PLAIN,
    "excluded year": 0.15 * PLAIN,
    "unfertilized year": (2 * SYNTHETIC + 3 * RESIDUE) / 3 - 0.85 * PLAIN,
    "compost before": 0.15 * PLAIN,
    "gap": 0.15 * PLAIN,
    "draft, gap": 0.15 * DRAFT,
    "gasoline": 0.15 * PLAIN - 100 * (2.36 + 0.000068 * 25 + 0.0002 * 298) / 1000,
    "passes": 0.15 * PLAIN - 2 * 100 * 5.23 * 1.1 * (2.73 + 0.000133 * 25 + 0.0004 * 298) / 1000,
    "less fuel": 0.15 * PLAIN,
    "draft": 0.15 * DRAFT,
    "draft, advanced": 0.25 * DRAFT,
    "draft, no inhibitor": 0.15 * DRAFT,
    "draft, plain N in fall": 0.15 * DRAFT,
    "draft, treated N in fall": 0.25 * DRAFT,
    "draft, from basic": 0.10 * DRAFT,
    "draft, still basic": 0,
    "draft, irrigated": 0.15 * (DRAFT + 11_146.6 * (0.017 - 0.00949) * DRAFT_T_PER_KG_N2O_N),
    "draft, manure": DRAFT - 0.85 * (DRAFT + 5000 * 0.011865 * DRAFT_T_PER_KG_N2O_N),
    "draft, poor year": (2 * DRAFT + DRAFT_SYNTHETIC / 0.1 + DRAFT_RESIDUE) / 3 - 0.85 * DRAFT,
    "draft, standardized": 3 * 100 * 310 / 1000 - 0.85 * DRAFT,
    "draft, lax": 0.15 * DRAFT,
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    fleet = Fleet()
    years = {"approved alone": [2020], "draft, standardized": [2020], "exactly half": range(2015, 2021)}
    years |= dict.fromkeys(("devastating year", "excluded year"), range(2016, 2021))
    years |= {"gap": [2016, 2017, 2019, 2020], "draft, gap": [2016, 2017, 2018, 2020]}
    for name in EXPECTED_T:
        protocol = "nerp-draft" if name.startswith("draft") else "nerp-2"
        add_field(fleet, name, years=years.get(name, range(2017, 2021)), protocol=protocol)

    def change(table, name, year=None, **cells):
        fleet.change(table, {"field_id": name, **({"year": year} if year else {})}, **cells)

    for name in ("advanced", "draft, advanced", "draft, no inhibitor", "draft, from basic"):
        change("seasons", name, level_4r="advanced")
    for name in ("draft, advanced", "draft, from basic"):
        change("applications", name, eef="urease_inhibitor")
    for name, eef in (("draft, plain N in fall", None), ("draft, treated N in fall", "slow_release")):
        change("seasons", name, level_4r="advanced")
        change("applications", name, 2020, rate=60, eef="urease_inhibitor")
        add_application(fleet, name, 2020, rate=40, eef=eef, date="2019-10-20", cool_soil=True)
    for name in ("draft, from basic", "draft, still basic"):
        change("enrollments", name, baseline_level_4r="basic")
    for name in ("irrigated", "draft, irrigated"):
        change("seasons", name, irrigated=True)
    for name in ("manure", "manure, dynamic", "draft, manure"):
        add_application(fleet, name, 2020, product="beef_manure", rate=10, rate_unit="t/ha", n_pct=0.5)
    change("enrollments", "manure, dynamic", baseline="dynamic-1")
    add_application(fleet, "cover crop", 2020, rate=50, cover_crop=True)
    change("seasons", "cover crop", recommended_n=150)
    change("seasons", "wetter", 2020, moisture_pct=20)
    change("seasons", "default moisture", moisture_pct=None, grazed=None)
    for name, intensity in (("approved lower", 0.5), ("approved higher", 0.9), ("approved alone", 0.9)):
        fleet.add("approved_baselines", farm_id=name, crop="canola", ecodistrict=737, kg_co2e_per_kg=intensity)
    change("seasons", "poor year", 2018, yield_=1200)
    change("seasons", "devastating year", 2018, yield_=800)
    # Yields of 2100, 2000, 2000, 2000 and 900 have a mean of 1800, which is twice 900.
    change("seasons", "exactly half", 2015, yield_=2100)
    change("seasons", "exactly half", 2019, yield_=900)
    change("seasons", "excluded year", 2019, yield_=1500, exclude_from_baseline=True)
    fleet.remove("applications", field_id="unfertilized year", year=2018)
    add_application(fleet, "compost before", 2019, product="compost")
    add_application(fleet, "compost before", 2017, product="hog_manure", rate=0, rate_unit="L/ha")
    fleet.add("energy", field_id="gasoline", year=2020, source="gasoline", increase=100, unit="L")
    fleet.add("energy", field_id="passes", year=2020, source="electricity", increase=900, unit="kWh")
    fleet.add("energy", field_id="less fuel", year=2020, source="diesel", increase=-100, unit="L")
    for name in ("gasoline", "passes", "less fuel"):
        change("seasons", name, extra_passes=2)
    change("seasons", "draft, poor year", 2018, yield_=200)
    fleet.add("standardized_baselines", ecodistrict=737, crop="canola", kg_n2o_per_ha=3)
    change("seasons", "draft, lax", crop_failure=True, soil_tested=None, recommended_n=50)
    add_application(fleet, "draft, lax", 2020, product="compost")
    add_field(fleet, "unenrolled", "draft, lax", years=[2020], protocol=None)
    for name, ((table, cells), _) in DRAFT_FAULTS.items():
        add_field(fleet, name, protocol="nerp-draft")
        change(table, name, **cells)
    return fleet.credit(tmp_path_factory.mktemp("tonnes"))


DRAFT_FAULTS = {
    "684": (("fields", {"ecodistrict": 684}), "unknown_ecodistrict"),
    "hay": (("seasons", {"crop": "hay_grass"}), "ineligible_crop"),
    "new crop": (("seasons", {"year": 2020, "crop": "oats"}), "baseline_incomplete"),
    "no yield": (("seasons", {"year": 2020, "yield_": None}), "yield_missing"),
    "unsigned": (("seasons", {"plan_signed": None}), "evidence_missing"),
    "nitrate": (("applications", {"product": "ammonium_nitrate", "eef": "slow_release"}), "not_ammonium_based"),
}


@pytest.mark.parametrize("name", EXPECTED_T)
def test_tonnes(run, name):
    claim = one(run, "credits", field_id=name)
    assert (claim["status"], claim["reasons"]) in (("credited", []), ("held", ["in_doubt"]))
    assert claim["basis"] == "estimate"
    assert claim["reduction_t_co2e"] == approx(EXPECTED_T[name], rel=1e-12, abs=1e-9)


@pytest.mark.parametrize("name", DRAFT_FAULTS)
def test_draft_reasons(run, name):
    assert one(run, "credits", field_id=name)["reasons"] == [DRAFT_FAULTS[name][1]]


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("default moisture", "default_moisture"),
        ("default moisture", "blank_eligibility_flag"),
        ("approved alone", "fallback_baseline"),
        ("draft, standardized", "fallback_baseline"),
        ("devastating year", "baseline_year_skipped"),
        ("excluded year", "baseline_year_excluded"),
        ("unfertilized year", "no_applications_in_baseline"),
        ("compost before", "default_manure_n"),
        ("gap", "baseline_season_missing"),
        ("draft, gap", "baseline_season_missing"),
        ("draft, poor year", "poor_year_in_baseline"),
        ("draft, lax", "organic_n_left_out"),
    ],
)
def test_warning(run, name, code):
    assert code in codes(run, field_id=name, severity="warning")
    assert code not in codes(run, field_id="manure") | codes(run, field_id="draft, manure")


def test_a_fuel_with_no_handbook_factor_makes_an_estimate(tmp_path):
    fleet = Fleet()
    fleet.settings = "[nerp-2]\ngwp_n2o = 265\ndiesel_kg_co2e_per_l = 3.1"
    for fuel in ("diesel", "gasoline"):
        add_field(fleet, fuel)
        fleet.add("energy", field_id=fuel, year=2020, source=fuel, increase=100, unit="L")
    run = fleet.credit(tmp_path)
    assert one(run, "credits", basis="registry")["credited_t_co2e"] == approx(0.15 * PLAIN * 265 / 298 - 0.31)
    assert one(run, "credits", basis="estimate")["field_id"] == "gasoline"
    assert "gasoline_kg_co2e_per_l" in run.manifest["notes"][0]
