"""What a person sees in a workbook's cell counts, in xlsx, ods and xls alike."""

import re
import zipfile

import pytest
import xlsxwriter
import xlwt
from odf import number, opendocument, style, table, text

from pipeline.intake.files import grid, open_grids, sheet_xml
from tests.intake.saving import places, read

KINDS = ("xlsx", "xls")


def save(path, rows, formats=(), struck=(), hidden=(), hide_sheet=False):
    """Write sheet `a`. `formats` gives codes by row and column, and `struck` lists cells."""
    formats = dict(formats)
    cells = [((row, column), cell) for row, each in enumerate(rows) for column, cell in enumerate(each)]
    if path.suffix == ".xls":
        book = xlwt.Workbook()
        sheet = book.add_sheet("a")
        for at, cell in cells:
            sheet.write(*at, cell, xlwt.easyxf(f"font: struck_out {at in struck}", formats.get(at, "General")))
        for row in hidden:
            sheet.row(row).hidden = True
        sheet.visibility = int(hide_sheet)
        book.save(path)
        return path
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet("a")
        for at, cell in cells:
            look = {"font_strikeout": at in struck, "num_format": formats.get(at, "General")}
            sheet.write(*at, cell, book.add_format(look))
        for row in hidden:
            sheet.set_row(row, options={"hidden": True})
        if hide_sheet:
            book.add_worksheet("b").activate()
            sheet.hide()
    return path


def sheet_of(path):
    return open_grids(path)[0]


def rewrite(path, part, pattern, replacement):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    parts[part], count = re.subn(pattern, replacement, parts[part])
    assert count
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)


SHOWN = [
    ('0 "gal/ac"', 30, "30 gal/ac"),
    (r"0.0\ \l\b", 2.55, "2.55 lb"),
    ('General" t"', 2.5, "2.5 t"),
    ('0"%"', 46, "46%"),
    ("0.0%", 0.145, "14.5%"),
    ('"gal/ac "0', 30, "30 gal/ac"),
    ('#,##0, "t"', 12000, "12 t"),
    ('[Blue]#,##0_)"lb";[Red](#,##0)" short";"-"', 30, "30 lb"),
    ('[<100]0 "gal/ac";0 "lb/ac"', 30, "30 gal/ac"),
    ('[<100]0 "gal/ac";0 "lb/ac"', 300, "300 lb/ac"),
    ("000", 7, "007"),
    ("00000", 1001, "01001"),
    ('"F-"000', 7, "F-007"),
    ("000", 7.5, "7.5"),
    ('0 "gal/ac"', "30", "30"),
    ("0%", "46", "46"),
    ('"FY"0', 2024, "2024"),
    ('0.0,"k"', 12000, "12000"),
    ('"$"#,##0.00', 30, "30"),
    ("#,##0.00 [$€-407]", 30, "30"),
    ('#,##0.00 "kr"', 30, "30"),
    ('_("$"* #,##0.00_);_("$"* \\(#,##0.00\\);_("$"* "-"??_);_(@_)', 30, "30"),
    ('0;0 "CR";"nil"', 0, "0"),
    ("0.00E+00", 30, "30"),
    ("# ?/8", 1.5, "1.5"),
    ('d "of" mmmm yyyy', 44319, "2021-05-03 00:00:00"),
]


@pytest.mark.parametrize("kind", KINDS)
def test_a_number_is_read_as_its_format_shows_it(tmp_path, kind):
    formats = {(row, 0): code for row, (code, _, _) in enumerate(SHOWN)}
    path = save(tmp_path / f"book.{kind}", [[value] for _, value, _ in SHOWN], formats)
    assert sheet_of(path).rows() == [[shown] for _, _, shown in SHOWN]


@pytest.mark.parametrize("kind", KINDS)
def test_a_format_may_repeat_the_headings_unit_but_not_differ(tmp_path, kind):
    labels = ["lb N/ac", "lb", "N", "/ac", "gal/ac", "bags"]
    rows = [["field_id", "year", "product", "Rate (lb N/ac)"], *[["A", 2021, "urea", 90]] * len(labels)]
    formats = {(row, 3): f'0 "{label}"' for row, label in enumerate(labels, 1)}
    values, findings = read(save(tmp_path / f"book.{kind}", rows, formats))
    assert values["rate"].to_list() == [90, 90, 90, 90, None, None]
    assert places(findings) == [("unit_conflict", 6, "rate"), ("unreadable", 7, "rate")]


def test_a_format_may_repeat_part_of_the_unit_column(tmp_path):
    rows = [["field_id", "year", "product", "rate", "rate_unit"]]
    rows += [["A", 2021, "UAN 28", 9, unit] for unit in ("imp gal/ac", "lb/ac", "lb")]
    formats = {(1, 3): '0 "gal/ac"', (2, 3): '0"/ac"', (3, 3): '0" /ac"'}
    assert read(save(tmp_path / "book.xlsx", rows, formats))[0]["rate"].to_list() == [9, 9, None]


def test_a_number_with_a_unit_is_never_taken_for_thousands(tmp_path):
    rows = [["field_id", "year", "product", "rate"], ["A", 2021, "urea", 1.234], ["A", 2021, "urea", "2,5 t"]]
    assert read(save(tmp_path / "book.xlsx", rows, {(1, 3): '0.000 "t"'}))[0]["rate"].to_list() == [1.234, 2.5]


@pytest.mark.parametrize("kind", KINDS)
def test_hidden_and_struck_rows(tmp_path, kind):
    rows = [["a", 1], ["b", 2], ["c", 3], ["d", None], ["e", 5]]
    path = save(tmp_path / f"book.{kind}", rows, struck=[(1, 1), (3, 1), (4, 0)], hidden=[2])
    assert sheet_of(path).row_marks() == ({3}, {2, 5})
    assert sheet_of(save(path, rows, hide_sheet=True)).row_marks() == ({1, 2, 3, 4, 5}, set())


@pytest.mark.parametrize("inline", [False, True])
@pytest.mark.parametrize("piece_bytes", [300, 1 << 20])
def test_the_other_ways_to_hide_and_strike_in_xlsx(tmp_path, monkeypatch, inline, piece_bytes):
    monkeypatch.setattr(sheet_xml, "_PIECE_BYTES", piece_bytes)
    with xlsxwriter.Workbook(path := tmp_path / "book.xlsx", {"constant_memory": inline}) as book:
        sheet, struck = book.add_worksheet(f"cut at {piece_bytes}"), book.add_format({"font_strikeout": True})
        sheet.set_column("C:C", None, struck)
        sheet.write_rich_string("A1", "urea ", struck, "200")
        sheet.write_rich_string("A2", "strike ", book.add_format({"bold": True}), "200")
        sheet.set_row(2, None, struck)
        sheet.write("A3", 1)
        sheet.write("C4", 1)
        sheet.set_row(4, 0.25)
        sheet.write("A5", 1)
        sheet.set_row(5, 15.5, None, {"collapsed": True})
        sheet.write("A6", 1)
        for row in range(6, 30):
            sheet.set_row(row, None, None, {"level": 1, "hidden": True})
            sheet.write(row, 0, 1)
    rewrite(path, "xl/worksheets/sheet1.xml", rb'(<c r="\w+") s="1"', rb"\1")
    assert sheet_of(path).row_marks() == ({5, *range(7, 31)}, {1, 3, 4})


def test_a_strike_that_is_turned_off_is_none(tmp_path):
    path = save(tmp_path / "book.xlsx", [["a"]], struck=[(0, 0)])
    rewrite(path, "xl/styles.xml", rb"<strike/>", b'<strike val="0"/>')
    assert sheet_of(path).row_marks() == (set(), set())


@pytest.mark.parametrize(("result", "shown"), [(b"", grid.UNCALCULATED_CELL), (b"<v></v>", ""), (b"<v/>", "")])
def test_a_text_formula_with_no_result_is_not_one_whose_result_is_empty(tmp_path, result, shown):
    path = save(tmp_path / "book.xlsx", [["a", "=60/2", "b"]])
    rewrite(path, "xl/workbook.xml", rb' fullCalcOnLoad="1"', b"")
    rewrite(path, "xl/worksheets/sheet1.xml", rb"(><f>60/2</f>)<v>0</v>", rb' t="str"\1' + result)
    assert sheet_of(path).rows() == [["a", shown, "b"]]


def test_an_xls_whose_formulas_have_no_results(tmp_path):
    book = xlwt.Workbook()
    book.add_sheet("a").write(0, 0, "a")
    sheet = book.add_sheet("b")
    for column, cell in enumerate(["a", xlwt.Formula("60/2"), xlwt.Formula('""')]):
        sheet.write(0, column, cell)
    book.save(path := tmp_path / "book.xls")
    assert [each.rows() for each in open_grids(path)] == [[["a"]], [["a", *[grid.UNCALCULATED_CELL] * 2]]]
    # With one result that is a number, the other's empty text is a result too.
    empty, thirty = bytes.fromhex("030000000000ffff"), bytes.fromhex("0000000000003e40")
    path.write_bytes(path.read_bytes().replace(empty, thirty, 1))
    assert open_grids(path)[1].rows()[0][:2] == ["a", "30"]
    assert grid.UNCALCULATED_CELL not in open_grids(path)[1].rows()[0]


def ods_with_styles():
    book = opendocument.OpenDocumentSpreadsheet()
    for name, digits, label in (("gallons", 1, " gal/ac"), ("zeros", 3, "")):
        book.styles.addElement(form := number.NumberStyle(name=f"{name}-number"))
        form.addElement(number.Number(minintegerdigits=digits))
        form.addElement(number.Text(text=label))
        book.automaticstyles.addElement(style.Style(name=name, family="table-cell", datastylename=f"{name}-number"))
    for name, family, properties in (
        ("struck", "table-cell", style.TextProperties(textlinethroughstyle="solid")),
        ("plain", "table-cell", style.TextProperties(textlinethroughstyle="none")),
        ("run", "text", style.TextProperties(textlinethroughtype="single")),
        ("flat", "table-row", style.TableRowProperties(rowheight="0cm")),
        ("unseen", "table", style.TableProperties(display="false")),
    ):
        book.styles.addElement(each := style.Style(name=name, family=family))
        each.addElement(properties)
    book.automaticstyles.addElement(style.Style(name="heir", family="table-cell", parentstylename="struck"))
    return book


def test_ods(tmp_path):
    book = ods_with_styles()
    rows = [
        *(({}, {"stylename": name}) for name in ("gallons", "zeros", "plain", "heir")),
        *(({"visibility": how}, {}) for how in ("collapse", "filter")),
        ({"stylename": "flat"}, {}),
        ({"defaultcellstylename": "struck"}, {}),
        ({}, {"numbercolumnsrepeated": 2}),
        ({}, {}),
    ]
    for name, look in (("a", {}), ("b", {"stylename": "unseen"})):
        book.spreadsheet.addElement(sheet := table.Table(name=name, **look))
        sheet.addElement(table.TableColumn())
        sheet.addElement(table.TableColumn(defaultcellstylename="struck"))
        for of_row, of_cell in rows:
            sheet.addElement(row := table.TableRow(**of_row))
            row.addElement(cell := table.TableCell(valuetype="float", value=7, **of_cell))
        cell.addElement(paragraph := text.P())
        paragraph.addElement(text.Span(stylename="run", text="7"))
        sheet.addElement(table.TableRow(visibility="collapse", numberrowsrepeated=1000))
    book.save(tmp_path / "book.ods")
    seen, unseen = open_grids(tmp_path / "book.ods")
    assert [row[0] for row in seen.rows()[:3]] == ["7 gal/ac", "007", "7"]
    assert seen.row_marks() == ({5, 6, 7}, {4, 8, 9, 10})
    assert unseen.row_marks().hidden == set(range(1, 11))
