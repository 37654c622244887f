"""A protocol that the package has never heard of goes through credit, explain and issue."""

import subprocess
import sys
from pathlib import Path

import pytest

import pipeline
from tests.fleets import Fleet, one


def toy(*arguments):
    command = [sys.executable, "-m", "tests.protocols.toy", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False, cwd=Path(__file__).parents[2])


def credit(folder, first_crop="canola"):
    fleet = Fleet()
    for name, farm, area_ha, season in (
        ("dry", "Ash", 100, {"crop": first_crop}),
        ("wet", "Ash", 20, {"irrigated": "yes"}),
        ("cotton", "Birch", 60, {"crop": "cotton"}),
        ("beside cotton", "Birch", 50, {}),
        ("unreadable", "Cedar", 40, {"irrigated": "sometimes"}),
    ):
        fleet.add("fields", field_id=name, farm_id=farm, area=area_ha, area_unit="ha", ecodistrict=727)
        fleet.add("enrollments", field_id=name, protocol="toy", project_id=farm, start_year=2023)
        fleet.add("seasons", field_id=name, year=2023, **{"crop": "barley", **season})
    fleet.add("energy", field_id="dry", year=2023, source="hamsters", increase=1, unit="kWh")
    done = toy("credit", fleet.write(folder / "fleet"), "--out", folder / "run")
    assert (folder / "run").exists(), done.stderr
    return pipeline.open_run(folder / "run")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return credit(tmp_path_factory.mktemp("toy"))


def test_its_equations_give_the_tonnes_and_a_word_that_it_does_not_read_is_excused(run):
    assert [one(run, "credits", field_id=name)["credited_t_co2e"] for name in ("dry", "wet")] == [50, -10]
    assert one(run, "findings", field_id="dry", column="source")["severity"] == "warning"


def test_a_word_that_it_reads_voids_the_claim(run):
    assert one(run, "credits", field_id="unreadable")["status"] == "invalid"


def test_its_own_doubt_holds_the_claims_that_could_bear_a_hidden_loss(run):
    assert one(run, "doubts", field_id="cotton")["code"] == "northern_cotton"
    assert run.table("credits").filter(farm_id="Birch")["status"].to_list() == ["held", "held"]


def test_explain_tells_its_story(run):
    told = toy("explain", run.path, "dry").stdout
    assert "The canola covers 100 toy hectares." in told
    assert "Dry land" in told


def test_a_ledger_issues_its_tonnes_and_keeps_its_facts(run, tmp_path):
    vintage = ("--ledger", tmp_path / "ledger.duckdb", "--project", "Ash", "--year", 2023)
    issued = toy("issue", run.path, *vintage)
    assert issued.returncode == 0, issued.stderr
    assert "40 t" in issued.stdout
    refused = toy("issue", credit(tmp_path, first_crop="oats").path, *vintage, "--amend", "The crop was misnamed")
    assert refused.returncode == 2
    assert "A toy field keeps its first crop." in " ".join(refused.stderr.split())
