"""Workbooks as other programs write them, odd paths, and the quick way to a small table's rows."""

import os
import re
import sys
import zipfile

import polars as pl
import pytest
import xlsxwriter
from odf import opendocument, table

import pipeline
from pipeline import NitroledgerError
from pipeline.intake import limits
from pipeline.intake.files import open_grids, sheet_xml
from pipeline.intake.files.grid import MERGED_CELL
from tests.fleets import Fleet, nitroledger, one
from tests.intake.saving import HEADER, places, read, read_text, write_workbook
from tests.protocols.nerp.farms import add_field

NAMES = HEADER.split(",")
SOUND = ["A", 2021, "urea", 80, "kg/ha"]


def rewrite_sheet(path, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    before = parts["xl/worksheets/sheet1.xml"]
    parts["xl/worksheets/sheet1.xml"] = change(before)
    assert parts["xl/worksheets/sheet1.xml"] != before
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)


def test_a_cell_merged_across_columns(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row("A1", ["field_id", "year", "crop", "grazed", "straw_burned", "extra_passes", "moisture_pct"])
        for row in range(1, 5):
            sheet.write_row(row, 0, [f"F{row}", 2021, "oats"])
        sheet.merge_range("D2:E3", "yes")
        sheet.merge_range("F4:G4", 2)
        sheet.merge_range("D5:G5", "n/a")
        sheet.merge_range("A6:G6", "Exported on 3 May")
    rows, findings = read(tmp_path / "book.xlsx", "seasons")
    assert rows.select("grazed", "straw_burned", "extra_passes", "moisture_pct").rows() == [
        (True, True, None, None),
        (True, True, None, None),
        (None, None, 2, None),
        (None, None, None, None),
    ]
    assert places(findings.filter(severity="error")) == [("unreadable", 4, "moisture_pct")]


def test_a_merge_across_columns_in_ods(tmp_path):
    book, sheet, row = opendocument.OpenDocumentSpreadsheet(), table.Table(name="a"), table.TableRow()
    row.addElement(table.TableCell(valuetype="string", stringvalue="A"))
    row.addElement(table.TableCell(valuetype="string", stringvalue="yes", numbercolumnsspanned=3))
    row.addElement(table.CoveredTableCell(numbercolumnsrepeated=2))
    row.addElement(table.TableCell(valuetype="string", stringvalue="z"))
    sheet.addElement(row)
    book.spreadsheet.addElement(sheet)
    book.save(tmp_path / "book.ods")
    (grid,) = open_grids(tmp_path / "book.ods")
    assert grid.rows() == [["A", "yes", "", "", "z"]]
    assert grid.rows(1, frozenset({3})) == [["A", "yes", "yes", MERGED_CELL, "z"]]


def test_a_number_of_sixteen_digits_is_no_identifier(tmp_path):
    names = [123456789012345, 1234567890123450, 1.23456789012345e19, "1234567890123456789"]
    path = write_workbook(tmp_path / "book.xlsx", a=[NAMES, *([name, *SOUND[1:]] for name in names)])
    rows, findings = read(path)
    assert rows["field_id"].to_list()[::3] == ["123456789012345", "1234567890123456789"]
    assert places(findings) == [("mangled_identifier", row, "field_id") for row in (3, 4)]
    frame = pl.DataFrame([[float(name), *SOUND[1:]] for name in names[:3]], schema=NAMES, orient="row")
    frame.write_parquet(tmp_path / "applications.parquet")
    assert places(read(tmp_path / "applications.parquet")[1]) == [
        ("mangled_identifier", row, "field_id") for row in (2, 3)
    ]


@pytest.mark.parametrize("shown", ["#SPILL!", "#CALC!", "#FIELD!", "#BLOCKED!", "#BUSY!", "#GETTING_DATA", "#N/A"])
def test_an_error_cell_is_the_fault_of_its_row_alone(tmp_path, shown):
    with xlsxwriter.Workbook(path := tmp_path / "book.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([[*NAMES, "n_pct"], SOUND, SOUND]):
            sheet.write_row(number, 0, row)
        sheet.write_formula("F2", "=1/0", None, "#DIV/0!")
        book.add_worksheet("other")
    rewrite_sheet(path, lambda xml: xml.replace(b"#DIV/0!", shown.encode()))
    rows, findings = read(path)
    assert rows["rate"].to_list() == [80, 80]
    assert places(findings) == [("unreadable", 2, "n_pct")]


@pytest.mark.parametrize("piece_bytes", [200, 1 << 20])
@pytest.mark.parametrize("unsaid", [rb' r="[A-Z]+\d+"', rb' r="\w+"', rb' r="[B-F][34]"'])
def test_cells_need_not_say_where_they_are(tmp_path, monkeypatch, unsaid, piece_bytes):
    monkeypatch.setattr(sheet_xml, "_PIECE_BYTES", piece_bytes)
    with xlsxwriter.Workbook(path := tmp_path / "book.xlsx") as book:
        sheet = book.add_worksheet(f"cut at {piece_bytes}")
        for number, row in enumerate([[*NAMES, "n_pct"], [*SOUND, 0.5], SOUND, SOUND]):
            sheet.write_row(number, 0, row)
        sheet.write("F3", 0.46, book.add_format({"num_format": "0%"}))
        sheet.write_formula("F4", "=40+6")
    rewrite_sheet(path, lambda xml: re.sub(unsaid, b"", xml))
    rows, findings = read(path)
    assert rows["n_pct"].to_list() == [0.5, 46, None]
    assert places(findings) == [("unreadable", 4, "n_pct")]


@pytest.mark.parametrize("rows_before", [0, 30_000])
def test_a_line_just_over_the_limit_is_refused(tmp_path, rows_before):
    notes = 70
    header = HEADER + "".join(f",note {number}" for number in range(notes))
    long = "A,2021,urea,1,kg" + f",{'x' * 30_000}" * notes
    assert limits.LINE_BYTES < len(long) < limits.LINE_BYTES * 1.06
    with pytest.raises(NitroledgerError, match="a line of over 2 MB"):
        read_text(tmp_path, "\n".join([header, *["A,2021,urea,1,kg/ha"] * rows_before, long, "A,2021,urea,1,kg\n"]))


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse these names")
def test_a_fleet_at_an_awkward_path(tmp_path):
    fleet = Fleet()
    add_field(fleet, "A")
    folder = tmp_path / os.fsdecode(b"what? back\\slash[1] C\xf4t\xe9")
    folder.mkdir()
    frames = fleet.frames()
    (folder / "enrollments.csv").write_text(frames["enrollments"].write_csv())
    (folder / os.fsdecode(b"G\xe9rard [2]? - fields.csv")).write_text(frames["fields"].write_csv())
    with (folder / os.fsdecode(b"G\xe9rard [2]? - seasons.parquet")).open("wb") as file:
        frames["seasons"].write_parquet(file)
    book = write_workbook(tmp_path / "book.xlsx", a=[frames["applications"].columns, *frames["applications"].rows()])
    book.rename(folder / os.fsdecode(b"G\xe9rard\\[2] - applications.xlsx"))
    run = pipeline.credit(folder, tmp_path / "run")
    assert one(run, "credits", year=2020)["status"] == "credited"
    assert one(run, "seasons", year=2020)["file"] == "Gérard [2]? - seasons.parquet"
    assert nitroledger("verify", tmp_path / "run").returncode == 0


def test_only_a_plain_text_file_gives_its_rows_whole(tmp_path):
    def rows(content):
        (tmp_path / "a.csv").write_bytes(content)
        return open_grids(tmp_path / "a.csv")[0].rows()

    assert rows(b'a,b\r\n\r\n1,"x, y"\r\n2,3') == [["a", "b"], [], ["1", "x, y"], ["2", "3"]]
    assert rows(b'a,b\n\xe9,"x\ny"\n') == [["a", "b"], ["é", "x\ny"]]
    doubtful = (
        b'a,b\n1,"x\n2,3\n',
        b'a,b\n1,2\n3,"x\n',
        b"a,b\n1,2\n3",
        b"a,b\n" + b"1,2\n" * 200_000,
    )
    assert [rows(content) for content in doubtful] == [None] * len(doubtful)
