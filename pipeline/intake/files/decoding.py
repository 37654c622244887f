"""A text file, perhaps gzipped, as pieces of UTF-8 that end where a line does."""

import codecs
import gzip
import re
import zlib
from collections.abc import Iterator
from pathlib import Path

from pipeline.errors import NitroledgerError
from pipeline.intake import limits
from pipeline.intake.files.grid import damaged, shown

FIRST_BLOCK_BYTES = 1 << 19
BLOCK_BYTES = 16 << 20

_MARKS = (
    *((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32")),
    *((codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16")),
)
_OTHER_KINDS = re.compile(rb"%PDF|\{\\rtf|SQLite format|\s*<(\?xml|!doctype|html|table)|\s*\[?\s*\{\s*\"", re.I)
_CONTROLS = re.compile(rb"[\x01-\x08\x0e-\x19]")
_UTF_8_LETTER = re.compile(rb"[\xc2-\xf4][\x80-\xbf]")
_LONE_RETURN = re.compile(rb"\r[^\n]")


def _as_windows_1252(fault: UnicodeError) -> tuple[str, int]:
    assert isinstance(fault, UnicodeDecodeError)
    return fault.object[fault.start : fault.end].decode("cp1252", "replace"), fault.end


codecs.register_error("nitroledger-1252", _as_windows_1252)


class TextFile:
    def __init__(self, path: Path, encoding: str | None) -> None:
        """`encoding` is for a file that is neither marked nor UTF-8. By default that is Windows-1252."""
        self.path, self.name = path, shown(path.name)
        self.guessed_encoding = False
        self._encoding = encoding

    def blocks(self) -> Iterator[bytes]:
        """Give the file as UTF-8, in blocks of whole lines.

        Only the last can lack its line end. The first is small, so that the header is quick to reach.
        """
        rest = b""
        for piece in self._pieces():
            # A return at the very end may be half of a Windows line end.
            end = piece.rfind(b"\n") + 1 or piece.rstrip(b"\r").rfind(b"\r") + 1
            if end:
                yield self._tidied(b"".join((rest, memoryview(piece)[:end])))
            rest = piece[end:] if end else rest + piece
            if len(rest) > limits.LINE_BYTES:
                raise self._long_line()
        if rest := rest.rstrip(b"\x1a"):
            yield self._tidied(rest)

    def _check_lines(self, block: bytes) -> None:
        start = 0
        while len(block) - start > limits.LINE_BYTES + 2:
            # The two spare bytes are the line's end.
            if not (start := block.rfind(b"\n", start, start + limits.LINE_BYTES + 2) + 1):
                raise self._long_line()

    def _long_line(self) -> NitroledgerError:
        return NitroledgerError(
            f"{self.name} has a line of over {limits.in_words(limits.LINE_BYTES)}, which is the limit. "
            "Check that it is a table, with a line for each row."
        )

    def _pieces(self) -> Iterator[bytes]:
        decoder = None
        try:
            for index, piece in enumerate(self._unpacked()):
                if not index:
                    wide = _wide_encoding(piece)
                    decoder = codecs.getincrementaldecoder(wide)() if wide else None
                piece = decoder.decode(piece).encode() if decoder else piece
                if not index:
                    piece = piece.removeprefix(codecs.BOM_UTF8)
                    self._check_kind(piece[:4096])
                yield piece
            if decoder:
                decoder.decode(b"", final=True)
        except (UnicodeError, EOFError, zlib.error, gzip.BadGzipFile) as cause:
            raise damaged(self.name) from cause

    def _unpacked(self) -> Iterator[bytes]:
        with self.path.open("rb") as raw:
            file = gzip.GzipFile(fileobj=raw) if raw.peek(2).startswith(b"\x1f\x8b") else raw
            size = 0
            while piece := file.read(BLOCK_BYTES if size else FIRST_BLOCK_BYTES):
                size += len(piece)
                if size > min(limits.FILE_BYTES, max(raw.tell(), 1 << 16) * limits.GZIP_RATIO):
                    raise NitroledgerError(
                        f"{self.name} unpacks to over {limits.GZIP_RATIO} times its size, or over "
                        f"{limits.in_words(limits.FILE_BYTES)}, which is the limit. Check it, and give it unpacked."
                    )
                yield piece

    def _check_kind(self, start: bytes) -> None:
        if _OTHER_KINDS.match(start) or len(_CONTROLS.findall(start)) > len(start) // 50:
            raise NitroledgerError(f"{self.name} is not a table. Save it as CSV, xlsx or Parquet.")

    def _tidied(self, block: bytes) -> bytes:
        if b"\0" in block:
            # A few pad a fixed-width export. A whole sector of them is an interrupted write.
            if b"\0" * 512 in block:
                raise damaged(self.name)
            block = block.replace(b"\0", b"")
        if b"\r" in block and (block.endswith(b"\r") or _LONE_RETURN.search(block)):
            block = block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        self._check_lines(block)
        return block if block.isascii() else self._as_utf_8(block)

    def _as_utf_8(self, block: bytes) -> bytes:
        try:
            block.decode()
        except UnicodeDecodeError:
            if self._encoding:
                return block.decode(self._encoding, "replace").encode()
            self.guessed_encoding = True
            # A file edited in two programs can hold both encodings.
            mixed = _UTF_8_LETTER.search(block)
            return (block.decode("utf-8", "nitroledger-1252") if mixed else block.decode("cp1252", "replace")).encode()
        return block


def _wide_encoding(start: bytes) -> str | None:
    if marked := next((name for mark, name in _MARKS if start.startswith(mark)), None):
        return marked
    even, odd = start[0:200:2].count(0), start[1:200:2].count(0)
    if max(even, odd) > len(start[:200]) * 0.4 and min(even, odd) < 5:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
