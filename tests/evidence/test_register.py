"""The register from files' names and from its table, the hashes that a run keeps, and the binder."""

import hashlib
import re
import shutil
from datetime import date

import polars as pl
import pytest

import pipeline
from pipeline.errors import NitroledgerError
from pipeline.intake.documents.names import named_documents
from pipeline.outputs.binder import export_binder
from pipeline.runs.formats import RunView
from pipeline.runs.verification import Verdict, verify
from tests.evidence import farms
from tests.evidence.farms import ADVISOR, YEAR, document, nerp_farm
from tests.fleets import codes, one

FARM = "<b>Ash"
BY_FOLDER = "documents/Elm/4R plan 2020-11-01 by Advisor One.pdf"
BY_PATTERN = "scans/Elm - Drill sheet - 20200425.jpg"
SETTINGS = 'patterns = ["scans/{farm_id} - {kind} - {date}.*"]\n[words.kind]\n"Drill sheet" = "equipment"\n'
PASSES = "farm_id,field_id,year,product,rate,rate_unit,date,placement,band_pct\n"
PASSES += "Oak,Oak a,2020,urea,{},kg N/ha,2020-05-05,band,20\n"
STATES = {
    "../outside.pdf": "outside_fleet",
    "documents/../../outside.pdf": "outside_fleet",
    "documents/link.pdf": "outside_fleet",
    "linked/outside.pdf": "outside_fleet",
    "documents/inner link.pdf": "at_hand",
    "documents/nothing.pdf": "missing",
    "documents": "missing",
    "documents/empty.pdf": "empty",
    "documents/plan.csv": "at_hand",
    "sidedress.csv": "at_hand",
    "lab.csv": "at_hand",
    "more/fertilizer applications.pdf": "at_hand",
}


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    folder = tmp_path_factory.mktemp("register") / "fleet"
    every = {name: nerp_farm() for name in (FARM, "Elm", "Oak")}
    every[FARM].remove("documents", kind="title", field_id="b")
    # No requirement asks for this one, so only the confirmation brings it into the binder.
    document(every[FARM], "weights", 2015, file="documents/tickets.pdf")
    every[FARM].add("confirmations", code="odd_yield", confirmed_by=ADVISOR, evidence="See tickets.pdf")
    for kind in ("plan_4r", "equipment"):
        every["Elm"].remove("documents", kind=kind)
    document(every["Elm"], "zones", field_id="c")
    farms.write(every, folder, farms.REQUIRED + SETTINGS)
    outside = tmp_path_factory.mktemp("elsewhere") / "outside.pdf"
    files = {name: name for name in (BY_FOLDER, BY_PATTERN, "documents/stray.pdf", "more/fertilizer applications.pdf")}
    files |= {"documents/plan.csv": PASSES.format(50), "sidedress.csv": PASSES.format(3), "documents/empty.pdf": ""}
    files |= {"lab.csv": "Sample,Nitrate\n1,14\n", "../outside.pdf": "outside", outside: "outside"}
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    (folder / "documents/link.pdf").symlink_to(outside)
    (folder / "documents/inner link.pdf").symlink_to(folder / "lab.csv")
    (folder / "linked").symlink_to(outside.parent)
    rows = (f"zones,{path},2020-03-01,2020,Oak\n" for path in (*STATES, outside, r".\documents\plan.csv"))
    (folder / "documents/documents.csv").write_text("kind,file,date,year,farm_id\n" + "".join(rows))
    return folder


@pytest.fixture(scope="module")
def run(fleet):
    return pipeline.credit(fleet, fleet.parent / "run")


@pytest.fixture(scope="module")
def binder(run, fleet):
    export_binder(RunView(run.path), fleet.parent / "binder", project=FARM)
    return fleet.parent / "binder"


@pytest.mark.parametrize(
    ("path", "cells"),
    [
        ("documents/Elm/contract 2024-2031 2023-12-01.pdf", ("contract", 2024, 2031, None, "Elm", None, None)),
        (
            "Documents/Elm/N 80/Soil Test 2024 2023-12-01 by A. Two.PDF",
            ("soil_test", 2024, None, None, "Elm", "N 80", "A. Two"),
        ),
        ("documents/projects/P/filing 20231201 (2).pdf", ("filing", 2023, None, "P", None, None, None)),
        ("documents/Elm/sidedress 2023-12-01.csv", None),
        ("documents/Elm/title 2023-13-01.pdf", None),
        ("documents/Elm/title 2023.pdf", None),
        ("title 2023-12-01.pdf", None),
    ],
)
def test_a_name_gives_a_row_only_if_it_has_a_kind_and_a_date(path, cells):
    rows = named_documents(pl.Series([path]), {})
    assert rows.drop("file", "date").rows() == ([cells] if cells else [])
    assert set(rows["date"]) <= {date(2023, 12, 1)}


@pytest.mark.parametrize(
    ("pattern", "fault"),
    [("{farm}/{kind} {date}", "is not known"), ("{farm_id}/{kind}", "It needs"), ("{kind}/{kind} {date}", "twice")],
)
def test_a_pattern_that_cannot_fill_the_register_is_refused(pattern, fault):
    with pytest.raises(NitroledgerError, match=fault):
        named_documents(pl.Series(["x"]), {"evidence": {"patterns": [pattern]}})


def test_names_prove_a_claim_as_rows_do(run):
    assert farms.unmet(run) == {FARM: {"title b 2020"}, "Elm": set(), "Oak": set()}
    assert one(run, "documents", path=BY_FOLDER)["sha256"] == hashlib.sha256(BY_FOLDER.encode()).hexdigest()
    assert one(run, "documents", path=BY_PATTERN)["kind"] == "equipment"
    assert "document_for_unknown_field" in codes(run, farm_id="Elm")
    assert "not in the register" in one(run, "findings", file="documents/stray.pdf")["message"]


def test_only_a_file_within_the_fleet_counts(run):
    rows = run.table("documents").filter(farm_id="Oak", kind="zones")
    states = dict(rows.select("path", "file_state").iter_rows())
    assert [states.pop(path) for path in list(states) if path not in STATES] == ["outside_fleet"]
    assert states == STATES
    assert rows["is_at_hand"].to_list() == rows["sha256"].is_not_null().to_list() == rows["is_usable"].to_list()
    assert {"document_outside_fleet", "document_missing", "document_empty"} <= codes(run, farm_id="Oak")


def test_a_document_is_not_kept_or_asked_about_and_hides_no_record(run):
    kept = {path.removeprefix("inputs/") for path in run.manifest["inputs"]}
    assert {path for path in kept if path in STATES or "/" in path} == {"documents/documents.csv", "sidedress.csv"}
    assert run.table("doubts").is_empty()
    assert one(run, "seasons", field_id="Oak a", year=YEAR)["synthetic_n_kg_ha"] == 95


def test_verify_notices_a_changed_document_and_does_without_those_not_at_hand(run, fleet, tmp_path):
    moved = shutil.copytree(fleet, tmp_path / "moved", symlinks=True)
    (moved / BY_PATTERN).unlink()
    absent = verify(run, documents_in=moved)
    assert absent.verdict is Verdict.AGREES
    assert "are not at hand, such as documents/inner link.pdf" in absent.documents
    with pytest.raises(NitroledgerError, match="not at hand: scans/Elm"):
        export_binder(RunView(run.path), tmp_path / "binder", project="Elm", documents_in=moved)

    (fleet / BY_FOLDER).write_text("another plan")
    try:
        changed = verify(run)
        with pytest.raises(NitroledgerError, match="have changed"):
            export_binder(RunView(run.path), tmp_path / "binder", project="Elm")
    finally:
        (fleet / BY_FOLDER).write_text(BY_FOLDER)
    assert (changed.verdict, changed.differences) == (Verdict.DOCUMENTS_CHANGED, [f"{BY_FOLDER} has changed"])


def test_the_binder_leads_from_the_gaps_and_each_claim_to_its_files(run, binder):
    page = (binder / "index.html").read_text(encoding="utf-8")
    assert FARM not in page
    assert page.index("The land title") < page.index("<h2>Claims and evidence")
    targets = re.findall(r'href="([^"]+)"', page)
    assert all(f'id="{t[1:]}"' in page if t[0] == "#" else (binder / t).is_file() for t in targets)
    own = run.table("documents").filter(project_id=FARM)
    copies = {hashlib.sha256(path.read_bytes()).hexdigest() for path in (binder / "documents").iterdir()}
    assert copies == set(own["sha256"])
    assert all(digest in page for digest in copies)
    # Eight years from 2020, and seven more. 92 kg against 110 advised is 84%.
    assert all(text in page for text in ("2034-12-31", "2020-05-05: 92.0 kg N/ha, urea, band", "84%", "workbook.xlsx"))
    assert ADVISOR in (binder / "certificates.html").read_text(encoding="utf-8")


def test_a_binder_is_for_one_vintage_and_never_replaces_someones_file(run, binder, tmp_path):
    with pytest.raises(NitroledgerError, match=r"one vintage.*Elm 2020"):
        export_binder(RunView(run.path), tmp_path / "binder")
    used = shutil.copytree(binder, tmp_path / "used")
    (used / "documents/signed.pdf").write_text("mine")
    with pytest.raises(NitroledgerError, match=r"holds signed\.pdf"):
        export_binder(RunView(run.path), used, project=FARM)
