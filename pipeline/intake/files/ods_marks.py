"""Scans the sheets of an ods workbook for their marks."""

from xml.etree.ElementTree import Element, iterparse

from pipeline.intake import limits
from pipeline.intake.files.ods_styles import TABLE, OdsStyles
from pipeline.intake.files.sheet_marks import Marks
from pipeline.intake.files.sheet_xml import Archive

_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_STYLE_GROUPS = (f"{_OFFICE}styles", f"{_OFFICE}automatic-styles")
_STYLE_NAME, _STYLE_OF_CELLS = f"{TABLE}style-name", f"{TABLE}default-cell-style-name"


def ods_marks(archive: Archive) -> dict[str, Marks]:
    """Give the marks of each sheet, by its name."""
    styles = OdsStyles()
    if "styles.xml" in archive.namelist():
        for group in archive.tree("styles.xml"):
            styles.add(group)
    sheets: dict[str, Marks] = {}
    sheet = _SheetScanner(styles)
    with archive.stream("content.xml") as content:
        for _, node in iterparse(content):
            if node.tag == f"{TABLE}table-row":
                sheet.add_row(node)
                node.clear()
            elif node.tag == f"{TABLE}table-column":
                sheet.add_column(node)
            elif node.tag == f"{TABLE}table":
                sheet.marks.is_hidden = styles.hides_sheet(node.get(_STYLE_NAME))
                sheets[node.get(f"{TABLE}name", "")], sheet = sheet.marks, _SheetScanner(styles)
                node.clear()
            elif node.tag in _STYLE_GROUPS:
                styles.add(node)
    return sheets


class _SheetScanner:
    def __init__(self, styles: OdsStyles) -> None:
        self.marks, self._styles, self._next_row = Marks(), styles, 0
        self._column_styles: list[str | None] = []

    def add_column(self, node: Element) -> None:
        room = limits.COLUMNS - len(self._column_styles)
        self._column_styles += [node.get(_STYLE_OF_CELLS)] * min(_repeats(node, "columns"), room)

    def add_row(self, node: Element) -> None:
        marks, rows = self.marks, range(self._next_row, self._next_row + _repeats(node, "rows"))
        self._next_row, column, is_struck = rows.stop, 0, False
        for cell in node:
            columns = range(column, column := column + _repeats(cell, "columns"))
            if not (cell.get(f"{_OFFICE}value-type") or cell.get(f"{TABLE}formula")):
                continue
            marks.height, marks.width = rows.stop, max(marks.width, columns.stop)
            if marks.too_large:
                return
            self._mark_merge(cell, rows, columns.start)
            # Equal cells are written once, even where their columns' styles differ.
            for at in columns:
                style = cell.get(_STYLE_NAME) or node.get(_STYLE_OF_CELLS) or self._column_style(at)
                self._mark_value(cell, style, rows, at)
                is_struck = is_struck or self._styles.strikes("table-cell", style)
            is_struck = is_struck or self._has_struck_text(cell)
        if is_struck:
            marks.struck_rows += rows
        # The empty rows below a table may be hidden by the million.
        if marks.height == rows.stop and self._is_hidden(node):
            marks.hidden_rows += rows

    def _column_style(self, column: int) -> str | None:
        return self._column_styles[column] if column < len(self._column_styles) else None

    def _mark_value(self, cell: Element, style: str | None, rows: range, column: int) -> None:
        kind = cell.get(f"{_OFFICE}value-type")
        if kind == "percentage":
            marked = self.marks.formatted["0%"]
        elif "error" in cell.attrib.values():
            marked = self.marks.errors
        elif not kind and not len(cell):
            marked = self.marks.uncalculated
        elif kind in ("float", "currency") and (code := self._styles.format_of(style)):
            marked = self.marks.formatted[code]
        else:
            return
        marked += [(row, column) for row in rows]

    def _mark_merge(self, cell: Element, rows: range, column: int) -> None:
        down, across = (int(cell.get(f"{TABLE}number-{way}-spanned", 1)) - 1 for way in ("rows", "columns"))
        if down or across:
            self.marks.merges += [(row, column, row + down, column + across) for row in rows]

    def _has_struck_text(self, cell: Element) -> bool:
        """Look in the cell's own paragraphs, and not in those of a comment on it."""
        return any(
            self._styles.strikes("paragraph" if part is paragraph else "text", style)
            and "".join(part.itertext()).strip()
            for paragraph in cell.findall(f"{_TEXT}p")
            for part in paragraph.iter()
            if (style := part.get(f"{_TEXT}style-name"))
        )

    def _is_hidden(self, row: Element) -> bool:
        return row.get(f"{TABLE}visibility", "visible") != "visible" or self._styles.flattens_row(row.get(_STYLE_NAME))


def _repeats(node: Element, way: str) -> int:
    return int(node.get(f"{TABLE}number-{way}-repeated", 1))
