"""`diff_odom corner`: wheel travel and speeds for a turn"""

import argparse
import dataclasses
import math

from diff_odom.cli.console import print_json
from diff_odom.cli.robot_arguments import robot_values, settings_of
from diff_odom.core.model.corner import corner
from diff_odom.core.settings.parameters import Robot


def add_arguments(parser: argparse.ArgumentParser) -> None:
    radius = parser.add_mutually_exclusive_group(required=True)
    radius.add_argument("--radius", type=float, metavar="M", help="of the centre; 0: on the spot")
    radius.add_argument("--inner-radius", type=float, metavar="M", help="of the inner wheel")
    parser.add_argument(
        "--angle", type=float, required=True, metavar="DEG", help="left is positive"
    )
    parser.add_argument(
        "--speed",
        type=float,
        required=True,
        metavar="M/S",
        help="of the centre, negative in reverse; on the spot, of the wheels",
    )


def run(options: argparse.Namespace) -> None:
    robot = settings_of(Robot, robot_values(options), options)
    plan = corner(
        angle=math.radians(options.angle),
        speed=options.speed,
        separation=robot.separation,
        radius=options.radius,
        inner_radius=options.inner_radius,
        spin_separation_multiplier=robot.spin_separation_multiplier,
    )
    result = dataclasses.asdict(plan)
    if robot.wheel_radius:
        result["left_angular_speed"] = plan.left_speed / robot.radii[0]
        result["right_angular_speed"] = plan.right_speed / robot.radii[1]
    if options.json:
        print_json(result)
        return
    for side in ("left", "right"):
        spin = result.get(f"{side}_angular_speed")
        print(
            f"{side + ' wheel':12} {result[f'{side}_distance']:9.4f} m at "
            f"{result[f'{side}_speed']:.4f} m/s" + ("" if spin is None else f" ({spin:.4f} rad/s)")
        )
    print(f"{'duration':12} {plan.duration:9.4f} s")
    print(f"cmd_vel: linear.x {plan.linear_velocity:.6g}, angular.z {plan.angular_velocity:.6g}")
