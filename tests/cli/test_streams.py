"""The exit status says what a command did, whatever became of its output."""

import subprocess
import sys
from pathlib import Path

import pytest

from pipeline.cli import app
from pipeline.cli.sql_prompt import answer
from pipeline.runs.sql import Session
from tests.fleets import Fleet
from tests.protocols.nerp.farms import add_field

COMMAND = Path(sys.executable).with_name("nitroledger")
needs_linux = pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    fleet = Fleet()
    fleet.settings = "[nerp-2]\ngwp_n2o = 298"
    add_field(fleet, "red\x1b[31m", "farm", project_id="P")
    return fleet.credit(tmp_path_factory.mktemp("streams"))


def shell(run, line):
    script = f'set -o pipefail; "$0" {line}'
    done = subprocess.run(["bash", "-c", script, COMMAND], cwd=run.path.parent, capture_output=True, check=False)
    return done.returncode, done.stderr.decode()


@needs_linux
def test_tonnes_that_were_recorded_are_not_called_refused(run):
    status, said = shell(run, "issue run --ledger ledger.duckdb --project P --year 2020 >/dev/full")
    assert (status, (run.path.parent / "ledger.duckdb").exists()) == (0, True)
    assert "could not be printed: No space left" in said


@needs_linux
@pytest.mark.parametrize(
    "line", ["credit fleet --out again >&- 2>&-", "verify run | true", "sql run 'FROM range(1000000000)' --csv | true"]
)
def test_nobody_listening_is_no_fault(run, line):
    assert shell(run, line) == (0, "")


@needs_linux
def test_a_query_whose_rows_were_lost_fails(run):
    status, said = shell(run, "sql run 'FROM credits' --csv >/dev/full")
    assert (status, said[:38]) == (2, "Error: The output could not be printed")


@pytest.mark.parametrize(("terminal", "shown"), [(True, r"red\x1b[31m"), (False, "red\x1b[31m")])
def test_csv_is_exact_except_on_a_terminal(run, capsys, monkeypatch, terminal, shown):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: terminal)
    with Session(run) as session:
        answer(session, "SELECT field_id FROM credits", as_csv=True)
    assert capsys.readouterr().out == f"field_id\n{shown}\n"


def test_arguments_are_not_expanded_on_windows(monkeypatch):
    options = {}
    monkeypatch.setattr(app, "app", lambda **given: options.update(given))
    monkeypatch.setattr(app.streams, "prepare", lambda: None)
    monkeypatch.setattr(app, "_tune_process", lambda: None)
    monkeypatch.setattr(app.gc, "freeze", lambda: None)
    app.main()
    assert options == {"windows_expand_args": False}
