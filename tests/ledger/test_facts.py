"""What a first issuance fixes, what an amendment may change, and what stops a vintage whatever the ledger holds."""

from dataclasses import replace
from datetime import date

import pytest

from pipeline.ledger import run_faults
from pipeline.protocols import PROTOCOLS
from pipeline.protocols.issuance import NEVER_ISSUED
from tests.ledger.stories import car, dynamic, nerp, row, tillage
from tests.protocols.car.farms import IOWA, applied, season, soybeans

AMEND = ("--amend", "survey")
WHEAT = {"crop": "spring_wheat"}


def with_wheat(*years, excluded=False):
    """Wheat in these years, and canola from 2017 to 2020."""
    seasons = dict.fromkeys(years, WHEAT) | ({2016: WHEAT | {"exclude_from_baseline": True}} if excluded else {})
    return nerp(years=sorted({*years, *range(2017, 2021)}), seasons=seasons, rates={2015: 90})


def transferred():
    field = car(end_year=2020)
    field.add("enrollments", farm_id="Aspen", field_id="Home", protocol="car-nmp", project_id="q", start_year=2021)
    return field


ROTATION = car(after=(160, soybeans(), 160), before=(200, soybeans()) * 3)
SOYBEAN_YIELDS = [
    row("county_yields", county_fips=IOWA, crop="soybeans", year=year, yield_=50, yield_unit="bu/ac")
    for year in (2015, 2017, 2019)
]
IN_ACRES_WITH_A_POINT = {"area": 247.1, "area_unit": "ac", "latitude": 53, "longitude": -112}
# The first fleet, the later one, the later year and project, and the tonnes of the two issuances.
HONEST = {
    "another year": ([nerp(years=range(2017, 2021))], [nerp()], 2021, "p", [14, 14]),
    "other units": ([nerp()], [nerp(field=IN_ACRES_WITH_A_POINT)], 2021, "p", [14, 14]),
    "another farm joins": ([nerp()], [nerp(), nerp("Birch")], 2020, "p", [14, 15]),
    "county yields arrive late": ([ROTATION], [ROTATION, *SOYBEAN_YIELDS], 2022, "p", [20, 20]),
    "transfer": ([transferred()], [transferred()], 2021, "q", [20, 20]),
    "to another fleet": ([car()], [car(after=(season(160, claim=False), 160), project_id="q")], 2021, "q", [20, 20]),
}


@pytest.mark.parametrize(("first", "later", "year", "project", "tonnes"), HONEST.values(), ids=HONEST)
def test_honest_records_need_no_amendment(story, first, later, year, project, tonnes):
    story.begin(*first)
    story.credit(*later)
    story.issue(year, project)
    assert story.tonnes == tonnes


def test_new_land_has_a_project_of_its_own_in_the_farms_year(story):
    story.credit(nerp(), nerp(name="New", years=[2017, 2018, 2019, 2021], project_id="q", start_year=2021))
    story.issue(2021)
    story.issue(2021, "q")
    assert story.tonnes == [14, 14]


def test_tillage_grows_by_a_year_and_keeps_its_region(story):
    story.credit(tillage(years=[2011]))
    story.issue(2011)
    story.credit(tillage(years=[2012], field={"ecodistrict": None, "tillage_region": "west"}))
    assert "tillage_region parkland west" in story.refusal(2012)
    story.credit(tillage())
    story.issue(2012)
    assert story.tonnes == [40, 40]


# The first fleet, the later one, and how the change is shown.
CHANGES = {
    "place": ([dynamic(years=[2020])], [dynamic(years=[2021], field={"ecodistrict": 730})], "ecodistrict 737 730"),
    "baseline": ([nerp()], [nerp(rates={2018: 130})], "baseline_kg_co2e_per_kg canola 737 0.53665 0.57"),
    "season of an unclaimed crop": (
        [nerp(years=range(2016, 2022), seasons={2016: WHEAT})],
        [nerp(years=range(2016, 2022), seasons={2016: WHEAT}, rates={2016: 130})],
        "baseline_season spring_wheat 2016 100 kg N/ha, yield 2000 kg/ha 130 kg N/ha",
    ),
    "season left out": (
        [with_wheat(2013, 2014, 2015, 2016)],
        [with_wheat(2013, 2014, 2015, 2021)],
        "baseline_season spring_wheat 2016 100 kg N/ha, yield 2000 kg/ha left out",
    ),
    "season excluded": (
        [with_wheat(2013, 2014, 2015, 2016)],
        [with_wheat(2013, 2014, 2015, 2016, 2021, excluded=True)],
        "2000 kg/ha, excluded",
    ),
    "raised claim": ([dynamic(rates={2020: 80})], [dynamic()], "Home t_co2e 2020"),
    "dropped field": ([nerp(), nerp(name="Slough")], [nerp()], "Slough left_the_fleet no yes"),
    "CAR baseline": ([car()], [car(before=(230, 200, 200))], "baseline_synthetic_lb_ac corn_grain 200 210"),
    "inhibitor forgotten": (
        [car(before=(200, 200, season(200, more=[applied("esn", 0.001)])))],
        [car()],
        "eef_is_new corn_grain false true",
    ),
}


@pytest.mark.parametrize(("first", "later", "shown"), CHANGES.values(), ids=CHANGES)
def test_a_change_is_refused_until_it_is_amended_and_then_stays_accepted(story, first, later, shown):
    story.begin(*first)
    story.credit(*later)
    assert shown in story.refusal(2021)
    assert shown in story.issue(2021, "p", *AMEND)
    assert story.query("SELECT DISTINCT reason FROM amendments") == [("survey",)]
    assert "already issued" in story.refusal(2021)


def test_a_project_has_an_issuance_for_each_of_its_protocols_and_one_amendment_for_all(story):
    story.begin(nerp(), car("Birch", "Ridge"))
    story.credit(nerp(rates={2018: 130}), car("Birch", "Ridge", before=(230, 200, 200)))
    story.issue(2021, "p", *AMEND)
    issuances = [(year, protocol) for year in (2020, 2021) for protocol in ("car-nmp", "nerp-2")]
    assert story.query("SELECT year, protocol FROM issuances ORDER BY issuance") == issuances
    assert story.query("SELECT DISTINCT entry, farm_id FROM amendments ORDER BY ALL") == [(3, "Aspen"), (3, "Birch")]


def test_an_amended_claim_earns_the_difference_when_its_own_vintage_is_issued(story):
    first = story.begin(nerp())
    story.credit(nerp(field={"area": 200}))
    assert "Aspen Home area_ha 100 200" in story.refusal(2021)
    story.issue(2020, "p", *AMEND)
    assert story.tonnes == [14, 15]
    story.run = first
    assert "area_ha 200 100" in story.refusal(2021)


# The first field, the later one, the later year and project, and what the refusal shows.
FORBIDDEN = {
    "later start": (dynamic(), dynamic(start_year=2021), 2021, "p", "§1.2(16)"),
    "later start of the farm": (
        dynamic(years=[2020]),
        dynamic(name="Next", years=[2021], start_year=2021),
        2021,
        "p",
        "Next farm_start_year 2020 2021",
    ),
    "later start under CAR": (car(), car(start_year=2021), 2021, "p", "CAR §2.4.4, §3.4"),
    "another baseline": (nerp(baseline="dynamic-1"), nerp(), 2021, "p", "Appendix H"),
    "another project": (car(), car(project_id="q"), 2020, "q", "issued once"),
    "the farm in another project": (
        dynamic(),
        dynamic(name="West", field={"area": 70}, project_id="q"),
        2020,
        "q",
        "farm's project 2020 p q",
    ),
}


@pytest.mark.parametrize(("first", "later", "year", "project", "shown"), FORBIDDEN.values(), ids=FORBIDDEN)
def test_what_a_protocol_forbids_cannot_be_amended(story, first, later, year, project, shown):
    story.begin(first)
    story.credit(later)
    assert shown in story.refusal(year, project, *AMEND)


def test_a_departed_field_does_not_give_back_its_reporting_periods(story, monkeypatch):
    monkeypatch.setattr(run_faults, "today", lambda: date(2031, 1, 1))
    late = car("Birch", "Ridge", after=[200] * 4 + [160] * 7, before=(), start_year=2024)
    story.credit(car(after=[160] * 5, end_year=2024), late)
    story.issue(2024)
    story.credit(late)
    assert "reporting_periods 2024 5 1" in story.refusal(2029)
    story.issue(2029, "p", *AMEND)
    assert "reporting_periods 2030 11 7" in story.refusal(2030, "p", *AMEND)
    assert story.tonnes == [40, 20]


def test_a_vintage_waits_for_its_harvest(story, monkeypatch):
    story.credit(nerp())
    for day in (date(2019, 12, 1), date(2020, 7, 31)):
        monkeypatch.setattr(run_faults, "today", lambda day=day: day)
        assert "canola of 2020 cannot have been harvested" in story.refusal()
    monkeypatch.setattr(run_faults, "today", lambda: date(2020, 8, 1))
    story.issue()
    assert story.tonnes == [14]


STRAY_ROWS = {
    "applications": {"field_id": "Z", "year": 2020, "product": "urea", "rate": 100, "rate_unit": "kg N/ha"},
    "approved_baselines": {"farm_id": "aspen", "crop": "canola", "ecodistrict": 737, "kg_co2e_per_kg": 0.1},
    "fields": {"field_id": "E", "area": 5, "area_unit": "ha"},
}


@pytest.mark.parametrize("table", STRAY_ROWS)
def test_a_row_that_reached_no_farm_stops_an_issue(story, table):
    story.credit(nerp(), row(table, **STRAY_ROWS[table]))
    said = story.refusal()
    assert f"{table}.csv row" in said and "no known field or farm" in said


def test_an_amendment_needs_a_reason(story):
    story.credit(nerp())
    assert "needs a reason" in story.refusal(2020, "p", "--amend", " ")


def test_a_protocol_that_is_never_issued_is_refused_even_with_an_issuable_claim(story, monkeypatch):
    monkeypatch.setitem(PROTOCOLS, "nerp-2", replace(PROTOCOLS["nerp-2"], issuance=NEVER_ISSUED))
    story.credit(nerp())
    assert "has no rules for issuance" in story.refusal()
