"""A table with a time, a left and a right count and, as a reference, x, y and yaw."""

import dataclasses
import os
from collections.abc import Callable, Iterator
from pathlib import Path

from diff_odom.core.encoders.joints import JointReading
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.problems import Problems
from diff_odom.core.progress import Progress
from diff_odom.core.settings.parameters import OdometrySettings
from diff_odom.files.kinds import as_bag
from diff_odom.files.text import open_text
from diff_odom.tools.logs.events import Event, ReadAs, Selection, Setup
from diff_odom.tools.logs.tables import cells
from diff_odom.tools.logs.tables.columns import LENGTHS, WHEELS, Wanted
from diff_odom.tools.logs.tables.layouts import Layout, Lines, find_layout, is_time
from diff_odom.tools.logs.tables.rows import Rows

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
        increments = selection.increments or settings.encoder_increments
        wanted = Wanted(joints, increments, not (settings.position_feedback or increments))
        layout, lines = find_layout(cells.lines(file), selection.columns, wanted)
        settings = _for_a_table(settings, layout, increments, problems)
        yield Setup(settings)
        rows = Rows(layout, settings, selection.time_unit, problems)
        for count, events in enumerate(_good_rows(lines, layout, rows.read, increments, problems)):
            if size and not count % 1024:
                progress(os.lseek(file.fileno(), 0, os.SEEK_CUR) / size)
            if increments and not count:
                _report_first_steps(events, problems)
            yield from events
        rows.times.judge_unit()
        yield ReadAs(layout.describe(rows.times.unit))


def _for_a_table(
    settings: OdometrySettings, layout: Layout, increments: bool, problems: Problems
) -> OdometrySettings:
    """A table holds two numbers for each time, wherever the robot's driver has them."""
    if settings.heading_source != "wheels":
        problems.report("no_imu", "A table has no IMU, so heading_source is wheels.")
    if settings.single_channel_encoders:
        problems.report(
            "no_commands", "A table has no cmd_vel, so its counts are taken with their own signs."
        )
    return dataclasses.replace(
        settings,
        position_feedback=not layout.speeds,
        encoder_increments=increments,
        single_channel_encoders=False,
        odom_input="",
        publish_joint_states=False,
        twist_source="position",
        heading_source="wheels",
    )


def _report_first_steps(events: list[Event], problems: Problems) -> None:
    if any(isinstance(event, JointReading) and any(event.positions) for event in events):
        problems.report(
            "first_step",
            "The first row's increments were rolled before its time, at which the pose starts, "
            "and do not count. To count them, put a row of zeros before it.",
        )


def is_in_metres(path: Path, selection: Selection, speeds: bool) -> bool:
    """Whether the wheels' columns are lengths, so that no radius is needed."""
    if not path.is_file() or as_bag(path):
        return False
    wanted = Wanted({}, selection.increments, speeds)
    try:
        with open_text(path) as file:
            columns = find_layout(cells.lines(file), selection.columns, wanted)[0].columns
    except DiffOdomError:
        return False
    return all(side in columns and columns[side].unit in LENGTHS for side in WHEELS[1:])


def _good_rows(
    lines: Lines,
    layout: Layout,
    read: Callable[[list[str]], list[Event]],
    increments: bool,
    problems: Problems,
) -> Iterator[list[Event]]:
    """Text between the rows is left out, and so are a few garbled rows and a cut last one."""
    before: list[str] = []
    good = garbled = 0
    first_garbled = ""
    for number, line in lines:
        if line == layout.header or cells.is_comment(line):
            continue
        row = cells.split(line, layout.delimiter)
        try:
            if not line.endswith("\n") and cells.is_cut(row, before):
                raise DiffOdomError("it is cut off")
            yield read(row)
            before = row
            good += 1
        except cells.AmbiguousNumber as error:
            raise DiffOdomError(f"line {number}: {error}") from None
        except DiffOdomError as error:
            complaint = f"line {number}: {error}"
            problems.drop("line", f"Lines that are no rows were left out; first {complaint}.")
            if _was_meant_as_a_row(line, row):
                garbled += 1
                first_garbled = first_garbled or complaint
    tolerated = 0 if increments else _GARBLED * good  # a lost increment is lost travel
    if garbled > tolerated:
        raise DiffOdomError(first_garbled)


def _was_meant_as_a_row(line: str, row: list[str]) -> bool:
    """It is whole, and starts with a number or has several."""
    if not line.endswith("\n"):
        return False
    return is_time(row[0]) or sum(map(is_time, row)) > 1
