import re
from dataclasses import replace
from decimal import Decimal

import polars as pl
import pytest
from polars import col

from pipeline.errors import NitroledgerError
from pipeline.outputs.report import spread, totals
from pipeline.outputs.report.payment import read_terms
from pipeline.outputs.report.scope import Scope
from pipeline.outputs.report.waterfall import waterfalls
from pipeline.protocols import PROTOCOLS
from tests.fleets import Fleet
from tests.outputs import plain_fleet
from tests.outputs.plain_fleet import AWKWARD
from tests.outputs.reading import Page, command, text_of


def page_of(run, folder, *options):
    command("report", run.path, "--out", folder / "page.html", *options)
    return Page((folder / "page.html").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def report(plain_run, tmp_path_factory):
    return page_of(plain_run, tmp_path_factory.mktemp("report"))


@pytest.fixture(scope="module")
def five(five_protocol_run, tmp_path_factory):
    return page_of(five_protocol_run, tmp_path_factory.mktemp("report"))


def test_a_vintage_keeps_issuable_estimated_and_held_tonnes_apart(report):
    (mixed,) = (row for row in report.rows("vintages") if row[0] == "mixed")
    assert mixed[1:9] == ["2022", "4 of 9", "204", "16.8", "−3.7", "13", "20.0", "26.3"]


def test_the_headline_is_the_runs_own(report, plain_run):
    issuable, estimated, held = plain_run.table("projects").select("issuable_t", "estimated_t", "held_t").sum().row(0)
    shown = [report.text(name) for name in ("issuable", "estimated", "held")]
    assert shown == [f"{issuable:,}", f"{estimated:,.1f}", f"{held:,.1f}"]


@pytest.mark.parametrize("name", PROTOCOLS)
def test_each_claims_bars_add_up_to_its_net(five_protocol_run, plain_run, name):
    workings = pl.concat(run.table(PROTOCOLS[name].workings.name) for run in (five_protocol_run, plain_run))
    workings = workings.drop_nulls("net_t_co2e")
    added = workings.select(sum(bar.t_co2e for bar in PROTOCOLS[name].bars)).to_series()
    assert len(workings) > 100
    assert added.to_list() == pytest.approx(workings["net_t_co2e"].to_list(), abs=1e-9)


def test_every_deduction_of_car_has_its_bar(tmp_path):
    fleet = Fleet()
    plain_fleet.add_reference_tables(fleet)
    plain_fleet.add_field(fleet, "f", "f", "p", diesel_gal=100)
    season = {"field_id": "f", "year": plain_fleet.YEAR}
    fleet.add("energy", **season, source="electricity", increase=1000, unit="kWh", kg_co2e_per_kwh=0.5)
    fleet.add("applications", **season, product="beef_manure", rate=10, rate_unit="lb N/ac")
    fleet.change("seasons", season, public_funding_pct=50)
    (chart,) = waterfalls(Scope(fleet.credit(tmp_path)), "car-nmp")
    primary, organic, electricity, fuel, funded = (line.t_co2e for line in chart.steps)
    assert (primary, electricity, fuel) == pytest.approx((10, -0.5, -1.37))
    assert organic < -1
    assert -funded == pytest.approx(chart.net.t_co2e) == pytest.approx((10 + organic - 1.87) / 2)


def test_charts_count_only_credited_claims_and_never_mix_bases(plain_run):
    charts = waterfalls(Scope(plain_run, "paid"), "car-nmp")
    assert [(c.basis, c.claims, round(c.net.t_co2e, 6)) for c in charts] == [("registry", 2, 20.5), ("estimate", 1, 20)]
    assert waterfalls(Scope(plain_run, "waiting"), "car-nmp") == []


def test_a_negative_net_is_drawn_left_of_zero(plain_run):
    (chart,) = waterfalls(Scope(plain_run, "loser"), "car-nmp")
    assert (chart.net.left, chart.net.width, chart.zero) == pytest.approx((0, 100 * 3.7 / 13.7, 100 * 3.7 / 13.7))


def test_bars_that_miss_the_net_are_owned_up_to(plain_run, monkeypatch):
    car = PROTOCOLS["car-nmp"]
    monkeypatch.setitem(PROTOCOLS, car.name, replace(car, bars=car.bars[:1]))
    (chart,) = waterfalls(Scope(plain_run, "loser"), "car-nmp")
    assert (chart.steps[-1].label, round(chart.steps[-1].t_co2e, 6)) == ("Not explained by the lines above", -13.7)


def test_the_to_do_list_starts_with_most_tonnes_and_never_shows_unknown_as_zero(report):
    rows = report.rows("to-do")
    by_farm = {row[0]: row[1:] for row in rows}
    assert (rows[0][0], rows[0][2:]) == ("waiting", ["2", "26.3"])
    assert by_farm["a'b"][1:] == ["1", "unknown"]
    assert by_farm["gap"][1:] == ["1", "10.0"]
    assert re.match(r"Correct: .* applications.csv row \d+, rate = '<script>'", by_farm["faulty"][0])
    assert "Add the missing application rows" in report.text("held-reasons")
    assert "Mend the errors" in report.text("invalid")


def test_ineligible_area_is_listed_under_what_lost_it(report, plain_run):
    assert "evidence_missing" in plain_run.table("credits").filter(field_id="lost")["reasons"].item()
    areas = {re.search(r"\. (\w+)", row[0])[1]: row[2] for row in report.rows("ineligible") if len(row) > 1}
    assert (areas["not_banded"], areas["histosol"]) == ("100", "20")
    assert "evidence_missing" not in report.text("ineligible") + report.text("held-reasons")


def test_errors_are_announced_and_placed(report):
    assert "They leave 1 claim invalid" in report.text()
    assert re.search(r"applications.csv row \d+, rate = '<script>' · field faulty", report.text("errors"))


def test_every_protocols_readings_settings_and_attestations_are_given(five):
    for protocol in PROTOCOLS.values():
        assert all(reading in five.text("readings") for reading in protocol.readings)
        assert all(attestation in five.text("attest") for attestation in protocol.attestations)
    settings = {row[0]: row[2:] for row in five.rows("readings")}
    assert (settings["gwp_n2o"], settings["tier"]) == (["265", "set"], ["2", "default"])
    assert "Not explained" not in five.text()


def count(run, query):
    return int(command("sql", run.path, f"SELECT count(*) FROM ({query})", "--csv").split()[1])


def test_a_capped_list_says_what_it_left_out_and_its_query_gives_all(five, five_protocol_run):
    left_out = int(re.search(r"Left out: (\d+) claims", five.text("spread"))[1])
    assert count(five_protocol_run, *five.queries("spread")) == len(five.rows("outliers")) + left_out
    left_out = int(re.search(r"Left out: (\d+) farms", five.text("waiting"))[1])
    farms = f"SELECT DISTINCT farm_id FROM ({five.queries('waiting')[0]})"
    assert count(five_protocol_run, farms) == sum(bool(row[0]) for row in five.rows("to-do")) + left_out


def test_a_capped_table_still_totals_everything(plain_run, report, tmp_path, monkeypatch):
    monkeypatch.setattr(totals, "_MOST_VINTAGES", 2)
    page = page_of(plain_run, tmp_path)
    assert f"Left out: {len(plain_run.table('projects')) - 2} rows" in page.text("projects")
    assert page.rows("vintages")[-1][1:] == report.rows("vintages")[-1][1:]


def test_the_one_odd_claim_among_its_peers_stands_out(plain_run):
    assert [row["field_id"] for row in spread.outliers(Scope(plain_run)).rows] == ["loser"]


def test_each_farm_is_in_one_bin_of_the_spread(five_protocol_run):
    spreads = spread.spreads(Scope(five_protocol_run))
    credited = five_protocol_run.table("credits").filter(col.status == "credited")
    assert sum(sum(spread.counts) for spread in spreads) == credited.n_unique(["protocol", "basis", "farm_id"])


def test_the_page_needs_nothing_else(five):
    assert not [element.tag for element in five.root.iter() if element.tag in ("script", "link", "img", "iframe")]
    assert all(five.find(link.get("href").removeprefix("#")) is not None for link in five.root.iter("a"))
    assert not re.search(r"url\(|@import", text_of(five.root.find(".//style")))


def test_only_issuable_tonnes_are_paid_for(plain_run, tmp_path):
    page = page_of(plain_run, tmp_path, "--farm", "paid", "--price", "27.50", "--share", "65%")
    assert page.text("payment") == "357.50"  # 20 whole tonnes of 20.5, × 27.50 × 0.65
    assert page.rows("payments")[1] == ["mixed", "2022", "20", "357.50", "357.50", "0"]
    assert "mixed 2022" in page.text("short")
    assert not re.search("loser|waiting-|faulty|m00", page.text())


@pytest.mark.parametrize("farm, held_value", [("waiting", "263.00"), ("loser", "0")])
def test_held_and_negative_tonnes_pay_nothing(plain_run, tmp_path, farm, held_value):
    page = page_of(plain_run, tmp_path, "--farm", farm, "--price", "20", "--share", "0.5")
    assert page.rows("payments")[-1] == ["Total", "0", "0", "0", held_value]


def test_a_half_cent_rounds_up():
    assert read_terms("0.05", "50%").value_of(1) == Decimal("0.03")


@pytest.mark.parametrize(
    "options, message",
    [
        (("--farm", "paid", "--price", "30", "--share", "70"), "such as 70% or 0.7"),
        (("--farm", "paid", "--price", "30", "--share", "101%"), "not a share"),
        *((("--farm", "paid", "--price", p, "--share", "1"), "not a price") for p in ("-1", "nan", "1e999", "27,50")),
        (("--farm", "paid", "--price", "30"), "all three"),
        (("--price", "30", "--share", "1"), "all three"),
        (("--farm", "nobody"), "has no farm 'nobody'"),
        (("--farm", "unsown"), "has no claims"),
    ],
)
def test_bad_options_are_refused(plain_run, tmp_path, options, message):
    with pytest.raises(NitroledgerError, match=message):
        page_of(plain_run, tmp_path, *options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", AWKWARD)
def test_users_text_stays_text(plain_run, report, tmp_path, name):
    statement = page_of(plain_run, tmp_path, "--farm", name, "--price", "1", "--share", "1")
    assert text_of(statement.root.find(".//h1")) == name
    assert statement.find("short") is None
    assert f"{name} held" in statement.text("tasks")
    for page in (report, statement):
        assert name in [row[0] for row in page.rows("vintages")]
        assert "x" not in map(text_of, page.root.iter("b"))


def test_a_page_says_when_another_version_credited_the_run(plain_run, report, tmp_path, monkeypatch):
    monkeypatch.setattr("pipeline.outputs.report.__version__", "99.0")
    assert "worded here as in 99.0" in page_of(plain_run, tmp_path, "--farm", "paid").text()
    assert "worded here" not in report.text()


def test_a_run_with_no_claims_or_ownerless_errors_says_so(tmp_path):
    fleet = Fleet()
    plain_fleet.add_field(fleet, "f", "f", "p", last=plain_fleet.YEAR - 1)
    fleet.add("applications", field_id="typo", year=2020, product="urea", rate=1, rate_unit="kg/ha")
    text = page_of(fleet.credit(tmp_path), tmp_path).text()
    assert "There are no claims" in text
    assert "1 error in rows of no known farm" in text
