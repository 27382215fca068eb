"""`diff_odom setup`: from nothing to a calibrated robot"""

import argparse
import importlib.util
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from diff_odom.cli.console import print_json
from diff_odom.cli.robot_arguments import (
    add_parameter_output,
    launch_arguments,
    namespace_of,
    robot_values,
    start_from_the_output,
    write_robot,
)
from diff_odom.core.errors import DiffOdomError
from diff_odom.core.settings.loading import checked
from diff_odom.messages.stack import Role, Stack
from diff_odom.parameter_files.editing import our_values
from diff_odom.parameter_files.reading import ParameterFile
from diff_odom.parameter_files.writing import existing_file, write_parameters
from diff_odom.standalone.tf2_messages import ensure_tf2_msgs

if TYPE_CHECKING:
    from diff_odom.tools.setup.live_base import LiveBase
    from diff_odom.tools.setup.procedure import Choices, Result, Setup

_MAX_ROBOT_RADIUS = 5.0  # m


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--drive", action="store_true", help="let it command the robot")
    parser.add_argument("--yes", action="store_true", help="do not ask before it moves")
    parser.add_argument(
        "--robot-radius",
        type=float,
        metavar="M",
        help="from the middle of the axle to the farthest point of the body (default: from the "
        "description, or else the separation)",
    )
    parser.add_argument(
        "--reference", metavar="TOPIC", help="a topic, or tape (default: a lidar, or else tape)"
    )
    parser.add_argument("--plot", type=Path, metavar="PNG", help="draw the walls before and after")
    add_parameter_output(parser, required=True)


def run(options: argparse.Namespace) -> int:
    from diff_odom.cli import setup_report

    start_from_the_output(options)
    given = checked(robot_values(options))
    choices = _choices(options)
    if options.plot:
        from diff_odom.cli import plots

        plots.check_format(options.plot)
    with prepared(given, choices) as (setup, base):
        result = _set_up(setup, options.output)
        comment = "Written by `diff_odom setup`."
        write_robot(options, result.changes, comment, result.for_the_controller or None)
        _unfinished(options.output).unlink(missing_ok=True)
        tried = _try(base, result, options)
        launch = _launch_command(result, options, base.capture.simulated)
    faults = setup_report.faults_of(tried, result) if tried else []
    if options.json:
        print_json(setup_report.as_json(result, faults) | {"launch": launch})
    else:
        setup_report.describe(result)
        file = ParameterFile(options.output, options.namespace)
        setup_report.describe_the_stack(result, tried, faults, file, launch)
    if options.plot:
        setup_report.plot(result, options.plot)
    return int(bool(result.outcome.undetermined or faults))


@contextmanager
def prepared(given: Mapping[str, Any], choices: "Choices") -> Iterator[tuple["Setup", "LiveBase"]]:
    """Connected to the robot, and with the terminal's keys and signals set to stop it."""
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
        found = {}
        if given.get("serial_port"):
            terminal.say(f"Connecting to the board on {given['serial_port']}.")
            found = base.start_serial_board(given)
        setup = Setup(base, terminal, given, choices._replace(stops_on_a_key=terminal.has_keys))
        setup.robot.learn(found)
        yield setup, base


def _choices(options: argparse.Namespace) -> "Choices":
    from diff_odom.tools.setup.procedure import Choices

    if options.robot_radius is not None and not 0 < options.robot_radius <= _MAX_ROBOT_RADIUS:
        raise DiffOdomError(
            f"--robot-radius is in metres, up to {_MAX_ROBOT_RADIUS:g}; not {options.robot_radius}"
        )
    wiring = {}
    if file := existing_file(_unfinished(options.output)):
        print(f"Taking the wiring from {file.path}; delete it to find that anew.", file=sys.stderr)
        wiring = our_values(file)
    return Choices(
        namespace_of(options),
        options.drive,
        options.yes,
        options.reference,
        options.robot_radius,
        wiring=wiring,
    )


def _set_up(setup: "Setup", output: Path) -> "Result":
    try:
        return setup.run()
    except DiffOdomError as error:
        raise DiffOdomError(f"{str(error).rstrip('.')}. {_give_up(setup, output)}") from None
    except KeyboardInterrupt:
        with suppress(OSError):  # the terminal may be gone
            print(f"\nInterrupted. {_give_up(setup, output)}", file=sys.stderr)
        raise


def _give_up(setup: "Setup", output: Path) -> str:
    """Keeps a board's wiring for the next run, and says so."""
    text = f"{output} is not changed." if output.exists() else f"{output} is not written."
    if setup.wiring:
        comment = "The wiring that `diff_odom setup` has found, for its next run."
        write_parameters(_unfinished(output), checked(setup.wiring), comment)
        text += f" The wiring is kept in {_unfinished(output)}, for the next run."
    return text


def _unfinished(output: Path) -> Path:
    return output.with_name(f"{output.stem}.unfinished.yaml")


def _try(base: "LiveBase", result: "Result", options: argparse.Namespace) -> Stack | None:
    """None if an odometry_node runs already, beside which a second would disturb the robot."""
    stack = result.stack
    if any(stack.role_of(each) is Role.OURS for each in stack.odometries):
        return None
    return base.try_odometry(options.output, result.robot.values, stack.tf_topic or "tf")


def _launch_command(result: "Result", options: argparse.Namespace, is_simulated: bool) -> str:
    name = "robot" if result.drives_the_wheels else "odometry"
    words = [f"ros2 launch diff_odom {name}.launch.py", launch_arguments(options)]
    if result.stack.namespace and result.stack.tf_topic == "/tf":
        words.append("tf_topic:=/tf")
    if is_simulated:
        words.append("use_sim_time:=true")
    return " ".join([*words, "rviz:=true"])
