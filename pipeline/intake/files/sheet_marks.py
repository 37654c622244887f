"""What a sheet's values do not show: percent formats, merged cells, and formulas never calculated.

fastexcel gives values only, and holds a sheet as one rectangle. So the XML is scanned first, in pieces.
"""

import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree
from zipfile import ZipFile

from pipeline.intake import limits

Cell = tuple[int, int]  # row and column, from 0

_PIECE_BYTES = 4 << 20
_BUILT_IN_PERCENTS = ("9", "10")
_PREFIX = re.compile(rb"<(/?)\w+:")
_REFERENCE = re.compile(rb"""\br=["']([A-Z]+)(\d+)""")
_MERGE = re.compile(rb"""<mergeCell\s+ref=["']([A-Z]+)(\d+):([A-Z]+)(\d+)""")
_FAR_COLUMN = re.compile(rb"""<c\s[^>]*?\br=["']([A-Z]{2,})\d+["'][^>]*(?<!/)>""")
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
    merges: list[tuple[Cell, int]] = field(default_factory=list)  # the top left cell, and the last row

    @property
    def too_large(self) -> bool:
        return self.width > limits.COLUMNS or self.height * self.width > limits.SHEET_CELLS


def xlsx_marks(archive: ZipFile, sheet: str) -> Marks:
    book = _tree(archive, "xl/workbook.xml")
    # Programs that write formulas without working them out store 0, and ask for a calculation on opening.
    zero_is_stale = any(node.get("fullCalcOnLoad") in ("1", "true") for node in book.iterfind("{*}calcPr"))
    styles = "|".join(_percent_styles(archive)).encode()
    percent = re.compile(rb"""<c(\s[^>]*?\bs=["'](?:%s)["'][^>]*)(?<!/)>""" % styles)
    marks = Marks(width=26)
    for piece in _pieces(archive, _sheet_part(archive, book, sheet)):
        if (end := piece.rfind(b"</c>")) > 0 and (last := _REFERENCE.search(piece, piece.rfind(b"<c ", 0, end), end)):
            marks.height = max(marks.height, int(last[2]))
        marks.width = max([marks.width, *(_column(name) + 1 for name in set(_FAR_COLUMN.findall(piece)))])
        if marks.too_large:
            break
        if styles:
            marks.percents += map(_cell, percent.findall(piece))
        for attributes, zero in _FORMULA.findall(piece) if b"<f" in piece else ():
            if zero_is_stale or not (zero or b'"str"' in attributes):
                marks.uncalculated.append(_cell(attributes))
        marks.merges += [((int(top) - 1, _column(left)), int(low) - 1) for left, top, _, low in _MERGE.findall(piece)]
    return marks


def ods_marks(archive: ZipFile) -> dict[str, Marks]:
    sheets: dict[str, Marks] = {}
    marks, row = Marks(), 0
    with archive.open("content.xml") as content:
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
        if (spanned := int(cell.get(f"{_ODS}number-rows-spanned", 1))) > 1:
            marks.merges.append(((rows.start, columns.start), rows.start + spanned - 1))


def _tree(archive: ZipFile, name: str) -> ElementTree.Element:
    if archive.getinfo(name).file_size > limits.WORKBOOK_BYTES // 4:
        raise ValueError(f"{name} is larger than any spreadsheet program writes it")
    return ElementTree.fromstring(archive.read(name))


def _sheet_part(archive: ZipFile, book: ElementTree.Element, sheet: str) -> str:
    node = {node.get("name"): node for node in book.iterfind("{*}sheets/{*}sheet")}[sheet]
    links = {link.get("Id"): link.attrib["Target"] for link in _tree(archive, "xl/_rels/workbook.xml.rels")}
    target = links[next((value for name, value in node.attrib.items() if name.endswith("}id")), None)]
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def _percent_styles(archive: ZipFile) -> list[str]:
    if "xl/styles.xml" not in archive.namelist():
        return []
    styles = _tree(archive, "xl/styles.xml")
    is_percent: dict[str | None, bool] = dict.fromkeys(_BUILT_IN_PERCENTS, True)
    for node in styles.iterfind("{*}numFmts/{*}numFmt"):
        # A quoted or escaped sign is only a label, and does not scale the number.
        is_percent[node.get("numFmtId")] = "%" in re.sub(r'"[^"]*"|[\\_*].', "", node.get("formatCode", ""))
    formats = styles.iterfind("{*}cellXfs/{*}xf")
    return [str(index) for index, node in enumerate(formats) if is_percent.get(node.get("numFmtId"))]


def _pieces(archive: ZipFile, name: str) -> Iterator[bytes]:
    """The XML without prefixes or indentation, cut between cells."""
    rest = b""
    with archive.open(name) as file:
        while piece := file.read(_PIECE_BYTES):
            piece = rest + piece
            piece = _PREFIX.sub(rb"<\1", piece) if b":c " in piece or b":mergeCell" in piece else piece
            piece = re.sub(rb">\s+<", b"><", piece) if piece.count(b"\n") > 2 else piece
            end = max(piece.rfind(b"<c "), piece.rfind(b"<mergeCell "))
            end = end if end > 0 else len(piece)
            yield piece[:end]
            rest = piece[end:]
    yield rest


def _cell(attributes: bytes) -> Cell:
    if not (found := _REFERENCE.search(attributes)):
        raise ValueError("a formatted cell does not say where it is")
    return int(found[2]) - 1, _column(found[1])


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters[:4]))) - 1
