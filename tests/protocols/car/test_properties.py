"""On random fields near the benchmark: a move changes no claim, and a record that is left out raises none."""

from random import Random

import pytest

from tests.protocols.car.farms import START, add_field, new_fleet, season, soybeans

FIELDS, YEARS = 60, 6
LEFT_OUT = {"season": lambda was: None, "rows": lambda was: season(None), "yield": lambda was: was | {"bu": None}}


def random_seasons(random):
    def corn():
        return season(random.choice((160, 175, 178, 180, 185, 185, 215)), claim=random.random() < 0.9)

    return [corn() if random.random() < 0.8 else soybeans(random.choice((None, 20))) for _ in range(YEARS)]


@pytest.fixture(scope="module")
def claims(tmp_path_factory):
    """Each claim's status, reasons and tonnes, by what was done to the field, its number and the year."""
    fleet, random = new_fleet(), Random(11)
    for number in range(FIELDS):
        seasons, at = random_seasons(random), random.randrange(YEARS - 1)
        add_field(fleet, f"whole {number}", seasons)
        add_field(fleet, f"moved {number}", seasons, end_year=START + at)
        fleet.add(
            "enrollments", field_id=f"moved {number}", protocol="car-nmp", project_id="q", start_year=START + at + 1
        )
        for name, spoil in LEFT_OUT.items():
            if name == "season" or "crop" not in seasons[at]:
                add_field(fleet, f"{name} {number}", [*seasons[:at], spoil(seasons[at]), *seasons[at + 1 :]])
    rows = fleet.credit(tmp_path_factory.mktemp("car")).table("credits")
    found = {name: {} for name in ("whole", "moved", *LEFT_OUT)}
    for field_id, year, *verdict in rows.select("field_id", "year", "status", "reasons", "credited_t_co2e").iter_rows():
        name, number = field_id.split()
        found[name][number, year] = verdict
    return found


def test_a_move_changes_no_claim(claims):
    assert claims["moved"] == claims["whole"]
    assert {"grace_period", "grace_forfeited"} <= {
        code for _, reasons, _ in claims["whole"].values() for code in reasons
    }


@pytest.mark.parametrize("name", LEFT_OUT)
def test_leaving_a_record_out_raises_no_claim(claims, name):
    changes = [verdict[-1] - claims["whole"][key][-1] for key, verdict in claims[name].items()]
    assert min(changes) < 0 == max(changes)
