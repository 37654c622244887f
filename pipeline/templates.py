"""Blank input tables, as CSV files and as one workbook with drop-down lists and notes."""

from pathlib import Path
from typing import Any

import xlsxwriter
from xlsxwriter.utility import xl_col_to_name

import reference_data
from pipeline.markers import TEMPLATE, TEMPLATE_ABOUT
from pipeline.protocols import PROTOCOLS
from schemas import records, reference
from schemas.columns import Column, Kind, Table

_LAST_ROW = 1_048_575


def write_templates(folder: Path, protocol: str | None) -> None:
    """The tables and columns that `protocol` uses, or all of them."""

    def used(table: Table, column: Column | None = None) -> bool:
        users = records.protocols_using(table, column)
        return protocol is None or not users or protocol in users

    tables = {
        table: [column for column in table.columns if used(table, column)]
        for table in records.TABLES.values()
        if used(table)
    }
    for table, columns in tables.items():
        (folder / f"{table.name}.csv").write_text(",".join(c.name for c in columns) + "\n", encoding="utf-8")
    with (folder / TEMPLATE).open("wb") as file, xlsxwriter.Workbook(file) as book:
        _write_workbook(book, tables, protocol)


def _write_workbook(book: Any, tables: dict[Table, list[Column]], protocol: str | None) -> None:
    about = book.add_worksheet("About")
    about.set_column(0, 0, 110)
    about.write_column(0, 0, TEMPLATE_ABOUT)
    about.write(0, 0, TEMPLATE_ABOUT[0], book.add_format({"bold": True, "font_size": 14}))
    headers = {
        True: book.add_format({"bold": True, "font_color": "white", "bg_color": "#1F4E3D"}),
        False: book.add_format({"bold": True, "bg_color": "#DDEBE3"}),
    }
    # Cells formatted as text keep 007 and 12-3-4 as typed.
    text = book.add_format({"num_format": "@"})
    formats = {
        Kind.TEXT: text,
        Kind.CODE: text,
        Kind.NAME: text,
        Kind.DATE: book.add_format({"num_format": "yyyy-mm-dd"}),
    }
    lists: dict[tuple[str, ...], str] = {}
    for table, columns in tables.items():
        sheet = book.add_worksheet(table.name)
        sheet.freeze_panes(1, 1)
        for index, column in enumerate(columns):
            sheet.set_column(index, index, max(14, len(column.name) + 3), formats.get(column.kind))
            sheet.write(0, index, column.name, headers[column.required])
            choices = _choices(column, protocol)
            allowed = "Choose from the list" if choices and column.kind is Kind.WORD else column.values_in_words()
            sheet.write_comment(0, index, f"{column.meaning}.\n{allowed.capitalize()[0]}{allowed[1:]}.", {"x_scale": 2})
            if choices:
                letter = xl_col_to_name(len(lists))
                source = lists.setdefault(choices, f"=Lists!${letter}$1:${letter}${len(choices)}")
                # A product may also be a grade or a firm's own blend.
                options = {"validate": "list", "source": source, "show_error": column.kind is not Kind.NAME}
                sheet.data_validation(1, index, _LAST_ROW, index, options)
    sheet = book.add_worksheet("Lists")
    for index, choices in enumerate(lists):
        sheet.write_column(0, index, choices)
    sheet.hide()


def _choices(column: Column, protocol: str | None) -> tuple[str, ...]:
    if column.kind is Kind.FLAG:
        return ("yes", "no")
    if column.name == "product":
        return tuple(reference_data.load("common", reference.PRODUCTS)["product"])
    if protocol and column.name == "protocol":
        return (protocol,)
    if protocol and column.name == "baseline":
        return PROTOCOLS[protocol].baselines
    return column.words
