"""The docs' commands, queries and links work as written."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

import pipeline
from pipeline.protocols import PROTOCOLS
from schemas import words
from tests.docs.generate import DOCS
from tests.fleets import nitroledger

ROOT = DOCS.parent


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


def test_a_newcomer_takes_growers_files_through_a_doubt_to_payments(tmp_path):
    page, printed = (DOCS / "first-vintage.md").read_text(encoding="utf-8"), ""
    for language, path, text in re.findall(r"```(\w+) ?(\S*)\n(.*?)```", page, re.DOTALL):
        if path:
            (tmp_path / path).parent.mkdir(exist_ok=True)
            (tmp_path / path).write_text(text, encoding="utf-8")
        elif language == "text":
            assert text.strip() in " ".join(printed.split())
        else:
            done = [nitroledger(*shlex.split(line)[1:], cwd=tmp_path) for line in text.splitlines()]
            assert [command.stderr for command in done if command.returncode] == []
            printed = "".join(command.stdout for command in done)

    issuable_t = pipeline.open_run(tmp_path / "run-2").table("projects")["issuable_t"].item()
    assert issuable_t > pipeline.open_run(tmp_path / "run-1").table("projects")["issuable_t"].item() > 0
    payments = pl.read_csv(tmp_path / "payments/payments.csv")
    assert payments["farm_id"].to_list() == ["Hillside", "Riverbend"]
    assert payments["amount"].sum() == pytest.approx(issuable_t * 30 * 0.7, abs=1e-6)


def test_make_credits_runs_the_demo_and_every_query_answers(tmp_path):
    if not shutil.which("make"):
        pytest.skip("needs make")
    # The real Makefile, told that this environment is its .venv and is installed already.
    make = ["make", "-f", ROOT / "Makefile", "-o", ".venv/installed", f"BIN={Path(sys.executable).parent}"]
    environment = {name: value for name, value in os.environ.items() if not name.startswith("MAKE")}
    subprocess.run([*make, "credits"], cwd=tmp_path, env=environment, check=True, capture_output=True)
    assert (tmp_path / "build/report.html").is_file()

    run = pipeline.open_run(tmp_path / "build/run")
    assert run.table("doubts")["confirmed"].sort().to_list() == [False, False, False, True]
    credits = run.table("credits")
    assert set(credits.filter(status="credited")["protocol"]) == set(PROTOCOLS) == set(words.PROTOCOLS)
    assert {"credited", "held", "ineligible"} <= set(credits["status"]) <= set(words.STATUSES) - {"invalid"}
    assert (credits["status"] == "credited").mean() > 0.7
    assert set(credits.filter(pl.col.project_id != "proven-4r", basis="registry")["protocol"]) == {"ab-tillage"}
    proven = (
        run.table("projects").filter(pl.col.proven_t > 0).row(by_predicate=pl.col.project_id == "proven-4r", named=True)
    )
    assert proven["proven_t"] == run.table("projects")["proven_t"].sum() < proven["issuable_t"]
    gaps = run.table("requirements").filter(project_id="proven-4r", met=False)
    assert sorted(gaps["code"]) == ["conformance", "soil_test"]

    queries = blocks("queries.md", "sql")
    assert len(queries) == 12
    assert [query for query in queries if run.sql(query).is_empty()] == []


def test_the_python_page_prints_what_it_says(capsys):
    cells = "".join(blocks("python.md", "python"))
    exec(cells, {})
    printed = capsys.readouterr().out.splitlines()
    promised = [line.removeprefix("# ") for line in cells.splitlines() if line.startswith("# ")]
    assert (len(promised), printed[:3]) == (3, promised)
    assert "CREDITED" in "".join(printed[3:])


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(DOCS.glob("*.md"))], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not target.startswith("http") and not (page.parent / target).exists()] == []
