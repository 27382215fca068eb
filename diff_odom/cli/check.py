"""`diff_odom check`: find the parameters of a live robot or a recording"""

import argparse
import importlib.util
import signal
import sys
import textwrap
import time
from pathlib import Path
from typing import Any

from diff_odom.check.check import check
from diff_odom.check.description import MAX_DESCRIPTION, Description
from diff_odom.check.observation import Observation
from diff_odom.cli.console import print_json, progress_bar, warn
from diff_odom.cli.log_arguments import add_msg_argument
from diff_odom.cli.robot import add_parameter_output, how_to_launch, robot_values, write_robot
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.problems import Problems
from diff_odom.files.kinds import as_bag
from diff_odom.files.text import read_text
from diff_odom.parameter_files.writing import existing_file
from diff_odom.standalone import ensure_tf2_msgs

_PATIENCE = 120.0  # s
_AFTER = 3.0  # s of listening once nothing more is needed


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", nargs="?", type=Path, metavar="LOG", help="a bag; none: listen live")
    parser.add_argument(
        "--seconds", type=float, metavar="S", help="how long to listen (default: until it knows)"
    )
    parser.add_argument("--urdf", type=Path, metavar="FILE", help="in place of /robot_description")
    add_parameter_output(parser, required=False)
    add_msg_argument(parser)


def run(options: argparse.Namespace) -> int:
    if options.output and not options.params and existing_file(options.output, options.namespace):
        print(f"Starting from what {options.output} holds.", file=sys.stderr)
        options.params = options.output
    given, description = robot_values(options), None
    if options.seconds is not None and not 0 < options.seconds <= 3600:
        raise DiffOdomError(f"--seconds must be above 0 and at most 3600, not {options.seconds}")
    if options.urdf:
        description = Description(read_text(options.urdf, MAX_DESCRIPTION).readable)
    namespace = f"/{options.namespace or ''}".replace("//", "/").rstrip("/")
    observation = (
        _read(options.log, namespace, options.msg)
        if options.log
        else _listen(options.seconds, namespace, given)
    )
    report = check(observation, given, description)

    if options.json:
        print_json({"parameters": report.parameters, "findings": report.findings})
    else:
        for finding in report.findings:
            print(textwrap.fill(finding, 100, subsequent_indent="  "))
        verdict = "would be wrong" if report.wrong else "fits all that was seen"
        print(f"\nWith the settings from before this check, the odometry {verdict}.")
    if options.output and not report.complete:
        warn(f"{options.output} is not written, because the geometry is unknown.")
    elif options.output:
        write_robot(options, report.parameters, "Checked by `diff_odom check`.")
        print(f"Wrote {options.output}. {how_to_launch(options)}", file=sys.stderr)
    return int(report.wrong)


def _read(path: Path, namespace: str, msg_files: list[Path]) -> Observation:
    from diff_odom.logs.bags.bag import open_bag
    from diff_odom.logs.bags.reading import is_simulated

    if not (bag_path := as_bag(path)):
        raise DiffOdomError(f"{path} is no bag; for a table, `replay` gives the same warnings")
    problems = Problems()
    with open_bag(bag_path, problems, msg_files) as bag, progress_bar(str(path)) as progress:
        observation = Observation(bag.describe, namespace)
        topics = [topic for topic, kind in bag.types.items() if observation.wants(topic, kind)]
        for topic, arrival, message in bag.messages(topics, progress):
            observation.add(topic, bag.types[topic], message, arrival)
        counted = {channel.topic for channel in observation.channels.values()}
        observation.simulated = any(is_simulated(bag, topic) for topic in counted)
    for problem in problems.summary():
        warn(problem)
    return observation


def _listen(seconds: float | None, namespace: str, given: dict[str, Any]) -> Observation:
    if importlib.util.find_spec("rclpy") is None:
        raise DiffOdomError("listening needs ROS 2: source it, or give a recording")
    ensure_tf2_msgs()
    from diff_odom.nodes.listener import listen

    start, shown, needs = time.monotonic(), 0, ""
    end, interrupts = seconds or _PATIENCE, list[int]()

    def is_done(observation: Observation) -> bool:
        nonlocal shown, end, needs
        elapsed = time.monotonic() - start
        if int(elapsed) > shown:
            shown, before = int(elapsed), needs
            needs = ", then ".join(check(observation, given, None, brief=True).needs)
            if not (needs or seconds):
                end = min(end, elapsed + _AFTER)
            line = f"{shown:3} s  " + (f"Still needed: {needs}." if needs else "That is enough.")
            if sys.stderr.isatty():
                print(f"\r\033[K{line}", end="", file=sys.stderr, flush=True)
            elif needs != before:
                print(line, file=sys.stderr)
        return elapsed > end or bool(interrupts)

    print("Listening. Drive forward and turn both ways; Ctrl-C ends it early.", file=sys.stderr)
    previous = signal.signal(signal.SIGINT, lambda number, _: interrupts.append(number))
    try:
        return listen(namespace, is_done)
    finally:
        signal.signal(signal.SIGINT, previous)
        print("\r\033[K" * sys.stderr.isatty(), end="", file=sys.stderr)
