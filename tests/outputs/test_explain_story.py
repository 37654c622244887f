"""The story that opens an explanation. Figures are worked by hand from `shown_fleet`."""

import re

import pytest
from rich.cells import cell_len

from pipeline.outputs.explain import explain, explanation_text
from pipeline.protocols import PROTOCOLS
from tests.outputs import shown_fleet
from tests.outputs.reading import command
from tests.outputs.shown_fleet import file_row
from tests.protocols.extreme_fleets import extreme_fleet

FLEET = shown_fleet.build()
ONE_OF_EACH = {"mixed": 2020, "draft": 2020, "inhibited": 2020, "till": 2010, "millar": 2020}


@pytest.fixture(scope="module")
def explained(shown_run):
    return {field_id: explain(shown_run, field_id, year) for field_id, year in ONE_OF_EACH.items()}


def words(explanation, short=True):
    return " ".join(explanation_text(explanation, short).split())


def test_every_protocol_has_a_short_story_that_opens_the_whole_and_adds_up(explained):
    assert {explanation["claims"][0]["protocol"] for explanation in explained.values()} == set(PROTOCOLS)
    for explanation in explained.values():
        short, (claim,) = explanation_text(explanation, short=True), explanation["claims"]
        assert 12 <= len(short.splitlines()) <= 32
        assert explanation_text(explanation).startswith(short)
        *lines, net = (line["t_co2e"] for line in claim["story"]["sum"])
        assert sum(lines) == pytest.approx(net) == claim["reduction_t_co2e"]


def test_no_line_is_wider_than_80_columns(shown_run, explained):
    for explanation in (*explained.values(), *(explain(shown_run, name) for name in ("skips", shown_fleet.LONG))):
        assert max(map(cell_len, explanation_text(explanation).splitlines())) <= 80


@pytest.mark.parametrize(
    ("field_id", "sentence"),
    [
        # 2,000 kg/ha × 100 ha × 0.91.
        ("mixed", "The yield was 2,000 kg/ha. At 9% moisture, that is 182,000 kg of dry crop."),
        # 10 t/ha × 40 ha × 0.425%, and 182,000 / 0.26 × (0.6 × 0.008 + 0.15 × 0.01).
        ("mixed", "10,000 kg N from fertilizer, 1,700 from manure and 4,410 from the crop's residue."),
        ("mixed", "In ecodistrict 737, 0.903% of N is emitted as N2O and 19% leaches."),
        # 97,670 kg CO2e over 182,000 kg.
        ("mixed", "In 2017, 2018 and 2019, the farm's canola there emitted 0.5366 kg CO2e per kg of dry crop."),
        ("mixed", "The 4R plan is basic, and the emissions are multiplied by 0.85. Manure's are not."),
        ("mixed", "Extra fuel −0.600 t CO2e"),
        ("draft", "N2O counts as 310 times CO2. Unmodified"),
        ("inhibited", "2020 corn grain on 100.0 ac,"),
        ("inhibited", "160.0 lb N/ac of synthetic N: the mean of this field's corn grain in 2017, 2018 and 2019."),
        ("inhibited", "From 160.0 to 120.0 lb N/ac is a cut of 25.0%, which reaches the step of 25%."),
        # 180 bu × 56 lb over 125 lb N.
        ("inhibited", "is 80.6 lb of crop per lb N. That meets the county's benchmark of 50.0."),
        ("inhibited", "The Reserve's factor is 0.27 t CO2e/ac, on 100.0 ac."),
        ("till", "Table A1 puts ecodistrict 727 in the parkland region."),
        ("till", "By Table 1.1 the season counts as “no till”."),
        ("till", "The records give 0 cultivations, 1 opener pass and openers at 40% of the row."),
        ("till", "stores 0.36 t CO2e in the soil, and avoids 0.019 t as N2O and 0.075 t from energy use."),
        ("millar", "200.0 kg N/ha: the mean of this field's corn in 2016 and 2018."),
        ("millar", "150.0 kg N/ha, synthetic and organic together."),
        ("millar", "By Tier 2,"),
    ],
)
def test_the_story_gives_its_figures_in_the_protocols_units(explained, field_id, sentence):
    assert sentence in words(explained[field_id])


def test_a_car_story_has_no_metric_rate_or_area(explained):
    assert not {"ha", "ha,", "kg"} & set(words(explained["inhibited"]).split())


def test_carry_over_and_a_missing_baseline_are_told(shown_run):
    assert "10.0 lb N/ac is carried over: 2020 was that far above" in words(explain(shown_run, "carries", 2021))
    assert "the records give 2 of the three years needed" in words(explain(shown_run, "short"))


def test_a_rule_with_nothing_to_test_does_not_pass(shown_run, explained):
    def results(explanation):
        return {rule["code"]: rule["result"] for rule in explanation["claims"][0]["rules"]}

    plain, unplaced = explain(shown_run, "plain"), explain(shown_run, "waits")
    assert (results(plain)["purchases_unreconciled"], results(plain)["not_banded"]) == ("untested", "passed")
    assert results(explained["mixed"])["purchases_unreconciled"] == "passed"
    assert results(unplaced)["not_banded"] == "untested"
    assert "not tested not_banded" in words(unplaced, short=False)
    soybeans = results(explain(shown_run, "beans"))
    assert soybeans["ineligible_crop"] == "failed"
    assert {soybeans[code] for code in ("nue_below_benchmark", "total_n_not_reduced", "no_factor")} == {"untested"}


def test_a_gwp_that_the_user_set_is_not_called_a_default(explained):
    (gwp,) = (factor for factor in explained["mixed"]["claims"][0]["factors"] if factor["name"] == "gwp_n2o")
    assert gwp["clause"] == gwp["source"] == "Settings"
    assert "N2O counts as 298 times CO2, as set." in words(explained["mixed"])
    assert "default from" not in words(explained["mixed"], short=False)


def test_a_corrected_misprint_says_so_only_where_it_is_used(explained):
    corrections = {name: " ".join(e["claims"][0]["story"]["corrections"]) for name, e in explained.items()}
    assert "For canola: Table E-1, whose 0.1" in corrections["mixed"]
    assert "Eq. 5.19 leaves out the acres" in corrections["inhibited"]
    assert corrections["draft"] == corrections["till"] == ""


def test_it_shows_why_an_inhibitor_counted_or_did_not(shown_run, explained):
    row = file_row(FLEET, "applications", field_id="inhibited", year=2020, product="urea")
    counted = words(explained["inhibited"], short=False)
    assert (
        f"The inhibitor counts: it was applied on 20 Apr 2020, 11 days before planting (applications.csv row {row})"
        in counted
    )
    assert "timely_inhibitor = yes, as" in counted
    assert "eef_is_new = yes, as" in counted
    early = words(explain(shown_run, "inhibited", 2021))
    assert "does not count: it was applied on 20 Oct 2020, 193 days before planting" in early


def test_october_to_december_of_a_water_year_have_their_own_year(explained):
    text = words(explained["inhibited"], short=False)
    assert "2019 10 30 30 60 2019 11 31 31 61 2019 12 32 32 62 2020 1 21 21 51" in text


def test_the_farm_picks_between_fields_of_one_name(shown_run):
    elm, oak = (command("explain", shown_run.path, "Home", "--farm", farm, "--short") for farm in ("Elm", "Oak"))
    assert "farm Elm 2020 canola on 100.0 ha, project" in elm
    assert "farm Oak 2020 canola on 20.2 ha (50.0 ac), project" in oak
    # 14.651 t on 100 ha.
    assert "CREDITED: 2.964 t" in oak
    assert "Records" not in oak


def test_doubts_and_confirmations_are_told_once_each_and_not_as_warnings(shown_run):
    doubted, vouched = (explain(shown_run, name) for name in ("doubted", "vouched"))
    assert "HELD: 37.721 t CO2e if released" in words(doubted)
    assert "- repeated_application on doubted, 2018 (applications.csv row" in words(doubted)
    assert "is in the season 2 times" in words(doubted)
    assert "CREDITED: 37.721 t" in words(vouched)
    assert words(vouched).count("the agronomist confirmed") == words(vouched).count("<b>two</b> tickets") == 2
    for (claim,), counts in ((doubted["claims"], (2, 0)), (vouched["claims"], (0, 2))):
        assert (len(claim["doubts"]), len(claim["confirmations"])) == counts
        assert "repeated_application" not in {finding["code"] for finding in claim["findings"]}


def test_each_kind_of_verdict_on_an_extreme_fleet_has_a_story(tmp_path):
    run = extreme_fleet(0).credit(tmp_path)
    claims = run.table("credits").unique(["protocol", "status"], keep="first", maintain_order=True)
    assert len(claims) >= 12
    for claim in claims.to_dicts():
        explanation = explain(run, *(claim[name] for name in ("field_id", "year", "protocol", "farm_id")))
        assert max(map(cell_len, explanation_text(explanation).splitlines())) <= 80
        assert f"{claim['status'].replace('_', ' ').upper()}:" in words(explanation)
        assert not re.search(r"None|nan|[{}]", words(explanation))
        assert all(reason in words(explanation) for reason in claim["reasons"])
