"""The wheel travel and speeds that make a turn."""

import math
from dataclasses import dataclass

from diff_odom.core.errors import DiffOdomError
from diff_odom.core.model.checks import require_finite, require_positive
from diff_odom.core.model.kinematics import DifferentialDrive


@dataclass(frozen=True)
class Corner:
    left_distance: float  # m
    right_distance: float
    left_speed: float  # m/s
    right_speed: float
    duration: float  # s
    linear_velocity: float  # m/s; with the next, the cmd_vel that makes the turn
    angular_velocity: float  # rad/s


def corner(
    *,
    angle: float,
    speed: float,
    separation: float,
    radius: float | None = None,
    inner_radius: float | None = None,
    spin_separation_multiplier: float = 1.0,
) -> Corner:
    """Plan a turn by `angle` (rad, left is positive) on wheels `separation` (m) apart.

    Give the `radius` (m) of the centre's path or the `inner_radius` of the inner wheel's.
    `speed` (m/s) is the centre's, negative in reverse. On the spot it is the wheels'.
    """
    require_positive(separation=separation, spin_separation_multiplier=spin_separation_multiplier)
    drive = DifferentialDrive(separation, spin_separation_multiplier)
    if inner_radius is not None and radius is None:
        require_finite(inner_radius=inner_radius)
        radius = inner_radius + separation / 2
        if radius < 0:
            raise DiffOdomError(
                f"the inner radius must be {-separation / 2:g} (a turn on the spot) or more"
            )
    elif radius is None or inner_radius is not None:
        raise DiffOdomError("give either radius or inner_radius")
    require_finite(radius=radius, angle=angle, speed=speed)
    if radius < 0:
        raise DiffOdomError("the radius must be 0 or more; a negative angle turns right")
    require_positive(**{"the size of the speed": abs(speed)})

    lever = radius if radius > 1e-12 else drive.wheel_motion(0.0, 1.0)[1]
    angular = math.copysign(abs(speed) / lever, angle)
    linear = math.copysign(radius * angular, speed) + 0.0
    duration = angle / angular
    left, right = drive.wheel_motion(linear, angular)
    return Corner(left * duration, right * duration, left, right, duration, linear, angular)
