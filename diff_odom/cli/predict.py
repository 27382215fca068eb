"""`diff_odom predict`: the path for given wheel speeds"""

import argparse
import math
from pathlib import Path
from typing import Any

from diff_odom.cli.console import length, numbers, print_json
from diff_odom.cli.robot_arguments import robot_values, settings_of
from diff_odom.cli.scenario import Scenario
from diff_odom.core.model.integrators import INTEGRATORS
from diff_odom.core.model.prediction import METHODS
from diff_odom.core.settings.parameters import Robot

_STEP = 0.1  # s


def add_arguments(parser: argparse.ArgumentParser) -> None:
    for side in ("left", "right"):
        parser.add_argument(
            f"--{side}",
            type=numbers,
            required=True,
            metavar="C0[,C1...]",
            help=f"the {side} wheel's speed, C0 + C1 t + ... in m/s",
        )
    parser.add_argument("--duration", type=float, required=True, metavar="S")
    parser.add_argument(
        "--method",
        choices=[*METHODS, "all"],
        help="approximate the path this way; all: compare the four ways of dead reckoning",
    )
    parser.add_argument(
        "--step", type=float, metavar="S", help=f"the method's sample period (default: {_STEP})"
    )
    parser.add_argument("--plot", type=Path, metavar="PNG", help="draw the path")
    parser.add_argument("--interactive", action="store_true", help="open the plot with sliders")


def run(options: argparse.Namespace) -> None:
    robot = settings_of(Robot, robot_values(options), options)
    method = _method(options)
    scenario = Scenario(
        options.left,
        options.right,
        options.duration,
        robot.separation,
        methods=_methods(method),
        step=_STEP if options.step is None else options.step,
        spin_multiplier=robot.spin_separation_multiplier,
    )
    result = _result(scenario, method)
    if options.plot or options.interactive:
        from diff_odom.cli import plots, prediction_plot

        if options.plot:
            plots.save(prediction_plot.still(scenario), options.plot)
        if options.interactive:
            prediction_plot.show_with_sliders(scenario)
    if options.json:
        print_json(result)
    else:
        _describe(result, scenario)


def _method(options: argparse.Namespace) -> str | None:
    """None for the exact path alone."""
    if options.method is None and (options.interactive or options.step is not None):
        return "all"
    if options.method == "simpson" and options.step is None:
        return None
    return str(options.method) if options.method else None


def _methods(method: str | None) -> tuple[str, ...]:
    if method == "all":
        return tuple(INTEGRATORS)
    return (method,) if method else ()


def _result(scenario: Scenario, method: str | None) -> dict[str, Any]:
    truth, paths = scenario.truth, scenario.approximations
    result: dict[str, Any] = paths.get(method or "", truth).end._asdict()
    if truth.turn_radius is not None:
        result["turn_radius"] = truth.turn_radius if math.isfinite(truth.turn_radius) else None
    if paths:
        result["methods"] = {
            name: {**path.end._asdict(), "position_error": path.end.distance_to(truth.end)}
            for name, path in paths.items()
        }
    return result


def _describe(result: dict[str, Any], scenario: Scenario) -> None:
    x, y, yaw = scenario.truth.end
    print(
        f"After {scenario.duration:g} s: x {x:.9f} m, y {y:.9f} m, "
        f"yaw {yaw:.9f} rad ({math.degrees(yaw):.2f} deg)"
    )
    if "turn_radius" in result:
        radius = result["turn_radius"]
        if radius is None:
            print("A straight line.")
        elif radius:
            side = "left" if radius > 0 else "right"
            print(f"Turn radius {abs(radius):.6g} m, about a centre on the {side}.")
        else:
            print("A turn on the spot.")
    if "methods" in result:
        print(f"\n{f'every {scenario.step:g} s':16} {'x (m)':>13} {'y (m)':>13} {'error':>11}")
        for name, end in result["methods"].items():
            print(
                f"{name:16} {end['x']:13.6f} {end['y']:13.6f} {length(end['position_error']):>11}"
            )
