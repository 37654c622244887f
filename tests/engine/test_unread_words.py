"""Words that no protocol of the field reads, and the cure for a field with two crops in a year."""

import re
from pathlib import Path

import pytest
from pytest import approx

import pipeline.protocols
from pipeline.protocols import PROTOCOLS
from schemas import records
from schemas.columns import Kind
from tests.fleets import Fleet, one
from tests.protocols.nerp.farms import add_field

FOLDERS = {"nerp": "nerp-2", "car": "car-nmp", "millar": "millar-2010", "tillage": "ab-tillage"}


def add_corn(fleet, name, area=80, farm=None):
    fleet.add("fields", field_id=name, farm_id=farm or name, area=area, area_unit="ac", county_fips="19169")
    fleet.add("enrollments", field_id=name, protocol="millar-2010", project_id="M", start_year=2023)
    for year in range(2018, 2024):
        fleet.add("seasons", field_id=name, year=year, crop="corn")
        rate = 150 if year == 2023 else 180
        fleet.add("applications", field_id=name, year=year, product="NH3", rate=rate, rate_unit="lb N/ac")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    fleet = Fleet()
    for name in ("sound", "unread", "read", "two crops", "twice", "first crop"):
        add_corn(fleet, name)
    fleet.change("applications", {"field_id": "unread"}, placement="Y-drop", eef="inhibitor")
    fleet.change("seasons", {"field_id": "unread"}, tillage="strip till", grazed="sometimes")
    fleet.change("applications", {"field_id": "read"}, source="bought")
    fleet.add("seasons", field_id="two crops", year=2023, crop="soybeans")
    fleet.add("seasons", field_id="twice", year=2023, crop="corn")
    # The two cures, followed.
    add_corn(fleet, "east", 50, "split")
    add_corn(fleet, "west", 30, "split")
    fleet.change("seasons", {"field_id": "west", "year": 2023}, crop="soybeans")
    fleet.change("applications", {"field_id": "west", "year": 2023}, product="none", rate=0)
    fleet.add("fields", field_id="second crop", farm_id="first crop", area=80, area_unit="ac", county_fips="19169")
    fleet.add("enrollments", field_id="second crop", protocol="millar-2010", project_id="M", start_year=2023)
    fleet.add("seasons", field_id="second crop", year=2023, crop="soybeans")

    for name in ("nerp unread", "nerp read", "nerp neighbour", "tilled"):
        add_field(fleet, name)
    fleet.change("seasons", {"field_id": "nerp unread"}, tillage="strip till")
    fleet.change("applications", {"field_id": "nerp read"}, placement="Y-drop")
    fleet.change("fields", {"field_id": "tilled"}, farm_id="nerp neighbour")
    fleet.change("enrollments", {"field_id": "tilled"}, protocol="ab-tillage", baseline=None)
    fleet.change("applications", {"field_id": "tilled"}, product="mystery")
    return fleet.credit(tmp_path_factory.mktemp("words"))


def claim(run, name):
    return run.table("credits").filter(field_id=name).sort("year").row(-1, named=True)


def test_an_unread_word_is_a_warning_and_changes_no_tonne(run):
    assert claim(run, "unread")["credited_t_co2e"] == claim(run, "sound")["credited_t_co2e"] > 0
    found = run.table("findings").filter(field_id="unread")
    assert set(found["column"]) == {"placement", "eef", "tillage", "grazed"}
    assert set(found["severity"]) == {"warning"}
    assert claim(run, "nerp unread")["status"] != "invalid"


@pytest.mark.parametrize("name", ["read", "nerp read", "nerp neighbour"])
def test_a_word_that_the_field_or_its_farms_baseline_reads_is_an_error(run, name):
    assert claim(run, name)["status"] == "invalid"


@pytest.mark.parametrize("folder", FOLDERS)
def test_no_protocol_names_a_column_that_it_is_said_not_to_read(folder):
    paths = (Path(pipeline.protocols.__file__).parent / folder).rglob("*.py")
    source = "".join(
        path.read_text("utf-8") for path in paths if path.name != "demo.py" and "registry" not in path.parts
    )
    derived = {"eef": "eef_type", "yield_unit": "yield_kg_ha", "recommended_n_unit": "recommended_n_kg_ha"}
    unread = {
        derived.get(column.name, column.name)
        for table in (records.FIELDS, records.ENROLLMENTS, records.SEASONS, records.APPLICATIONS)
        for column in table.columns
        if column.kind in (Kind.WORD, Kind.FLAG)
        and f"{table.name}.{column.name}" not in PROTOCOLS[FOLDERS[folder]].word_columns
    }
    assert unread
    assert {name for name in unread if re.search(rf'col\.{name}\b|"{name}"', source)} == set()


def test_two_crops_in_a_year_get_a_cure_that_keeps_both(run):
    def messages(name):
        return set(run.table("findings").filter(field_id=name, code="repeated_key")["message"])

    assert ["make each part a field" in message for message in messages("two crops")] == [True]
    assert ["two crops" in message for message in messages("twice")] == [False]
    whole_t = claim(run, "sound")["credited_t_co2e"]
    assert claim(run, "east")["credited_t_co2e"] == approx(whole_t * 50 / 80)
    assert claim(run, "first crop")["credited_t_co2e"] == whole_t
    assert [one(run, "credits", field_id=name)["crop"] for name in ("west", "second crop")] == ["soybeans"] * 2
