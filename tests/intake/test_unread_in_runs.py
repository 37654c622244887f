"""Unread cells through the real commands: what they hold, how they are answered, and what the run says of them."""

import random
import struct
import zipfile

import pytest

import pipeline
from pipeline.runs.verification import Verdict, verify
from tests.intake.inboxes import Read, answered, write
from tests.ledger.stories import Story, command, dynamic

YEARS = range(2018, 2024)
FIELDS = {"Home": "Smith", "Creek": "Smith", "East": "Jones"}
HEADER = "Field,Year,Product,Rate (lb N/ac)"


def fleet(heading="", cells=None):
    """Three fields that each cut from 170 to 140 lb N/ac in 2023. `cells` are under `heading`, by field and year."""
    seasons = [(name, year) for name in FIELDS for year in YEARS]
    passes = [f"{name},{year},urea,{170 if year < 2023 else 140}" for name, year in seasons]
    if heading:
        passes = [f"{row},{cells.get(season, '')}" for row, season in zip(passes, seasons, strict=True)]
    return {
        "fields.csv": "Grower,Field,Acres,FIPS,Protocol,Project,Start year"
        + "".join(f"\n{farm},{name},80,19169,millar-2010,P,2023" for name, farm in FIELDS.items()),
        "seasons.csv": "Field,Year,Crop" + "".join(f"\n{name},{year},Corn" for name, year in seasons),
        "applications.csv": "\n".join([f"{HEADER},{heading}" if heading else HEADER, *passes]),
    }


def credited(folder, files, name="run"):
    return pipeline.credit(write(folder / "fleet", files), folder / name)


def held(run):
    claims = run.table("credits")
    assert set(claims["status"]) <= {"credited", "held"}
    return sorted(claims.filter(status="held")["field_id"])


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        (fleet(), []),
        (fleet("Notes", {("Home", 2023): "+30N at V6"}), ["Home"]),
        (fleet("Notes", {("East", 2021): "postponed"}), ["East"]),
        (fleet("Tank 2", {("Home", 2023): "30", ("East", 2020): "30"}), ["East", "Home"]),
        (fleet() | {"Smith.xlsx": {"Lists": "Where,How much\nHome,30"}}, ["Creek", "Home"]),
        (fleet() | {"other.csv": "Where,How much\nHome,30", "a/other.csv": "x,y\n1,2"}, ["Creek", "East", "Home"]),
    ],
)
def test_an_unread_cell_holds_the_claims_beside_it(tmp_path, files, expected):
    assert held(credited(tmp_path, files)) == expected


@pytest.fixture(scope="module")
def asked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("asked")
    files = fleet("Tank 2", {("Home", 2022): "30", ("Home", 2023): "30", ("Creek", 2023): "30"})
    return folder, credited(folder, files | {"sprays.csv": "Where,Oz\nHome,22", "letter.pdf": "%PDF"})


def test_a_run_keeps_what_it_asks_about_and_verifies(asked):
    assert verify(asked[1]).verdict is Verdict.AGREES


def test_a_column_is_one_doubt_for_a_farm(asked):
    doubts = asked[1].table("doubts").select("farm_id", "code", "value", "claims").rows()
    assert doubts == [
        ("Jones", "unread_file", "sprays.csv", 1),
        ("Smith", "unread_column", "Tank 2", 2),
        ("Smith", "unread_file", "sprays.csv", 2),
    ]


def test_the_outputs_name_what_was_not_read(asked, tmp_path):
    command("report", asked[1].path, "--out", tmp_path / "page.html")
    for text in (command("explain", asked[1].path, "Home"), (tmp_path / "page.html").read_text()):
        assert "Tank 2" in " ".join(text.split())
        assert "sprays.csv" in text


def test_diff_says_when_a_files_reading_changed(asked, tmp_path):
    folder, before = asked
    answers = "\n".join(before.table("unread")["answer"].drop_nulls())
    settings = answered(answered(answers, 'columns = { "Tank 2" = "synthetic'), "ignore")
    (tmp_path / "settings.toml").write_text(settings)
    command("credit", folder / "fleet", "--settings", tmp_path / "settings.toml", "--out", tmp_path / "run")
    said = command("diff", before.path, tmp_path / "run")
    assert "The reading of applications.csv changed: now: applications rate (lb N/ac) from 'Tank 2'" in " ".join(
        said.split()
    )
    assert "The reading" not in command("diff", before.path, before.path)


def test_a_confirmation_settles_a_note(tmp_path):
    files = fleet("Notes", {("Home", 2023): "windy"})
    files["confirmations.csv"] = """code,farm_id,field_id,year,value,confirmed_by,evidence
        unread_note,Smith,Home,2023,windy,The advisor,Call with the grower"""
    assert held(credited(tmp_path, files)) == []


def test_one_setting_turns_the_doubts_into_warnings_and_the_report_says_so(tmp_path):
    files = fleet("Notes", {("Home", 2023): "windy"}) | {"sprays.csv": "Where,Oz\nHome,22"}
    run = credited(tmp_path, files | {"settings.toml": "[unread]\nonly_warn = true"})
    assert held(run) == []
    assert {"unread_note", "unread_file"} <= set(run.table("findings").filter(severity="warning")["code"])
    assert verify(run).verdict is Verdict.AGREES
    command("report", run.path, "--out", tmp_path / "page.html")
    assert "cells that were not read into warnings" in (tmp_path / "page.html").read_text()


def test_the_ledger_says_that_a_run_only_warned(tmp_path):
    story, records = Story(tmp_path), dynamic()
    records.settings = "[nerp-2]\ngwp_n2o = 298\n[unread]\nonly_warn = true"
    story.run = records.credit(tmp_path).path
    for said in (story.issue(), story.show()):
        assert "Issuance 1: cells that were not read gave only warnings" in said


def test_our_own_exports_are_known_by_their_markers(tmp_path):
    run, folder = credited(tmp_path, fleet()), tmp_path / "fleet"
    for kind, name in (("csv", "tables"), ("workbook", "audit.xlsx")):
        command("export", run.path, "--format", kind, "--out", folder / name)
    command("check", folder, "--out", folder / "findings.xlsx")
    read = Read(folder, base={})
    assert (len(read.passes), read.doubts) == (len(FIELDS) * len(YEARS), [])
    assert read.account.findings["file"].to_list() == ["audit.xlsx", "tables"]
    with (folder / "tables" / "credits.csv").open("a") as changed:
        changed.write("Home,30\n")
    assert set(Read(folder, base={}).unread("ours")) == set(read.unread("ours")) - {"tables/credits.csv"}


def dbase_header(*names):
    start = struct.pack("<4xIH22x", 780, 32 * len(names) + 33)
    return start + b"".join(name.encode().ljust(32, b"\0") for name in names) + b"\r"


@pytest.mark.parametrize("is_zipped", [True, False])
@pytest.mark.parametrize(
    ("members", "kind"),
    [
        ({"log.dbf": dbase_header("Time", "AppliedRate"), "log.shp": b"?"}, "log of an application"),
        ({"rx.dbf": dbase_header("Tgt_Rate_l"), "rx.shp": b"?"}, "prescription"),
        ({"TASKDATA/TASKDATA.XML": b"<a/>", "TASKDATA/TLG00001.bin": b"?"}, "ISOXML"),
    ],
)
def test_a_machines_export_is_named_and_asked_about(tmp_path, members, kind, is_zipped):
    if is_zipped:
        with zipfile.ZipFile(tmp_path / "export.zip", "w") as archive:
            for name, content in members.items():
                archive.writestr(name, content)
    read = Read(tmp_path, fleet() | ({} if is_zipped else members), base={})
    message = read.account.table.filter(standing="open")["message"].item()
    assert kind in message
    assert "Is its N in the records?" in message
    assert not read.inbox.maps
    waived = Read(tmp_path, {"settings.toml": answered(read.answers, "ignore")}, base={})
    assert (waived.doubts, waived.inbox.maps) == ([], {})


WORDS = ["Tank", "Notes", "Zusatz", "dose", "N", "Cost", "Wind", "2", "(lb/ac)", "Urea", "Rate", "肥料", "Field", "Lab"]
CELLS = ["30", "7.5", "+30N", "später", "urea", "no", "2023-06-01", "A-17", "x", "30 lb/ac", "施肥"]


@pytest.mark.parametrize("seed", range(60))
def test_a_random_extra_column_note_or_sheet_is_read_harmless_or_asked_about(tmp_path, seed):
    dice = random.Random(seed)
    heading, cell = " ".join(dice.sample(WORDS, dice.randint(1, 3))), dice.choice(CELLS)
    files, name = fleet(), dice.choice(["fields.csv", "seasons.csv", "applications.csv"])
    lines, kind = files[name].splitlines(), dice.choice(["column", "line", "sheet"])
    at = dice.randrange(1, len(lines))
    if kind == "column":
        lines = [f"{line},{heading if n == 0 else cell if n == at else ''}" for n, line in enumerate(lines)]
    elif kind == "line":
        lines.insert(at + 1, "," * dice.randrange(3) + f"{heading} {cell}")
    files[name] = "\n".join(lines)
    if kind == "sheet":
        name = f"{dice.choice(['Lists', 'About', 'Summary', 'Blatt1'])}.xlsx"
        files[name] = {name.removesuffix(".xlsx"): f"Field,{heading}\nHome,{cell} 30"}
    try:
        read = Read(tmp_path, files, base={})
        unread = read.account.table.filter(file=name)
    except pipeline.NitroledgerError as refused:
        assert name in str(refused)
        return
    sources = read.inbox.sources.filter(file=name)
    is_read = kind != "line" and heading in [each for own in sources["headings"] for each in own]

    has_error = name in read.errors["file"]
    assert is_read or has_error or set(unread["standing"]) & {"open", "harmless"}
