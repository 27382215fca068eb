"""Text files as people save them: with a byte-order mark, in UTF-16, or in a legacy code page."""

import codecs
import io
from pathlib import Path

from diff_odom.core.errors import DiffOdomError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def open_text(path: Path) -> io.TextIOWrapper:
    """A byte that is not valid becomes U+FFFD: harmless in a comment, and no digit in a number."""
    try:
        file = path.open("rb")
    except OSError as error:
        raise DiffOdomError(f"cannot read {path}: {error.strerror}") from None
    return io.TextIOWrapper(file, _encoding(file.peek(64)[:64]), errors="replace")


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and not min(even, odd):
        return "utf-16-le" if odd else "utf-16-be"
    return "utf-8-sig"
