"""Keeps the styles of an ods workbook, and says what each does to a cell, a row or a sheet."""

import re
from functools import cache
from xml.etree.ElementTree import Element

from pipeline.intake.files.number_formats import changes_meaning
from pipeline.intake.files.sheet_marks import LOWEST_ROW_PT

TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_NUMBER = "{urn:oasis:names:tc:opendocument:xmlns:datastyle:1.0}"
_POINTS_IN = {"pt": 1, "px": 0.75, "pc": 12, "in": 72, "cm": 72 / 2.54, "mm": 72 / 25.4}
_LENGTH = re.compile(rf"(\d*\.?\d+)({'|'.join(_POINTS_IN)})")
# Styles that name each other as parents would never end.
_MOST_PARENTS = 20


class OdsStyles:
    def __init__(self) -> None:
        self._styles: dict[tuple[str, str | None], Element] = {}
        self._numbers: dict[str | None, Element] = {}
        self._setting = cache(self._find_setting)
        self.format_of = cache(self._find_format)

    def add(self, group: Element) -> None:
        """Take in a group of styles. All of them come before the first sheet."""
        for node in group.iterfind(f"{_STYLE}style"):
            self._styles[node.get(f"{_STYLE}family", ""), node.get(f"{_STYLE}name", "")] = node
        for node in group.iterfind(f"{_NUMBER}*"):
            self._numbers[node.get(f"{_STYLE}name", "")] = node

    def strikes(self, family: str, name: str | None) -> bool:
        """Tell whether a style of a `table-cell`, a `paragraph` or a `text` strikes it through."""
        # LibreOffice may give a part of a text only the line's type.
        line = {self._setting(family, name, f"{_STYLE}text-line-through-{part}") for part in ("style", "type")}
        return "none" not in line and line != {""}

    def hides_sheet(self, name: str | None) -> bool:
        return self._setting("table", name, f"{TABLE}display") == "false"

    def flattens_row(self, name: str | None) -> bool:
        height = _LENGTH.fullmatch(self._setting("table-row", name, f"{_STYLE}row-height"))
        return height is not None and float(height[1]) * _POINTS_IN[height[2]] < LOWEST_ROW_PT

    def _find_format(self, name: str | None) -> str | None:
        """Give a cell style's number format as an xlsx code, if it changes what a number says."""
        number = self._numbers.get(self._setting("table-cell", name, f"{_STYLE}data-style-name"))
        if number is None:
            return None
        sections = []
        for case in number.iterfind(f"{_STYLE}map"):
            condition = case.get(f"{_STYLE}condition", "").replace("value()", "").replace("!=", "<>")
            if (other := self._numbers.get(case.get(f"{_STYLE}apply-style-name"))) is not None:
                sections.append(f"[{condition}]{_section(other)}")
        # As in an xlsx code, the sections for negatives and zero follow the one for positive numbers.
        if sections and sections[0].startswith(("[>0]", "[>=0]")):
            code = sections[0].partition("]")[2]
        else:
            code = ";".join([*sections, _section(number)])
        return code if changes_meaning(code) else None

    def _find_setting(self, family: str, name: str | None, attribute: str) -> str:
        """Give an attribute of a style or of its properties, else its parent's."""
        for _ in range(_MOST_PARENTS):
            if (style := self._styles.get((family, name))) is None:
                break
            for node in (style, *style):
                if attribute in node.attrib:
                    return node.attrib[attribute]
            name = style.get(f"{_STYLE}parent-style-name")
        return ""


def _section(number: Element) -> str:
    code = ""
    for node in number:
        if node.tag == f"{_NUMBER}text":
            code += "".join(f"\\{letter}" for letter in node.text or "")
        elif node.tag in (f"{_NUMBER}number", f"{_NUMBER}scientific-number", f"{_NUMBER}fraction"):
            code += "#," if node.get(f"{_NUMBER}grouping") == "true" else "#"
            code += "0" * min(max(int(node.get(f"{_NUMBER}min-integer-digits", 1)), 1), 30)
            code += ".0" if node.get(f"{_NUMBER}decimal-places", "0") != "0" else ""
            code += "," * node.get(f"{_NUMBER}display-factor", "").count("000")
    return code
