"""Reads a text file of any encoding as pieces of ASCII-compatible bytes."""

import codecs
import re
from collections.abc import Iterator
from typing import BinaryIO

from ..base.source import warn

PIECE = 1 << 20  # bytes parsed at a time

_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")


def detect_encoding(head: bytes) -> str | None:
    """None if the bytes are not text."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        encoding = "utf-16-le" if odd > even else "utf-16-be"
        words = head.decode(encoding, "ignore").split()
        return encoding if sum(map(str.isprintable, words)) > 0.9 * len(words) else None
    # A marker may hold a NUL, but a binary file has many, or other control characters too.
    text = head.rstrip(b"\0")
    if not text or (0 in text and (text.count(0) > len(text) / 8 or _CONTROL.search(text))):
        return None
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def is_text(head: bytes) -> bool:
    """Whether a file that starts so may be a table."""
    encoding = detect_encoding(head)
    if encoding is None or head.startswith(b"<"):
        return False
    text = "".join(head.decode(encoding, "ignore").lstrip("\ufeff").split())
    return sum(map(str.isprintable, text)) > 0.99 * len(text) and any(map(str.isdigit, text))


class Text:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        encoding = detect_encoding(file.read(1 << 16))
        if encoding is None:
            raise ValueError("the file is not text")
        if encoding == "cp1252":
            warn("the text is not UTF-8; reading it as Windows-1252, which can only affect labels")
        self.encoding = encoding

    def decode(self, raw: bytes) -> str:
        return raw.decode("cp1252" if self.encoding == "cp1252" else "utf-8", "replace")

    def pieces(self) -> Iterator[bytes]:
        """The whole file, without byte-order marks and what old programs put at its end."""
        self._file.seek(0)
        wide = codecs.getincrementaldecoder(self.encoding)("replace")
        while raw := self._file.read(PIECE):
            if self.encoding.startswith(("utf-16", "utf-32")):
                raw = wide.decode(raw).encode()
            if b"\xef" in raw:
                raw = raw.replace(codecs.BOM_UTF8, b"")
            yield (raw.replace(b"\x1a", b"") if b"\x1a" in raw else raw).rstrip(b"\0")

    def whole_lines(self) -> Iterator[bytes]:
        rest = b""
        for piece in self.pieces():
            end = (piece.rfind(b"\n") + 1) or (piece.rfind(b"\r", 0, -1) + 1)
            raw = b"".join([rest, memoryview(piece)[:end]])
            rest = piece[end:] if end else raw + piece
            if len(rest) > PIECE:
                raise ValueError("a line is too long for a table with a row for each sample")
            if end:
                yield raw
        if rest:
            yield rest
