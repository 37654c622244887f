"""Stories and statements on the demo, under every protocol, are in words and not in code."""

import re

import pytest
from rich.cells import cell_len

import pipeline
from pipeline.demo import write_demo
from pipeline.engine.verdicts import SHARED_REASONS
from pipeline.outputs.explain import explain, explanation_text
from pipeline.outputs.report import write_report
from pipeline.outputs.report.grower import for_grower
from pipeline.protocols import PROTOCOLS
from tests.outputs.reading import Page

CODE = re.compile(r"\w_\w|`|\b[Tt]he unit has")


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    write_demo(fleet := tmp_path_factory.mktemp("demo"), None)
    return pipeline.credit(fleet, tmp_path_factory.mktemp("demo-run"))


@pytest.fixture(scope="module")
def one_of_each(demo):
    return demo.table("credits").unique(["protocol", "reasons"], keep="first", maintain_order=True).to_dicts()


def words(run, field_id, year, short=True):
    return " ".join(explanation_text(explain(run, field_id, year), short).split())


def test_no_story_has_a_formula_or_a_bare_code(demo, one_of_each):
    assert {claim["protocol"] for claim in one_of_each} == set(PROTOCOLS)
    for claim in one_of_each:
        text = explanation_text(explain(demo, claim["field_id"], claim["year"], claim["protocol"]), short=True)
        assert max(map(cell_len, text.splitlines())) <= 80
        assert len(text.splitlines()) <= 33
        assert not re.search(r"[<>≤≥≠]|[a-z]\(| − ", text), text
        assert "_" not in text.partition("\n\n")[2].replace("reduction_factors", ""), text


@pytest.mark.parametrize(
    ("field_id", "year", "sentence"),
    [
        ("US-0025-02", 2023, "It beats the baseline's 60.9, so this first try is in grace."),
        ("US-0025-02", 2023, "Corrected The protocol's Eq. 5.32 gives fuel emissions for the whole field"),
        ("US-0000-02", 2023, "It does not beat the baseline's 66.6 either, so it gets no grace."),
        ("US-0080-02", 2023, "but the third try missed too, so its grace is forfeited."),
        ("US-0080-02", 2023, "The inhibitor qualifies: it was applied on 2 Apr 2023, 28 days before planting"),
        ("US-0170-10", 2025, "Warnings 2023: The crop has under three seasons before the start"),
        ("US-0218-04", 2025, "It is 191.0 lb N/ac, against a baseline of 185.0."),
        ("AB-0092-03", 2022, "“date” is 30 Oct 2021; “cool_soil” is no"),
        ("AT-0000-01", 2009, "The grower states the practice as “no till”."),
    ],
)
def test_the_story_says_why(demo, field_id, year, sentence):
    assert sentence in words(demo, field_id, year)


def test_the_formulas_are_with_the_rules(demo):
    rules = words(demo, "AB-0092-03", 2022, short=False).rpartition("Rules")[2]
    assert "year(date (2021-10-30)) < year (2022)" in rules


def test_a_rule_on_energy_is_tested_only_where_there_is_some(shown_run):
    def results(year):
        rules = {rule["code"]: rule["result"] for rule in explain(shown_run, "corn", year)["claims"][0]["rules"]}
        return rules["grid_factor_missing"], rules["pass_time_missing"]

    # Nothing in 2020, diesel in 2021, and a machine pass in 2022.
    assert results(2020) == results(2021) == ("untested", "untested")
    assert results(2022) == ("untested", "passed")


def test_no_statement_has_our_names_outside_the_growers_own_headings(demo, one_of_each, tmp_path):
    for farm in {claim["farm_id"] for claim in one_of_each}:
        write_report(demo, tmp_path / "statement.html", farm=farm)
        text = Page((tmp_path / "statement.html").read_text(encoding="utf-8")).text()
        assert not CODE.findall(re.sub(r"row \d+, \w+", "", text)), farm


def test_every_rule_and_cure_can_be_put_to_a_grower():
    texts = [text for p in PROTOCOLS.values() for rule in p.workings.rules for text in (rule.meaning, rule.cure)]
    texts += [text for pair in SHARED_REASONS.values() for text in pair]
    assert [text for text in map(for_grower, texts) if CODE.search(text)] == []


@pytest.mark.parametrize(
    ("message", "said"),
    [
        ("Give n_pct, or the level_4r.", "Give “N %”, or the “4R level”."),
        ("Write `none`, or perennial_forage.", "Write “none”, or perennial forage."),
        (
            "The farm's 'n_pct' in start_year.csv is on north_80.",
            "The farm's 'n_pct' in start_year.csv is on north_80.",
        ),
    ],
)
def test_only_our_own_names_are_spelled_out(message, said):
    assert for_grower(message) == said
