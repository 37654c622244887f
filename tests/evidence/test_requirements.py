"""Each requirement, on a farm that is complete but for one thing. The expected gaps are from the protocols' tables."""

from datetime import date

import polars as pl
import pytest

import pipeline
from pipeline.cli.screens.summary import print_summary
from pipeline.engine import sharding
from pipeline.outputs.explain import explain, explanation_text
from pipeline.runs.change_causes import with_causes
from pipeline.runs.claim_changes import changed_claims
from pipeline.runs.formats import RunView
from tests.evidence import farms
from tests.evidence.farms import ADVISOR, YEAR, add_pass, add_season, car_farm, nerp_farm
from tests.fleets import codes, one
from tests.protocols.car.farms import season

A, B = ({"field_id": field, "year": YEAR} for field in "ab")
FALL = {"date": date(2019, 10, 25), "cool_soil": True}
READINGS = {f"soil_temp_{day}_c": 6 for day in (1, 2, 3)}
CASES = {}


def case(*gaps, of=nerp_farm):
    def add(change):
        change(farm := of())
        CASES[change.__name__] = farm, set(gaps)

    return add


def changed(name, table, where, *gaps, of=nerp_farm, **cells):
    (farm := of()).change(table, where, **cells)
    CASES[name] = farm, set(gaps)


def dynamic_2():
    farm = nerp_farm("dynamic-2")
    farm.change("fields", {}, risk_area="7")
    farm.remove("documents", kind="weights")
    farm.change("seasons", {}, moisture_pct=None, mass_method="estimate")
    return farm


CASES |= {
    "nerp": (nerp_farm(), set()),
    "dynamic_1": (nerp_farm("dynamic-1"), set()),
    "dynamic_2": (dynamic_2(), set()),
    "car": (car_farm(), set()),
    "car_on_advice": (
        car_farm([season(200, recommended_n=200, recommended_n_unit="lb N/ac")]),
        {"advice a 2020", "advice b 2020"},
    ),
}
changed("dynamic_2_no_yield", "seasons", A, "yield a 2020", of=dynamic_2, yield_=None)
changed("contract_too_late", "documents", {"kind": "contract"}, "contract 2020", year=2021)
changed("contract_for_the_project", "documents", {"kind": "contract"}, "contract 2020", farm_id=None)
changed("contract_for_one_field", "documents", {"kind": "contract"}, "contract b 2020", field_id="a")
changed("title_spanning", "documents", {"kind": "title", "field_id": "a"}, "title a 2020", year=2019, last_year=2021)
changed("title_for_the_farm", "documents", {"kind": "title", "field_id": "a"}, field_id=None)
changed("plan_unsigned", "documents", {"kind": "plan_4r"}, "plan_4r 2020", signed_by=None)
changed("plan_undated", "documents", {"kind": "plan_4r"}, "plan_4r 2020", date=None)
changed("plan_by_a_stranger", "documents", {"kind": "plan_4r"}, "credentials 2020", signed_by="Advisor Two")
changed("signer_respelled", "documents", {"kind": "plan_4r"}, signed_by="advisor  one")
changed("signed_before_credentials", "documents", {"kind": "plan_4r"}, "credentials 2020", date=date(2019, 10, 31))
changed("credentials_lapsed", "documents", {"kind": "credentials"}, "credentials 2020", last_year=2019)
changed("conformance_too_soon", "documents", {"kind": "conformance"}, "conformance 2020", date=date(YEAR, 5, 4))
changed("conformance_on_the_day", "documents", {"kind": "conformance"}, date=date(YEAR, 5, 5))
changed("leased", "fields", {"field_id": "a"}, "lease a 2020", "carbon_transfer a 2020", leased=True)
changed("tenure_blank", "fields", {"field_id": "a"}, "leased a", leased=None)
changed(
    "unplaced",
    "fields",
    {"field_id": "a"},
    "legal_land a",
    "latitude a",
    legal_land=None,
    latitude=None,
    longitude=None,
)
changed("irrigated", "seasons", {"field_id": "a"}, "irrigation a 2020", irrigated=True)
changed("intermediate", "seasons", {"year": YEAR}, "zones 2020", level_4r="intermediate")
changed("no_moisture", "seasons", {"field_id": "b", "year": 2018}, "moisture_pct b 2018", moisture_pct=None)
changed("no_moisture_long_ago", "seasons", {"year": 2016}, moisture_pct=None, mass_method=None)
changed("no_method", "seasons", A, "mass_method a 2020", mass_method=None)
changed("no_flags", "seasons", A, "grazed a 2020", "straw_burned a 2020", grazed=None, straw_burned=None)
changed("no_advice", "seasons", A, "recommended_n a 2020", recommended_n=None)
changed("no_passes", "seasons", A, "extra_passes a 2020", extra_passes=None)
changed("no_band", "applications", A, "band_pct a 2020", band_pct=None)
changed("injected", "applications", A, band_pct=None, placement="injected")
changed("fall", "applications", A, "soil_temperature a 2020", "soil_temp_1_c a 2020", **FALL)
changed("fall_with_readings", "applications", A, "soil_temperature a 2020", **FALL, **READINGS)
changed("failed", "seasons", A, "crop_loss a 2020", crop_failure=True, yield_=100)
changed("car_unmapped", "fields", {"field_id": "a"}, "boundary a", of=car_farm, has_boundary=False)
changed(
    "car_wetland",
    "fields",
    {"field_id": "a"},
    "conservation_compliance a 2020",
    "conservation_compliant a 2020",
    of=car_farm,
    wetland=True,
)
changed(
    "car_no_flags",
    "fields",
    {"field_id": "b"},
    "histosol b",
    "tile_drained b",
    of=car_farm,
    histosol=None,
    tile_drained=None,
)
changed("car_no_dates", "seasons", B, "planting_date b 2020", of=car_farm, planting_date=None)
changed("car_no_old_yield", "seasons", {"field_id": "a", "year": 2018}, "yield a 2018", of=car_farm, yield_=None)
changed("car_unsigned", "documents", {"kind": "contract"}, "contract 2020", of=car_farm, signed_by=None)


@case()
def soil_test_excused(farm):
    farm.change("seasons", A, soil_tested=False)
    farm.remove("documents", kind="soil_test", field_id="a")


@case("n_used 2018")
def accounts_lacking(farm):
    farms.with_purchases(farm).remove("purchases", year=2018)


@case("baseline_years 2020")
def approved_figure_alone(farm):
    farm.rows["seasons"], farm.rows["applications"] = (farm.find(t, year=YEAR) for t in ("seasons", "applications"))
    farm.add("approved_baselines", crop="canola", ecodistrict=737, kg_co2e_per_kg=0.45)


@case("crop_loss a 2019")
def year_excluded(farm):
    farm.change("seasons", {"field_id": "a", "year": 2019}, exclude_from_baseline=True)
    farms.add_year_documents(farm, 2016)


@case("yield a 2019")
def year_skipped(farm):
    farm.change("seasons", {"field_id": "a", "year": 2019}, yield_=None)
    farms.add_year_documents(farm, 2016)


@case("manure_analysis 2018", "n_pct a 2018")
def manured(farm):
    add_pass(farm, "a", 2018, 5, product="beef_manure", rate_unit="t/ha", placement=None, band_pct=None)


@case("extra_passes a 2020")
def second_day_with_no_pass(farm):
    add_pass(farm, "a", YEAR, 5, date=date(YEAR, 6, 5))


@case()
def second_day_with_its_pass(farm):
    add_pass(farm, "a", YEAR, 5, date=date(YEAR, 6, 5))
    farm.change("seasons", A, extra_passes=1)


@case()
def second_day_as_before(farm):
    for year in (2018, YEAR):
        add_pass(farm, "a", year, 5, date=date(year, 6, 5))


@case("renewal 2028")
def ninth_year(farm):
    farm.change("enrollments", {}, renewed=True)
    for row in farm.copy().find("documents", year=YEAR):
        if row["kind"] != "baseline_signoff":
            farm.add("documents", **row | {"year": 2028, "date": date(2028, 11, 1)})
    for field in "ab":
        add_season(farm, field, 2028)


@case("energy a 2020", of=car_farm)
def car_second_day(farm):
    farm.add("applications", **A, product="urea", rate=1, rate_unit="lb N/ac", date=date(YEAR, 6, 5))


@case("title b 2020")
def only_the_loss_unproven(farm):
    farm.change("seasons", B, yield_=1600)
    farm.remove("documents", kind="title", field_id="b")


@case("title a 2020", "title b 2020", "contract 2020")
def two_things_lacking(farm):
    farm.remove("documents", kind="title")
    farm.remove("documents", kind="contract")


@case()
def one_title(farm):
    farm.change("documents", {"kind": "title", "field_id": "a"}, file="documents/title.pdf")


@case()
def the_same_title(farm):
    farm.change("documents", {"kind": "title", "field_id": "a"}, file="documents/title.pdf")


@case()
def the_same_title_confirmed(farm):
    farm.change("documents", {"kind": "title", "field_id": "a"}, file="documents/title.pdf")
    why = {"confirmed_by": ADVISOR, "evidence": "title.pdf covers the three"}
    farm.add("confirmations", code="shared_document", field_id="a", year=YEAR, value="documents/title.pdf", **why)


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    folder = farms.write({name: farm for name, (farm, _) in CASES.items()}, tmp_path_factory.mktemp("fleet"))
    (folder / "default_yields.csv").write_text("risk_area,crop,year,yield,yield_unit\n7,canola,2020,2300,kg/ha\n")
    return folder


@pytest.fixture(scope="module")
def run(fleet, tmp_path_factory):
    return pipeline.credit(fleet, tmp_path_factory.mktemp("run"))


@pytest.fixture(scope="module")
def lenient(fleet, tmp_path_factory):
    """The same fleet with evidence not required, and in two shards."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sharding, "SHARD_FIELDS", len(CASES) - 1)
        settings = {"nerp-2": {"gwp_n2o": 298, "diesel_kg_co2e_per_l": 3}}
        return pipeline.credit(fleet, tmp_path_factory.mktemp("lenient"), settings=settings)


def test_each_farm_lacks_just_what_was_left_out(run):
    assert farms.unmet(run) == {name: gaps for name, (_, gaps) in CASES.items()}


def test_a_claim_is_proven_unless_a_gap_is_its_own_or_its_baselines(run):
    def proven(farm_id):
        return run.table("credits").filter(farm_id=farm_id, year=YEAR).sort("field_id")["proven"].to_list()

    assert all(proven(name) == [True, True] for name, (_, gaps) in CASES.items() if not gaps)
    assert not any(all(proven(name)) for name, (_, gaps) in CASES.items() if gaps and name != "ninth_year")
    assert proven("contract_for_one_field") == [True, False]
    # NERP's baseline is the farm's, and CAR's is the field's own.
    assert proven("no_moisture") == [False, False]
    assert proven("car_no_old_yield") == [False, True]
    # The failed crop's loss is not counted against its neighbour.
    assert proven("failed") == [False, False]


def test_an_unproven_claim_is_held_and_keeps_its_tonnes(run, lenient):
    held, credited = (one(each, "credits", field_id="car_unmapped a") for each in (run, lenient))
    assert (held["status"], held["reasons"], held["credited_t_co2e"]) == ("held", ["unproven"], 0)
    assert (credited["status"], credited["proven"]) == ("credited", False)
    assert held["reduction_t_co2e"] == credited["reduction_t_co2e"] == pytest.approx(20)


def test_proven_tonnes_are_those_issuable_with_evidence_required(run, lenient):
    for table in ("projects", "farms"):
        strict, loose = (each.table(table).sort("project_id", "year") for each in (run, lenient))
        assert strict["issuable_t"].to_list() == strict["proven_t"].to_list() == loose["proven_t"].to_list()
    totals = one(lenient, "projects", project_id="car_unmapped")
    assert (totals["issuable_t"], totals["proven_t"]) == (40, 20)


def test_a_loss_counts_whether_or_not_it_is_proven(run, lenient):
    assert one(run, "credits", field_id="only_the_loss_unproven b")["reduction_t_co2e"] < -1
    strict, loose = (one(each, "projects", project_id="only_the_loss_unproven") for each in (run, lenient))
    assert strict["issuable_t"] == loose["issuable_t"] > 0


def test_each_row_is_at_its_own_grain_whatever_the_shards(run, lenient):
    def owners(code):
        rows = run.table("requirements").filter(project_id="nerp", code=code)
        return set(rows.select("farm_id", "field_id", "year").rows())

    assert owners("credentials") == {(None, None, YEAR)}
    assert owners("weights") == {("nerp", None, year) for year in (2017, 2018, 2019, YEAR)}
    assert owners("title") == {("nerp", "nerp a", YEAR), ("nerp", "nerp b", YEAR)}
    assert owners("leased") == {("nerp", "nerp a", None), ("nerp", "nerp b", None)}
    assert len(lenient.manifest["tables"]["credits"]) == 2
    assert sorted(map(str, run.table("requirements").rows())) == sorted(map(str, lenient.table("requirements").rows()))


def test_the_gaps_and_the_list_to_do_say_which_tonnes_wait(run, lenient):
    tonnes = one(run, "projects", project_id="two_things_lacking")["held_t"]
    gaps = one(run, "evidence_gaps", farm_id="two_things_lacking")
    assert (gaps["lacks"], gaps["claims"], gaps["waiting_t"]) == (["contract", "title"], 2, pytest.approx(tonnes))
    to_do = run.table("to_do").filter(farm_id="two_things_lacking", kind="evidence")
    assert to_do.select("reason", "whose", (pl.col.waiting_t / tonnes).round(6)).rows() == [
        ("contract", "office", 1),
        ("title", "grower", 0.5),
        ("title", "grower", 0.5),
    ]
    assert one(run, "to_do", farm_id="accounts_lacking", kind="evidence")["waiting_t"] == pytest.approx(tonnes)
    assert lenient.table("to_do").filter(kind="evidence").is_empty()


def test_one_file_for_several_farms_is_in_doubt_until_confirmed(run):
    for name in ("one_title", "the_same_title"):
        assert one(run, "credits", field_id=f"{name} a")["reasons"] == ["in_doubt"]
        assert one(run, "doubts", farm_id=name)["code"] == "shared_document"
    assert one(run, "credits", field_id="the_same_title_confirmed a")["status"] == "credited"


def test_a_row_that_cannot_count_has_a_warning_and_voids_no_claim(run):
    assert "document_unsigned" in codes(run, farm_id="plan_unsigned")
    assert "document_spans_years" in codes(run, farm_id="title_spanning")
    assert "document_for_whole_project" in codes(run, table_name="documents")
    assert set(run.table("findings").filter(table_name="documents")["severity"]) == {"warning", "doubt"}


def test_explain_asks_for_what_is_lacking_and_lists_the_documents(run):
    text = " ".join(explanation_text(explain(run, "no_moisture a")).split())
    assert (
        "To release it, supply: - moisture_pct [Table 12]: the crop's measured moisture (no_moisture b; 2018)" in text
    )
    assert "Not proven: 1 gap." in text
    assert f"2020-11-01, signed by {ADVISOR}, SHA-256 " in text


def test_explain_names_a_neighbours_record_that_a_claim_rests_on(run):
    (claim,) = explain(run, "failed b")["claims"]
    assert [(row["code"], row["field_id"]) for row in claim["evidence"] if not row["met"]] == [
        ("crop_loss", "failed a")
    ]


def test_the_summary_and_a_diff_say_what_is_proven_and_why_it_changed(run, lenient, capsys):
    print_summary(RunView(lenient.path))
    proven, issuable = lenient.table("projects").select("proven_t", "issuable_t").sum().row(0)
    assert f"Proven: {proven:,} of {issuable:,} issuable t. Next, " in capsys.readouterr().out
    before, after = RunView(lenient.path), RunView(run.path)
    changes = with_causes(changed_claims(before, after), before, after).filter(field="car_unmapped a")
    assert changes["causes"].item().to_list() == ["setting required: false → true"]
