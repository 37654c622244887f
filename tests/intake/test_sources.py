import pytest

from pipeline import NitroledgerError
from pipeline.intake.sources import find_sources
from tests.intake.saving import HEADER, write_workbook

RECORDS = f"{HEADER}\nA,2021,urea,1,kg/ha\n"
SHEET = [line.split(",") for line in RECORDS.splitlines()]


@pytest.fixture
def fleet(tmp_path):
    for name in ("Fields.CSV", "enrolments.tsv", "SEASONS.txt"):
        (tmp_path / name).write_text("field_id,protocol,project_id,start_year\n")
    return tmp_path


def found(fleet):
    sources, findings = find_sources(fleet)
    return {name: (s.path.name, s.sheet) for name, s in sources.items()}, [part.row(0, named=True) for part in findings]


@pytest.mark.parametrize("name", ["application.csv", "Fertilizer.csv", "Applications.txt.gz", "applications.csv.csv"])
def test_other_names_for_a_table(fleet, name):
    (fleet / name).write_text(RECORDS)
    assert found(fleet)[0]["applications"] == (name, None)


@pytest.mark.parametrize(
    "names",
    [
        ["aplications.csv"],
        ["export 7.csv"],
        ["applications.numbers"],
        ["applications.csv", "applications 2022.csv"],
        ["applications.csv", "applications (1).csv"],
        ["applications.csv", "manure.csv"],
        ["applications.csv", "applications.tsv"],
    ],
)
def test_records_are_not_left_lying(fleet, names):
    for name in names:
        (fleet / name).write_text(RECORDS)
    with pytest.raises(NitroledgerError, match=r"hold applications"):
        find_sources(fleet)


def test_other_things_are_named_once(fleet):
    for name in ("applications.csv", "_applications.csv", "applications_old.csv", "~$fields.xlsx"):
        (fleet / name).write_text(RECORDS)
    (fleet / "notes.xlsx").write_text("Call Monday")
    (fleet / "fertilizer prices.csv").write_text("year,product,price\n2021,urea,700\n")
    names = [finding["file"] for finding in found(fleet)[1]]
    assert names == ["_applications.csv", "applications_old.csv", "fertilizer prices.csv", "notes.xlsx"]


def test_one_workbook(tmp_path):
    blank = dict.fromkeys(("About", "Lists", "Fields", "Enrollments", "Seasons", "County Yields", "Notes"), ())
    sources, findings = found(write_workbook(tmp_path / "farm.xlsx", Fertilizer=SHEET, **blank))
    assert sources["applications"] == ("farm.xlsx", "Fertilizer")
    assert sources["county_yields"] == ("farm.xlsx", "County Yields")
    assert [(finding["code"], finding["sheet"]) for finding in findings] == [("unknown_sheet", "Notes")]


def test_a_workbook_for_one_table(fleet):
    write_workbook(fleet / "applications.xlsx", Cover=[["Hello"]], Data=SHEET)
    assert found(fleet)[0]["applications"] == ("applications.xlsx", "Data")
    write_workbook(fleet / "applications.xlsx", Spring=SHEET, Fall=SHEET)
    with pytest.raises(NitroledgerError, match="both hold applications"):
        find_sources(fleet)
    write_workbook(fleet / "applications.xlsx", Applications=SHEET, Fall=SHEET)
    with pytest.raises(NitroledgerError, match="sheet Fall seems to hold applications"):
        find_sources(fleet)


def test_a_blank_template_gives_way_to_the_filled_one(fleet):
    (fleet / "applications.csv").write_text(HEADER)
    write_workbook(fleet / "template.xlsx", applications=SHEET, Enrollments=[])
    assert found(fleet)[0]["applications"] == ("template.xlsx", "applications")


def test_what_is_no_fleet(fleet):
    with pytest.raises(NitroledgerError, match="Give a folder of tables"):
        find_sources(fleet / "Fields.CSV")
    (fleet / "Fields.CSV").rename(fleet / "feilds.csv")
    with pytest.raises(NitroledgerError, match=r"lacks fields.*Not read: feilds\.csv"):
        find_sources(fleet)


STRAYS = {
    "soil tests.csv": "Field,Year,Analysis,N (lb/ac)\nA,2021,Nitrate,12\n",
    "soil nitrogen.csv": "Field,Year,N (lb/ac)\nA,2021,30\n",
    "Fertility.csv": "Field,Year,Date,pH\nA,2021,2021-04-01,7\n",
    "manure analysis.csv": "Field,Year,Source,N %\nA,2021,Hog manure,0.4\n",
    "herbicide applications.csv": f"{HEADER}\nA,2021,Glyphosate,0.67,L/ac\n",
    "inputs.csv": f"{HEADER}\nA,2021,Canola seed,5,lb/ac\n",
    "4R plan.csv": RECORDS,
    "invoices.csv": "Farm,Year,Product,Qty,Unit\nF,2021,urea,20,t\n",
    "field operations.csv": "Field,Year,Operation,Hours\nA,2021,Harrow,4\n",
    "fuel.csv": "Field,Year,Fuel,Litres\nA,2021,diesel,400\n",
    "purchases.pdf": "%PDF",
    "applications.txt": "Ask about the fall rates.\n",
}


def test_a_farms_other_papers_do_not_stop_the_run(fleet):
    for name, text in {**STRAYS, "applications.csv": RECORDS}.items():
        (fleet / name).write_text(text)
    (fleet / "Energy").mkdir()
    write_workbook(fleet / "audit.xlsx", totals=[], claims=[], factors=[], applications=SHEET)
    sources, findings = found(fleet)
    assert sources.keys() == {"fields", "enrollments", "seasons", "applications"}
    assert sorted(finding["file"] for finding in findings) == sorted([*STRAYS, "Energy", "audit.xlsx"])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("Price farm.csv", RECORDS),
        ("seed and fertilizer.csv", RECORDS),
        ("north.csv", f"{HEADER}\nA,2021,Our blend,90,lb N/ac\n"),
        ("fertilizer 2022.csv", f"{HEADER}\nA,2021,Our blend,200,lb/ac\n"),
        ("fertilizer 2022.csv", "Field,Year,Stuff,Qty\nA,2021,46-0-0,200\n"),
        ("applications.tsv", "Paddock\tWhen\tStuff\tHow much\nA\t2021\tOur blend\t200\n"),
    ],
)
def test_fertilizer_is_known_by_its_name_or_its_rows(fleet, name, text):
    (fleet / "applications.csv").write_text(RECORDS)
    (fleet / name).write_text(text)
    with pytest.raises(NitroledgerError, match="hold applications"):
        find_sources(fleet)


@pytest.mark.parametrize("name", ["Smith Farms - Applications.csv", "applications (1).csv"])
def test_the_names_of_downloads(fleet, name):
    (fleet / name).write_text(RECORDS)
    assert found(fleet)[0]["applications"] == (name, None)


def test_a_quick_stats_download_is_told_its_name(fleet):
    (fleet / "9A1C-44F0.csv").write_text("Year,Data Item,Value\n")
    assert "Did you mean county_yields?" in found(fleet)[1][0]["message"]


def test_a_damaged_workbook_is_named_as_why_tables_are_missing(tmp_path):
    path = write_workbook(tmp_path / "Smith.xlsx", Fields=SHEET)
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(NitroledgerError, match=r"Smith\.xlsx is damaged"):
        find_sources(tmp_path)
