"""How a table's rows are to be read: by its header, by --columns, or as ROS's tools print them."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.settings.parameters import Robot
from diff_odom.tools.logs.tables import cells
from diff_odom.tools.logs.tables.columns import (
    ANGLES,
    LENGTHS,
    POSE,
    SPEEDS,
    WHEELS,
    Column,
    Wanted,
    check_units,
    recognise,
    unit_of,
)
from diff_odom.tools.logs.tables.times import CLOCK

_PREAMBLE = 100  # lines of titles and comments that may come before the table

Lines = Iterator[tuple[int, str]]


class Layout(NamedTuple):
    delimiter: str
    width: int = 0  # cells in a row; 0 if that varies
    columns: dict[str, Column] = {}  # noqa: RUF012 (never changed)
    header: str | None = None
    names_at: int = 0  # if the rows name their joints: the place of the first name
    nanoseconds_at: int | None = None  # if the time has two columns
    others: Sequence[str] = ()  # columns that could be the time as well
    speeds: bool = False  # the wheels' columns are speeds, not counts

    def describe(self, time_unit: str | None) -> str:
        """In one line; empty if the table needs no explaining."""
        if self.names_at:
            tool = "rostopic" if self.width else "ros2"
            return f"read as JointState messages printed by {tool}"
        if time_unit == "s" and self._has_our_own_titles():
            return ""
        parts = []
        for name, column in self.columns.items():
            unit = time_unit if name == "t" else column.unit
            in_unit = f" in {unit}" if unit else ""
            parts.append(f"{name} from '{column.title}'{in_unit}")
        text = f"read {', '.join(parts)}"
        if self.others:
            text += f"; t could also be '{self.others[0]}' (choose with --columns)"
        return text

    def factor(self, name: str, robot: Robot) -> float:
        """From a column's unit to metres and radians, or for a wheel to the encoders' unit."""
        unit = self.columns[name].unit if name in self.columns else None
        if name in POSE:
            return {**LENGTHS, **ANGLES}.get(unit or "", 1.0)
        if unit in LENGTHS:
            return LENGTHS[unit] / robot.unit_length
        if unit in ANGLES or unit in SPEEDS:
            radius = robot.radius(f"'{self.columns[name].title}', which is in {unit}")
            return (ANGLES | SPEEDS)[unit] * (radius / robot.unit_length)
        return 1.0

    def _has_our_own_titles(self) -> bool:
        for name, column in self.columns.items():
            if column.unit or column.title.lower() != name:
                return False
        return True


def find_layout(
    lines: Lines, columns: Sequence[str] | None, wanted: Wanted
) -> tuple[Layout, Lines]:
    """Read up to the header, or to the first row of a table that has none.

    `columns` are the names that --columns gives.
    """
    first = None
    for number, line in itertools.islice(lines, _PREAMBLE):
        first = first or line
        try:
            layout = _layout_at(line, columns, wanted)
            if layout is None:
                continue
            if layout.header:
                return _with_units(layout, lines)
            return layout, itertools.chain([(number, line)], lines)
        except DiffOdomError as error:
            raise DiffOdomError(f"line {number}: {error}") from None
    if first is None:
        raise DiffOdomError("the file is empty, or holds no text")
    problem = _why_no_layout(first, columns, wanted)
    raise DiffOdomError(f"{problem}; the first line is {first.strip()[:60]!r}")


def _why_no_layout(first: str, columns: Sequence[str] | None, wanted: Wanted) -> str:
    if columns:
        return f"no row has numbers for --columns {','.join(columns)}"
    if not wanted.speeds and _layout_at(first, None, wanted._replace(speeds=True)):
        return "its header names speeds, and no counts; give -p position_feedback:=false"
    return "no header names a time, a left and a right count (name them with --columns)"


def _layout_at(line: str, columns: Sequence[str] | None, wanted: Wanted) -> Layout | None:
    """That of a table which starts with this line, if one does."""
    for delimiter in cells.DELIMITERS:
        if columns:
            layout = _given(cells.split(line, delimiter), columns, delimiter)
        else:
            row = cells.split(line.lstrip("#% "), delimiter)
            layout = (
                _of_rostopic(row, delimiter)
                or _of_ros2(row, delimiter)
                or _headed(row, wanted, delimiter, line)
            )
        if layout:
            return layout._replace(speeds=wanted.speeds)
    if wanted.speeds:  # a table of counts is read as such, whatever the robot's driver reports
        return _layout_at(line, columns, wanted._replace(speeds=False))
    return None


def _given(row: list[str], names: Sequence[str], delimiter: str) -> Layout | None:
    """A row with a time in its place starts the table, so that none is skipped as a title."""
    if len(row) <= max(map(names.index, WHEELS)) or not is_time(row[names.index("t")]):
        return None
    if not any(cells.is_number(cell) for cell, name in zip(row, names) if name not in ("t", "_")):
        return None
    if any(row[len(names) :]):
        raise DiffOdomError(
            f"it has {len(row)} cells, but --columns names {len(names)}; name each of them, with _ "
            "for one to skip"
        )
    columns = {name: Column(place, name) for place, name in enumerate(names) if name != "_"}
    return Layout(delimiter, len(names), columns)


def is_time(cell: str) -> bool:
    return cells.is_number(cell) or cells.is_error(cell) or bool(CLOCK.fullmatch(cell))


def _of_rostopic(row: list[str], delimiter: str) -> Layout | None:
    """The header that `rostopic echo -p` gives a JointState."""
    if not {"field.name0", "field.position0", "field.header.stamp"} <= set(row):
        return None
    time = Column(row.index("field.header.stamp"), "stamp", "ns")
    header = "%" + delimiter.join(row)
    return Layout(delimiter, len(row), {"t": time}, header, names_at=row.index("field.name0"))


def _of_ros2(row: list[str], delimiter: str) -> Layout | None:
    """A JointState as `ros2 topic echo --csv` prints it: the stamp, a frame, names and numbers."""
    if len(row) < 5:
        return None
    sec, nanosec, frame, name, *rest = row
    has_stamp = sec.isdigit() and cells.is_number(nanosec)
    has_names = name and not cells.is_number(frame) and not cells.is_number(name)
    if not (has_stamp and has_names and any(map(cells.is_number, rest))):
        return None
    return Layout(delimiter, columns={"t": Column(0, "sec", "s")}, names_at=3, nanoseconds_at=1)


def _headed(row: list[str], wanted: Wanted, delimiter: str, line: str) -> Layout | None:
    found = recognise(row, wanted)
    if not found or any(map(cells.is_number, row)):
        return None
    if len({found[name][0].place for name in WHEELS}) < 3:  # a title may have the words too
        return None
    times = found["t"]
    in_two_parts = [column.unit for column in times[:2]] == ["s", "ns"]
    _refuse_ambiguity(found)
    first = {name: columns[0] for name, columns in found.items()}
    layout = Layout(delimiter, len(row), first, line)
    if in_two_parts:
        layout = layout._replace(nanoseconds_at=times.pop(1).place)
    return layout._replace(others=[column.title for column in times[1:]])


def _refuse_ambiguity(found: dict[str, list[Column]]) -> None:
    for name, columns in found.items():
        titles = [column.title for column in columns]
        if len(titles) > len({title.lower() for title in titles}):
            raise DiffOdomError(f"it names the column '{name}' twice")
        if len(titles) > 1 and name != "t":
            raise DiffOdomError(
                f"{name} could be '{titles[0]}' or '{titles[1]}'; choose with --columns"
            )


def _with_units(layout: Layout, lines: Lines) -> tuple[Layout, Lines]:
    """The row under the header may hold the units."""
    if following := next(lines, None):
        row = cells.split(following[1].lstrip("# "), layout.delimiter) + [""] * layout.width
        if any(map(unit_of, row)) and not any(map(cells.is_number, row)):
            layout = layout._replace(columns=_in_units(layout.columns, row))
        else:
            lines = itertools.chain([following], lines)
    check_units(layout.columns)
    return layout, lines


def _in_units(columns: dict[str, Column], units: list[str]) -> dict[str, Column]:
    return {
        name: column._replace(unit=unit_of(units[column.place]) or column.unit)
        for name, column in columns.items()
    }
