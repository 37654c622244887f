"""Which findings concern which claim. Each finding's code says where it is."""

import polars as pl

from pipeline.outputs.claim_findings import claim_findings

FINDINGS = pl.DataFrame(
    [
        ("warning", "farm", "Ash", None, None),
        ("warning", "farm in 2020", "Ash", None, 2020),
        ("warning", "home", "Ash", "Home", None),
        ("warning", "home in 2018", "Ash", "Home", 2018),
        ("warning", "home in 2021", "Ash", "Home", 2021),
        ("warning", "creek", "Ash", "Creek", None),
        ("warning", "namesake", "Elm", "Home", None),
        ("warning", "fleet", None, None, None),
        ("doubt", "doubt", "Ash", "Home", 2021),
        ("error", "home error", "Ash", "Home", 2015),
        ("error", "creek error", "Ash", "Creek", 2021),
        ("error", "unlisted error", "Ash", "Hmoe", 2021),
    ],
    ["severity", "code", "farm_id", "field_id", "year"],
    orient="row",
)
OWN_WARNINGS = ["farm", "home", "home in 2021"]


class TwoFields:
    def rows(self, table):
        return pl.DataFrame({"farm_id": "Ash", "field_id": ["Home", "Creek"]})


def codes(protocol, status, other_year=1999):
    home = {"farm_id": "Ash", "field_id": "Home"}
    claim = pl.DataFrame({**home, "protocol": protocol, "year": 2021, "status": status})
    other_seasons = pl.DataFrame({"claim": 0, **home, "year": other_year})
    return claim_findings(TwoFields(), claim, FINDINGS, other_seasons)["code"].to_list()


def test_a_sound_claim_has_the_warnings_of_its_farm_field_and_seasons():
    assert codes("car-nmp", "credited") == OWN_WARNINGS
    assert codes("car-nmp", "credited", other_year=2018) == ["farm", "home", "home in 2018", "home in 2021"]


def test_an_invalid_claim_has_the_errors_that_could_be_its_own():
    assert codes("ab-tillage", "invalid") == ["home error", "unlisted error", *OWN_WARNINGS]


def test_where_a_farm_shares_a_baseline_it_shares_its_errors():
    assert codes("nerp-2", "invalid") == ["home error", "creek error", "unlisted error", *OWN_WARNINGS]
