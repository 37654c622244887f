"""Writes one grower's request. `reference_data/layouts/request.toml` reads its two sheets of records back."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import xlsxwriter

from pipeline import markers
from pipeline.checking.question_list import Listed
from pipeline.checking.question_sheet import HEADER, TEXT, TO_FILL, WRAPPED, DropDowns, write_questions
from pipeline.checking.task_ways import choices_for
from pipeline.intake.answer_sheet import FARM, QUESTION, STATUS, TONNES, WHOSE
from pipeline.outputs.plain_words import heading_of, in_words, plain
from pipeline.protocols import PROTOCOLS
from pipeline.requesting.farm_requests import FarmRequest, Row, record_in_words
from pipeline.wording import counted
from schemas.columns import Column, Kind, Table
from schemas.records import APPLICATIONS, SEASONS

_SHEETS = {SEASONS: "Crops", APPLICATIONS: "Fertilizer"}
_LAST_YEAR, _RECEIVED = "Last year, for reference", "Already received"
_UNITS = {SEASONS: "yield_unit", APPLICATIONS: "rate_unit"}
_FEWEST_ROWS = {SEASONS: 1, APPLICATIONS: 2}  # for each field
_SPARE_ROWS, _LAST_ROW = 5, 2000
_GREY = {"font_color": "#666666", "bg_color": "#F2F2F2"}
_NOT_READ = {
    "validate": "length",
    "criteria": "==",
    "value": 0,
    "error_message": "This is not read. Use the yellow cells.",
}


def request_workbook(request: FarmRequest, year: int, questions: Sequence[Listed]) -> bytes:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        lists = DropDowns(book)
        columns = {table: own for table in _SHEETS if (own := _columns(table, request.protocols))}
        _write_start(book, request, year, len(questions), APPLICATIONS in columns)
        for table, own in columns.items():
            _write_records(book, lists, table, own, request, year)
        if questions:
            write_questions(book, lists, list(map(_in_plain_words, questions)), hidden=(STATUS, WHOSE, TONNES, FARM))
        if request.documents:
            _write_documents(book, request.documents)
        lists.write()
    return content.getvalue()


def _columns(table: Table, protocols: Sequence[str]) -> list[Column]:
    """List the columns that these protocols need from a grower, in the order in which they name them."""
    asked = (name.split(".") for protocol in protocols for name in PROTOCOLS[protocol].grower_columns)
    return [table[name] for name in dict.fromkeys(name for table_name, name in asked if table_name == table.name)]


def _write_start(book: Any, request: FarmRequest, year: int, questions: int, has_passes: bool) -> None:
    lines = [
        f"Please fill in the yellow cells for the {year} crop, and send this workbook back.",
        f"{_SHEETS[SEASONS]}: a row for each field.",
        has_passes
        and f"{_SHEETS[APPLICATIONS]}: a row for each product on each pass, with manure, and with anything put on the "
        f"fall before. Add rows if you need them. If a field got nothing, give its product as none.",
        questions and f"{markers.QUESTIONS_SHEET}: {counted(questions, 'question')} about what you sent before.",
        request.documents and f"{markers.DOCUMENTS_SHEET}: the papers that we still need.",
        "Check each unit. Leave a cell blank if you do not know, and never put 0 for unknown.",
        f"Leave out what is shown under “{_RECEIVED}”. A row that you leave blank changes nothing.",
    ]
    sheet, wrapped = book.add_worksheet(markers.START_SHEET), book.add_format(WRAPPED)
    sheet.hide_gridlines(2)
    sheet.protect()
    sheet.set_column(0, 0, 100)
    sheet.write_string(0, 0, f"{request.farm_id}: records for {year}", book.add_format({"bold": True, "font_size": 14}))
    for row, line in enumerate(filter(None, lines), 2):
        sheet.write_string(row, 0, line, wrapped)
        sheet.set_row(row, 20 if len(str(line)) < 100 else 34)
    sheet.fit_to_pages(1, 0)


def _write_records(
    book: Any, lists: DropDowns, table: Table, columns: list[Column], request: FarmRequest, year: int
) -> None:
    sheet, header = book.add_worksheet(_SHEETS[table]), book.add_format(HEADER)
    text, grey = book.add_format(TEXT), book.add_format(TEXT | _GREY)
    formats = {Kind.DATE: {"num_format": "yyyy-mm-dd"}, Kind.NUMBER: {}, Kind.INTEGER: {}}
    styles = [book.add_format(formats.get(column.kind, TEXT) | TO_FILL | {"valign": "top"}) for column in columns]
    for at, (heading, width) in enumerate(
        (("Grower", 20), ("Field", 16), ("Year", 6), (_LAST_YEAR, 38), (_RECEIVED, 30))
    ):
        sheet.set_column(at, at, width, text)
        sheet.write_string(0, at, heading, header)
    first = 5
    sheet.data_validation(1, first - 2, _LAST_ROW, first - 1, _NOT_READ)
    sheet.data_validation(1, 1, _LAST_ROW, 1, lists.rule(request.field_ids, is_closed=False))
    for at, column in enumerate(columns, first):
        sheet.set_column(
            at, at, 18 if column.name in ("crop", "product") else 11, book.add_format(formats.get(column.kind, TEXT))
        )
        sheet.write_string(0, at, _heading(column, request.is_in_acres), header)
        choices = [word if "unit" in column.name else in_words(word) for word in choices_for(column)]
        # A product may also be a grade, or a blend.
        rule = lists.rule(choices, is_closed=column.kind is not Kind.NAME) if choices else {"validate": "any"}
        sheet.data_validation(1, at, _LAST_ROW, at, rule | {"input_message": f"{plain(column.meaning)[:240]}."})
    for index, (field_id, last, received, unit) in enumerate(_rows(table, request, year), 1):
        for at, cell in enumerate((request.farm_id, field_id, str(year), last, received)):
            (sheet.write_string if cell else sheet.write_blank)(index, at, cell, grey if at >= first - 2 else text)
        for at, (column, style) in enumerate(zip(columns, styles, strict=True), first):
            if unit and column.name == _UNITS[table]:
                sheet.write_string(index, at, unit, style)
            else:
                sheet.write_blank(index, at, None, style)
    sheet.set_row(0, 32)
    sheet.freeze_panes(1, 2)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)


def _heading(column: Column, is_in_acres: bool) -> str:
    """Give a heading that is read back as this column. A grower who counts in acres measures in inches."""
    if column.unit == "cm":
        return f"{heading_of(column.name.removesuffix('_cm'))} ({'in' if is_in_acres else 'cm'})"
    return heading_of(column.name)


def _rows(table: Table, request: FarmRequest, year: int) -> Iterator[tuple[str, str, str, str | None]]:
    """Give each row's field, last year's record, what has come for this year, and the unit last used."""
    for field_id in request.field_ids:
        last, received = (request.records.get((table.name, field_id, each), []) for each in (year - 1, year))
        for before, now, _ in zip_longest(last, received, range(_FEWEST_ROWS[table]), fillvalue=None):
            records: list[Row] = [each if isinstance(each, dict) else {} for each in (before, now)]
            unit = records[1].get(_UNITS[table]) or records[0].get(_UNITS[table])
            yield field_id, record_in_words(records[0]), record_in_words(records[1]), unit
    yield from [("", "", "", None)] * _SPARE_ROWS * (table is APPLICATIONS)


def _in_plain_words(question: Listed) -> Listed:
    cells = {**question.row.cells, QUESTION: plain(question.row.cell(QUESTION))}
    return Listed(replace(question.row, cells=cells))


def _write_documents(book: Any, documents: Sequence[Row]) -> None:
    sheet, header, text = book.add_worksheet(markers.DOCUMENTS_SHEET), book.add_format(HEADER), book.add_format(TEXT)
    sheet.protect()
    for at, (heading, width) in enumerate((("Please send", 80), ("Years", 24), ("Fields", 36))):
        sheet.set_column(at, at, width)
        sheet.write_string(0, at, heading, header)
    for row, each in enumerate(documents, 1):
        cells = (
            each["ask"][0].upper() + each["ask"][1:],
            ", ".join(map(str, each["years"])),
            ", ".join(each["field_ids"]),
        )
        for at, cell in enumerate(cells):
            sheet.write_string(row, at, cell, text)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
