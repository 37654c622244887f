"""A sheet's XML in one plain form, whichever program wrote it."""

import io
import re
from collections.abc import Iterator
from typing import IO
from xml.etree import ElementTree
from zipfile import ZipFile

from pipeline.intake import limits

_PIECE_BYTES = 4 << 20
_PREFIX = re.compile(rb"<(/?)\w+:")
_PREFIXED = re.compile(rb":(?:c[ >]|mergeCell)")
REFERENCE = re.compile(rb"""\br=["']([A-Z]+)(\d+)""")
_ROW_NUMBER = re.compile(rb"""\br=["'](\d+)""")
_ROW_OR_CELL = re.compile(rb"<(row|c)(?=[\s/>])([^>]*)>")
_UNPLACED = re.compile(rb"<c(?=[\s/>])(?![^>]*\br=)")
# The reader knows only the seven errors that Excel had before #SPILL!, #CALC! and the rest.
_NEW_ERROR = re.compile(
    rb"""(\bt=["']e["'][^>]*>(?:<f\b[^>]*?(?:/>|>[^<]*</f>))?<v>)"""
    rb"(?!#(?:N/A|NAME\?|(?:REF|VALUE|NUM|NULL|DIV/0)!)<)[^<]*"
)


class Archive(ZipFile):
    """Keeps a small workbook's parts once they are unpacked, since each is both checked and read."""

    def __init__(self, content: bytes) -> None:
        super().__init__(io.BytesIO(content))
        self.unpacked_bytes = sum(member.file_size for member in self.infolist())
        self._kept: dict[str, bytes] = {}

    def is_sound(self) -> bool:
        """This unpacks no more than each part declares, and so finds a part that understates its size."""
        if self.unpacked_bytes > _PIECE_BYTES:
            return not self.testzip()
        self._kept = {member.filename: self.read(member) for member in self.infolist()}
        return True

    def stream(self, name: str) -> IO[bytes]:
        return io.BytesIO(self._kept[name]) if name in self._kept else self.open(name)

    def tree(self, name: str) -> ElementTree.Element:
        """Parse a part that is small enough to hold whole."""
        if self.getinfo(name).file_size > limits.WORKBOOK_BYTES // 4:
            raise ValueError(f"{name} is larger than any spreadsheet program writes it")
        return ElementTree.fromstring(self.stream(name).read())


def pieces(archive: Archive, name: str) -> Iterator[bytes]:
    """The XML without prefixes or indentation, cut between cells, each of which says where it is."""
    rest, prefixed, placer = b"", False, _Placer()
    with archive.stream(name) as file:
        coming = file.read(_PIECE_BYTES)
        while coming:
            piece, coming = rest + coming, file.read(_PIECE_BYTES)
            prefixed = prefixed or _PREFIXED.search(piece) is not None
            piece = _PREFIX.sub(rb"<\1", piece) if prefixed else piece
            piece = re.sub(rb">\s+<", b"><", piece) if piece.count(b"\n") > 2 else piece
            end = _last_cut(piece) if coming else len(piece)
            yield placer.placed(piece[:end], is_last=not coming)
            rest = piece[end:]


def _last_cut(piece: bytes) -> int:
    """Find where the last cell or merge starts. A row's opening tag stays with its first cell."""
    end = max(piece.rfind(b"<c "), piece.rfind(b"<c>"), piece.rfind(b"<mergeCell "))
    if end <= 0:
        return len(piece)
    before = piece.rfind(b"<", 0, end)
    return before if piece.startswith(b"<row", before) else end


def has_new_errors(piece: bytes) -> bool:
    return _NEW_ERROR.search(piece) is not None


def with_old_errors(archive: Archive, sheet_part: str) -> bytes:
    """The workbook again, with that one sheet, whose errors are all of a kind that the reader knows."""
    content = io.BytesIO()
    with ZipFile(content, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            if name == sheet_part:
                copy.writestr(name, b"".join(_NEW_ERROR.sub(rb"\1#VALUE!", part) for part in pieces(archive, name)))
            elif not name.startswith(("xl/worksheets/", "xl/media/")):
                copy.writestr(name, archive.read(name))
    return content.getvalue()


def column_number(letters: bytes) -> int:
    """Turn a column's letters into its number, counted from 0."""
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters[:4]))) - 1


class _Placer:
    """The format lets a row or a cell leave out its place, which is then the one after the last."""

    def __init__(self) -> None:
        self._row, self._column = 0, -1

    def placed(self, piece: bytes, is_last: bool) -> bytes:
        usual = piece.count(b"<c r=") == piece.count(b"<c ") and b"<c>" not in piece
        if usual or not _UNPLACED.search(piece):
            if not is_last:
                # The next piece needs only the place of its end.
                _ROW_OR_CELL.sub(self._tag, piece[max(piece.rfind(b"<row "), 0) :])
            return piece
        return _ROW_OR_CELL.sub(self._tag, piece)

    def _tag(self, tag: re.Match[bytes]) -> bytes:
        if tag[1] == b"row":
            numbered = _ROW_NUMBER.search(tag[2])
            self._row, self._column = int(numbered[1]) if numbered else self._row + 1, -1
        elif found := REFERENCE.search(tag[2]):
            self._row, self._column = int(found[2]), column_number(found[1])
        else:
            self._column = min(self._column + 1, limits.COLUMNS)
            return b'<c r="%s%d"%s>' % (_letters(self._column), self._row, tag[2])
        return tag[0]


def _letters(column: int) -> bytes:
    return (_letters(column // 26 - 1) if column >= 26 else b"") + bytes([65 + column % 26])
