"""What a sheet's values do not show: percent formats, merged cells, and formulas never calculated.

fastexcel gives values only, and holds a sheet as one rectangle. So the XML is scanned first, in pieces.
"""

import posixpath
import re
from dataclasses import dataclass, field
from xml.etree import ElementTree

from pipeline.intake import limits
from pipeline.intake.files.grid import Merge
from pipeline.intake.files.sheet_xml import REFERENCE, Archive, column_number, has_new_errors, pieces

Cell = tuple[int, int]  # row and column, from 0

_BUILT_IN_PERCENTS = ("9", "10")
_ERROR = re.compile(rb"""<c(\s[^>]*?\bt=["']e["'][^>]*)(?<!/)>""")
# Not 59.10000000000001, which is how some programs store 59.1.
_LONG_NUMBER = re.compile(rb"<v>-?(?:\d{16}|\d*\.\d{6}(?!0000|9999)\d{4}|[\d.]+[Ee])")
_MERGE = re.compile(rb"""<mergeCell\s+ref=["']([A-Z]+)(\d+):([A-Z]+)(\d+)""")
_FAR_COLUMN = re.compile(rb"""<c\s[^>]*?\br=["']([A-Z]{2,})\d+["'][^>]*(?<!/)>""")
_FAR_REFERENCE = re.compile(rb"""r=["'][A-Z]{2}""")
_FORMULA = re.compile(rb"<c(\s[^>]*)><f\b[^>]*?(?:/>|>[^<]*</f>)(?:<v\s*/>|<v>(0?)</v>)?</c>")
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ODS_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"


@dataclass
class Marks:
    height: int = 0
    width: int = 0
    percents: list[Cell] = field(default_factory=list)
    uncalculated: list[Cell] = field(default_factory=list)
    errors: list[Cell] = field(default_factory=list)
    merges: list[Merge] = field(default_factory=list)
    hidden_rows: list[int] = field(default_factory=list)
    struck_rows: list[int] = field(default_factory=list)
    is_hidden: bool = False  # the whole sheet
    new_errors: bool = False  # such as #SPILL!
    long_numbers: bool = True  # it may hold a number of many digits

    @property
    def too_large(self) -> bool:
        return self.width > limits.COLUMNS or self.height * self.width > limits.SHEET_CELLS


class XlsxScanner:
    """Reads what the sheets of a workbook share just once."""

    def __init__(self, archive: Archive) -> None:
        self._archive, book = archive, _tree(archive, "xl/workbook.xml")
        # Programs that write formulas without working them out store 0, and ask for a calculation on opening.
        self._zero_is_stale = any(node.get("fullCalcOnLoad") in ("1", "true") for node in book.iterfind("{*}calcPr"))
        styles = "|".join(_percent_styles(archive)).encode()
        self._percent = re.compile(rb"""<c(\s[^>]*?\bs=["'](?:%s)["'][^>]*)(?<!/)>""" % styles) if styles else None
        self._sheets = {node.get("name"): node for node in book.iterfind("{*}sheets/{*}sheet")}
        self._links = {link.get("Id"): link.attrib["Target"] for link in _tree(archive, "xl/_rels/workbook.xml.rels")}

    def part(self, sheet: str) -> str:
        link = next((value for name, value in self._sheets[sheet].attrib.items() if name.endswith("}id")), None)
        return posixpath.normpath(posixpath.join("/xl", self._links[link])).lstrip("/")

    def marks(self, sheet: str) -> Marks:
        marks = Marks(width=26, long_numbers=False)
        for piece in pieces(self._archive, self.part(sheet)):
            end = piece.rfind(b"</c>")
            if end > 0 and (last := REFERENCE.search(piece, piece.rfind(b"<c ", 0, end), end)):
                marks.height = max(marks.height, int(last[2]))
            far = set(_FAR_COLUMN.findall(piece)) if _FAR_REFERENCE.search(piece) else ()
            marks.width = max([marks.width, *(column_number(name) + 1 for name in far)])
            if marks.too_large:
                break
            self._mark(marks, piece)
        return marks

    def _mark(self, marks: Marks, piece: bytes) -> None:
        if self._percent:
            marks.percents += map(_cell, self._percent.findall(piece))
        for attributes, zero in _FORMULA.findall(piece) if b"<f" in piece else ():
            if self._zero_is_stale or not (zero or b'"str"' in attributes):
                marks.uncalculated.append(_cell(attributes))
        if b't="e"' in piece or b"t='e'" in piece:
            marks.errors += map(_cell, _ERROR.findall(piece))
            marks.new_errors |= has_new_errors(piece)
        marks.long_numbers = marks.long_numbers or _LONG_NUMBER.search(piece) is not None
        for left, top, right, bottom in _MERGE.findall(piece):
            marks.merges.append((int(top) - 1, column_number(left), int(bottom) - 1, column_number(right)))


def ods_marks(archive: Archive) -> dict[str, Marks]:
    sheets: dict[str, Marks] = {}
    marks, row = Marks(), 0
    with archive.stream("content.xml") as content:
        for _, node in ElementTree.iterparse(content):
            if node.tag == f"{_ODS}table-row":
                rows = range(row, row := row + int(node.get(f"{_ODS}number-rows-repeated", 1)))
                _mark_ods_row(marks, node, rows)
                node.clear()
            elif node.tag == f"{_ODS}table":
                sheets[node.get(f"{_ODS}name", "")], marks, row = marks, Marks(), 0
                node.clear()
    return sheets


def _mark_ods_row(marks: Marks, node: ElementTree.Element, rows: range) -> None:
    column = 0
    for cell in node:
        columns = range(column, column := column + int(cell.get(f"{_ODS}number-columns-repeated", 1)))
        kind, formula = cell.get(_ODS_TYPE), cell.get(f"{_ODS}formula")
        if not (kind or formula):
            continue
        marks.height, marks.width = rows.stop, max(marks.width, columns.stop)
        if marks.too_large:
            return
        if kind == "percentage":
            marks.percents += [(r, c) for r in rows for c in columns]
        elif "error" in cell.attrib.values():
            marks.errors += [(r, c) for r in rows for c in columns]
        elif not kind and not len(cell):
            marks.uncalculated += [(r, c) for r in rows for c in columns]
        down, across = (int(cell.get(f"{_ODS}number-{way}-spanned", 1)) - 1 for way in ("rows", "columns"))
        if down or across:
            marks.merges += [(r, columns.start, r + down, columns.start + across) for r in rows]


def _tree(archive: Archive, name: str) -> ElementTree.Element:
    if archive.getinfo(name).file_size > limits.WORKBOOK_BYTES // 4:
        raise ValueError(f"{name} is larger than any spreadsheet program writes it")
    return ElementTree.fromstring(archive.stream(name).read())


def _percent_styles(archive: Archive) -> list[str]:
    if "xl/styles.xml" not in archive.namelist():
        return []
    styles = _tree(archive, "xl/styles.xml")
    is_percent: dict[str | None, bool] = dict.fromkeys(_BUILT_IN_PERCENTS, True)
    for node in styles.iterfind("{*}numFmts/{*}numFmt"):
        # A quoted or escaped sign is only a label, and does not scale the number.
        is_percent[node.get("numFmtId")] = "%" in re.sub(r'"[^"]*"|[\\_*].', "", node.get("formatCode", ""))
    formats = styles.iterfind("{*}cellXfs/{*}xf")
    return [str(index) for index, node in enumerate(formats) if is_percent.get(node.get("numFmtId"))]


def _cell(attributes: bytes) -> Cell:
    found = REFERENCE.search(attributes)
    assert found
    return int(found[2]) - 1, column_number(found[1])
