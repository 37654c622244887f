"""Folder names that DuckDB or polars would misread, and moves that Windows denies for a moment."""

import os
import stat
from pathlib import Path

import pytest

import pipeline
from pipeline import paths
from pipeline.databases import database
from pipeline.outputs.destination import new_folder
from pipeline.outputs.table_exports import export_duckdb
from tests.fleets import Fleet
from tests.protocols.nerp.farms import add_field


@pytest.mark.skipif(os.name == "nt", reason="Windows allows no such name")
def test_a_run_and_its_export_work_under_any_name(tmp_path):
    folder = tmp_path / os.fsdecode(b"why? back\\slash[1] caf\xe9")
    fleet = Fleet()
    add_field(fleet, "A")
    folder.mkdir()
    run = pipeline.credit(fleet.write(tmp_path / "fleet").rename(folder / "fleet"), folder / "run")
    assert run.verify()
    assert run.sql("SELECT field_id FROM credits").item() == "A"
    for _ in range(2):  # the second replaces the first
        export_duckdb(run, folder / "run.duckdb")
    with database(folder / "run.duckdb", read_only=True) as export:
        assert export.sql("SELECT field_id FROM credits").fetchall() == [("A",)]
        comment = "SELECT comment FROM duckdb_columns() WHERE table_name = 'credits' AND column_name = 'area_ha'"
        assert export.sql(comment).fetchall() == [("Area cropped (ha)",)]
    # DuckDB's file header holds its storage version, and 64 is that of 1.0.
    assert (folder / "run.duckdb").read_bytes()[8:13] == b"DUCK" + bytes([64])
    assert sorted(path.name for path in folder.iterdir()) == ["fleet", "run", "run.duckdb"]


def test_a_run_is_published_once_a_scanner_lets_go(tmp_path, monkeypatch):
    replace, denied = Path.replace, set()

    def held_once(draft, target):
        if target not in denied:
            denied.add(target)
            raise PermissionError(13, "Access is denied")
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", held_once)
    monkeypatch.setattr(paths, "_RETRY_PAUSES_S", (0,))
    fleet = Fleet()
    add_field(fleet, "A")
    fleet.credit(tmp_path)
    assert tmp_path.resolve() / "run" in denied
    assert pipeline.open_run(tmp_path / "run").table("credits")["field_id"].to_list() == ["A"]


def test_an_output_is_drafted_in_a_folder_with_ordinary_permissions(tmp_path):
    (tmp_path / "ordinary").mkdir()
    with new_folder(tmp_path / "out", "") as draft:
        assert stat.S_IMODE(draft.parent.stat().st_mode) == stat.S_IMODE((tmp_path / "ordinary").stat().st_mode)
