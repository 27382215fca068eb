"""How a table's rows are to be read: by its header, by --columns, or as ROS's tools print them."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from diff_odom.core.errors import DiffOdomError
from diff_odom.logs.events import Selection
from diff_odom.logs.tables import cells
from diff_odom.logs.tables.columns import (
    ANGLES,
    LENGTHS,
    POSE,
    WHEELS,
    Column,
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

    def describe(self, time_unit: str | None) -> str:
        """In one line; empty if the table needs no explaining."""
        if self.names_at:
            return f"read as JointState messages printed by {'rostopic' if self.width else 'ros2'}"
        if time_unit == "s" and all(
            title.lower() == name and not unit for name, (_, title, unit) in self.columns.items()
        ):
            return ""
        parts = [
            f"{name} from '{title}'" + (f" in {unit}" if unit else "")
            for name, (_, title, unit) in (
                self.columns | {"t": self.columns["t"]._replace(unit=time_unit)}
            ).items()
        ]
        others = (
            f"; t could also be '{self.others[0]}' (choose with --columns)" if self.others else ""
        )
        return f"read {', '.join(parts)}{others}"

    def factor(self, name: str, radius: float, radians_per_unit: float) -> float:
        """From a column's unit to metres and radians, or for a wheel to the encoders' unit."""
        unit = self.columns[name].unit if name in self.columns else None
        if name in POSE:
            return {**LENGTHS, **ANGLES}.get(unit or "", 1.0)
        angle = LENGTHS[unit] / radius if unit in LENGTHS else ANGLES.get(unit or "", math.nan)
        return 1.0 if math.isnan(angle) else angle / radians_per_unit


def find_layout(
    lines: Lines, selection: Selection, joints: dict[str, Sequence[str]]
) -> tuple[Layout, Lines]:
    """Read up to the header, or to the first row of a table that has none."""
    first, columns = None, selection.columns
    for number, line in itertools.islice(lines, _PREAMBLE):
        first = first or line
        for delimiter in cells.DELIMITERS:
            row = cells.split(line if columns else line.lstrip("#% "), delimiter)
            try:
                if (
                    layout := _given(row, columns, delimiter)
                    if columns
                    else _printed(row, delimiter)
                ):
                    return layout, lines if layout.header else itertools.chain(
                        [(number, line)], lines
                    )
                if (
                    not columns
                    and (found := recognise(row, joints, selection.increments))
                    and _is_header(row, found)
                ):
                    return _with_units(_from_header(row, found, delimiter, line), lines)
            except DiffOdomError as error:
                raise DiffOdomError(f"line {number}: {error}") from None
    if first is None:
        raise DiffOdomError("the file is empty, or holds no text")
    wanted = (
        f"no row has numbers for --columns {','.join(columns)}"
        if columns
        else "no header names a time, a left and a right count (name them with --columns)"
    )
    raise DiffOdomError(f"{wanted}; the first line is {first.strip()[:60]!r}")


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


def _is_header(row: list[str], found: dict[str, list[Column]]) -> bool:
    """A title may have the words too, but not each in a cell of its own."""
    return len({found[name][0].place for name in WHEELS}) == 3 and not any(
        map(cells.is_number, row)
    )


def _from_header(
    row: list[str], found: dict[str, list[Column]], delimiter: str, line: str
) -> Layout:
    times = found["t"]
    parts = [column.unit for column in times[:2]] == ["s", "ns"]
    for name, columns in found.items():
        titles = [column.title for column in columns]
        if len(titles) > len({title.lower() for title in titles}):
            raise DiffOdomError(f"it names the column '{name}' twice")
        if len(titles) > 1 and name != "t":
            raise DiffOdomError(
                f"{name} could be '{titles[0]}' or '{titles[1]}'; choose with --columns"
            )
    first = {name: columns[0] for name, columns in found.items()}
    others = [column.title for column in times[1 + parts :]]
    return Layout(delimiter, len(row), first, line, 0, times[1].place if parts else None, others)


def _with_units(layout: Layout, lines: Lines) -> tuple[Layout, Lines]:
    """The row under the header may hold the units."""
    for number, line in lines:
        row = cells.split(line.lstrip("# "), layout.delimiter) + [""] * layout.width
        if any(map(cells.is_number, row)) or not any(unit_of(cell) for cell in row):
            lines = itertools.chain([(number, line)], lines)
            break
        for name, column in layout.columns.items():
            layout.columns[name] = column._replace(unit=unit_of(row[column.place]) or column.unit)
        break
    check_units(layout.columns)
    return layout, lines
