"""The flags by which `replay` and `calibrate` choose what to read."""

import argparse
import sys
from pathlib import Path

from diff_odom.cli.robot_arguments import namespace_of
from diff_odom.tools.logs.events import Selection
from diff_odom.tools.logs.playing.log import Log
from diff_odom.tools.logs.tables.columns import POSE, TIME_UNITS, WHEELS


def add_log_arguments(parser: argparse.ArgumentParser, reference: str) -> None:
    parser.add_argument(
        "logs",
        nargs="+",
        type=Path,
        metavar="LOG",
        help="a ROS 2 bag (folder, .mcap or .db3), a ROS 1 .bag, or a table of t, left, right",
    )
    parser.add_argument("--topic", help="the JointState topic, if a bag has several")
    parser.add_argument("--imu-topic", metavar="TOPIC", help="the Imu topic, if a bag has several")
    parser.add_argument("--reference", metavar="TOPIC", help=reference)
    parser.add_argument(
        "--columns",
        type=_columns,
        metavar="NAMES",
        help="for a table with no header, such as t,x,y,yaw,right,left; _ skips a column",
    )
    parser.add_argument(
        "--increments", action="store_true", help="a table's wheels are steps, not totals"
    )
    parser.add_argument(
        "--time-unit", choices=list(TIME_UNITS), help="for a table whose header does not say"
    )
    parser.add_argument("--plot", type=Path, metavar="PNG", help="draw the paths")
    add_msg_argument(parser)


def add_msg_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--msg",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="a .msg or .idl file for a type that the bag does not define; may be repeated",
    )


def selection_of(options: argparse.Namespace, calibrates: bool = False) -> Selection:
    return Selection(
        namespace=namespace_of(options),
        topic=options.topic,
        imu_topic=options.imu_topic,
        reference=options.reference,
        calibrates=calibrates,
        needs_reference=calibrates,
        columns=options.columns,
        increments=options.increments,
        time_unit=options.time_unit,
        msg_files=tuple(options.msg),
    )


def say_how_it_was_read(log: Log) -> None:
    if log.read_as:
        print(f"{log.name}: {log.read_as}", file=sys.stderr)


def _columns(text: str) -> tuple[str, ...]:
    names = tuple(name.strip().lower() for name in text.split(","))
    for name in names:
        if name not in (*WHEELS, *POSE, "_"):
            raise argparse.ArgumentTypeError(
                f"'{name}' is none of {', '.join(WHEELS + POSE)} and _"
            )
        if name != "_" and names.count(name) > 1:
            raise argparse.ArgumentTypeError(f"'{name}' stands twice")
    if missing := [name for name in WHEELS if name not in names]:
        raise argparse.ArgumentTypeError(f"{' and '.join(missing)} must be among them")
    return names
