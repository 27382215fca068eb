"""The rows and numbers of a table, however a spreadsheet wrote them."""

import csv
import re
from collections.abc import Iterator
from typing import TextIO

from diff_odom.core.errors import DiffOdomError

MAX_LINE = 100_000  # characters
DELIMITERS = (";", "\t", "|", ",", " ")  # a comma comes late, because it may be a decimal one
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|nan|inf|infinity)", re.I | re.A)
_ERROR = re.compile(r"\s*#(N/A|N/D|NV|[A-Z/0]+[!?])")  # a spreadsheet's, such as #DIV/0!
# What a serial line puts before a row: binary noise as the board boots, or a monitor's time.
_NOISE = re.compile(r"^(.*[\0-\x08\x0e-\x1f\x7f]\ufffd*|\d\d:\d\d:\d\d\.\d+ -> )(?=.)")
_MINUS = "\N{MINUS SIGN}"


class AmbiguousNumber(DiffOdomError):
    """It is no slip in one row: the whole table could be misread."""


def lines(file: TextIO) -> Iterator[tuple[int, str]]:
    """The lines that hold anything, with their numbers."""
    for number, line in enumerate(iter(lambda: file.readline(MAX_LINE + 1), ""), 1):
        if len(line) > MAX_LINE:
            raise DiffOdomError(
                f"line {number} is longer than the limit of {MAX_LINE:,} characters"
            )
        line = _NOISE.sub("", line.replace("\x1a", ""), count=1)
        if line.strip(' \t\n,;|"\N{NO-BREAK SPACE}'):
            yield number, line


def split(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        line = line.strip() if delimiter == " " else line
        cells = next(
            csv.reader([line.replace("\0", "")], delimiter=delimiter, skipinitialspace=True)
        )
    else:
        cells = line.split(None if delimiter == " " else delimiter)
    return [cell.strip() for cell in cells]


def is_error(cell: str) -> bool:
    return bool(_ERROR.match(cell))


def is_comment(line: str) -> bool:
    return line.lstrip().startswith("#") and not is_error(line)


def is_cut(row: list[str], before: list[str]) -> bool:
    """Whether a row that has no line end lacks some of its last number, by the row before."""
    if len(row) != len(before):
        return False
    last, whole = row[-1], before[-1]
    if not 0 < len(last) < len(whole):
        return False
    lacks_digits = len(last.partition(".")[0]) < len(whole.partition(".")[0]) - 1
    return lacks_digits or whole.startswith(last) or last.endswith((".", "-"))


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(_as_python(cell)))


def _as_python(cell: str) -> str:
    return cell.replace(",", ".").replace(_MINUS, "-")


class Numerals:
    """Rewrites numbers with a decimal point. The first decimal mark in a file holds for it all."""

    def __init__(self, delimiter: str) -> None:
        self._semicolons = delimiter == ";"  # which are used where the comma is decimal
        self._mark = ""

    def plain(self, cell: str) -> str:
        text = _as_python(cell)
        if not _NUMBER.fullmatch(text):
            raise DiffOdomError(_why_no_number(cell))
        if "," in cell:
            self._accept_mark(",", cell)
        elif "." in cell:
            self._accept_mark(".", cell)
        return text

    def _accept_mark(self, mark: str, cell: str) -> None:
        if mark == self._mark:
            return
        may_be_thousands = _GROUPED.fullmatch(cell) and not self._semicolons
        if self._mark or may_be_thousands:
            raise AmbiguousNumber(
                f"the '{mark}' in '{cell}' may be a decimal mark or a thousands separator; "
                "save the table with one decimal mark and no thousands separators"
            )
        self._mark = mark


def _why_no_number(cell: str) -> str:
    if not cell:
        return "a cell that must hold a number is empty"
    if _as_python(cell).count(".") > 1:
        return f"'{cell[:40]}' is not a number; save the table without thousands separators"
    return f"'{cell[:40]}' is not a number"
