"""A verifier's results. Nine managers have 14 fields of 20 t, so two are visited and three checked at the desk."""

import re

import polars as pl
import pytest

from tests.ledger.stories import Story, car
from tests.outputs.reading import command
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
    path = story.folder / "worksheet.csv"
    path.unlink(missing_ok=True)
    risks = [f"--risk={farm}" for farm in ("big", "m0", "m1", "m2", "m3")]
    command("sample", story.run, "--project", "p", "--year", year, "--seed", 1, *risks, "--out", path, *options)
    usual = pl.when(pl.col.field_id.str.ends_with("-0") | (pl.col.check == "revisit")).then(pl.lit("passed"))
    rows = pl.read_csv(path, infer_schema=False)
    rows.with_columns(result=pl.col.field_id.replace_strict(found, default=usual)).write_csv(path)
    return "--results", path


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
