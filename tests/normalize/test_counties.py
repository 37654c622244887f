"""A field's county by name."""

import polars as pl
import pytest

import reference_data
from pipeline.normalize import counties
from schemas.land import COUNTIES
from tests.fleets import codes, one
from tests.protocols.car.farms import add_field, new_fleet, verdict

FOUND = {
    ("Iowa", "Story"): "19169",
    ("ia", "STORY COUNTY"): "19169",
    ("19", "Story Co."): "19169",
    ("IA", "O Brien"): "19141",
    ("IL", "De Kalb"): "17037",
    ("IL", "Saint Clair"): "17163",
    ("NM", "Dona Ana"): "35013",
    ("LA", "Acadia"): "22001",
    ("MD", "Baltimore County"): "24005",
    ("MD", "Baltimore City"): "24510",
    ("MO", "City of Saint Louis"): "29510",
    ("MO", "Sainte Genevieve"): "29186",
    ("VA", "James City"): "51095",
    ("SD", "Shannon"): "46102",
    ("MO", "Shannon"): "29203",
    ("MT", "Lewis & Clark"): "30049",
    ("VA", "King&Queen County"): "51097",
    ("VA", "King and Queen"): "51097",
    (None, "19169"): "19169",
    ("AL", "1047"): "01047",
    ("IA", "19169.0"): "19169",
    ("IA", "169"): "19169",
    ("IA", "15"): "19015",
    (None, "Story (19169)"): "19169",
    ("IA", "19169 - Story"): "19169",
}
ERRORS = {
    ("MD", "Baltimore", None): "ambiguous_county",
    ("Missouri", "St. Louis", None): "ambiguous_county",
    ("IA", "Champaign", None): "unknown_county",
    ("Narnia", "Story", None): "unknown_state",
    (None, "Story", None): "no_state",
    ("IA", "Polk", "19169"): "county_mismatch",
    ("IL", None, "19169"): "county_mismatch",
    ("IL", "19169", None): "county_mismatch",
    ("IA", "19153", "19169"): "county_mismatch",
    (None, "Polk (19169)", None): "county_mismatch",
    (None, "169", None): "no_state",
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    fleet = new_fleet()
    for state, county, fips in (*((*names, None) for names in FOUND), *ERRORS):
        add_field(fleet, f"{state} {county}", field={"state": state, "county": county, "county_fips": fips})
    add_field(fleet, "settled", field={"state": "MD", "county": "Baltimore", "county_fips": "24005"})
    add_field(fleet, "misspelt", field={"state": "IA", "county": "Storey"})
    add_field(fleet, "no such code", field={"county_fips": "19998"})
    add_field(fleet, "manhattan", field={"county_fips": "36061"})
    fleet.add("fields", field_id="alberta", farm_id="a", area=1, area_unit="ha", ecodistrict=737, county="Lacombe")
    return fleet.credit(tmp_path_factory.mktemp("car"))


@pytest.mark.parametrize(("state", "county"), FOUND)
def test_a_name_gives_its_code(run, state, county):
    assert one(run, "fields", field_id=f"{state} {county}")["county_fips"] == FOUND[state, county]


def test_a_field_placed_by_name_is_credited(run):
    assert verdict(run, "Iowa Story") == ("credited", "", 20)
    assert one(run, "fields", field_id="Iowa Story")["country"] == "US"


def test_a_code_gives_the_official_name(run):
    for field_id, names in {
        "manhattan": ("NY", "New York County"),
        "SD Shannon": ("SD", "Oglala Lakota County"),
    }.items():
        field = one(run, "fields", field_id=field_id)
        assert (field["state_code"], field["county_name"]) == names


@pytest.mark.parametrize(("state", "county", "fips"), ERRORS)
def test_a_doubtful_place_is_an_error_on_its_field(run, state, county, fips):
    assert codes(run, field_id=f"{state} {county}") == {ERRORS[state, county, fips]}
    assert verdict(run, f"{state} {county}")[0] == "invalid"


def test_an_ambiguous_name_names_both_places(run):
    message = one(run, "findings", field_id="MD Baltimore")["message"]
    assert "Baltimore County (24005) or Baltimore city (24510)" in message


def test_a_code_settles_a_doubtful_name(run):
    assert not codes(run, field_id="settled")
    assert codes(run, field_id="misspelt") == {"unknown_county"}
    assert verdict(run, "misspelt")[0] == "credited"
    assert codes(run, field_id="no such code") == {"unknown_county"}


def test_a_canadian_county_is_left_alone(run):
    assert not codes(run, field_id="alberta")


def test_every_full_name_finds_its_own_code():
    census = reference_data.load("land", COUNTIES)
    census = census.filter(pl.col.county_fips != "74300")  # Midway is in no state or territory listed.
    state, county = pl.col.county_fips.str.head(2), pl.col("name").str.to_uppercase()
    rows = census.select(state=state, county=county, county_fips=pl.lit(None, pl.String))
    assert counties.located(rows)["found_fips"].to_list() == census["county_fips"].to_list()
