import zipfile
from datetime import date

import openpyxl
import pytest
import xlsxwriter
import xlwt
from odf import opendocument, table

from pipeline import NitroledgerError
from pipeline.intake import limits
from tests.intake.saving import HEADER, places, read, write_workbook

NAMES = [*HEADER.split(","), "n_pct", "date"]


def test_cells_are_read_as_they_show(tmp_path):
    path = tmp_path / "book.xlsx"
    with xlsxwriter.Workbook(path, {"date_1904": True}) as book:
        sheet = book.add_worksheet()
        percent, label, day = (book.add_format({"num_format": code}) for code in ("0.0%", '0"%"', "d-mmm"))
        sheet.write_row("B3", NAMES)
        for row in range(3, 12):
            sheet.write_row(row, 1, [1001, 2021, "urea", 33.123456789012, "kg/ha"])
        sheet.write("G4", 0.46, percent)
        sheet.write("H4", date(2021, 5, 3), day)
        sheet.write("G5", 46, label)
        sheet.write_formula("G6", "=40+6", None, 46)
        sheet.write_formula("G7", "=1/0", None, "#DIV/0!")
        sheet.write_formula("G8", "=40+6")
        sheet.write("G9", 46, day)
        sheet.write("B10", date(2021, 3, 4), day)
        sheet.merge_range("B11:B12", "North", None)
        sheet.merge_range("E11:E12", 80, None)
    rows, findings = read(path)
    assert rows.row(0) == (4, "1001", 2021, "urea", 33.123456789012, "kg/ha", 46, date(2021, 5, 3))
    assert rows["n_pct"].to_list()[:6] == [46, 46, 46, None, None, None]
    assert rows.select("field_id", "rate").rows()[-2:] == [("North", 80), ("North", None)]
    messages = dict(findings.select("row", "message").iter_rows())
    expected = {7: "spreadsheet error", 8: "no saved result", 9: "is a date", 10: "into a date", 12: "merged"}
    assert messages.keys() == expected.keys()
    assert all(words in messages[row] for row, words in expected.items())


def test_a_last_row_of_uncalculated_formulas_is_not_blank(tmp_path):
    book = openpyxl.Workbook()
    for row in (NAMES[:5], ["A", 2021, "urea", 1, "kg"], ["=A2", "=B2", "=C2", "=D2", "=E2"]):
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    assert places(read(tmp_path / "book.xlsx")[1]) == [("unreadable", 3, name) for name in sorted(NAMES[:5])]


def test_a_real_number_is_never_taken_for_thousands(tmp_path):
    rows = [NAMES[:5], *(["A", 2021, "urea", rate, "t"] for rate in (1.234, "2,5"))]
    values, findings = read(write_workbook(tmp_path / "book.xlsx", a=rows))
    assert values["rate"].to_list() == [1.234, 2.5]
    assert findings.is_empty()
    rows[1][3] = "1.234"
    assert read(write_workbook(tmp_path / "book.xlsx", a=rows))[0]["rate"].to_list() == [1234, 2.5]


def test_dates_that_a_spreadsheet_half_converted_are_questioned(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(NAMES)
    for day in (date(2021, 3, 5), date(2021, 5, 5), "25/05/2021"):
        book.active.append(["A", 2021, "urea", 1, "kg", None, day])
    book.save(tmp_path / "book.xlsx")
    assert places(read(tmp_path / "book.xlsx")[1]) == [("ambiguous_date", 2, "date")]


def test_xls(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("a")
    for row, cells in enumerate([[*NAMES[:5], "band_pct"], ["007", 2021, "urea", 1.5, "kg", 0.4]], 2):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(tmp_path / "book.xls")
    rows, findings = read(tmp_path / "book.xls")
    assert rows.row(0)[:6] == (4, "007", 2021, "urea", 1.5, "kg")
    assert findings.select("severity", "code").rows() == [("warning", "fraction_as_percent")]


def test_ods(tmp_path):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="a")
    texts = [
        [{"valuetype": "string", "stringvalue": t} for t in row] for row in (NAMES, ["A", "2021", "urea", "1", "t"])
    ]
    sheet.addElement(table.TableRow(numberrowsrepeated=2))
    for cells in (texts[0], [*texts[1], {"valuetype": "percentage", "value": 0.46}]):
        sheet.addElement(row := table.TableRow())
        for cell in cells:
            row.addElement(table.TableCell(**cell))
    book.spreadsheet.addElement(sheet)
    book.save(tmp_path / "book.ods")
    assert read(tmp_path / "book.ods")[0].rows() == [(4, "A", 2021, "urea", 1, "t", 46, None)]


def test_refusals(tmp_path, monkeypatch):
    def refused(words):
        with pytest.raises(NitroledgerError, match=words):
            read(path)

    path = write_workbook(tmp_path / "book.xlsx", a=[NAMES], b=[NAMES])
    refused("sheet a and book.xlsx sheet b both hold")
    path.write_bytes(path.read_bytes()[:-200])
    refused("damaged or cut short")
    path.write_bytes(b"\xd0\xcf\x11\xe0" + bytes(600) + "EncryptedPackage".encode("utf-16-le"))
    refused("protected by a password")
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("applications.csv", HEADER)
    refused("is not a workbook")
    for cell, words in (("XFD1048576", "2,000 columns"), ("BZ1048576", "30,000,000 cells")):
        book = openpyxl.Workbook()
        book.active["A1"] = book.active[cell] = 1
        book.save(path)
        refused(words)
    write_workbook(path, a=[NAMES])
    monkeypatch.setattr(limits, "UNPACKED_WORKBOOK_BYTES", 100)
    refused("unpacks to over")
