"""`diff_odom umbmark`: calibrate from a square and a tape measure"""

import argparse

from diff_odom.cli.console import numbers, print_json
from diff_odom.cli.robot_arguments import (
    add_parameter_output,
    how_to_launch,
    robot_values,
    settings_of,
    write_robot,
)
from diff_odom.core.settings.parameters import Robot
from diff_odom.tools.calibration.umbmark import umbmark


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--side", type=float, required=True, metavar="M", help="of the square")
    for flag, direction in (("--cw", "clockwise"), ("--ccw", "counter-clockwise")):
        parser.add_argument(
            flag,
            type=_point,
            action="append",
            required=True,
            metavar="X,Y",
            help=f"where a {direction} run truly ended, less where its odometry ended, in m; "
            "x is along the first side and y to its left. One flag for each run",
        )
    add_parameter_output(parser, required=True)


def run(options: argparse.Namespace) -> None:
    values = robot_values(options)
    robot = settings_of(Robot, values, options)
    result = umbmark(options.side, options.cw, options.ccw, robot)
    fitted = {
        "wheel_separation_multiplier": result.separation,
        "left_wheel_radius_multiplier": result.left,
        "right_wheel_radius_multiplier": result.right,
    }
    write_robot(options, fitted, "Calibrated by `diff_odom umbmark`.")
    by_x, by_y = (robot.wheel_separation * m for m in (result.separation, result.separation_by_y))
    if options.json:
        print_json({**fitted, "separation_from_x": by_x, "separation_from_y": by_y})
        return
    nominal = robot.wheel_separation, robot.wheel_radius, robot.wheel_radius
    for (name, value), size in zip(fitted.items(), nominal):
        print(f"{name:30} {value:.6f}" + (f"  gives {value * size:.6f} m" if size else ""))
    print(
        f"These come from the x errors. The y errors give a separation of {by_y:.6f} m: "
        f"{abs(by_y - by_x) * 1000:.2f} mm apart, a sign of how far to trust the result."
    )
    print(f"Wrote {options.output}. {how_to_launch(options)}")


def _point(text: str) -> tuple[float, float]:
    values = numbers(text)
    if len(values) != 2:
        raise argparse.ArgumentTypeError(f"'{text}' is not two numbers, X,Y")
    return values[0], values[1]
