"""Corrections mend cells, and aliases give other names, while growers' files stay as they were sent."""

import polars as pl
import pytest

from pipeline.runs.verification import Verdict, verify
from tests.intake.inboxes import TWO_HOMES, Read
from tests.intake.saving import HEADER
from tests.intake.test_unread_in_runs import credited, fleet
from tests.ledger.stories import command

CORRECTIONS = "table,farm_id,field_id,year,product,date,column,was,value,corrected_by,reason"
PASSES = f"""{HEADER},Date,Placement
    A,2023,urea,200,lb/ac,2023-05-01,
    A,2023,MAP,50,lb/ac,2023-05-01,
    A,2023,urea,200,lb/ac,2023-06-10,broadcast
    A,2022,urea,lots,lb/ac,2022-05-01,band"""


def corrected(folder, *rows, **files):
    lines = [CORRECTIONS, *(f"{row},Records desk,Ticket 7" for row in rows)]
    read = Read(folder, {"applications.csv": PASSES, "corrections.csv": "\n".join(lines)} | files)
    assert read.account
    return read


def errors(read, table="corrections"):
    return read.errors.filter(table_name=table)["code"].to_list()


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("applications,F,A,2023,11-52-0,,rate,50,55", ["200 -", "55 -", "200 broadcast", "- band"]),
        ("Applications,F,A,2023,Urea,2023-06-10,Rate,200.0,20", ["200 -", "50 -", "20 broadcast", "- band"]),
        ("applications,F,A,2023,,,placement,,Banded", ["200 band", "50 band", "200 broadcast", "- band"]),
        ("applications,F,A,2023,,,placement,broadcast,blank", ["200 -", "50 -", "200 -", "- band"]),
        ("applications,F,A,2022,,,rate,Lots,180", ["200 -", "50 -", "200 broadcast", "180 band"]),
        ("applications,F,A,2023,urea,2023-06-10,made,,no", ["200 -", "50 -", "- band"]),
        # The grower has sent the file again, mended.
        ("applications,F,A,2023,MAP,,rate,500,50", ["200 -", "50 -", "200 broadcast", "- band"]),
    ],
)
def test_a_correction_changes_just_its_cell(tmp_path, row, expected):
    read = corrected(tmp_path, row)
    assert read.lines("applications", "rate placement") == sorted(expected)
    assert errors(read) == []
    assert errors(read, "applications") == ["unreadable"] * ("- band" in expected)


@pytest.mark.parametrize(
    ("rows", "code"),
    [
        (["applications,F,A,2023,MAP,,rate,60,55"], "correction_lapsed"),
        (["applications,F,A,2023,MAP,,rate,,55"], "correction_lapsed"),
        (["applications,F,A,2022,,,rate,,180"], "correction_lapsed"),
        (["applications,F,A,2023,MAP,,placement,deep,band"], "correction_lapsed"),
        (["applications,F,A,2021,,,rate,200,20"], "correction_fits_nothing"),
        (["applications,F,A,2023,UAN,,made,,no"], "correction_fits_nothing"),
        (["energy,F,A,2023,,,increase,1,2"], "correction_fits_nothing"),
        (["applications,F,A,2023,urea,,rate,200,20"], "correction_unclear"),
        (["applications,F,A,2023,,,made,,no"], "correction_unclear"),
        (["applications,F,A,2023,MAP,,rate,50,55", "applications,F,A,2023,MAP,,rate,50,56"], "correction_unclear"),
        (["applications,F,A,2023,MAP,,rate,50,-5"], "unreadable"),
        (["applications,F,A,2023,MAP,,rate,50,55 kg/ha"], "unreadable"),
        (["applications,F,A,2023,MAP,,made,,blank"], "unreadable"),
        (["seasons,F,A,2023,,,crop,corn,blank"], "unreadable"),
        (["applications,F,A,,MAP,,rate,50,55"], "blank"),
        (["applications,F,A,2023,MAP,,field_id,A,B"], "unknown_word"),
        (["county_yields,F,A,2023,,,yield,1,2"], "unknown_word"),
    ],
)
def test_a_correction_that_does_not_fit_is_an_error_and_changes_nothing(tmp_path, rows, code):
    read = corrected(tmp_path, *rows)
    assert errors(read) == [code] * len(rows)
    assert read.lines("applications", "rate placement") == ["- band", "200 -", "200 broadcast", "50 -"]


def test_a_correction_needs_a_reason(tmp_path):
    text = f"{CORRECTIONS}\napplications,F,A,2023,MAP,,rate,50,55,Records desk,"
    read = corrected(tmp_path, **{"corrections.csv": text})
    assert (errors(read), read.passes[1]) == (["blank"], "A 2023 MAP 50 lb/ac")


@pytest.mark.parametrize("year", [2022, 2023])
def test_a_passs_year_is_corrected_whether_or_not_the_grower_has_mended_it(tmp_path, year):
    files = {"applications.csv": f"{HEADER}\nA,{year},urea,9,lb/ac"}
    read = corrected(tmp_path, "applications,F,A,2022,,,year,2022,2023", **files)
    assert (read.passes, errors(read)) == (["A 2023 urea 9 lb/ac"], [])


def test_a_correction_settles_a_disagreement_and_is_cited(tmp_path):
    files = {
        "seasons.csv": "Field,Year,Crop,Plan signed\nA,2023,Corn,yes",
        "advisor.csv": "Field,Year,Crop,Plan signed,Rec N (lb/ac)\nA,2023,Corn,no,900",
    }
    read = corrected(
        tmp_path, "seasons,F,A,2023,,,plan_signed,no,yes", "seasons,F,A,2023,,,recommended_n,900,90", **files
    )
    assert (read.lines("seasons", "plan_signed recommended_n"), errors(read, "seasons")) == (["True 90"], [])
    cited = read.inbox.merged_cells.filter(column="recommended_n", record_key=read.table("seasons")["row_key"].item())
    source_key, row = divmod(cited["row_key"].item(), 10**10)
    assert (read.inbox.sources["file"][source_key], row) == ("corrections.csv", 3)


def test_fields_enrollments_and_a_farms_tables_are_corrected_too(tmp_path):
    rows = ("fields,F,B,,,,area,40,45", "enrollments,F,A,,,,end_year,,2025", "purchases,F,,2023,,,n_used,9,90")
    read = corrected(tmp_path, *rows, **{"purchases.csv": "farm_id,year,n_used,unit\nF,2023,9,kg\nF,2022,9,kg"})
    assert read.lines("fields", "area") + read.lines("enrollments", "end_year") == ["45", "80", "2025"]
    assert (read.lines("purchases", "n_used"), errors(read)) == (["9", "90"], [])


@pytest.mark.parametrize("name", ["corrections.csv", "aliases.csv"])
def test_a_file_that_only_shares_a_new_tables_name_is_an_unread_sheet(tmp_path, name):
    assert Read(tmp_path, {name: "What,When\nPhoned,2023"}).doubts == [f"{name}: - - -"]


ALIASES = "farm_id,field_id,alias\nJones,,JONES GRAIN LTD\nJones,Home,HOME QTR\nSmith Farms,Home,Yard"


def named(read):
    return read.lines("applications", "farm_id field_id")


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("retail.csv", f"Customer,{HEADER}\nJones Grain Ltd.,home qtr,2023,urea,9,t", "Jones Home"),
        ("retail.csv", f"Account,{HEADER}\nJONES GRAIN LTD,East,2023,urea,9,t", "Jones East"),
        ("retail.csv", f"{HEADER}\nYard,2023,urea,9,t", "Smith Farms Home"),
        ("JONES GRAIN LTD/retail.csv", f"{HEADER}\nHome,2023,urea,9,t", "Jones Home"),
        # An alias is its own farm's.
        ("retail.csv", f"Customer,{HEADER}\nJones,Yard,2023,urea,9,t", "Jones Yard"),
    ],
)
def test_an_alias_names_a_farm_or_a_field(tmp_path, name, text, expected):
    read = Read(tmp_path, {"aliases.csv": ALIASES, name: text}, TWO_HOMES)
    assert (named(read), read.doubts, errors(read, "aliases")) == ([expected], [], [])


def test_an_error_under_an_alias_falls_on_the_field_itself(tmp_path):
    read = Read(tmp_path, {"aliases.csv": ALIASES, "retail.csv": f"{HEADER}\nYard,2023,urea,lots,t"}, TWO_HOMES)
    assert read.account
    assert read.errors.select("farm_id", "field_id").rows() == [("Smith Farms", "Home")]


@pytest.mark.parametrize(
    ("rows", "codes"),
    [
        ("Jones,Home,east", ["alias_taken"]),
        ("Jones,,Smith Farms", ["alias_taken"]),
        ("Jones,Home,Yard\nJones,East,YARD", ["alias_taken"] * 2),
        ("Jones,West,Yard", ["unknown_field"]),
    ],
)
def test_a_faulty_alias_is_an_error_and_names_nothing(tmp_path, rows, codes):
    files = {
        "aliases.csv": f"farm_id,field_id,alias\n{rows}",
        "retail.csv": f"Grower,{HEADER}\nJones,Yard,2023,urea,9,t",
    }
    read = Read(tmp_path, files, TWO_HOMES)
    assert read.account
    assert (errors(read, "aliases"), named(read)) == (codes, ["Jones Yard"])


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("nw 3 51 14 W4M", "F A"),
        ("NW-03-051-14-4", "F A"),
        ("NE-3-51-14-W4", "- NE-3-51-14-W4"),
        ("NW-35-1-14-W4", None),
    ],
)
def test_a_legal_land_description_names_its_one_field(tmp_path, typed, expected):
    fields = "Grower,Field,Acres,legal_land\nF,A,80,NW-3-51-14-W4\nF,B,40,NE-3-51-14-W4\nF,C,40,NE-3-51-14-W4"
    read = Read(tmp_path, {"fields.csv": fields, "retail.csv": f"{HEADER}\n{typed},2023,urea,9,t"})
    assert named(read) == [expected or f"- {typed}"]


def test_explain_diff_and_the_workbook_show_each_correction(tmp_path):
    before = credited(tmp_path, fleet(), "before")
    row = "applications,Smith,Home,2023,,,rate,140,150,Records desk,Ticket 7"
    after = credited(tmp_path, {"corrections.csv": f"{CORRECTIONS}\n{row}"})
    said = "applications Home 2023, rate 140 → 150, by Records desk: Ticket 7"
    explained = " ".join(command("explain", after.path, "Home").split())
    assert f"Mended {said} (corrections.csv row 2)" in explained
    assert f"added: {said}" in " ".join(command("diff", before.path, after.path).split())
    command("export", after.path, "--format", "workbook", "--out", tmp_path / "audit.xlsx")
    assert "Ticket 7" in pl.read_excel(tmp_path / "audit.xlsx", sheet_name="corrections")["reason"]
    assert verify(after).verdict is Verdict.AGREES
