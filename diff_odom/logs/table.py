"""A table with the columns t, left, right and, as a reference, x, y, yaw."""

import itertools
import math
import os
import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from diff_odom.core.calibration.comparison import Reference
from diff_odom.core.encoders.joints import JointReading
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.pose import Pose
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.logs import cells
from diff_odom.logs.events import Event, Progress, Selection
from diff_odom.logs.text import open_text

WHEELS, POSE = ("t", "left", "right"), ("x", "y", "yaw")
_PREAMBLE = 100  # lines of titles and comments that may come before the table
_UNIT = re.compile(r"(.*?)\s*[(\[](.*)[)\]]")
_UNITS = {"t": ("s", "sec", "seconds"), "x": ("m",), "y": ("m",), "yaw": ("rad",)}
_MISSING = ("", "na", "n/a", "#n/a", "null", "none")
_LATEST = 9e9  # s

Lines = Iterator[tuple[int, str]]


class _Layout(NamedTuple):
    delimiter: str
    names: Sequence[str]
    header: str | None


def read_table(
    path: Path,
    settings: OdometrySettings,
    selection: Selection,
    problems: Problems,
    progress: Progress,
) -> Iterator[Event]:
    totals = _Totals(problems) if selection.increments else None
    with open_text(path) as file:
        size = path.stat().st_size
        layout, lines = _find_layout(cells.lines(file), selection.columns)
        for count, (stamp, left, right, *pose) in enumerate(_rows(lines, layout)):
            if size and not count % 1024:
                progress(os.lseek(file.fileno(), 0, os.SEEK_CUR) / size)
            has_pose = all(value is not None and abs(value) < 1e12 for value in pose)
            if 0 < pose.count(None) < len(POSE):
                problems.report("columns", "A reference needs all of x, y and yaw in its row.")
            if not (has_pose and left is None and right is None):
                wheels = [math.nan if value is None else value for value in (left, right)]
                left, right = totals.add(*wheels) if totals else wheels
                yield JointReading(
                    stamp, stamp, settings.wheel_names, settings.per_joint(left, right)
                )
            if has_pose:
                yield Reference(stamp, Pose(*pose))


class _Totals:
    """Sums increments."""

    def __init__(self, problems: Problems) -> None:
        self._problems = problems
        self._sums: tuple[float, float] | None = None

    def add(self, left: float, right: float) -> tuple[float, float]:
        if not math.isfinite(left + right):
            return left, right
        if self._sums is None and (left or right):
            self._problems.report(
                "first_step",
                "The first row's increments were rolled before its time, at which the pose starts, "
                "and do not count. To count them, put a row of zeros before it.",
            )
        self._sums = (self._sums[0] + left, self._sums[1] + right) if self._sums else (0.0, 0.0)
        return self._sums


def _find_layout(lines: Lines, columns: Sequence[str] | None) -> tuple[_Layout, Lines]:
    """Read up to the header, or with `columns` up to the first row of numbers."""
    first = None
    for number, line in itertools.islice(lines, _PREAMBLE):
        first = first or line
        for delimiter in cells.DELIMITERS:
            row = cells.split(line if columns else line.lstrip("#% "), delimiter)
            if columns is None and set(WHEELS) <= set(names := [_name(cell) for cell in row]):
                _check_header(number, row, names)
                return _Layout(delimiter, names, line), lines
            if columns and _starts_table(row, columns):
                while not row[-1] and len(row) > len(columns):
                    row.pop()
                if len(row) > len(columns):
                    raise DiffOdomError(
                        f"line {number} has {len(row)} cells, but --columns names {len(columns)}; "
                        "name each of them, with _ for one to skip"
                    )
                return _Layout(delimiter, columns, None), itertools.chain([(number, line)], lines)
    if first is None:
        raise DiffOdomError("the file is empty")
    wanted = (
        f"no row has numbers for --columns {','.join(columns)}"
        if columns
        else "no header names the columns t, left and right (name them with --columns)"
    )
    raise DiffOdomError(f"{wanted}; the first line is {first.strip()[:60]!r}")


def _starts_table(row: list[str], columns: Sequence[str]) -> bool:
    """A row with a time in its place starts the table, so that none is skipped as a title."""
    if len(row) <= max(map(columns.index, WHEELS)):
        return False
    time = row[columns.index("t")]
    return (cells.is_number(time) or cells.is_error(time)) and any(
        cells.is_number(cell) for cell, name in zip(row, columns) if name not in ("t", "_")
    )


def _name(cell: str) -> str:
    with_unit = _UNIT.fullmatch(cell[:200])
    name = (with_unit[1] if with_unit else cell).lower()
    return "t" if name == "time" else name


def _check_header(number: int, row: list[str], names: list[str]) -> None:
    for cell, name in zip(row, names):
        if name in WHEELS + POSE and names.count(name) > 1:
            raise DiffOdomError(f"line {number} names the column '{name}' twice")
        with_unit = _UNIT.fullmatch(cell[:200])
        if with_unit and name in _UNITS and with_unit[2].lower() not in _UNITS[name]:
            raise DiffOdomError(f"line {number}: the column '{cell}' must be in {_UNITS[name][0]}")


def _rows(lines: Lines, layout: _Layout) -> Iterator[list[Any]]:
    """The stamp in ns, then left, right, x, y and yaw; None where a cell is empty."""
    names, width = layout.names, len(layout.names)
    places = [names.index(name) if name in names else width for name in WHEELS + POSE]
    numerals = cells.Numerals(layout.delimiter)
    for number, line in lines:
        if line == layout.header or cells.is_comment(line):
            continue
        row = cells.split(line, layout.delimiter)
        try:
            if len(row) <= max(places[:3]) or any(row[width:]):
                commas = layout.delimiter == "," and len(row) > width
                raise DiffOdomError(
                    f"it has {len(row)} cells for {width} columns"
                    + ("; with decimal commas, separate the cells by semicolons" if commas else "")
                )
            row += [""] * (width + 1 - len(row))
            time, *others = (row[place] for place in places)
            yield [
                _stamp(numerals.plain(time)),
                *(None if c.lower() in _MISSING else float(numerals.plain(c)) for c in others),
            ]
        except DiffOdomError as error:
            raise DiffOdomError(f"line {number}: {error}") from None


def _stamp(seconds: str) -> int:
    if not abs(float(seconds)) < _LATEST:
        raise DiffOdomError(f"t is {seconds[:40]}, but must be a time in seconds")
    return round(Decimal(seconds) * 1_000_000_000)  # a float would lose the nanoseconds
