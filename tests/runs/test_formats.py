"""A run of any format is read with today's tables and columns, and stays as it is stored."""

import pytest

import pipeline
from pipeline.engine.crediting import STORED_TABLES
from pipeline.runs.formats import RunView
from tests.released import released


@pytest.fixture(scope="module")
def format_1(tmp_path_factory):
    return released(tmp_path_factory.mktemp("released")).run


@pytest.mark.parametrize("version", [1, 2])
def test_every_table_has_every_column(tmp_path, version):
    run = RunView(released(tmp_path, version).run)
    for name, table in STORED_TABLES.items():
        assert set(table.by_name) <= set(run.table(name).columns), name


def test_what_format_1_did_not_count_is_zero(format_1):
    run = RunView(format_1)
    assert run.table("doubts").is_empty()
    assert set(run.table("farms").select("in_doubt_t", "estimated_negative_t").rows()) == {(0, 0)}


def test_a_baseline_of_format_1_has_its_farms_start(format_1):
    """The ledger joins on it, so with a blank an issuance would fix no baseline."""
    assert set(RunView(format_1).table("nerp_2_baselines")["farm_start_year"]) == {2020}


def test_python_sees_the_run_as_it_is_stored(format_1):
    run = pipeline.open_run(format_1)
    assert "in_doubt_t" not in run.table("projects").columns
    with pytest.raises(pipeline.NitroledgerError, match="has no table doubts"):
        run.table("doubts")
