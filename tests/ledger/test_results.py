"""A verifier's results. Nine managers have 14 fields of 20 t, so two are visited and three checked at the desk."""

import re

import polars as pl
import pytest

from pipeline import NitroledgerError
from pipeline.ledger.book import Book
from pipeline.ledger.format_2 import with_implied_pools
from pipeline.ledger.hash_chain import with_entry
from pipeline.ledger.verified_pools import verified_tonnes
from tests.ledger.stories import Story, car, dynamic
from tests.outputs.reading import command, csv_rows
from tests.protocols.car.farms import soybeans

FIELDS = {"big": 6, **{f"m{n}": 1 for n in range(8)}}
ONE_FAILS = {"big-0": "failed", "big-1": "passed", "big-2": "passed"}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    fields = (car(farm, f"{farm}-{n}", (160, soybeans(), 160)) for farm, count in FIELDS.items() for n in range(count))
    return Story(tmp_path_factory.mktemp("sampled")).credit(*fields)


@pytest.fixture
def story(tmp_path, run):
    return Story(tmp_path, run)


def results(story, found, year=2020, *options):
    """Give `--results` and a worksheet in which each manager passes its first field, unless `found` says otherwise.

    `big` and `m0` to `m3` are visited, and three more drawn.
    """
    risks = [f"--risk={farm}" for farm in ("big", "m0", "m1", "m2", "m3")]
    return "--results", worksheet(story, "worksheet.csv", found, "--project", "p", "--year", year, *risks, *options)


def worksheet(story, name, found, *options):
    path = story.folder / name
    path.unlink(missing_ok=True)
    command("sample", story.run, "--seed", 1, "--out", path, *options)
    usual = pl.when(pl.col.field_id.str.ends_with("-0") | (pl.col.check == "revisit")).then(pl.lit("passed"))
    rows = pl.read_csv(path, infer_schema=False)
    rows.with_columns(result=pl.col.field_id.replace_strict(found, default=usual) if found else usual).write_csv(path)
    return path


def test_the_tonnes_after_the_cut_are_recorded_and_the_reported_ones_never(story):
    assert "252 t of the 280 t reported" in story.issue(2020, "p", *results(story, ONE_FAILS))
    # Of ten fields examined nine pass, and the other four are cut by a tenth.
    assert story.tonnes == [9 * 20 + 4 * 18]
    assert "Fields: 1 failed, 9 passed. The others were cut by 10.00%" in story.show()
    assert "already issued" in story.refusal()
    assert "already issued" in story.refusal(2020, "p", *results(story, ONE_FAILS))
    kinder = results(story, {"big-0": "passed"})
    assert re.search(r"results 2020 .* cut 10\.00% .* cut 0\.00%", story.refusal(2020, "p", *kinder))


def test_results_after_an_issuance_make_an_over_issuance(story):
    assert "as reported" in story.issue()
    assert "Over-issuance of 28 t" in story.issue(2020, "p", *results(story, ONE_FAILS), status=1)
    assert story.tonnes == [280, 0] and "p still owes 28 t" in story.show()


def test_a_manager_whose_follow_up_fails_earns_nothing(story):
    story.issue(2020, "p", *results(story, ONE_FAILS | {"big-2": "failed"}))
    # Seven small managers pass, and the eighth is cut by two tenths.
    assert story.tonnes == [7 * 20 + 16]


def test_results_wait_for_the_follow_ups(story):
    assert "visits to 1 more" in story.refusal(2020, "p", *results(story, {"big-0": "failed", "big-1": "passed"}))


def test_a_failed_field_is_revisited_after_a_soybean_year(story):
    story.issue(2020, "p", *results(story, ONE_FAILS | {"big-0": "passed", "big-3": "failed"}))
    for options in ((), results(story, {"big-0": "passed"}, 2022)):
        assert re.search(r"failed the last verification .* 'big-3'", story.refusal(2022, "p", *options))
    story.issue(2022, "p", *results(story, {"big-0": "passed"}, 2022, "--ledger", story.ledger))
    assert story.tonnes[1] == 280


def test_fields_that_join_after_a_verification_wait_for_results_of_their_own(story, run):
    story.credit(*(car(farm, f"{farm}-0", (160, soybeans(), 160)) for farm in ("m0", "m1")))
    first = worksheet(story, "first.csv", {}, "--project", "p", "--year", 2020)
    story.issue(2020, "p", "--results", first)
    story.run = run
    assert "do not cover 12 claims of 7 farms (240.0 t)" in story.refusal()
    assert "do not cover 12 claims" in story.refusal(2020, "p", "--results", first)
    with pytest.raises(NitroledgerError, match=r"other claims or tonnes \(2 fields #\w+\) .* \(14 fields #"):
        command("sample", run, "--project", "p", "--year", 2020, "--results", first)

    rest = worksheet(story, "rest.csv", ONE_FAILS, "--project", "p", "--year", 2020, "--ledger", story.ledger)
    assert not {"m0", "m1"} & {row["farm_id"] for row in csv_rows(rest)}
    story.issue(2020, "p", "--results", rest)
    # Of seven fields examined six pass, and the other five are cut by a seventh. The first two are not cut.
    assert story.tonnes == [40, int(6 * 20 + 5 * 20 * 6 / 7)]
    assert "p car-nmp 2020 245 0 " in story.show()


def test_the_registrys_files_have_the_tonnes_that_the_verifier_left(story):
    given = results(story, ONE_FAILS)
    story.issue(2020, "p", *given)
    for name, options in (("worksheet", given), ("ledger", ("--ledger", story.ledger))):
        said = command("export", story.run, "--format", "registry", "--out", story.folder / name, *options)
        assert "car-nmp: 1 vintage as reported" in said
        rows = csv_rows(story.folder / name / "car-nmp_p_2020_monitoring-report.csv")
        assert {row["project_issuable_t_co2e"] for row in rows} == {"252"}
        assert sorted(float(row["reduction_t_co2e"]) for row in rows) == [0, *[18] * 4, *[20] * 9]
        failed = csv_rows(story.folder / name / "car-nmp_p_2020_verification.csv")[0]
        assert [failed[name] for name in ("reported_t_co2e", "result", "verified_t_co2e")] == ["20.0", "failed", "0.0"]


def test_one_worksheet_covers_two_periods_of_a_cooperatives_projects(story):
    joint = {"after": (160, soybeans(), 160), "cooperative": "Prairie"}
    story.credit(*(car(f"m{n}", f"m{n}-0", project_id="pq"[n % 2], **joint) for n in range(6)))
    story.issue(2020, "q")
    assert "q car-nmp 2020 0 60 " in story.show()
    path = worksheet(story, "joint.csv", {}, "--cooperative", "Prairie", "--year", 2020, "--year", 2022)
    rows = pl.read_csv(path)
    # Six managers need two visits and three desktop checks in each period. Apart, all six would be checked.
    assert rows["year"].to_list() == [2020] * 5 + [2022] * 5
    first_of_p = (pl.col.project_id == "p") & pl.struct("project_id", "year").is_first_distinct()
    rows.with_columns(verified_t_co2e=pl.when(first_of_p, year=2020).then(10)).write_csv(path)
    (unseen,) = {f"m{n}" for n in range(6)} - set(rows.filter(year=2020)["farm_id"])
    assert unseen in ("m1", "m3", "m5")
    # 10 t of the 100 t examined were overstated in p, so the field of q that nobody examined is cut by a tenth.
    assert "Over-issuance of 2 t in q" in story.issue(2020, "p", "--results", path, status=1)
    story.issue(2022, "p", "--results", path)
    assert "as reported" not in story.issue(2022, "q")
    assert story.tonnes == [60, 50, 60, 58]
    with pytest.raises(NitroledgerError, match="at most two years"):
        command("sample", story.run, "--project", "p", "--year", 2020, "--year", 2023, "--seed", 1)
    command("export", story.run, "--format", "registry", "--year", 2020, "--out", story.folder / "out")
    listed = csv_rows(story.folder / "out/car-nmp_p_enrolled-projects.csv")
    assert [(row["enrolled_project_id"], row["fields"]) for row in listed] == [("p", "3"), ("q", "3")]


def test_a_nerp_verifier_visits_farms_and_strikes_out_fields(story):
    story.credit(dynamic("Aspen"), dynamic("Birch", "Ridge"))
    path = worksheet(story, "visits.csv", {"Home": "failed"}, "--project", "p", "--year", 2020)
    whole = path.read_text()
    path.write_text(whole.rsplit("\n", 2)[0])
    assert "lack field 'Ridge'" in story.refusal(2020, "p", "--results", path)
    path.write_text(whole)
    assert "visited 1 farm and struck out 1 field, which leaves 13 t of the 27 t" in story.issue(
        2020, "p", "--results", path
    )
    assert "Never visited in p (NERP §5.4): Birch." in story.show()
    said = command("sample", story.run, "--project", "p", "--year", 2021, "--ledger", story.ledger)
    assert "Birch never visited 1 13.9 Aspen visited for 2020" in said


def test_results_in_a_ledger_of_format_2_cover_what_it_had_issued_by_then():
    def issued(book, field, **entry):
        vintage = {"project_id": "p", "protocol": "car-nmp", "year": 2020}
        claim = {"farm_id": field, "field_id": field, "practice": "nitrogen", "state": "issued", "t_co2e": 50.0}
        return with_entry(book, "{}", {"standings": pl.DataFrame([vintage | claim])}, 50, **vintage, **entry)

    book = Book(with_implied_pools(issued(issued(Book(), "first", cut=0.0), "later").tables))
    assert verified_tonnes(book).select("verified_t", "reported_t").rows() == [(50, 50)]
