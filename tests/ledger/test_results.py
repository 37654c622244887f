"""A verifier's results. Nine managers have 14 fields of 20 t, so two are visited and three checked at the desk."""

import polars as pl
import pytest

from pipeline import NitroledgerError
from pipeline.cli.sample_inputs import read_history, read_pool
from pipeline.protocols.car.sample.draw import draw
from tests.ledger.stories import FIRST


@pytest.fixture
def worksheet(books, tmp_path):
    """`big` and `m0` to `m3` are visited, and three more drawn. Each passes its first field, unless told otherwise."""

    def filled(results, year=2020, ledger=None):
        pool = read_pool(books.runs[FIRST], "sampled", year)
        rows = draw(pool, 1, ["big", "m0", "m1", "m2", "m3"], read_history(pool, [], ledger))
        usual = pl.when(pl.col.field_id.str.ends_with("-0") | (pl.col.check == "revisit")).then(pl.lit("passed"))
        rows.with_columns(result=pl.col.field_id.replace_strict(results, default=usual)).write_csv(tmp_path / "s.csv")
        return tmp_path / "s.csv"

    return filled


ONE_FAILS = {"big-0": "failed", "big-1": "passed", "big-2": "passed"}


def test_the_tonnes_after_the_cut_are_recorded_and_the_reported_ones_never(books, worksheet):
    result = books.issue(FIRST, "sampled", results=worksheet(ONE_FAILS))
    # Of ten fields examined nine pass, and the other four are cut by a tenth.
    assert books.tonnes == [9 * 20 + 4 * 18]
    assert "252 t of the 280 t reported" in result.issued[1]
    for options in ({}, {"results": worksheet(ONE_FAILS)}):
        with pytest.raises(NitroledgerError, match="already issued"):
            books.issue(FIRST, "sampled", **options)
    with pytest.raises(NitroledgerError, match=r"results 2020 .* cut 10\.00% .* cut 0\.00%"):
        books.issue(FIRST, "sampled", results=worksheet({"big-0": "passed"}))


def test_results_after_an_issuance_make_an_over_issuance(books, worksheet):
    assert "as reported" in books.issue(FIRST, "sampled").cautions[0]
    assert "Over-issuance of 28 t" in books.issue(FIRST, "sampled", results=worksheet(ONE_FAILS)).over_issued[0]
    assert (books.tonnes, books.book.owed_t("sampled")) == ([280, 0], 28)


def test_a_manager_whose_follow_up_fails_earns_nothing(books, worksheet):
    books.issue(FIRST, "sampled", results=worksheet(ONE_FAILS | {"big-2": "failed"}))
    # Seven small managers pass, and the eighth is cut by two tenths.
    assert books.tonnes == [7 * 20 + 16]


def test_results_wait_for_the_follow_ups(books, worksheet):
    with pytest.raises(NitroledgerError, match="visits to 1 more"):
        books.issue(FIRST, "sampled", results=worksheet({"big-0": "failed", "big-1": "passed"}))


def test_a_failed_field_is_revisited_after_a_soybean_year(books, worksheet):
    books.issue(FIRST, "sampled", results=worksheet(ONE_FAILS | {"big-0": "passed", "big-3": "failed"}))
    for options in ({}, {"results": worksheet({"big-0": "passed"}, 2022)}):
        with pytest.raises(NitroledgerError, match=r"failed the last verification .* 'big-3'"):
            books.issue(FIRST, "sampled", 2022, **options)
    books.issue(FIRST, "sampled", 2022, results=worksheet({"big-0": "passed"}, 2022, books.path))
    assert books.tonnes[1] == 280
