"""Text files as people save them: with a byte-order mark, in UTF-16, or in a legacy code page."""

import codecs
import io
import re
from pathlib import Path
from typing import NamedTuple

from diff_odom.core.errors import DiffOdomError

_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


class Text(NamedTuple):
    """A file's characters, and what it takes to write them back as they were."""

    characters: str  # a byte that is not valid is kept as a surrogate
    encoding: str = "utf-8"
    mark: bytes = b""

    @property
    def readable(self) -> str:
        """Of the same length, with U+FFFD for each byte that is not valid."""
        return _STRAY_BYTE.sub("\ufffd", self.characters)

    def encoded(self) -> bytes:
        return self.mark + self.characters.encode(self.encoding, "surrogateescape")


def read_text(path: Path, limit: int) -> Text:
    """`limit` is in characters."""
    with _open(path) as file:
        data = file.read(4 * limit + 8)
    mark, encoding = _encoding(data[:64])
    errors = "surrogateescape" if encoding == "utf-8" else "replace"
    characters = data[len(mark) :].decode(encoding, errors)
    if len(characters) > limit:
        raise DiffOdomError(f"{path} is longer than the limit of {limit:,} characters")
    return Text(characters, encoding, mark)


def open_text(path: Path) -> io.TextIOWrapper:
    """A byte that is not valid becomes U+FFFD: harmless in a comment, and no digit in a number."""
    file = _open(path)
    mark, encoding = _encoding(file.peek(64)[:64])
    file.read(len(mark))
    return io.TextIOWrapper(file, encoding, errors="replace")


def _open(path: Path) -> io.BufferedReader:
    try:
        return path.open("rb")
    except OSError as error:
        raise DiffOdomError(f"cannot read {path}: {error.strerror}") from None


def _encoding(start: bytes) -> tuple[bytes, str]:
    """The byte-order mark, if any, and the encoding."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return mark, encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and not min(even, odd):
        return b"", "utf-16-le" if odd else "utf-16-be"
    return b"", "utf-8"
