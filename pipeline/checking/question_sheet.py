"""Writes a workbook's sheet of questions, and the hidden sheet that marks the workbook and holds its lists."""

from collections.abc import Sequence
from typing import Any

from pipeline import markers
from pipeline.checking.question_list import ANSWERED, OPEN, Listed
from pipeline.intake import answer_sheet as sheet_of
from pipeline.intake.answer_sheet import ANSWER, HEADINGS, KEY, STATUS, TO_FILL_IN, TONNES, QuestionRow, as_shown
from schemas.answers import CORRECTIONS
from schemas.doubts import CONFIRMATIONS

HEADER = {"bold": True, "font_color": "white", "bg_color": "#1F4E3D", "valign": "top", "text_wrap": True}
WRAPPED = {"text_wrap": True, "valign": "top"}
# A text cell stays as it is when someone edits it, where a spreadsheet would make 007 a number and 11-52-0 a date.
TEXT = {**WRAPPED, "num_format": "@"}
TO_FILL = {"bg_color": "#FFF6D5", "border": 1, "border_color": "#D9D9D9"}
_WIDTHS = dict(zip(HEADINGS, (11, 9, 9, 16, 12, 6, 54, 22, 30, 14, 22, 34, 10), strict=True))
_LINE_POINTS, _MOST_POINTS = 15, 400


class DropDowns:
    """The hidden sheet. A list in a range may be of any length and hold commas, which one in the rule cannot."""

    def __init__(self, book: Any) -> None:
        self._book = book
        self._texts: list[str] = [markers.QUESTIONS_TITLE]
        self._ranges: dict[tuple[str, ...], str] = {}

    def rule(self, choices: Sequence[str], *, is_closed: bool) -> dict[str, Any]:
        """Give the validation that offers these choices. Unless it is closed, any other text may be typed."""
        if (own := tuple(choices)) not in self._ranges:
            first, last = len(self._texts) + 1, len(self._texts) + len(own)
            self._ranges[own] = f"='{markers.MARKER_SHEET}'!$A${first}:$A${last}"
            self._texts += own
        return {"validate": "list", "source": self._ranges[own], "show_error": is_closed}

    def write(self) -> None:
        """Add the sheet. Call it last."""
        sheet = self._book.add_worksheet(markers.MARKER_SHEET)
        for row, text in enumerate(self._texts):
            sheet.write_string(row, 0, text)
        sheet.hide()


def write_questions(book: Any, lists: DropDowns, questions: Sequence[Listed], hidden: Sequence[str] = ()) -> None:
    """Add the sheet of questions, with the columns of these headings `hidden`."""
    sheet, header = book.add_worksheet(markers.QUESTIONS_SHEET), book.add_format(HEADER)
    plain, to_fill = book.add_format(TEXT), book.add_format(TEXT | TO_FILL)
    one_line, number = (
        book.add_format({"num_format": "@"}),
        book.add_format({**WRAPPED, "num_format": "#,##0.0", "align": "center"}),
    )
    by_status = {OPEN: plain, ANSWERED: book.add_format(TEXT | {"font_color": "#1F7A4D"})}
    faulty = book.add_format(TEXT | {"font_color": "#B3261E"})
    has_faults = any(each.row.cell(STATUS) not in by_status for each in questions)
    widths = _WIDTHS | ({STATUS: 30} if has_faults else {})
    for at, heading in enumerate(HEADINGS):
        sheet.set_column(at, at, widths[heading], plain, {"hidden": heading in (KEY, *hidden)})
        sheet.write_string(0, at, heading, header)
    for index, (question, tonnes) in enumerate(((each.row, each.tonnes) for each in questions), 1):
        styles = {KEY: one_line, STATUS: by_status.get(question.cell(STATUS), faulty)}
        styles |= dict.fromkeys(_wanted(question), to_fill)
        for at, heading in enumerate(HEADINGS):
            # write_string keeps text as text, even where it looks like a formula or a link.
            text = question.key if heading == KEY else question.cell(heading)
            if text:
                sheet.write_string(index, at, text, styles.get(heading, plain))
            else:
                sheet.write_blank(index, at, None, styles.get(heading, plain))
        if tonnes is not None:
            sheet.write_number(index, HEADINGS.index(TONNES), round(tonnes, 1), number)
        sheet.set_row(index, _height(question, widths))
        if rule := _rule(question, lists):
            sheet.data_validation(index, HEADINGS.index(ANSWER), index, HEADINGS.index(ANSWER), rule)
    sheet.freeze_panes(1, 0)
    # The filter takes in the hidden column, so that sorting keeps each row whole.
    sheet.autofilter(0, 0, len(questions), len(HEADINGS) - 1)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)


def _wanted(question: QuestionRow) -> Sequence[str]:
    """Name the cells to fill in. A correction or a confirmation must say who made it, and why."""
    if any(way.goes_to in (CORRECTIONS.name, CONFIRMATIONS.name) for way in question.ways):
        return TO_FILL_IN
    return [sheet_of.ANSWER] if question.ways else []


def _rule(question: QuestionRow, lists: DropDowns) -> dict[str, Any] | None:
    typed = next((way for way in question.ways if way.has_gap), None)
    choices = [way.label for way in question.ways if way is not typed]
    choices += map(as_shown, typed.suggestions if typed else ())
    rule = lists.rule(choices, is_closed=typed is None) if choices else {"validate": "any"}
    if typed:
        return rule | {
            "input_message": f"{'Choose from the list, or type' if choices else 'Type'}. {typed.label[:200]}:"
        }
    return rule if choices else None


def _height(question: QuestionRow, widths: dict[str, int]) -> int:
    """Work out a row's height, since not every spreadsheet fits it to wrapped text."""
    lines = (
        sum(len(line) // (widths[heading] - 1) + 1 for line in question.cell(heading).splitlines())
        for heading in HEADINGS
        if heading != KEY
    )
    return min(_MOST_POINTS, _LINE_POINTS * max(1, *lines) + 3)
