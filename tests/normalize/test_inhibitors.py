"""An inhibitor on a line of its own."""

import pytest

from tests.fleets import Fleet, codes

NI, UI = "nitrification_inhibitor", "urease_inhibitor"
DAY, LATER = "2021-04-10", "2021-06-01"
ALONE = "inhibitor_without_n"


def n(product="NH3", **cells):
    return {"product": product, "rate": 75, "rate_unit": "lb N/ac", "date": DAY, **cells}


def line(product="N-SERVE 24", **cells):
    return {"product": product, "rate": 1, "rate_unit": "qt/ac", "date": DAY, **cells}


# A season's rows of N, its inhibitors, the eef that each row of N gets, and the findings.
CASES = {
    "same day": ([n(), n("urea", date=LATER)], [line()], [NI, "none"], None),
    "two of one day": ([n(), n("urea")], [line()], [NI, NI], None),
    "no rate": ([n()], [line(rate=None, rate_unit=None)], [NI], None),
    "no N in it": ([n()], [line(rate=0, rate_unit="lb N/ac")], [NI], None),
    "not applied": ([n()], [line(rate=0)], ["none"], None),
    "urease": ([n("urea")], [line("Agrotain")], [UI], None),
    "both kinds": ([n("urea")], [line("Agrotain"), line()], [NI], None),
    "on treated urea": ([n("urea + Agrotain")], [line()], [NI], None),
    "said twice": ([n("NH3 + N-Serve")], [line()], [NI], None),
    "mapped to none": ([n()], [line("Instinct")], [NI], None),
    "mapped with no rate": ([n()], [line("Instinct", rate=None)], [NI], None),
    "mapped to its kind": ([n()], [line("Keepit")], [NI], None),
    "kind in eef": ([n()], [line("Nitrogen stabilizer", eef=UI)], [UI], None),
    "one is untreated": ([n(), n("urea", eef="none")], [line()], [NI, "none"], None),
    "no dates": ([n(date=None)], [line(date=None)], [NI], None),
    "two zones": ([n()], [line(treated_area=40), line(treated_area=38)], [NI], None),
    "no dates for two": ([n(date=None), n("urea", date=None)], [line(date=None)], ["none", "none"], ALONE),
    "no date of its own": ([n()], [line(date=None)], ["none"], ALONE),
    "another day": ([n()], [line(date=LATER)], ["none"], ALONE),
    "a strip": ([n()], [line(treated_area=5)], ["none"], ALONE),
    "coated": ([n("ESN")], [line()], ["slow_release"], ALONE),
    "denied": ([n(eef="none")], [line()], ["none"], "eef_disagrees"),
    "another kind": ([n(eef=NI)], [line("Agrotain")], [NI], "eef_disagrees"),
    "no kind": ([n()], [line("Nitrogen stabilizer")], ["none"], "which_inhibitor"),
    "said to be none": ([n()], [line(eef="none")], ["none"], "which_inhibitor"),
    "a fertilizer's rate": ([n()], [line("Agrotain", rate=200, rate_unit="lb/ac")], [UI], "rate_of_nothing"),
    "a rate of N": ([n()], [line(rate=90, rate_unit="lb N/ac")], ["none"], "rate_of_nothing"),
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    fleet = Fleet()
    fleet.settings = f'[words.product]\n"Instinct" = "none"\n"Keepit" = "{NI}"\n'
    fleet.add("enrollments", field_id="same day", protocol="car-nmp", project_id="P", start_year=2030)
    for name, (of_n, lines, *_) in {**CASES, "only": ([], [line()])}.items():
        fleet.add("fields", field_id=name, farm_id=name, area=80, area_unit="ac", county_fips="19169")
        fleet.add("seasons", field_id=name, year=2021, crop="corn_grain")
        for row in (*of_n, *lines):
            fleet.add("applications", field_id=name, year=2021, **row)
    return fleet.credit(tmp_path_factory.mktemp("inhibitors"))


@pytest.mark.parametrize("name", CASES)
def test_which_n_is_marked(run, name):
    of_n, _, eefs, code = CASES[name]
    rows = run.scan("applications").filter(field_id=name).sort("row").collect()
    assert rows["eef_type"].to_list()[: len(of_n)] == eefs
    assert codes(run, field_id=name) == {code} - {None}


def test_a_line_that_marks_nothing_keeps_its_eef_and_is_no_record_of_fertilizer(run):
    row = run.scan("applications").filter(field_id="only").select("eef_type", "n_kg_ha").collect().row(0)
    assert row == (NI, 0)
    assert run.scan("seasons").filter(field_id="only").collect()["application_rows"].item() == 0
