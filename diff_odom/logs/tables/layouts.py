"""How a table's rows are to be read: by its header, by --columns, or as ROS's tools print them."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from diff_odom.core.errors import DiffOdomError
from diff_odom.logs.tables import cells
from diff_odom.logs.tables.columns import (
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
from diff_odom.logs.tables.times import CLOCK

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
            return f"read as JointState messages printed by {'rostopic' if self.width else 'ros2'}"
        if time_unit == "s" and all(
            title.lower() == name and not unit for name, (_, title, unit) in self.columns.items()
        ):
            return ""
        parts = []
        for name, column in self.columns.items():
            unit = time_unit if name == "t" else column.unit
            parts.append(f"{name} from '{column.title}'" + (f" in {unit}" if unit else ""))
        text = f"read {', '.join(parts)}"
        if self.others:
            text += f"; t could also be '{self.others[0]}' (choose with --columns)"
        return text

    def factor(self, name: str, radius: float, radians_per_unit: float) -> float:
        """From a column's unit to metres and radians, or for a wheel to the encoders' unit."""
        unit = self.columns[name].unit if name in self.columns else None
        if name in POSE:
            return {**LENGTHS, **ANGLES}.get(unit or "", 1.0)
        if unit in LENGTHS:
            return LENGTHS[unit] / radius / radians_per_unit
        if unit in ANGLES or unit in SPEEDS:
            return (ANGLES | SPEEDS)[unit] / radians_per_unit
        return 1.0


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
            if layout and not layout.header:
                return layout, itertools.chain([(number, line)], lines)
            if layout:
                return _with_units(layout, lines)
        except DiffOdomError as error:
            raise DiffOdomError(f"line {number}: {error}") from None
    if first is None:
        raise DiffOdomError("the file is empty, or holds no text")
    problem = "no header names a time, a left and a right count (name them with --columns)"
    if columns:
        problem = f"no row has numbers for --columns {','.join(columns)}"
    elif not wanted.speeds and _layout_at(first, None, wanted._replace(speeds=True)):
        problem = "its header names speeds, and no counts; give -p position_feedback:=false"
    raise DiffOdomError(f"{problem}; the first line is {first.strip()[:60]!r}")


def _layout_at(line: str, columns: Sequence[str] | None, wanted: Wanted) -> Layout | None:
    """That of a table which starts with this line, if one does."""
    for delimiter in cells.DELIMITERS:
        if columns:
            layout = _given(cells.split(line, delimiter), columns, delimiter)
        else:
            row = cells.split(line.lstrip("#% "), delimiter)
            layout = _printed(row, delimiter) or _headed(row, wanted, delimiter, line)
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


def _printed(row: list[str], delimiter: str) -> Layout | None:
    """A JointState as `rostopic echo -p` heads it, or as `ros2 topic echo --csv` prints it."""
    if {"field.name0", "field.position0", "field.header.stamp"} <= {*row}:
        time = {"t": Column(row.index("field.header.stamp"), "stamp", "ns")}
        return Layout(
            delimiter, len(row), time, "%" + delimiter.join(row), row.index("field.name0")
        )
    numbers = [cells.is_number(cell) for cell in row]
    if (
        row[0].isdigit()
        and numbers[:4] == [True, True, False, False]
        and row[3]
        and any(numbers[4:])
    ):
        return Layout(delimiter, 0, {"t": Column(0, "sec", "s")}, None, 3, 1)
    return None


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
    for number, line in itertools.islice(lines, 1):
        row = cells.split(line.lstrip("# "), layout.delimiter) + [""] * layout.width
        if any(map(cells.is_number, row)) or not any(unit_of(cell) for cell in row):
            lines = itertools.chain([(number, line)], lines)
            continue
        for name, column in layout.columns.items():
            layout.columns[name] = column._replace(unit=unit_of(row[column.place]) or column.unit)
    check_units(layout.columns)
    return layout, lines
