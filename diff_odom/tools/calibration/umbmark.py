"""Borenstein and Feng's square test."""

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.checks import require_finite, require_positive
from diff_odom.core.settings.parameters import Robot

Errors = Sequence[tuple[float, float]]  # m: where each run truly ended, less where odometry says


class Umbmark(NamedTuple):
    separation: float  # multipliers, with those that the robot drove with included
    left: float
    right: float
    separation_by_y: float  # the same from the y errors, as a check


def umbmark(side: float, clockwise: Errors, counter_clockwise: Errors, robot: Robot) -> Umbmark:
    require_positive(side=side)
    for x, y in (*clockwise, *counter_clockwise):
        require_finite(x=x, y=y)
    (x_cw, y_cw), (x_ccw, y_ccw) = (
        map(statistics.fmean, zip(*runs)) for runs in (clockwise, counter_clockwise)
    )
    alpha = (x_cw + x_ccw) / (-4 * side)  # the error of each corner, from the separation
    beta = (x_cw - x_ccw) / (-4 * side)  # the bend of each side, from unequal wheels
    alpha_by_y = (y_cw - y_ccw) / (-4 * side)
    widening, widening_by_y = (
        math.pi / (math.pi - 2 * min(angle, 1.0)) for angle in (alpha, alpha_by_y)
    )
    # Half the separation over the sides' radius of curvature, which stays finite when straight.
    bend = widening * robot.separation * math.sin(beta / 2) / side
    if max(abs(alpha), abs(beta), abs(alpha_by_y), abs(bend)) > 0.5:
        raise DiffOdomError(
            f"these errors are too large for a square of {side:g} m, as the method assumes small "
            "angles; check that they are in metres, or use `diff_odom calibrate`"
        )
    return Umbmark(
        robot.wheel_separation_multiplier * widening,
        robot.left_wheel_radius_multiplier * (1 - bend),
        robot.right_wheel_radius_multiplier * (1 + bend),
        robot.wheel_separation_multiplier * widening_by_y,
    )
