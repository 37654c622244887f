"""The workbook of `check --out`: how each grower stands by year, the questions, and the findings."""

import io
from collections import Counter
from pathlib import Path
from typing import Any

import polars as pl
import xlsxwriter

from pipeline import markers
from pipeline.checking.findings_sheets import write_findings
from pipeline.checking.gathering import CREDITED, NO_CREDIT, NOTHING_RECEIVED, PROVEN, WAITING, Gathered
from pipeline.checking.question_list import QuestionList
from pipeline.checking.question_sheet import HEADER, DropDowns, write_questions
from pipeline.intake.answer_sheet import FARM
from pipeline.wording import counted

MOST_QUESTIONS = 5000
_COLOURS = {
    NOTHING_RECEIVED: "#F8D7D3",
    WAITING: "#FFF0BF",
    CREDITED: "#DDEBE3",
    PROVEN: "#A8D5BA",
    NO_CREDIT: "#EEEEEE",
}
_HOW = (
    f"Fill in the yellow cells of the sheet {markers.QUESTIONS_SHEET}, save this workbook in the fleet's folder, "
    "and check again."
)
_GRID_ROW = 4


def write_questions_workbook(
    out: Path, questions: QuestionList, gathered: Gathered, findings: pl.DataFrame, farm: str | None
) -> None:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        lists = DropDowns(book)
        _write_grid(book, questions, gathered, farm)
        write_questions(book, lists, [*questions.open, *questions.answered])
        write_findings(book, findings)
        lists.write()
    out.write_bytes(content.getvalue())


def counts_in_words(questions: QuestionList) -> str:
    words = (
        f"{counted(len(questions.open), 'open question')}, and {counted(len(questions.answered), 'earlier answer')}."
    )
    return words + (
        f" Another {questions.left_out:,} hold fewer tonnes, and are not listed." * bool(questions.left_out)
    )


def _write_grid(book: Any, questions: QuestionList, gathered: Gathered, farm: str | None) -> None:
    sheet, header = book.add_worksheet(markers.GRID_SHEET), book.add_format(HEADER)
    sheet.hide_gridlines(2)
    # It is never read back, so nothing should be typed on it.
    sheet.protect(options={"autofilter": True, "format_columns": True})
    sheet.write_string(0, 0, "Growers by year", book.add_format({"bold": True, "font_size": 14}))
    sheet.write_string(1, 0, counts_in_words(questions))
    sheet.write_string(2, 0, _HOW)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    if (farm_years := gathered.farm_years) is None:
        sheet.write_string(_GRID_ROW, 0, "The fleet cannot be read yet. The growers are listed here once it can.")
        return
    farms = [farm] if farm else gathered.fields["farm_id"].unique().sort().to_list()
    farm_years = farm_years.filter(pl.col.farm_id.is_in(farms))
    years = farm_years["year"].unique().sort().to_list()
    sheet.set_column(0, 0, 30)
    sheet.set_column(1, 1, 17)
    sheet.set_column(2, len(years) + 1, 34)
    for at, title in enumerate(("Grower", "Open questions", *map(str, years))):
        sheet.write_string(_GRID_ROW, at, title, header)
    asked, centred = Counter(each.row.cell(FARM) for each in questions.open), book.add_format({"align": "center"})
    rows = {farm_id: row for row, farm_id in enumerate(farms, _GRID_ROW + 1)}
    for farm_id, row in rows.items():
        sheet.write_string(row, 0, farm_id)
        sheet.write_number(row, 1, asked[farm_id], centred)
    edged = {"border": 1, "border_color": "white"}
    styles = {state: book.add_format({"bg_color": colour, **edged}) for state, colour in _COLOURS.items()}
    for each in farm_years.iter_rows(named=True):
        sheet.write_string(rows[each["farm_id"]], years.index(each["year"]) + 2, _standing(each), styles[each["state"]])
    sheet.freeze_panes(_GRID_ROW + 1, 1)
    sheet.autofilter(_GRID_ROW, 0, _GRID_ROW + len(farms), len(years) + 1)


def _standing(farm_year: dict[str, Any]) -> str:
    state, credited_t, held_t = farm_year["state"], farm_year["credited_t"], farm_year["held_t"]
    if state in (CREDITED, PROVEN):
        return f"{state}: {credited_t:,.1f} t"
    if state == NO_CREDIT and farm_year["reason"]:
        return f"{state}: {farm_year['reason'].replace('_', ' ')}"
    tonnes = [f"{t:,.1f} t {word}" for t, word in ((held_t, "held"), (credited_t, "credited")) if t]
    return f"{state}: {', '.join(tonnes)}" if tonnes else str(state)
