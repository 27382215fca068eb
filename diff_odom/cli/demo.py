"""`diff_odom demo`: drive a simulated robot with the real nodes"""

import argparse
import importlib.util
import itertools
import math
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from diff_odom.cli.console import clear_line, length, print_json
from diff_odom.cli.robot_arguments import robot_values, settings_of
from diff_odom.cli.trail import Trail
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.pose import Pose
from diff_odom.core.settings.loading import DECLARED, checked, load
from diff_odom.core.settings.parameters import NODE_SETTINGS, SimulatorSettings
from diff_odom.demo import robot as demo_robot
from diff_odom.demo.isolation import isolate
from diff_odom.demo.processes import running_nodes
from diff_odom.parameter_files.writing import write_parameters
from diff_odom.standalone.tf2_messages import ensure_tf2_msgs

if TYPE_CHECKING:
    from diff_odom.demo.course import Record


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seconds", type=float, default=16.0, metavar="S", help="how long to drive (default: 16)"
    )
    parser.add_argument(
        "--setup",
        action="store_true",
        help="watch `setup` find the robot's errors, in place of that",
    )
    parser.add_argument(
        "--plot", type=Path, metavar="PNG", help="the picture (default: demo.png, none with --json)"
    )


def run(options: argparse.Namespace) -> None:
    if not 0 < options.seconds <= 3600:
        raise DiffOdomError(f"--seconds must be above 0 and at most 3600, not {options.seconds}")
    values = demo_robot.DEFAULTS | (demo_robot.ERRORS if options.setup else {})
    values |= robot_values(options)
    values |= demo_robot.wiring(values)
    for cls in NODE_SETTINGS.values():
        settings_of(cls, values, options)
    picture = options.plot or (None if options.json else Path("demo.png"))
    if picture:
        from diff_odom.cli import plots

        plots.check_format(picture)
    if options.setup:
        _set_up(values, picture, options.json)
        return
    with _running(values, list(NODE_SETTINGS)) as check_alive:
        from diff_odom.demo.course import drive_course

        record = drive_course(options.seconds, check_alive, _show)
    _report(record, picture, options.json)


def _set_up(values: dict[str, Any], picture: Path | None, as_json: bool) -> None:
    from diff_odom.cli import setup, setup_report
    from diff_odom.tools.setup.procedure import Choices

    truth = load(SimulatorSettings, values)
    given = {name: v for name, v in checked(values).items() if v != DECLARED[name].default}
    with _running(values, ["simulator_node", "wheel_speeds_node"]):
        choices = Choices(f"/{demo_robot.NAMESPACE}", drives=True, is_confirmed=True)
        with setup.prepared(given, choices) as (procedure, _):
            result = procedure.run()
    if picture:
        setup_report.plot(result, picture)
    if as_json:
        print_json(setup_report.as_json(result))
        return
    setup_report.describe(result)
    sim = truth.sim
    separation = truth.wheel_separation * (1 + sim.separation_error)
    left, right = (truth.radius() * (1 + e) for e in (sim.left_wheel_error, sim.right_wheel_error))
    print(
        f"The simulated robot's separation is {separation:.4f} m, its radii are {left:.5f} m and "
        f"{right:.5f} m,\nand its lidar is at x {sim.lidar_place[0]:.3f} m. "
        f"The picture is in {picture}"
    )


@contextmanager
def _running(values: dict[str, Any], names: list[str]) -> Iterator[Callable[[], None]]:
    if importlib.util.find_spec("rclpy") is None:
        raise DiffOdomError(
            "the demo needs ROS 2: source it, run scripts/demo, or `pip install '.[standalone]'`"
        )
    ensure_tf2_msgs()
    isolate()
    with tempfile.TemporaryDirectory() as folder:
        write_parameters(Path(folder, "robot.yaml"), checked(values), "The demo's robot.")
        print(f"Starting {', '.join(names)}", file=sys.stderr)
        with running_nodes(Path(folder), demo_robot.NAMESPACE, names) as check_alive:
            yield check_alive


def _report(record: "Record", picture: Path | None, as_json: bool) -> None:
    poses = [pose for pose, _ in record.odometry]
    distance = sum(a.distance_to(b) for a, b in itertools.pairwise(poses))
    error = poses[-1].distance_to(record.truth[-1])
    summary = f"After {distance:.2f} m, the odometry ends {length(error)} from the truth"
    if picture:
        _plot(record, summary, picture)
    clear_line()
    if as_json:
        counts = {"odom_messages": len(poses), "tf_messages": record.transforms}
        print_json({**counts, "distance": distance, "final_position_error": error})
    else:
        print(f"{summary} ({len(poses)} Odometry messages, {record.transforms} transforms).")
        print(f"The picture is in {picture}")


def _plot(record: "Record", title: str, picture: Path) -> None:
    from diff_odom.cli import plots

    odometry, truth = Trail(), Trail()
    for pose, covariance in record.odometry:
        odometry.add(pose, covariance)
    for pose in record.truth:
        truth.add(pose)
    plots.save(plots.trails([(title, odometry, truth)], "truth"), picture)


def _show(seconds: float, leg: str, pose: Pose) -> None:
    line = (
        f"{seconds:5.1f} s  {leg:16} x {pose.x:6.3f} m  y {pose.y:6.3f} m  "
        f"yaw {math.degrees(pose.yaw):6.1f} deg"
    )
    print(line, end="\r" if sys.stderr.isatty() else "\n", file=sys.stderr, flush=True)
