import json
import shutil

import polars as pl
import pytest

import pipeline
from pipeline import NitroledgerError
from pipeline.outputs.explain import explain, explanation_text
from pipeline.protocols import PROTOCOLS
from pipeline.runs.run import table_files
from tests.equations.printed import worked_out
from tests.fleets import nitroledger
from tests.outputs import shown_fleet
from tests.outputs.shown_fleet import file_row

FLEET = shown_fleet.build()


@pytest.fixture
def run(shown_run):
    return shown_run


@pytest.fixture
def printed(run):
    """The terminal view, with its line breaks and padding taken out."""

    def view(field_id, year=None, of=run):
        return " ".join(explanation_text(explain(of, field_id, year)).split())

    return view


def claim_of(run, field_id, year=2020):
    (claim,) = explain(run, field_id, year)["claims"]
    return claim


def test_the_numbers_printed_in_every_step_give_its_value(run):
    checked = set()
    for field_id in ("mixed", "negative", "draft", "corn", "carries", "till", "millar"):
        for claim in explain(run, field_id)["claims"]:
            steps = [step for step in claim["steps"] if step["numbers"] and isinstance(step["value"], float)]
            for step in steps:
                assert worked_out(step["numbers"]) == pytest.approx(step["value"], rel=1e-4, abs=1e-5), step
            if claim["status"] == "credited":
                last = [step for step in steps if step["part"] == "tonnes"][-1]
                assert (last["name"], last["value"]) == ("net_t_co2e", claim["credited_t_co2e"])
                assert [rule["code"] for rule in claim["rules"]] == [
                    rule.code for rule in PROTOCOLS[claim["protocol"]].workings.rules
                ]
                checked.add(claim["protocol"])
    assert checked == set(PROTOCOLS)


def test_the_verdict_leads_and_the_steps_run_from_records_to_rules(printed):
    text = printed("plain")
    marks = ["CREDITED:", "Harvest", "Records", "Unit conversions", "Factors", "Baseline and", "Tonnes", "Rules"]
    places = [text.rindex(mark) for mark in marks]
    assert places == sorted(places)
    row = file_row(FLEET, "applications", field_id="plain", year=2020)
    assert f"applications.csv row {row}: product urea, rate 100 kg N/ha" in text
    assert "Table E-1, for canola" in text
    assert "[§4.1.1] dry_mass_kg = crop_mass_kg × (1 − moisture_pct / 100) = 200000 × (1 − 9 / 100) = 182000 kg" in text


@pytest.mark.parametrize("field_id", ["plain", "corn", "till", "millar"])
def test_keys_blank_inputs_and_branches_not_taken_stay_out_of_the_terminal(printed, field_id):
    text = printed(field_id)
    for noise in ("_key", "None", "air_high", "dynamic_2_discount", "default_yield_kg_ha", "site_no_till", "density"):
        assert noise not in text


def test_baseline_years_are_listed_as_used_or_skipped_with_the_reason(run, printed):
    text = printed("skips")

    def season(year):
        return f"seasons.csv row {file_row(FLEET, 'seasons', field_id='skips', year=year)}"

    assert "Used: 2014, 2015, 2016." in text
    assert f"2019, {season(2019)}: exclude_from_baseline is yes" in text
    assert f"2018, {season(2018)}: yield is blank" in text
    # 200 kg/ha at 9% moisture, against the mean of that and four years of 2,000.
    assert "2017: dry_yield_kg_ha (182) / mean_dry_yield_kg_ha (1492.4) ≤ 0.5" in text
    assert "2013: kept_rank (4) > 3" in text
    assert "baseline_year_excluded" in {finding["code"] for finding in claim_of(run, "skips")["findings"]}
    assert "Used: 2017, 2018, 2019. Skipped: 2016." in printed("corn", 2020)
    assert "Used: 2016, 2018. Skipped: 2015, 2017, 2019." in printed("millar")


def test_a_held_claim_names_the_cell_that_would_release_it(run, printed):
    place = f"applications.csv row {file_row(FLEET, 'applications', field_id='waits', year=2020)}"
    (own,) = claim_of(run, "waits")["reasons"]
    assert (own["code"], own["because"]) == ("evidence_missing", [{"place": place, "fact": "placement is blank"}])
    text = printed("waits-too")
    assert "HELD:" in text
    assert f"To release it, supply: - the placement of the urea on waits, 2020: {place}, placement (" in text
    assert claim_of(run, "waits-too")["reasons"][0]["because"][0]["place"] == f"field waits, {place}"
    assert "on unsown, 2020: add to seasons" in printed("sown")


def test_other_verdicts_give_their_cause(printed):
    story, _, workings = printed("short").partition("Records")
    assert "the records give 2 of the three years needed" in story
    assert "chosen_years" not in story
    assert "chosen_years (2) ≠ 3" in workings.rpartition("Rules")[2]
    assert "“claim” is yes" not in printed("carries", 2020).partition("Records")[0]
    assert "the yield of the canola on no-yield" in printed("no-yield").partition("Records")[0]
    declined = printed("declined").partition("Records")[0]
    assert "NOT CLAIMED" in declined
    assert "“claim” is no" in declined


def test_an_invalid_claim_shows_the_error_on_its_farm(printed):
    text = printed("beside-faulty")
    assert "INVALID: no tonnes faulty_record" in text
    assert (
        f"applications.csv row {file_row(FLEET, 'applications', field_id='faulty', year=2018)}, rate = 'lots'" in text
    )
    assert "faulty_record" not in printed("plain")


def test_carry_over_points_at_the_year_before(printed):
    text = printed("carries", 2021)
    assert "applied_synthetic_lb_ac from the 2020 claim = 170 lb N/ac" in text
    assert "max(170 − 160, 0) = 10 lb N/ac" in text
    # 140 against 160 is a 12.5% cut, so the step is 10.
    row = file_row(FLEET, "reduction_factors", eef="none", reduction_pct=10)
    assert f"from reduction_factors.csv row {row} = 0.1 t CO2e/ac" in text


@pytest.mark.parametrize("field_id", shown_fleet.AWKWARD)
def test_users_text_stays_text(printed, field_id):
    text = printed(field_id)
    assert text.startswith("Field " + field_id.replace("\x1b", "\\x1b"))
    assert "\x1b" not in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("PLAIN",), "no field 'PLAIN'. Did you mean 'plain'"),
        (("(",), "no field '\\('. Check"),
        (("Home",), "2 farms have a field 'Home': 'Elm', 'Oak'. Say which with --farm"),
        (("Home", None, None, "plain"), "Farm 'plain' has no field 'Home'. The farms that have one: 'Elm', 'Oak'"),
        (("corn", 2019), "under car-nmp in 2020, 2021, 2022"),
        (("corn", None, "nerp-2"), "under car-nmp"),
    ],
)
def test_what_is_not_there_is_an_error_that_says_what_is(run, arguments, message):
    with pytest.raises(NitroledgerError, match=message):
        explain(run, *arguments)


def test_another_versions_run_shows_what_it_has(run, printed, tmp_path):
    old = pipeline.open_run(shutil.copytree(run.path, tmp_path / "old"))
    for table, columns in (("nerp_2_workings", ["modifier", "level_4r", "fails_fall_uan"]), ("seasons", ["level_4r"])):
        for file in table_files(old, table):
            pl.read_parquet(file.read_bytes()).drop(columns).write_parquet(file)
    tables = {name: files for name, files in old.manifest["tables"].items() if name != "nerp_2_baseline_years"}
    (old.path / "manifest.json").write_text(json.dumps({**old.manifest, "package_version": "0.0.1", "tables": tables}))
    text = printed("plain", of=pipeline.open_run(old.path))
    assert "written by nitroledger 0.0.1" in text
    assert "do not give the run's" in text
    assert "nerp_2_workings.project_kg_co2e" in text
    assert "net_t_co2e = (gross_kg_co2e − fuel_kg_co2e) / 1000" in text
    assert "fall_uan [" not in text


def test_the_command_prints_json(run):
    result = nitroledger("explain", run.path, "=1+1", "--year", 2020, "--protocol", "nerp-2", "--json")
    (claim,) = json.loads(result.stdout)["claims"]
    assert (result.returncode, claim["status"]) == (0, "credited")
    assert claim["records"][-1]["values"]["date"] == "2020-05-05"
