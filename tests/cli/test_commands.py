"""The commands as a user runs them."""

import signal
import subprocess
import sys
import threading

import openpyxl
import pytest

import pipeline
from pipeline.cli.screens.changes import print_changes
from pipeline.cli.sql_prompt import prompt
from pipeline.outputs.report import write_report
from pipeline.runs.sql import Session
from tests.fleets import Fleet, nitroledger
from tests.protocols.nerp.farms import add_application, add_field

ODD = "=1+1 [red]\x1b[2J"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("commands")
    fleet = Fleet()
    add_field(fleet, "sound", project_id=ODD)
    add_field(fleet, "waiting", project_id=ODD)
    fleet.change("seasons", {"field_id": "waiting"}, plan_signed=None)
    add_field(fleet, "=2+2", "faulty")
    for _ in range(500):
        add_application(fleet, "=2+2", 2020, rate=-1)
    fleet.write(folder / "fleet")
    return folder


@pytest.fixture(scope="module")
def credited(folder):
    return nitroledger("credit", "fleet", "--out", "run", cwd=folder)


def test_the_summary_fits_a_screen_and_says_what_to_do(credited):
    assert credited.returncode == 1
    assert len(credited.stdout.splitlines()) <= 24
    for text in ("1 credited, 1 held, 1 invalid", "14.7", "evidence_missing (1)", "applications.csv row 14", "Next:"):
        assert text in credited.stdout
    assert r"=1+1 [red]\x1b[2J" in credited.stdout


def test_nothing_written_is_status_2_with_no_traceback(tmp_path):
    done = nitroledger("credit", "nowhere", "--out", "run", cwd=tmp_path)
    assert (done.returncode, done.stderr[:14], list(tmp_path.iterdir())) == (2, "Error: nowhere", [])


def test_csv_is_exact_and_null_is_empty(folder, credited):
    query = "SELECT field_id, 0.1::DOUBLE + 0.2 AS x, basis FROM credits WHERE status = 'invalid'"
    assert nitroledger("sql", folder / "run", query, "--csv").stdout == "field_id,x,basis\n=2+2,0.30000000000000004,\n"


def test_the_prompt_goes_on_after_an_error(folder, credited):
    done = nitroledger(
        "sql", folder / "run", "--csv", input="FROM nothing;\nSELECT ';' AS a,\n count(*) AS n FROM credits;\n"
    )
    assert (done.returncode, done.stdout) == (2, "a,n\n;,3\n")
    assert "nothing" in done.stderr


def test_ctrl_c_at_the_prompt_stops_only_the_query(folder, credited, monkeypatch, capsys, request):
    # A job started in the background ignores the signal.
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, earlier))

    def typed():
        threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
        yield from ("SELECT sum(hash(range)) FROM range(10000000000);", "SELECT 6 * 7 AS answer;", "exit")

    lines = typed()
    monkeypatch.setattr(sys.stdin, "isatty", lambda: True)
    monkeypatch.setattr("builtins.input", lambda label: next(lines))
    with Session(pipeline.open_run(folder / "run")) as session:
        assert prompt(session, as_csv=True)
    assert capsys.readouterr().out.endswith("\n\nanswer\n42\n")


def test_diff_keeps_a_formula_inert_in_csv(folder, credited, capsys):
    fleet = Fleet()
    add_field(fleet, "sound", project_id=ODD)
    print_changes(pipeline.open_run(folder / "run"), fleet.credit(folder / "later"), as_csv=True)
    assert "\n'=2+2,nerp-2,2020," in capsys.readouterr().out


def test_an_output_cannot_take_another_formats_name(folder, credited):
    with pytest.raises(pipeline.NitroledgerError, match=r"ends in \.html"):
        write_report(pipeline.open_run(folder / "run"), folder / "report.pdf")


def test_check_groups_a_repeated_fault_and_writes_text_as_text(folder):
    done = nitroledger("check", "fleet", "--farm", "faulty", "--out", "findings.xlsx", cwd=folder)
    assert done.returncode == 1
    assert done.stdout.count("out_of_range") == 1
    assert "500 rows (14, 15, 16, ...), rate = '-1'" in done.stdout
    sheet = openpyxl.load_workbook(folder / "findings.xlsx")["Findings"]
    assert {(row[6].value, row[6].data_type) for row in sheet.iter_rows(min_row=2)} == {("=2+2", "s")}
    assert sheet.max_row == 501


def test_templates_suit_the_protocol_and_can_be_filled_in(tmp_path):
    assert nitroledger("init", tmp_path, "--protocol", "nerp-2").returncode == 0
    assert not (tmp_path / "county_yields.csv").exists()
    book = openpyxl.load_workbook(tmp_path / "template.xlsx")
    header = [cell.value for cell in book["seasons"][1]]
    assert "level_4r" in header
    assert "tillage" not in header
    assert all(cell.comment.text for cell in book["seasons"][1])
    crops = next(v.formula1 for v in book["seasons"].data_validations.dataValidation if "C2" in v.sqref)
    assert "canola" in [cell.value for (cell,) in book["Lists"][crops.split("!")[1].replace("$", "")]]
    fleet = Fleet()
    add_field(fleet, "007")
    for name, rows in fleet.rows.items():
        columns = [cell.value for cell in book[name][1]]
        for row in rows:
            book[name].append([row.get(column) for column in columns])
    book.save(tmp_path / "filled.xlsx")
    assert "1 claim: 1 credited" in nitroledger("credit", "filled.xlsx", "--out", "run", cwd=tmp_path).stdout
    (tmp_path / "filled.xlsx").unlink()
    fleet.write(tmp_path)
    assert "1 claim: 1 credited" in nitroledger("credit", ".", "--out", "run", cwd=tmp_path).stdout
    assert nitroledger("init", tmp_path).returncode == 2


def test_a_refused_file_is_named_on_one_line_by_credit_and_by_a_statement(tmp_path):
    fleet = Fleet()
    add_field(fleet, "sound")
    add_field(fleet, "Home", "Hillside", years=())
    (fleet.write(tmp_path / "fleet") / "Hillside.xlsx").write_bytes(b"PK\x03\x04")
    error = "  Hillside.xlsx is damaged or cut short. Save or download it again."
    assert error in nitroledger("credit", "fleet", "--out", "run", cwd=tmp_path).stdout.splitlines()
    done = nitroledger("report", "run", "--farm", "Hillside", "--out", "statement.html", cwd=tmp_path)
    assert (done.returncode, done.stderr.splitlines()[1:]) == (2, [error])


def test_a_path_is_echoed_as_text(folder, tmp_path):
    for arguments in (("init", "a\x1b[2J"), ("check", folder / "fleet", "--out", "b\x1b[2J.xlsx")):
        printed = nitroledger(*arguments, cwd=tmp_path).stdout
        assert r"\x1b[2J" in printed
        assert "\x1b" not in printed


def test_help_imports_nothing_heavy():
    code = "import sys, pipeline.cli.app; print({'polars', 'duckdb', 'pandera'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "set()\n"
