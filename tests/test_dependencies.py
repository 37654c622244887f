"""Faults that older versions of our libraries had, and that the lower bounds in pyproject.toml keep out."""

import openpyxl
import xlsxwriter

from pipeline.runs.sql import Session


def test_text_that_looks_like_xml_stays_text(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        book.add_worksheet().write_string(0, 0, "<r>x</r>")
    assert openpyxl.load_workbook(tmp_path / "book.xlsx").active["A1"].value == "<r>x</r>"


def test_a_time_with_a_zone_can_be_printed(plain_run):
    with Session(plain_run) as session, session.result("SELECT TIMESTAMPTZ '2020-06-01 12:00:00+00'") as rows:
        assert rows.fetchall()[0][0].year == 2020
