"""From a table's row to its events."""

import itertools
import math

from diff_odom.core.encoders.joints import JointReading
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.pose import Pose
from diff_odom.core.problems import Problems
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.tools.calibration.comparison import Reference
from diff_odom.tools.logs.events import Event
from diff_odom.tools.logs.tables import cells
from diff_odom.tools.logs.tables.columns import POSE, WHEELS
from diff_odom.tools.logs.tables.layouts import Layout
from diff_odom.tools.logs.tables.times import Times

_MISSING = ("", "na", "n/a", "#n/a", "null", "none")


class Rows:
    def __init__(
        self, layout: Layout, settings: OdometrySettings, time_unit: str | None, problems: Problems
    ) -> None:
        self._layout = layout
        self._settings = settings
        self._problems = problems
        self._numerals = cells.Numerals(layout.delimiter)
        columns = layout.columns
        self.times = Times(time_unit or columns["t"].unit, self._numerals, problems)
        self._needed = max(columns[name].place for name in WHEELS if name in columns) + 1
        self._wheels = self._places(WHEELS[1:])
        self._pose = self._places(POSE)
        left = columns.get("left")
        has_ticks = settings.ticks_per_revolution or settings.ticks_per_meter
        if left and left.unit == "ticks" and not has_ticks:
            raise DiffOdomError(f"'{left.title}' holds ticks; give -p ticks_per_revolution:=N")

    def read(self, row: list[str]) -> list[Event]:
        row = self._padded(row)
        stamp = self.times.stamp(row[self._layout.columns["t"].place])
        if self._layout.nanoseconds_at:
            stamp += self._nanoseconds(row[self._layout.nanoseconds_at])
        if self._layout.names_at:
            return [self._named_joints(row, stamp)]
        return [*self._reading(row, stamp), *self._reference(row, stamp)]

    def _places(self, names: tuple[str, ...]) -> list[tuple[int, float]]:
        """Each column's place, and the factor on its numbers."""
        layout = self._layout
        places = []
        for name in names:
            if name in layout.columns:
                factor = layout.factor(name, self._settings)
                places.append((layout.columns[name].place, factor))
        return places

    def _padded(self, row: list[str]) -> list[str]:
        width = self._layout.width
        is_too_wide = width and any(row[width:])
        if len(row) >= self._needed and not is_too_wide:
            return row + [""] * (max(width, 2) - len(row))
        problem = f"it has {len(row)} cells for {width} columns"
        if self._layout.delimiter == "," and len(row) > width:
            problem += "; with decimal commas, separate the cells by semicolons"
        raise DiffOdomError(problem)

    def _reading(self, row: list[str], stamp: int) -> list[JointReading]:
        left, right = (self._number(row[place], factor) for place, factor in self._wheels)
        if left is None and right is None:  # the row is another topic's
            return []
        values = self._settings.per_joint(
            math.nan if left is None else left, math.nan if right is None else right
        )
        return [self._as_reading(stamp, stamp, self._settings.wheel_names, values)]

    def _reference(self, row: list[str], stamp: int) -> list[Reference]:
        numbers = [self._number(row[place], factor) for place, factor in self._pose]
        known = [value for value in numbers if value is not None]
        if 0 < len(known) < len(POSE):
            self._problems.report("columns", "A reference needs all of x, y and yaw in its row.")
        if len(known) == len(POSE) and all(abs(value) < 1e12 for value in known):
            return [Reference(stamp, Pose(*known))]
        return []

    def _named_joints(self, row: list[str], stamp: int) -> JointReading:
        """The row is a printed JointState: the names, then the positions, then the velocities."""
        rest = row[self._layout.names_at :]
        names = tuple(itertools.takewhile(lambda cell: not cells.is_number(cell), rest))
        count = len(names)
        if not 0 < 2 * count <= len(rest):
            raise DiffOdomError("it has no position for each joint")
        numbers = rest[count : 2 * count]
        velocities = rest[2 * count : 3 * count]
        has_velocities = len(velocities) == count and velocities[0]
        if has_velocities and not self._settings.position_feedback:
            numbers = velocities
        values = [float(self._numerals.plain(cell)) for cell in numbers]
        recorded = stamp
        if self._layout.width and not stamp:  # rostopic's first column is the time of recording
            recorded = self._nanoseconds(row[0])
        return self._as_reading(stamp, recorded, names, values)

    def _as_reading(
        self, stamp: int, arrival: int, names: tuple[str, ...], values: list[float]
    ) -> JointReading:
        if self._settings.position_feedback:
            return JointReading(stamp, arrival, names, values)
        return JointReading(stamp, arrival, names, (), values)

    def _number(self, cell: str, factor: float) -> float | None:
        return None if cell.lower() in _MISSING else float(self._numerals.plain(cell)) * factor

    def _nanoseconds(self, cell: str) -> int:
        if not abs(value := float(self._numerals.plain(cell))) < 9e18:
            raise DiffOdomError(f"'{cell[:40]}' is no time")
        return round(value)
