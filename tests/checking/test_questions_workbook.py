"""A synthetic inbox, from its first questions to its credits, with no settings and no file changed."""

import shutil

import polars as pl
import pytest

import pipeline
from pipeline.intake.inbox import open_inbox
from tests.checking.workbooks import Book, ask
from tests.fleets import one
from tests.intake.inboxes import Read, write

FARMS = ("Ash", "Birch", "Cedar", "Dogwood", "Elm", "Fir")
HEADER = (
    "Grower,Field,Year,Crop,Yield (kg/ha),Moisture %,4R level,Plan signed,Soil tested,Rec N (kg/ha),"
    "Product,Rate (kg N/ha),Date,Placement"
)


def season(farm, *, field="Home", crop="canola", kg_ha=2500, placement="band"):
    return f"{farm},{field},2024,{crop},{kg_ha},8,basic,2024-03-01,yes,110,urea,100,May 5,{placement}"


INBOX = {
    "master.csv": "Grower,Field,Acres,Ecodistrict,Scheme,Project,Start year,Baseline\n"
    + "\n".join(f"{farm},Home,160,737,nerp-2,P,2024,dynamic-1" for farm in FARMS),
    "records 2024.csv": "\n".join(
        (
            HEADER,
            season("Ash"),
            season("Birch", placement=""),
            season("Cedar", crop="Invigor hybrid"),
            season("Dogwood", kg_ha=25000),
            season("Elm"),
        )
    ),
    "retail.csv": "Customer,Field,Year,Product,Rate (kg N/ha),Date,Placement,Tank\n"
    "ELM GRAIN LTD,Home,2024,urea,10,2024-06-01,band,4",
}


@pytest.fixture(scope="module")
def rounds(tmp_path_factory):
    """The fleet, and its workbook as each of three rounds wrote it."""
    fleet = write(tmp_path_factory.mktemp("inbox"), INBOX)
    books = [ask(fleet)]
    books[0].choose("protocol", "Scheme")
    books[0].choose("Harmless", "Tank")
    books[0].save()
    books.append(ask(fleet))
    books[1].choose("band", "Birch", "placement")
    books[1].choose("canola", "Invigor hybrid")
    books[1].type("2500", "Dogwood", "25000")
    books[1].choose("Elm", "no farm of this name")
    books[1].save()
    return fleet, [*books, ask(fleet)]


@pytest.fixture(scope="module")
def run(rounds, tmp_path_factory):
    return pipeline.credit(rounds[0], tmp_path_factory.mktemp("run") / "run")


def test_a_fleet_that_cannot_be_read_still_gets_its_questions(rounds):
    first = rounds[1][0]
    assert "lacks enrollments" in first.texts("Question")[0]
    assert first.row("Scheme")["Found"].value == "nerp-2"


def test_the_grid_shows_each_growers_year(rounds):
    def grid(book):
        return {row[0]: row[2].partition(":")[0] for row in book.book["Growers"].iter_rows(min_row=6, values_only=True)}

    assert (grid(rounds[1][1])["Birch"], grid(rounds[1][1])["Fir"]) == ("waiting", "nothing received")
    assert grid(rounds[1][2]) == dict.fromkeys(FARMS, "credited") | {"Fir": "nothing received"}


def test_questions_with_unknown_tonnes_come_first_and_then_most_tonnes(rounds):
    second = rounds[1][1]
    tonnes = [row["Tonnes"].value for row in second.rows if row["Status"].value == "open"]
    known = [each for each in tonnes if each is not None]
    assert known
    assert tonnes == [None] * (len(tonnes) - len(known)) + sorted(known, reverse=True)


def test_old_answers_are_carried_forward(rounds):
    assert rounds[1][2].texts("Status") == ["open", *["answered"] * 6]


def test_answers_give_the_tonnes_of_true_records(run):
    tonnes = dict(run.table("credits").filter(status="credited").select("farm_id", "credited_t_co2e").rows())
    assert tonnes["Ash"] == tonnes["Birch"] == tonnes["Cedar"] == tonnes["Dogwood"] > 0
    assert run.table("applications").filter(pl.col.file == "retail.csv").height == 1
    assert run.verify()


def test_a_correction_is_cited_at_the_workbooks_row(rounds, run):
    row = rounds[1][2].row("Dogwood")["Answer"].row
    source = one(run, "sources", table_name="corrections")
    assert (source["file"], source["sheet"]) == ("questions.xlsx", "Questions")
    assert source["source_key"] * 10**10 + row in run.table("merged_cells").filter(column="yield")["row_key"]


def test_a_grower_who_sent_nothing_is_on_the_list(run):
    task = one(run, "to_do")
    assert (task["farm_id"], task["year"], task["kind"], task["whose"]) == ("Fir", 2024, "unsent", "grower")


def test_a_warning_about_a_column_is_said_once_for_a_farm(rounds, tmp_path):
    fleet = shutil.copytree(rounds[0], tmp_path / "fleet")
    write(
        fleet, {"records 2025.csv": "\n".join([HEADER, *(season("Ash").replace("2024", y) for y in ("2025", "2026"))])}
    )
    found = pipeline.check(fleet).filter(farm_id="Ash", column="grazed").sort("file")
    assert found.select("field_id", "year", "row", "row_count").rows() == [("Home", 2024, 2, 1), ("Home", None, 2, 2)]


@pytest.fixture
def copy(rounds, tmp_path):
    fleet = shutil.copytree(rounds[0], tmp_path / "fleet")
    return fleet, Book(fleet / "questions.xlsx")


def in_force(fleet):
    return sorted(each.question.cell("Answer") for each in open_inbox(fleet, {}).answers.latest.values() if each.way)


def test_an_answer_about_a_layout_holds_for_next_years_file(copy):
    fleet, _ = copy
    read = Read(fleet, {"2025/retail.csv": INBOX["retail.csv"].replace("2024", "2025")}, base={})
    assert read.unread("open") == []


@pytest.mark.parametrize("change", ["added", "another farm", "sorted without its key", "remark beside it"])
def test_a_row_that_we_did_not_write_applies_nothing_and_holds_the_claims(copy, change):
    fleet, book = copy
    row, before = book.row("Dogwood"), in_force(fleet)
    if change == "added":
        book.book["Questions"].append([None, None, None, "Ash", "Home", "2024", "The yield was lower", "2500", "2000"])
    elif change == "another farm":
        row["Farm"].value = "Ash"
    elif change == "sorted without its key":
        row["Key"].value = book.row("Birch")["Key"].value
    else:
        book.book["Questions"].cell(row["Key"].row, 14, "but see the tickets")
    book.save()
    assert in_force(fleet) == [answer for answer in before if answer != "2500" or change == "added"]
    assert Read(fleet, base={}).doubts == ["questions.xlsx sheet Questions: - - -"]
    assert open_inbox(fleet, {}).answers.replaceable == set()


@pytest.mark.parametrize(("answer", "by", "about"), [("2500", None, "Dogwood"), ("kanola seed", "Desk", "Invigor")])
def test_an_answer_that_is_unsigned_or_unknown_is_not_in_force(copy, answer, by, about):
    fleet, book = copy
    book.type(answer, about, by=by)
    book.save()
    assert len(in_force(fleet)) == 5
    assert Read(fleet, base={}).findings.select("code", "row").rows() == [
        ("unclear_answer", book.row(about)["Key"].row)
    ]


def test_the_newest_row_counts_and_two_of_one_age_must_agree(rounds, copy):
    fleet, book = copy
    rounds[1][1].save(fleet / "older.xlsx")
    book.type(None, "Dogwood")
    book.save()
    assert "2500" not in in_force(fleet)
    book.type("injected", "Birch")
    book.save(fleet / "copy.xlsx")
    assert not {"band", "injected"} & set(in_force(fleet))


def test_leaving_a_file_out_holds_only_while_the_file_is_the_same(copy):
    fleet, _ = copy
    book = ask(write(fleet, {"note.txt": "Home got 90 lbs N"}))
    book.choose("Leave it out", "90 lbs")
    book.save()
    assert Read(fleet, base={}).unread("open") == []
    read = Read(fleet, {"note.txt": "Home got 90 lbs N, and 30 more in June"}, base={})
    assert (read.unread("open"), read.findings["code"].to_list()) == (["note.txt"], ["stale_answer"])


def test_a_field_that_sent_nothing_after_its_first_year_may_have_left(copy):
    fleet, _ = copy
    book = ask(write(fleet, {"records 2025.csv": f"{HEADER}\n{season('Ash').replace('2024', '2025')}"}))
    assert "has left" not in book.row("Fir", "2024")["Key"].value
    book.choose("The field has left", "Birch", "2025")
    book.save()
    assert "Birch 2024" in Read(fleet, base={}).lines("enrollments", "farm_id end_year")


def test_an_unknown_protocol_is_an_error_on_its_farm(copy):
    fleet, _ = copy
    write(fleet, {"master.csv": INBOX["master.csv"].replace("Fir,Home,160,737,nerp-2", "Fir,Home,160,737,Prairie 4R")})
    assert pipeline.check(fleet).filter(severity="error").select("farm_id", "column").rows() == [("Fir", "protocol")]
