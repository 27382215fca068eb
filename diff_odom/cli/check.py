"""`diff_odom check`: find why a robot's odometry is bad, and its parameters"""

import argparse
import importlib.util
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from diff_odom.cli.console import clear_line, print_json, progress_bar, warn
from diff_odom.cli.log_arguments import add_msg_argument
from diff_odom.cli.robot_arguments import (
    add_parameter_output,
    how_to_launch,
    namespace_of,
    robot_values,
    start_from_the_output,
    write_robot,
)
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.problems import Problems
from diff_odom.core.settings.loading import checked
from diff_odom.files.kinds import as_bag
from diff_odom.files.text import read_text
from diff_odom.messages.stack import Graph
from diff_odom.standalone.tf2_messages import ensure_tf2_msgs
from diff_odom.tools.observation.observation import MAX_NUMBERS, Observation, observe
from diff_odom.tools.observation.urdf import MAX_DESCRIPTION, Description

if TYPE_CHECKING:
    from diff_odom.tools.check.report import Report

_MIN_LISTENING_TIME = 30.0  # s, which show the clocks and the drift too
_MAX_LISTENING_TIME = 120.0  # s
_EXTRA_LISTENING_TIME = 3.0  # s of listening once nothing more is needed


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", nargs="?", type=Path, metavar="LOG", help="a bag; none: listen live")
    parser.add_argument(
        "--seconds", type=float, metavar="S", help="how long to listen (default: until it knows)"
    )
    parser.add_argument("--urdf", type=Path, metavar="FILE", help="in place of /robot_description")
    parser.add_argument("--plot", type=Path, metavar="PNG", help="draw every source's path")
    add_parameter_output(parser, required=False)
    add_msg_argument(parser)


def run(options: argparse.Namespace) -> int:
    from diff_odom.cli import check_report

    start_from_the_output(options)
    given = checked(robot_values(options))
    if options.plot:
        from diff_odom.cli import plots

        plots.check_format(options.plot)
    report = _examine(options, given)
    if options.json:
        print_json(check_report.as_json(report))
    else:
        check_report.describe(report)
    if options.plot:
        check_report.plot(report, options.plot)
    if options.output and _write(options, report) and not given:
        return int(bool(report.unresolved))  # no settings existed that could have been wrong
    return int(bool(report.unresolved or report.parameters))


def _examine(options: argparse.Namespace, given: dict[str, Any]) -> "Report":
    from diff_odom.tools.check.examination import examine

    if options.seconds is not None and not 0 < options.seconds <= 3600:
        raise DiffOdomError(f"--seconds must be above 0 and at most 3600, not {options.seconds}")
    description = None
    if options.urdf:
        description = Description(read_text(options.urdf, MAX_DESCRIPTION).readable)
    namespace = namespace_of(options)
    if options.log:
        return examine(_read(options.log, namespace, given, options.msg), given, description)
    observation, graph = _listen(options.seconds, namespace, given)
    return examine(observation, given, description, graph)


def _write(options: argparse.Namespace, report: "Report") -> bool:
    if not (report.complete and report.has_wheel_data):
        unknown = "the wheel data" if report.complete else "the geometry"
        warn(f"{options.output} is not written, because {unknown} is unknown.")
        return False
    write_robot(options, report.parameters, "Checked by `diff_odom check`.")
    print(f"Wrote {options.output}. {how_to_launch(options)}", file=sys.stderr)
    return True


def _read(path: Path, namespace: str, given: dict[str, Any], msg_files: list[Path]) -> Observation:
    from diff_odom.tools.logs.bags.bag import open_bag

    if not (bag_path := as_bag(path)):
        raise DiffOdomError(f"{path} is no bag; for a table, `replay` gives the same warnings")
    problems = Problems()
    with open_bag(bag_path, problems, msg_files) as bag, progress_bar(str(path)) as progress:
        observation = observe(bag, namespace, given, progress)
    for problem in problems.summary():
        warn(problem)
    if observation.numbers > MAX_NUMBERS:
        warn(f"{path} is so long that only its first part is checked.")
    return observation


def _listen(
    seconds: float | None, namespace: str, given: dict[str, Any]
) -> tuple[Observation, Graph]:
    if importlib.util.find_spec("rclpy") is None:
        raise DiffOdomError("listening needs ROS 2: source it, or give a recording")
    ensure_tf2_msgs()
    from diff_odom.nodes.topics.graph import describe
    from diff_odom.tools.logs.live import graph_of, listening

    print("Listening. Drive forward and turn both ways; Ctrl-C ends it early.", file=sys.stderr)
    observation = Observation(describe, namespace, given)
    with listening("diff_odom_check", observation) as node:
        with suppress(KeyboardInterrupt):
            _wait_for_enough(observation, seconds, given)
        clear_line()
        return observation, graph_of(node)


def _wait_for_enough(
    observation: Observation, seconds: float | None, given: dict[str, Any]
) -> None:
    from diff_odom.tools.check.examination import identify_wheels

    start = time.monotonic()
    end = seconds or _MAX_LISTENING_TIME
    needs = None
    while (left := start + end - time.monotonic()) > 0:
        time.sleep(min(left, 1 + observation.numbers / 200_000))  # a look takes ever longer
        before = needs
        needs = ", then ".join(identify_wheels(observation, given).needs)
        elapsed = time.monotonic() - start
        if not seconds:
            end = _MAX_LISTENING_TIME if needs else min(end, elapsed + _EXTRA_LISTENING_TIME)
            end = max(end, _MIN_LISTENING_TIME)
        _show(elapsed, needs, needs != before)


def _show(seconds: float, needs: str, is_new: bool) -> None:
    line = f"{seconds:3.0f} s  " + (
        f"Still needed: {needs}." if needs else "Drive on, and let it stand a moment."
    )
    if sys.stderr.isatty():
        print(f"\r\033[K{line}", end="", file=sys.stderr, flush=True)
    elif is_new:
        print(line, file=sys.stderr)
