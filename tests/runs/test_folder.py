"""A run appears whole or not at all, and queries can neither change nor block it."""

import errno
import json
import shutil
import subprocess
import sys

import polars as pl
import pytest

import pipeline
from pipeline.runs.folder import drafting
from pipeline.runs.sql import Session
from tests.fleets import Fleet
from tests.protocols.nerp.farms import add_field

# Dies, with no chance to tidy up, as it moves a file or folder whose name starts with the last argument.
KILLED = """
import os, pathlib, sys, pipeline
replace = pathlib.Path.replace
pathlib.Path.replace = lambda old, new: os._exit(9) if new.name.startswith(sys.argv[3]) else replace(old, new)
pipeline.credit(sys.argv[1], sys.argv[2])
"""


def fleet_of(*field_ids):
    fleet = Fleet()
    for field_id in field_ids:
        add_field(fleet, field_id)
    return fleet


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return fleet_of("old").credit(tmp_path_factory.mktemp("folder")).path


@pytest.fixture
def out(original, tmp_path):
    """A run that has been moved, to a place whose name could pass for a pattern or for SQL."""
    return shutil.copytree(original, tmp_path / "year=1 [it's]" / "run")


def fields_of(out):
    return pipeline.open_run(out).sql("SELECT field_id FROM credits")["field_id"].to_list()


def names(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.mark.parametrize("moment", ["00000.parquet", "data-", "manifest.json"])
def test_an_earlier_run_survives_a_kill(out, tmp_path, moment):
    fleet = fleet_of("new").write(tmp_path / "fleet")
    assert subprocess.run([sys.executable, "-c", KILLED, fleet, out, moment], check=False).returncode == 9
    assert fields_of(out) == ["old"]
    run = pipeline.credit(fleet, out)
    assert fields_of(out) == ["new"]
    assert names(out) == [run.manifest["data"], "manifest.json"]


def test_a_killed_first_run_leaves_no_run(tmp_path):
    fleet, out = fleet_of("new").write(tmp_path / "fleet"), tmp_path / "run"
    assert subprocess.run([sys.executable, "-c", KILLED, fleet, out, "run"], check=False).returncode == 9
    assert not out.exists()
    pipeline.credit(fleet, out)
    assert names(tmp_path) == ["fleet", "run"]


@pytest.mark.parametrize(
    "error",
    [
        OSError(errno.ENOSPC, "No space left on device"),
        pl.exceptions.ComputeError("parquet: File out of specification: underlying IO error: No space left on device"),
    ],
)
def test_an_earlier_run_survives_a_full_disk(out, monkeypatch, error):
    def full(*arguments, **options):
        raise error

    before = names(out)
    fleet = fleet_of("new").write(out.parent / "fleet")
    monkeypatch.setattr(pl.DataFrame, "write_parquet", full)
    with pytest.raises(pipeline.NitroledgerError, match="No space left"):
        pipeline.credit(fleet, out)
    assert (fields_of(out), names(out)) == (["old"], before)


@pytest.mark.parametrize("name", ["notes.txt", "manifest.json"])
def test_a_folder_that_holds_anything_else_is_refused(tmp_path, name):
    (tmp_path / "run").mkdir()
    (tmp_path / "run" / name).write_text("{}")
    with pytest.raises(pipeline.NitroledgerError, match=name):
        fleet_of("A").credit(tmp_path)
    assert (tmp_path / "run" / name).read_text() == "{}"


def test_someones_dated_folder_is_not_taken_for_a_runs_data(tmp_path):
    (theirs := tmp_path / "run" / "data-20240101").mkdir(parents=True)
    with pytest.raises(pipeline.NitroledgerError, match="holds data-20240101"):
        fleet_of("A").credit(tmp_path)
    assert theirs.is_dir()


def test_a_run_cannot_be_written_within_another(out, tmp_path):
    with pytest.raises(pipeline.NitroledgerError, match="within the run"):
        pipeline.credit(fleet_of("A").write(tmp_path / "fleet"), out / "inner")


def test_a_fault_in_the_settings_names_the_users_file(tmp_path):
    (tmp_path / "mine.toml").write_text("[nothing]")
    with pytest.raises(pipeline.NitroledgerError, match=r"mine\.toml"):
        pipeline.credit(fleet_of("A").write(tmp_path / "fleet"), tmp_path / "run", settings=tmp_path / "mine.toml")


def test_two_runs_cannot_write_one_place(out):
    with drafting(out) as first:
        with pytest.raises(pipeline.NitroledgerError, match="Another process"):
            fleet_of("new").credit(out.parent)
        assert first.data.is_dir()


def test_an_open_query_does_not_block_the_next_run(out):
    with Session(pipeline.open_run(out)) as session, session.result("FROM seasons") as cursor:
        cursor.fetchone()
        fleet_of("new").credit(out.parent)
    assert fields_of(out) == ["new"]


@pytest.mark.parametrize(
    "query",
    [
        "COPY (SELECT 1) TO '{}'",
        "SELECT 1; COPY fields TO '{}'",
        "EXPLAIN ANALYZE COPY fields TO '{}'",
        "WITH x AS (COPY fields TO '{}') FROM x",
        "CREATE TABLE t AS WITH x AS (COPY fields TO '{}') FROM x",
        "EXPLAIN (ANALYZE, FORMAT json) WITH x AS (COPY fields TO '{}') FROM x",
        "FROM json_execute_serialized_sql(json_serialize_sql('WITH x AS (COPY fields TO ''{}'') FROM x'))",
        "WITH x AS (COPY fields TO '{}') PIVOT x ON count",
        "ATTACH '{}'",
        "DELETE FROM credits",
    ],
)
def test_sql_cannot_write(original, query):
    with pytest.raises(pipeline.NitroledgerError, match="read-only"):
        pipeline.open_run(original).sql(query.format(original / "new"))
    assert len(names(original)) == 2


@pytest.mark.parametrize(
    ("query", "why"),
    [
        ("FROM enable_logging(storage = 'file', storage_path = '{}')", "locked"),
        ("FROM enable_profiling(save_location = '{}')", "locked"),
        ("FROM query('WITH x AS (COPY fields TO ''{}'') FROM x')", "top level"),
    ],
)
def test_duckdb_itself_refuses_the_other_ways_to_write(original, query, why):
    with pytest.raises(pipeline.NitroledgerError, match=why):
        pipeline.open_run(original).sql(query.format(original / "new"))
    assert len(names(original)) == 2


def test_sql_judges_statements_and_not_words(original, tmp_path):
    run = pipeline.open_run(original)
    assert run.sql("SELECT 1 AS copy, 'COPY_TO_FILE' AS query").rows() == [(1, "COPY_TO_FILE")]
    assert "PARQUET" in run.sql("EXPLAIN FROM credits")["explain_value"].item().upper()
    (tmp_path / "prices.csv").write_text("year,price\n2020,30\n")
    assert run.sql(f"SELECT price FROM credits JOIN '{tmp_path / 'prices.csv'}' USING (year)").item() == 30
    with pytest.raises(pipeline.NitroledgerError, match="LINE 1: SELECT nothing"):
        run.sql("SELECT nothing FROM credits")


def test_sql_shows_meanings_and_units_as_comments(original):
    query = "SELECT comment FROM duckdb_columns() WHERE table_name = 'credits' AND column_name = 'area_ha'"
    assert pipeline.open_run(original).sql(query).item() == "Area cropped (ha)"


def test_sql_can_pivot_and_keep_views(original):
    query = (
        "CREATE VIEW v AS FROM projects WHERE project_id != 'copy'; PIVOT v ON year USING sum(claims) GROUP BY protocol"
    )
    assert pipeline.open_run(original).sql(query).rows() == [("nerp-2", 1)]


def test_a_newer_format_is_refused(out):
    manifest = json.loads((out / "manifest.json").read_text())
    (out / "manifest.json").write_text(json.dumps(manifest | {"format_version": 99}))
    with pytest.raises(pipeline.NitroledgerError, match="Upgrade"):
        pipeline.open_run(out)


def test_frames_give_the_same_claims_as_files(original, tmp_path):
    frames = fleet_of("old").frames()
    frames |= {"seasons": frames["seasons"].to_arrow(), "fields": frames["fields"].lazy()}
    assert (
        pipeline.credit(frames, tmp_path / "run").table("credits").equals(pipeline.open_run(original).table("credits"))
    )
