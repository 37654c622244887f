"""Scans the sheets of an xlsx workbook for their marks, a piece of XML at a time."""

import posixpath
import re
from collections.abc import Iterable, Iterator
from xml.etree import ElementTree

from pipeline.intake import limits
from pipeline.intake.files.sheet_marks import LOWEST_ROW_PT, Cell, Marks
from pipeline.intake.files.sheet_xml import REFERENCE, Archive, column_number, has_new_errors, pieces
from pipeline.intake.files.xlsx_styles import XlsxStyles, has_struck_run, read_styles

_ERROR = re.compile(rb"""<c(\s[^>]*?\bt=["']e["'][^>]*)(?<!/)>""")
# Not 59.10000000000001, which is how some programs store 59.1.
_LONG_NUMBER = re.compile(rb"<v>-?(?:\d{16}|\d*\.\d{6}(?!0000|9999)\d{4}|[\d.]+[Ee])")
_MERGE = re.compile(rb"""<mergeCell\s+ref=["']([A-Z]+)(\d+):([A-Z]+)(\d+)""")
_FAR_COLUMN = re.compile(rb"""<c\s[^>]*?\br=["']([A-Z]{2,})\d+["'][^>]*(?<!/)>""")
_FAR_REFERENCE = re.compile(rb"""r=["'][A-Z]{2}""")
_FORMULA = re.compile(rb"<c(\s[^>]*)><f\b[^>]*?(?:/>|>[^<]*</f>)(<v\s*/>|<v>(0?)</v>)?</c>")
_NO_NUMBER = re.compile(rb"""\bt=["'](?!n["'])""")
_TEXT_RESULT = re.compile(rb"""\bt=["']str["']""")
# Each begins with fixed letters, which makes the search of a sheet that has none quick.
_HIDING = (re.compile(rb"""hidden=["'][1t]"""), re.compile(rb"""ht=(?<=\sht=)["'][0-%d][."']""" % (LOWEST_ROW_PT - 1)))
_ROW_AND_FIRST_CELL = re.compile(rb"<row(\s[^>]*)><c(\s[^>]*)>")
_COLUMN = re.compile(rb"<col(\s[^>]*)>")
_ROW_OR_FILLED_CELL = re.compile(rb"(?s)<row\b([^>]*)>|<c(\s[^>]*)(?<!/)>(.*?)</c>")
_ATTRIBUTE = re.compile(rb"""(\w+)=["']([^"']*)""")
_VALUE = re.compile(rb"<v>([^<]+)")
_FILLING = re.compile(rb"<f\b|<[vt]\b[^>]*(?<!/)>[^<]")
_INLINE_TEXT = re.compile(rb"(?s)<is>.*</is>")


class XlsxScanner:
    """Reads what the sheets of a workbook share just once."""

    def __init__(self, archive: Archive) -> None:
        self._archive, book = archive, archive.tree("xl/workbook.xml")
        # Programs that write formulas without working them out store 0, and ask for a calculation on opening.
        self._zero_is_stale = any(node.get("fullCalcOnLoad") in ("1", "true") for node in book.iterfind("{*}calcPr"))
        self._styles = read_styles(archive)
        self._formatted = _cells_in(self._styles.formats) if self._styles.formats else None
        self._sheets = {node.get("name"): node for node in book.iterfind("{*}sheets/{*}sheet")}
        self._links = {link.get("Id"): link.attrib["Target"] for link in archive.tree("xl/_rels/workbook.xml.rels")}

    def part(self, sheet: str) -> str:
        link = next((value for name, value in self._sheets[sheet].attrib.items() if name.endswith("}id")), None)
        return posixpath.normpath(posixpath.join("/xl", self._links[link])).lstrip("/")

    def marks(self, sheet: str) -> Marks:
        marks = Marks(width=26, long_numbers=False, is_hidden=self._sheets[sheet].get("state", "visible") != "visible")
        strikes = _StrikeFinder(self._styles)
        for piece in pieces(self._archive, self.part(sheet)):
            end = piece.rfind(b"</c>")
            if end > 0 and (last := REFERENCE.search(piece, piece.rfind(b"<c ", 0, end), end)):
                marks.height = max(marks.height, int(last[2]))
            far = set(_FAR_COLUMN.findall(piece)) if _FAR_REFERENCE.search(piece) else ()
            marks.width = max([marks.width, *(column_number(name) + 1 for name in far)])
            if marks.too_large:
                break
            self._mark(marks, piece)
            marks.hidden_rows += _hidden_rows(piece)
            marks.struck_rows += strikes.rows_in(piece)
        return marks

    def _mark(self, marks: Marks, piece: bytes) -> None:
        if self._formatted:
            for attributes, style in self._formatted.findall(piece):
                if not _NO_NUMBER.search(attributes):
                    marks.formatted[self._styles.formats[style]].append(_cell(attributes))
        if b"<f" in piece:
            for attributes, result, zero in _FORMULA.findall(piece):
                is_calculated = zero or (result and _TEXT_RESULT.search(attributes))
                if self._zero_is_stale or not is_calculated:
                    marks.uncalculated.append(_cell(attributes))
        if b't="e"' in piece or b"t='e'" in piece:
            marks.errors += map(_cell, _ERROR.findall(piece))
            marks.new_errors |= has_new_errors(piece)
        marks.long_numbers = marks.long_numbers or _LONG_NUMBER.search(piece) is not None
        for left, top, right, bottom in _MERGE.findall(piece):
            marks.merges.append((int(top) - 1, column_number(left), int(bottom) - 1, column_number(right)))


class _StrikeFinder:
    """Finds the rows of one sheet that have a struck cell. A cell with no style takes its row's, or its column's."""

    def __init__(self, styles: XlsxStyles) -> None:
        self._styles = styles
        self._row_style: bytes | None = None
        self._column_styles: dict[int, bytes] = {}

    def rows_in(self, piece: bytes) -> list[int]:
        if not (self._styles.struck or self._styles.struck_strings or b"<strike" in piece):
            return []
        for column in map(_attributes, _COLUMN.findall(piece)):
            positions = range(int(column[b"min"]) - 1, min(int(column[b"max"]), limits.COLUMNS))
            self._column_styles |= dict.fromkeys(positions, column.get(b"style", b"0"))
        rows = set()
        for row, cell, content in _ROW_OR_FILLED_CELL.findall(piece):
            if not cell:
                self._row_style = _attributes(row).get(b"s")
            elif self._is_struck(cell, content):
                rows.add(_cell(cell)[0])
        return sorted(rows)

    def _is_struck(self, cell: bytes, content: bytes) -> bool:
        given = _attributes(cell)
        style = given.get(b"s") or self._row_style or self._column_styles.get(_cell(cell)[1], b"0")
        if style in self._styles.struck:
            return _FILLING.search(content) is not None
        if given.get(b"t") == b"s" and (value := _VALUE.search(content)):
            return value[1] in self._styles.struck_strings
        inline = _INLINE_TEXT.search(content) if b"<strike" in content else None
        return inline is not None and has_struck_run(ElementTree.fromstring(inline[0]))


def _hidden_rows(piece: bytes) -> Iterator[int]:
    """Find the rows that are hidden, filtered out, folded away or of no height."""
    if any(sign.search(piece) for sign in _HIDING):
        for row, cell in _ROW_AND_FIRST_CELL.findall(piece):
            if any(sign.search(row) for sign in _HIDING):
                yield _cell(cell)[0]


def _cells_in(styles: Iterable[bytes]) -> re.Pattern[bytes]:
    """Make a pattern for the attributes and the style of each cell that has one of these styles, and is not empty."""
    return re.compile(rb"""<c(\s[^>]*?\bs=["'](%s)["'][^>]*)(?<!/)>""" % b"|".join(styles))


def _attributes(tag: bytes) -> dict[bytes, bytes]:
    return dict(_ATTRIBUTE.findall(tag))


def _cell(attributes: bytes) -> Cell:
    found = REFERENCE.search(attributes)
    assert found
    return int(found[2]) - 1, column_number(found[1])
