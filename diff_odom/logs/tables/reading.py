"""A table with a time, a left and a right count and, as a reference, x, y and yaw."""

import itertools
import math
import os
from collections.abc import Callable, Iterator
from pathlib import Path

from diff_odom.core.calibration.comparison import Reference
from diff_odom.core.encoders.joints import JointReading
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.pose import Pose
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.files.text import open_text
from diff_odom.logs.events import Event, Progress, ReadAs, Selection
from diff_odom.logs.tables import cells
from diff_odom.logs.tables.columns import LENGTHS, POSE, WHEELS
from diff_odom.logs.tables.layouts import Layout, Lines, find_layout, is_time
from diff_odom.logs.tables.times import Times

_MISSING = ("", "na", "n/a", "#n/a", "null", "none")
_GARBLED = 0.02  # of the rows; with more, the table is misread, and no noisy link explains it


def read_table(
    path: Path,
    settings: OdometrySettings,
    selection: Selection,
    problems: Problems,
    progress: Progress,
) -> Iterator[Event]:
    with open_text(path) as file:
        size = path.stat().st_size
        joints = {"left": settings.left_wheel_names, "right": settings.right_wheel_names}
        layout, lines = find_layout(cells.lines(file), selection, dict(joints))
        rows = _Rows(layout, settings, selection, problems)
        for count, events in enumerate(_good_rows(lines, layout, rows.read, selection, problems)):
            if size and not count % 1024:
                progress(os.lseek(file.fileno(), 0, os.SEEK_CUR) / size)
            yield from events
        rows.times.judge_unit()
        yield ReadAs(layout.describe(rows.times.unit))


def is_in_metres(path: Path, selection: Selection) -> bool:
    """Whether the wheels' columns are lengths, so that no radius is needed."""
    try:
        with open_text(path) as file:
            columns = find_layout(cells.lines(file), selection, {})[0].columns
    except DiffOdomError:
        return False
    return all(side in columns and columns[side].unit in LENGTHS for side in WHEELS[1:])


def _good_rows(
    lines: Lines,
    layout: Layout,
    read: Callable[[list[str]], list[Event]],
    selection: Selection,
    problems: Problems,
) -> Iterator[list[Event]]:
    """Text between the rows is left out, and so are a few garbled rows and a cut last one."""
    before: list[str] = []
    good, garbled, complaint = 0, 0, ""
    for number, line in lines:
        if line == layout.header or cells.is_comment(line):
            continue
        row = cells.split(line, layout.delimiter)
        try:
            if not line.endswith("\n") and cells.is_cut(row, before):
                raise DiffOdomError("it is cut off")
            yield read(row)
            before, good = row, good + 1
        except cells.AmbiguousNumber as error:
            raise DiffOdomError(f"line {number}: {error}") from None
        except DiffOdomError as error:
            problems.drop(
                "line", f"Lines that are no rows were left out; first line {number}: {error}."
            )
            if line.endswith("\n") and (is_time(row[0]) or sum(map(is_time, row)) > 1):
                garbled, complaint = garbled + 1, complaint or f"line {number}: {error}"
    if garbled > (
        0 if selection.increments else _GARBLED * good
    ):  # a lost increment is lost travel
        raise DiffOdomError(complaint)


class _Rows:
    def __init__(
        self, layout: Layout, settings: OdometrySettings, selection: Selection, problems: Problems
    ) -> None:
        self._layout, self._settings, self._problems = layout, settings, problems
        self._numerals = cells.Numerals(layout.delimiter)
        self._totals = _Totals(problems) if selection.increments else None
        columns = layout.columns
        self.times = Times(selection.time_unit or columns["t"].unit, self._numerals, problems)
        self._needed = max(columns[name].place for name in WHEELS if name in columns) + 1
        self._places = [
            (
                columns[name].place,
                layout.factor(name, settings.wheel_radius, settings.radians_per_unit),
            )
            for name in (WHEELS + POSE)[1:]
            if name in columns
        ]
        left = columns.get("left")
        if (
            left
            and left.unit == "ticks"
            and not (settings.ticks_per_revolution or settings.ticks_per_meter)
        ):
            raise DiffOdomError(f"'{left.title}' holds ticks; give -p ticks_per_revolution:=N")

    def read(self, row: list[str]) -> list[Event]:
        layout = self._layout
        if len(row) < self._needed or (layout.width and any(row[layout.width :])):
            commas = layout.delimiter == "," and len(row) > layout.width
            raise DiffOdomError(
                f"it has {len(row)} cells for {layout.width} columns"
                + ("; with decimal commas, separate the cells by semicolons" if commas else "")
            )
        row = row + [""] * (max(layout.width, 2) - len(row))
        stamp = self.times.stamp(row[layout.columns["t"].place])
        if layout.nanoseconds_at:
            stamp += round(self._finite(row[layout.nanoseconds_at]))
        if layout.names_at:
            return [self._named_joints(row, stamp)]
        left, right, *pose = (self._number(row[place], factor) for place, factor in self._places)
        known = [value for value in pose if value is not None]
        if 0 < len(known) < len(POSE):
            self._problems.report("columns", "A reference needs all of x, y and yaw in its row.")
        events: list[Event] = []
        if left is not None or right is not None:  # or the row is another topic's
            wheels = [math.nan if value is None else value for value in (left, right)]
            values = self._settings.per_joint(
                *(self._totals.add(*wheels) if self._totals else wheels)
            )
            events.append(JointReading(stamp, stamp, self._settings.wheel_names, values))
        if len(known) == len(POSE) and all(abs(value) < 1e12 for value in known):
            events.append(Reference(stamp, Pose(*known)))
        return events

    def _named_joints(self, row: list[str], stamp: int) -> JointReading:
        rest = row[self._layout.names_at :]
        names = tuple(itertools.takewhile(lambda cell: not cells.is_number(cell), rest))
        if not 0 < 2 * len(names) <= len(rest):
            raise DiffOdomError("it has no position for each joint")
        positions = [float(self._numerals.plain(c)) for c in rest[len(names) : 2 * len(names)]]
        recorded = round(self._finite(row[0])) if self._layout.width and not stamp else stamp
        return JointReading(stamp, recorded, names, positions)

    def _number(self, cell: str, factor: float) -> float | None:
        return None if cell.lower() in _MISSING else float(self._numerals.plain(cell)) * factor

    def _finite(self, cell: str) -> float:
        if not abs(value := float(self._numerals.plain(cell))) < 9e18:
            raise DiffOdomError(f"'{cell[:40]}' is no time")
        return value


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
