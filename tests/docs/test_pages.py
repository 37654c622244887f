"""The docs' commands, queries and links work as written."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

import pipeline
from pipeline.protocols import PROTOCOLS
from schemas import words
from tests.docs.generate import DOCS
from tests.fleets import nitroledger

ROOT = DOCS.parent


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


def test_a_newcomer_takes_the_demo_to_an_issued_vintage_and_queries_it(tmp_path):
    if not shutil.which("make"):
        pytest.skip("the page starts with make")
    # The real Makefile, told that this environment is its .venv and is installed already.
    make = ["make", "-f", ROOT / "Makefile", "-o", ".venv/installed", f"BIN={Path(sys.executable).parent}"]
    environment = {name: value for name, value in os.environ.items() if not name.startswith("MAKE")}
    for line in "".join(blocks("first-vintage.md", "sh")).splitlines():
        program, *arguments = shlex.split(line)
        if program == "make":
            subprocess.run([*make, *arguments], cwd=tmp_path, env=environment, check=True, capture_output=True)
        elif program != "source":
            done = nitroledger(*arguments, cwd=tmp_path)
            assert (program, done.returncode) == ("nitroledger", 0), done.stderr

    run = pipeline.open_run(tmp_path / "build/run")
    with duckdb.connect(tmp_path / "build/ledger.duckdb", read_only=True) as ledger:
        [(issued_t,)] = ledger.sql("SELECT issued_t FROM issuances").fetchall()
    assert issued_t == run.table("projects").filter(project_id="alberta-no-till", year=2012)["issuable_t"].item() > 0

    credits = run.table("credits")
    assert set(credits.filter(status="credited")["protocol"]) == set(PROTOCOLS) == set(words.PROTOCOLS)
    assert {"credited", "held", "ineligible"} <= set(credits["status"]) <= set(words.STATUSES) - {"invalid"}
    assert (credits["status"] == "credited").mean() > 0.7
    assert set(credits.filter(basis="registry")["protocol"]) == {"ab-tillage"}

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
