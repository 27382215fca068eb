"""`diff_odom setup`: from nothing to a calibrated robot"""

import argparse
import importlib.util
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from diff_odom.cli.console import print_json
from diff_odom.cli.robot_arguments import (
    add_parameter_output,
    launch_arguments,
    namespace_of,
    robot_values,
    source_file,
    start_from_the_output,
    write_robot,
)
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.settings.loading import checked
from diff_odom.standalone.tf2_messages import ensure_tf2_msgs

if TYPE_CHECKING:
    from diff_odom.tools.setup.procedure import Choices, Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--drive", action="store_true", help="let it command the robot")
    parser.add_argument("--yes", action="store_true", help="do not ask before it moves")
    parser.add_argument(
        "--reference", metavar="TOPIC", help="a topic, or tape (default: a lidar, or else tape)"
    )
    parser.add_argument("--plot", type=Path, metavar="PNG", help="draw the walls before and after")
    add_parameter_output(parser, required=True)


def run(options: argparse.Namespace) -> int:
    from diff_odom.cli import setup_report
    from diff_odom.tools.setup.procedure import Choices

    start_from_the_output(options)
    given = checked(robot_values(options))
    if options.plot:
        from diff_odom.cli import plots

        plots.check_format(options.plot)
    choices = Choices(namespace_of(options), options.drive, options.yes, options.reference)
    untouched = (
        f"{options.output} is not changed" if options.output.exists() else "No file is written"
    )
    try:
        result, simulated = set_up(given, choices)
        _refuse_a_controllers_file(options, result)
    except DiffOdomError as error:
        raise DiffOdomError(f"{str(error).rstrip('.')}. {untouched}.") from None
    except KeyboardInterrupt:
        with suppress(OSError):  # the terminal may be gone
            print(f"\nInterrupted. {untouched}.", file=sys.stderr)
        raise
    write_robot(options, result.changes, "Written by `diff_odom setup`.")
    launch_file = "robot" if result.drives_the_wheels else "odometry"
    launch = f"ros2 launch diff_odom {launch_file}.launch.py {launch_arguments(options)}"
    launch += " use_sim_time:=true" * simulated + " rviz:=true"
    if options.json:
        print_json(setup_report.as_json(result) | {"launch": launch})
    else:
        setup_report.describe(result, given)
        print(f"Wrote {options.output}. Next:\n\n  {launch}")
    if options.plot:
        setup_report.plot(result, options.plot)
    return int(bool(result.outcome.undetermined))


def set_up(given: Mapping[str, Any], choices: "Choices") -> tuple["Result", bool]:
    """Also returns whether the robot's time is simulated."""
    if importlib.util.find_spec("rclpy") is None:
        raise DiffOdomError("the setup needs ROS 2; source it first")
    ensure_tf2_msgs()
    from diff_odom.cli.terminal import Terminal
    from diff_odom.tools.setup.live_base import connected
    from diff_odom.tools.setup.procedure import STEPS, Setup

    terminal = Terminal(STEPS)
    with terminal.in_use(), connected(choices.namespace, given, choices.reference) as base:
        terminal.begin_step("Listening")
        base.listen(patient=not given.get("serial_port"))
        if given.get("serial_port"):
            terminal.say(f"Connecting to the board on {given['serial_port']}.")
            base.start_serial_board(given)
        result = Setup(base, terminal, given, choices).run()
        terminal.begin_step("The result")
        return result, base.capture.simulated


def _refuse_a_controllers_file(options: argparse.Namespace, result: "Result") -> None:
    source = source_file(options)
    if source and source.controllers(source.namespace) and "odom_input" in result.changes:
        raise DiffOdomError(
            f"{source.path} is the controller's, and only its odometry is published, so the file "
            "would correct that twice. Start joint_state_broadcaster, or write another file"
        )
