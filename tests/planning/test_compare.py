"""`compare` must say what `credit` would, had the records been changed by hand."""

import csv
import io
from dataclasses import replace
from math import exp

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from typer.testing import CliRunner

from pipeline import NitroledgerError
from pipeline.cli.app import app
from pipeline.cli.screens.comparison import print_comparison
from pipeline.engine import sharding
from pipeline.planning.comparison import Question, compare
from pipeline.planning.scenarios import OPTIONS
from tests.fleets import Fleet
from tests.protocols.nerp.farms import add_application, add_field
from tests.released import released

CUT = Question(cut_pct=10)
HOSTILE = "=1+1 [red]\x1b[2J"


def add_corn_field(fleet, field_id, farm_id, *, project_rate=150, enrolled=True):
    fleet.add("fields", field_id=field_id, farm_id=farm_id, area=10, area_unit="ha", county_fips="19001")
    if enrolled:
        fleet.add("enrollments", field_id=field_id, protocol="millar-2010", project_id="corn", start_year=2020)
    for year in range(2015, 2021):
        fleet.add("seasons", field_id=field_id, year=year, crop="corn_grain", yield_=11, yield_unit="t/ha")
        rate = project_rate if year == 2020 else 230
        fleet.add("applications", field_id=field_id, year=year, product="urea", rate=rate, rate_unit="kg N/ha")


def build():
    fleet = Fleet()
    # Enrolled in the lesser baseline, with manure, invoices and no-till.
    add_field(fleet, "alberta 1", "alberta", baseline="dynamic-1")
    add_field(fleet, "alberta 2", "alberta", protocol=None)
    fleet.change("seasons", {}, tillage="no_till")
    fleet.change("applications", {"year": 2020}, rate=80)
    add_application(fleet, "alberta 1", 2020, product="hog_manure", rate=10)
    fleet.add("purchases", farm_id="alberta", year=2020, n_used=16_700, unit="kg N")
    add_field(fleet, "short history", years=[2020])
    add_field(fleet, "overspent", years=[2020])
    fleet.add("purchases", farm_id="overspent", year=2020, n_used=10_600, unit="kg N")
    add_field(fleet, "two starts", years=range(2016, 2022), end_year=2020)
    fleet.add("enrollments", field_id="two starts", protocol="ab-tillage", project_id="till", start_year=2018)
    add_corn_field(fleet, "iowa", "iowa")
    add_corn_field(fleet, "mistyped", "mistyped", project_rate=1050)
    add_corn_field(fleet, "prospect", HOSTILE, enrolled=False)
    fleet.add("fields", field_id="nowhere", farm_id="nowhere", area=1, area_unit="ha")
    return fleet


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return build().write(tmp_path_factory.mktemp("compare"))


@pytest.fixture(scope="module")
def comparison(folder):
    return compare(folder, CUT)


@pytest.fixture
def only(monkeypatch):
    """Each option costs a run, so a test of one protocol leaves out the others."""

    def keep(*protocols):
        monkeypatch.setattr(
            "pipeline.planning.comparison.OPTIONS", [o for o in OPTIONS if o.protocol.name in protocols]
        )

    return keep


def invoked(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def row(comparison, farm_id, protocol, baseline=None):
    rows = comparison.rows.filter(pl.col.baseline.eq_missing(baseline), farm_id=farm_id, protocol=protocol)
    (found,) = rows.to_dicts()
    return found


def reasons(found, name="reasons"):
    return {reason["code"]: reason["claims"] for reason in found[name]}


def tier_2_t(baseline, project):
    return 10 * 0.012 * (baseline * exp(0.00475 * baseline) - project * exp(0.00475 * project)) * 44 / 28 * 0.298


def test_a_farm_meets_every_option_of_its_country_and_no_other(comparison):
    assert comparison.rows.filter(farm_id="alberta").select("protocol", "baseline").rows() == [
        ("nerp-2", "conventional"),
        ("nerp-2", "dynamic-1"),
        ("nerp-2", "dynamic-2"),
        ("nerp-draft", "conventional"),
        ("ab-tillage", None),
    ]
    assert set(comparison.rows.filter(farm_id="iowa")["protocol"]) == {"car-nmp", "millar-2010"}


def test_each_option_gives_what_credit_would(comparison, tmp_path):
    """One fleet holds a copy of the farm for each option, as it is and with the cut made by hand."""
    source, fleet = build(), Fleet()
    options = comparison.rows.filter(farm_id="alberta").to_dicts()
    for index, option in enumerate(options):
        for prefix, kept in (("", 1), ("cut_", 0.9)):
            farm_id = f"{prefix}{index}"
            fleet.add("purchases", farm_id=farm_id, year=2020, n_used=16_700 * kept, unit="kg N")
            for field in ("alberta 1", "alberta 2"):
                field_id = f"{farm_id} {field}"
                for table in ("fields", "seasons", "applications"):
                    for cells in source.find(table, field_id=field):
                        fleet.add(table, **cells | {"field_id": field_id})
                fleet.change("fields", {"field_id": field_id}, farm_id=farm_id)
                fleet.change("applications", {"field_id": field_id, "year": 2020, "product": "urea"}, rate=80 * kept)
                terms = {"protocol": option["protocol"], "baseline": option["baseline"], "start_year": 2020}
                fleet.add("enrollments", field_id=field_id, project_id="p", **terms)
    credits = fleet.credit(tmp_path).table("credits")
    for index, option in enumerate(options):
        for prefix in ("", "cut_"):
            expected = credits.filter(farm_id=f"{prefix}{index}")["credited_t_co2e"].sum()
            assert option[f"{prefix}t_co2e"] == pytest.approx(expected), option
            assert (expected > 0) == (option["baseline"] != "dynamic-2")


def test_tonnes_by_hand(comparison):
    assert row(comparison, "alberta", "ab-tillage")["t_co2e"] == pytest.approx(200 * 0.409)
    for baseline, rate in (("records", 230), ("mrtn", 212)):
        found = row(comparison, "iowa", "millar-2010", baseline)
        assert (found["t_co2e"], found["cut_t_co2e"]) == pytest.approx((tier_2_t(rate, 150), tier_2_t(rate, 135)))


def test_the_best_is_one_that_a_registry_could_issue(comparison):
    def best(flag):
        rows = comparison.rows.filter(flag, pl.col.farm_id.is_in(["alberta", "short history", "iowa"]))
        return rows.select("farm_id", "protocol", "baseline", "enrolled").rows()

    assert best("best") == [
        ("alberta", "nerp-2", "conventional", False),
        ("short history", "nerp-2", "dynamic-1", False),
    ]
    assert best("best_open") == [("alberta", "nerp-2", "dynamic-1", True)]


def closed(comparison, farm_id):
    return comparison.rows.filter("closed", farm_id=farm_id).select("baseline", "closed_by").rows()


def test_a_switch_of_baseline_is_closed_to_an_enrolled_farm(comparison):
    assert closed(comparison, "alberta") == [("conventional", "baseline_switch"), ("dynamic-2", "baseline_switch")]
    assert closed(comparison, "short history") == [("dynamic-1", "baseline_switch"), ("dynamic-2", "baseline_switch")]
    assert closed(comparison, "iowa") == []


def test_with_a_ledger_only_a_farm_that_has_issued_is_bound(tmp_path, capsys, only):
    only("nerp-2", "car-nmp")
    fleet, _, ledger = released(tmp_path)
    question = Question(start_year=2021, ledger=ledger)
    comparison = compare(fleet, question)
    switch, restart = "baseline_switch", "restarted_clock"
    assert closed(comparison, "Birch") == [("conventional", switch), ("dynamic-1", restart), ("dynamic-2", switch)]
    assert (closed(comparison, "Fir"), closed(comparison, "Cedar")) == ([(None, restart)], [])
    print_comparison(replace(comparison, rows=comparison.rows.filter(farm_id="Birch"), farms=1), question, None)
    printed = " ".join(capsys.readouterr().out.split())
    assert "dynamic-1 * (closed)" in printed and "dynamic-1 shows more, but is closed to this farm" in printed


def test_a_cut_leaves_another_farms_field_of_that_name_alone(tmp_path, only):
    only("millar-2010")
    fleet = Fleet()
    for farm in ("early", "late"):
        add_corn_field(fleet, farm, farm)
    fleet.change("enrollments", {"field_id": "early"}, start_year=2019)
    for rows in fleet.rows.values():
        for cells in rows:
            cells |= {"farm_id": cells["field_id"], "field_id": "Home"}
    found = row(compare(fleet.write(tmp_path), CUT), "late", "millar-2010", "records")
    assert found["cut_t_co2e"] == pytest.approx(tier_2_t(230, 135))


def test_reasons_are_counted(comparison):
    assert reasons(row(comparison, "alberta", "nerp-2", "dynamic-2")) == {"default_yield_missing": 2}
    assert reasons(row(comparison, "short history", "nerp-2", "conventional")) == {"baseline_incomplete": 1}


def test_a_cut_cures_no_fault(comparison):
    assert reasons(row(comparison, "mistyped", "millar-2010", "records"), "cut_reasons") == {"faulty_record": 1}
    overspent = row(comparison, "overspent", "nerp-2", "dynamic-1")
    assert reasons(overspent, "cut_reasons") == {"purchases_unreconciled": 1}
    assert overspent["cut_t_co2e"] == 0 < overspent["cut_held_t_co2e"]


def test_years_come_from_enrollments_of_the_same_kind(comparison):
    spans = comparison.rows.filter(farm_id="two starts").select("stacks", "first_year", "last_year").unique()
    assert set(spans.rows()) == {(False, 2020, 2020), (True, 2018, 2021)}


def test_shards_change_nothing(comparison, folder, monkeypatch):
    monkeypatch.setattr(sharding, "SHARD_FIELDS", 3)
    plain = compare(folder, Question()).rows
    assert_frame_equal(plain, comparison.rows.select(plain.columns), rel_tol=1e-13, abs_tol=0)


def test_the_fleet_screen(comparison, capsys):
    print_comparison(comparison, CUT, 30)
    printed = " ".join(capsys.readouterr().out.split())
    for text in (
        "6 farms",
        "With 10% less synthetic N",
        "Closed: NERP's Appendix H",
        "Left out: 2 farms with no enrollment (give --start-year)",
        "Left out: 1 field with",
        "The records have 2 errors",
        "Nothing here is issuable",
    ):
        assert text in printed


def test_a_farm_with_no_enrollment_needs_a_start_year(folder, capsys):
    with pytest.raises(NitroledgerError, match="Give --start-year"):
        compare(folder, Question(HOSTILE))
    question = Question(HOSTILE, start_year=2020)
    print_comparison(compare(folder, question), question, 20)
    printed = " ".join(capsys.readouterr().out.split())
    assert f"millar-2010 records 2020 1/1 {tier_2_t(230, 150):.1f} 0.0 {tier_2_t(230, 150) * 20:.0f}" in printed
    assert "millar-2010 records shows more, but no registry adopted it" in printed
    assert "benchmarks_missing (car-nmp):" in printed
    assert "Farm =1+1 [red]\\x1b[2J" in printed and "error" not in printed


def test_a_start_year_overrides_enrollments(folder, only):
    only("nerp-draft", "ab-tillage")
    rows = compare(folder, Question("two starts", start_year=2019)).rows
    assert set(rows.select("first_year", "last_year").rows()) == {(2019, 2021)}


def test_a_project_keeps_its_clock_for_one_farm_and_dates_do_not_outlive_their_start(tmp_path, only):
    only("car-nmp")
    fleet = Fleet()
    for name in ("early", "late", "tardy"):
        add_corn_field(fleet, name, name, enrolled=False)
    for year in range(2010, 2015):
        fleet.add("seasons", field_id="early", year=year, crop="corn_grain")
    car = {"protocol": "car-nmp", "project_id": "old"}
    fleet.add("enrollments", field_id="early", start_year=2010, **car)
    fleet.add("enrollments", field_id="late", start_year=2020, **car)
    dates = {"start_date": "2015-10-01", "submitted_date": "2019-01-01"}
    fleet.add("enrollments", field_id="tardy", start_year=2016, **car, **dates)
    folder = fleet.write(tmp_path)

    def codes(question):
        return set(reasons(row(compare(folder, question), question.farm_id, "car-nmp")))

    assert "crediting_period_over" in codes(Question("late"))
    assert codes(Question("tardy", start_year=2020)) == {"benchmarks_missing", "county_yield_missing"}


def test_an_unknown_farm_gets_a_suggestion(folder):
    with pytest.raises(NitroledgerError, match="Did you mean alberta"):
        compare(folder, Question("albreta"))


def test_csv(folder, only):
    only("millar-2010")
    before = sorted(folder.iterdir())
    done = invoked("compare", folder, "--farm", HOSTILE, "--start-year", 2020, "--cut", 10, "--price", 20, "--csv")
    (found,) = (line for line in csv.DictReader(io.StringIO(done.stdout)) if line["baseline"] == "records")
    assert found["farm_id"] == f"'{HOSTILE}"
    assert list(found)[-5:] == ["cut_reasons", "closed", "closed_by", "best_open", "cut_best_open"]
    assert float(found["cut_value"]) == pytest.approx(20 * tier_2_t(230, 135))
    assert (found["enrolled"], found["adopted"], found["basis"]) == ("no", "no", "estimate")
    assert "Nothing here is issuable" in done.stderr
    assert (done.exit_code, sorted(folder.iterdir())) == (0, before)


@pytest.mark.parametrize("option", ["--cut=101", "--cut=nan", "--price=-1"])
def test_bad_options_are_refused(folder, option):
    with pytest.raises(NitroledgerError, match=f"{option.partition('=')[0]} is"):
        invoked("compare", folder, option)
