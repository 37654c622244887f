import hashlib
import zipfile
from contextlib import suppress
from pathlib import Path

import duckdb
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.errors import NitroledgerError
from pipeline.outputs.destination import name_for_file, new_file, new_folder
from pipeline.outputs.spreadsheet_csv import write_csv
from tests.outputs.plain_fleet import AWKWARD
from tests.outputs.reading import command, csv_rows, exact_text


def export(run, format, out, *options):
    return command("export", run.path, "--format", format, "--out", out, *options)


def test_csv_has_every_row_of_every_table(plain_run, tmp_path):
    export(plain_run, "csv", tmp_path)
    for name in plain_run.tables:
        assert len(csv_rows(tmp_path / f"{name}.csv")) == len(plain_run.table(name))
    claims = {row["field_id"]: row for row in csv_rows(tmp_path / "credits.csv")}
    assert float(claims["loser"]["reduction_t_co2e"]) == pytest.approx(-3.7)
    assert (claims["lost"]["reasons"], claims["lost"]["reduction_t_co2e"]) == ("not_banded evidence_missing", "")
    assert {"'=1+1", "<b>x</b>", "a'b", "../x"} <= set(claims)
    described = {(row["table_name"], row["column_name"]) for row in csv_rows(tmp_path / "data_dictionary.csv")}
    assert described == {(name, column) for name in plain_run.tables for column in plain_run.table(name).columns}
    for line in (tmp_path / "SHA256SUMS.txt").read_text().splitlines():
        digest, name = line.split("  ")
        assert hashlib.sha256((tmp_path / name).read_bytes()).hexdigest() == digest


@given(st.lists(st.text("=+-@' \t\r\n\",;é1a", min_size=1), min_size=1), st.sampled_from([pl.String, pl.Categorical]))
def test_no_text_starts_a_formula_and_all_can_be_had_back(tmp_path_factory, texts, dtype):
    path = tmp_path_factory.getbasetemp() / "texts.csv"
    write_csv(pl.DataFrame({"text": pl.Series(texts, dtype=dtype), "number": -1.5}), path)
    rows = csv_rows(path)
    assert not any(row["text"].lstrip().startswith(("=", "+", "-", "@")) for row in rows)
    assert [(exact_text(row["text"]), row["number"]) for row in rows] == [(text, "-1.5") for text in texts]


def test_the_database_stands_alone_with_text_exact(plain_run, tmp_path):
    export(plain_run, "duckdb", tmp_path / "run.duckdb")
    assert [path.name for path in tmp_path.iterdir()] == ["run.duckdb"]
    with duckdb.connect(str(tmp_path / "run.duckdb"), config={"enable_external_access": False}) as database:
        for name in plain_run.tables:
            assert database.execute(f"FROM {name}").fetchall() == plain_run.table(name).rows()
        assert set(AWKWARD) <= {farm for (farm,) in database.execute("SELECT farm_id FROM farms").fetchall()}


def test_a_database_is_replaced_only_while_it_is_a_plain_export(plain_run, tmp_path):
    out = tmp_path / "run.duckdb"
    export(plain_run, "duckdb", out)
    export(plain_run, "duckdb", out)
    with duckdb.connect(str(out)) as database:
        database.execute("CREATE TABLE my_notes AS SELECT 1")
    with pytest.raises(NitroledgerError, match="someone's work"):
        export(plain_run, "duckdb", out)


def test_the_workbook_is_limited_as_asked(plain_run, tmp_path):
    export(plain_run, "workbook", tmp_path / "farm.xlsx", "--project", "mixed", "--year", 2022, "--farm", "loser")
    with zipfile.ZipFile(tmp_path / "farm.xlsx") as workbook:
        content = b"".join(workbook.read(name) for name in workbook.namelist())
    assert b">loser<" in content
    assert b"waiting-1" not in content


COMMANDS = [
    ("report",),
    *(("export", "--format", format) for format in ("csv", "duckdb", "registry", "workbook")),
    ("sample", "--project", "many", "--year", 2022, "--seed", 1),
]


@pytest.mark.parametrize("arguments", COMMANDS, ids=str)
def test_no_output_goes_into_a_run_or_over_other_files(plain_run, tmp_path, arguments):
    mine = tmp_path / "mine.txt"
    mine.write_text("mine")
    before = sorted(plain_run.path.rglob("*"))
    in_run = (plain_run.path, plain_run.path / "new" / "x", plain_run.path / "manifest.json")
    for out in (*in_run, mine, tmp_path, mine / "x"):
        with pytest.raises(NitroledgerError, match="within the run" if out in in_run else "--out|Check the path"):
            command(arguments[0], plain_run.path, *arguments[1:], "--out", out)
    assert sorted(plain_run.path.rglob("*")) == before
    assert (list(tmp_path.iterdir()), mine.read_text()) == ([mine], "mine")


def test_an_earlier_report_is_replaced(plain_run, tmp_path):
    out = tmp_path / "new" / "page.html"
    command("report", plain_run.path, "--out", out)
    command("report", plain_run.path, "--out", out, "--farm", "paid")
    assert "Grower's statement" in out.read_text(encoding="utf-8")


def fill(out, name):
    with new_folder(out, "") as folder:
        (folder / name).write_text("exported")


def test_an_earlier_folder_is_replaced_whole_unless_a_file_was_changed(tmp_path):
    fill(tmp_path / "out", "a.csv")
    fill(tmp_path / "out", "b.csv")
    assert {path.name for path in tmp_path.rglob("*")} == {"out", "b.csv", "README.txt", "SHA256SUMS.txt"}
    (tmp_path / "out" / "b.csv").write_text("filled in")
    with pytest.raises(NitroledgerError, match=r"holds b\.csv"):
        fill(tmp_path / "out", "c.csv")


def test_a_failure_leaves_the_earlier_output_as_it_was(tmp_path):
    fill(tmp_path / "out", "a.csv")
    (tmp_path / "page").write_text("earlier")
    before = {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}
    with pytest.raises(NitroledgerError, match="disk full"), new_folder(tmp_path / "out", "") as folder:
        (folder / "a.csv").write_text("half")
        raise OSError("disk full")
    with pytest.raises(KeyboardInterrupt), new_file(tmp_path / "page", lambda path: True) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")} == before


@given(st.sets(st.text("aA./\\:-_ é*", min_size=1, max_size=4) | st.sampled_from(["x" * 300, "x" * 301])))
def test_names_for_files_are_safe_and_distinct_in_any_case(identifiers):
    names = {name_for_file(identifier).lower() for identifier in identifiers}
    assert len(names) == len(identifiers)
    assert all(len(name) < 50 and not set(name) & set("/\\:* _") and ".." not in name for name in names)


@pytest.mark.parametrize(
    "format, options, message",
    [
        ("csv", ("--year", 2022), "whole tables"),
        ("duckdb", ("--farm", "paid"), "whole tables"),
        ("registry", ("--farm", "paid"), "whole project"),
        ("registry", ("--project", "none"), "no claims for 'none'"),
        ("registry", ("--year", 1999), "no claims in 1999"),
    ],
)
def test_a_limit_is_never_ignored(plain_run, tmp_path, format, options, message):
    with pytest.raises(NitroledgerError, match=message):
        export(plain_run, format, tmp_path / "out", *options)


@pytest.mark.parametrize("inside", [False, True], ids=["swapped", "in the working folder"])
def test_a_folder_that_was_interrupted_at_any_step_is_replaced_by_the_retry(tmp_path, monkeypatch, inside):
    out = tmp_path / "out"
    fill(out, "a.csv")
    monkeypatch.chdir(out if inside else tmp_path)

    def stopping(real, steps):
        def step(*paths, **options):
            if not next(steps, False):
                raise KeyboardInterrupt
            return real(*paths, **options)

        return step

    for allowed in range(5):
        steps = iter([True] * allowed)
        with monkeypatch.context() as patched, suppress(KeyboardInterrupt):
            for name in ("replace", "unlink"):
                patched.setattr(Path, name, stopping(getattr(Path, name), steps))
            fill(out, "b.csv")
        kept = {path.name for path in out.iterdir()} - {"README.txt", "SHA256SUMS.txt"}
        assert kept in ({"a.csv"}, {"b.csv"}) or (inside and not kept)
        fill(out, "a.csv")
        assert {path.name for path in out.iterdir()} == {"a.csv", "README.txt", "SHA256SUMS.txt"}
