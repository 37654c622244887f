"""The figures that NERP 2.0 prints in Appendices F, H and K."""

import pytest
from pytest import approx

import reference_data
from schemas.nerp import CROP_FACTORS, ECODISTRICT_FACTORS
from tests.fleets import Fleet, one
from tests.protocols.nerp.farms import add_field


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    fleet = Fleet()
    fleet.settings = "[nerp-2]\ngwp_n2o = 310\ndiesel_kg_co2e_per_l = 3"
    for name, baseline in (("F", "conventional"), ("H", "dynamic-2"), ("K-A", "dynamic-1"), ("K-B", "dynamic-1")):
        add_field(fleet, name, years=[2020], baseline=baseline)
        field = {"field_id": name}
        fleet.change("fields", field, area=400 if name.startswith("K") else 500)
        fleet.change("seasons", field, yield_=813_150 / 0.91, yield_unit="kg", level_4r="intermediate")
        fleet.change("seasons", field, recommended_n=110, extra_passes=1 if name.startswith("K") else None)
        fleet.change("applications", field, product="esn", rate=41_500, rate_unit="kg N")
    fleet.add("approved_baselines", farm_id="F", crop="canola", ecodistrict=737, kg_co2e_per_kg=0.535)
    fleet.add("default_yields", risk_area=7, crop="canola", year=2020, yield_=1600, yield_unit="kg/ha")
    fleet.add("energy", field_id="K-A", year=2020, source="diesel", increase=750, unit="L")
    return fleet.credit(tmp_path_factory.mktemp("examples"))


def test_appendix_f_step_by_step(run):
    f = one(run, "nerp_2_workings", field_id="F")
    assert f["dry_mass_kg"] == approx(813_150)
    assert f["residue_n_kg"] == approx(19_703.25)
    assert f["synthetic_direct_kg_n2o"] == approx(588.89, abs=0.006)
    assert f["residue_direct_kg_n2o"] * 28 / 44 == approx(177.920, abs=0.001)
    assert f["synthetic_volatilization_kg_n2o"] * 28 / 44 == approx(41.5)
    leached = f["synthetic_leaching_kg_n2o"] + f["residue_leaching_kg_n2o"]
    assert leached * 28 / 44 == approx(290.715, abs=0.001)
    assert f["residue_direct_kg_n2o"] + f["synthetic_volatilization_kg_n2o"] + leached == approx(801.64, abs=0.005)
    assert f["synthetic_and_residue_kg_co2e"] == approx(431_063.06, abs=0.5)
    assert f["project_kg_co2e"] / f["dry_mass_kg"] == approx(0.3976, abs=0.00005)
    claim = one(run, "credits", field_id="F")
    assert (claim["status"], claim["basis"]) == ("credited", "registry")
    assert claim["credited_t_co2e"] == approx(111.738, abs=0.0005)


def test_appendix_h_takes_the_default_yield(run):
    h = one(run, "nerp_2_workings", field_id="H")
    assert h["crop_mass_kg"] == approx(800_000)
    # 728,000 kg dry leaves 17,640 kg N in residue.
    n2o_n = 41_500 * 0.01478 + 17_640 * 0.01378
    assert h["net_t_co2e"] == approx(0.90 * n2o_n * 44 / 28 * 310 * 0.25 / 1000)


@pytest.mark.parametrize(("field_id", "litres"), [("K-A", 750), ("K-B", 2301.2)])
def test_appendix_k(run, field_id, litres):
    k = one(run, "nerp_2_workings", field_id=field_id)
    assert k["diesel_l"] == approx(litres)
    assert k["net_t_co2e"] == approx((0.95 * 431_063.06 * 0.25 - litres * 3) / 1000, abs=0.001)
    assert k["registry_basis"]


def test_the_tables_are_whole():
    ecodistricts = reference_data.load("nerp_2", ECODISTRICT_FACTORS)
    assert len(ecodistricts) == 107
    assert set(ecodistricts["ecodistrict"]) - set(
        reference_data.load("nerp_draft", ECODISTRICT_FACTORS)["ecodistrict"]
    ) == {684}
    # Table E-1 has 23 rows, one of which covers both spring wheat and durum.
    assert len(reference_data.load("nerp_2", CROP_FACTORS)) == 24


@pytest.mark.parametrize("folder", ["nerp_2", "nerp_draft"])
def test_leaching_follows_the_corrected_formula(folder):
    table = reference_data.load(folder, ECODISTRICT_FACTORS)
    by_formula = (0.3247 * table["precipitation_ratio"] - 0.0247) * 100
    assert (by_formula - table["ecodistrict_leaching_pct"]).abs().max() < 0.7
