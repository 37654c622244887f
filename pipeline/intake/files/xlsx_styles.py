"""Finds the styles and shared strings of an xlsx workbook that change what a cell says."""

from typing import NamedTuple
from xml.etree import ElementTree

from pipeline.intake.files.number_formats import changes_meaning
from pipeline.intake.files.sheet_xml import Archive

_BUILT_IN_PERCENTS = {"9": "0%", "10": "0.00%"}


class XlsxStyles(NamedTuple):
    """Each style and string goes by its number, as the sheets' XML writes it."""

    formats: dict[bytes, str]
    struck: frozenset[bytes]
    struck_strings: frozenset[bytes]


def read_styles(archive: Archive) -> XlsxStyles:
    """Give the number formats that say something, the struck styles, and the strings that have a struck part."""
    parts = {name.lower(): name for name in archive.namelist()}
    strings = _struck_strings(archive, parts["xl/sharedstrings.xml"]) if "xl/sharedstrings.xml" in parts else ()
    if "xl/styles.xml" not in parts:
        return XlsxStyles({}, frozenset(), frozenset(strings))
    tree = archive.tree(parts["xl/styles.xml"])
    own = {node.get("numFmtId", ""): node.get("formatCode", "") for node in tree.iterfind("{*}numFmts/{*}numFmt")}
    codes = {number: code for number, code in (_BUILT_IN_PERCENTS | own).items() if changes_meaning(code)}
    fonts = {str(number) for number, font in enumerate(tree.iterfind("{*}fonts/{*}font")) if _is_struck(font)}
    styles = {b"%d" % number: node for number, node in enumerate(tree.iterfind("{*}cellXfs/{*}xf"))}
    return XlsxStyles(
        {style: code for style, node in styles.items() if (code := codes.get(node.get("numFmtId", "")))},
        frozenset(style for style, node in styles.items() if node.get("fontId") in fonts),
        frozenset(strings),
    )


def has_struck_run(text: ElementTree.Element) -> bool:
    """Tell whether any visible part of a rich text is struck through."""
    runs = (run for run in text.iterfind("{*}r") if run.findtext("{*}t", "").strip())
    return any(_is_struck(font) for run in runs for font in run.iterfind("{*}rPr"))


def _struck_strings(archive: Archive, part: str) -> list[bytes]:
    with archive.stream(part) as file:
        if b"strike" not in file.read():
            return []
    found = []
    with archive.stream(part) as file:
        texts = (node for _, node in ElementTree.iterparse(file) if node.tag.rpartition("}")[2] == "si")
        for number, text in enumerate(texts):
            if has_struck_run(text):
                found.append(b"%d" % number)
            text.clear()
    return found


def _is_struck(font: ElementTree.Element) -> bool:
    return any(node.get("val") not in ("0", "false") for node in font.iterfind("{*}strike"))
