"""From the wheels' speeds to the numbers that the motor driver takes."""

import math

from diff_odom.core.settings.parameters import WheelSpeedSettings

_STANDING = 1e-9  # rad/s; a remainder of rounding must not get min_duty


def motor_commands(left: float, right: float, settings: WheelSpeedSettings) -> tuple[float, float]:
    """`left` and `right` are in rad/s."""
    return (
        _in_unit(-left if settings.invert_left_motor else left, settings) + 0.0,  # never -0.0
        _in_unit(-right if settings.invert_right_motor else right, settings) + 0.0,
    )


def _in_unit(speed: float, settings: WheelSpeedSettings) -> float:
    match settings.output_unit:
        case "m/s":  # a driver divides by the nominal radius again, which keeps the calibration
            return speed * settings.wheel_radius
        case "rpm":
            return speed * (60 / math.tau)
        case "ticks/s":
            return speed / settings.radians_per_unit
        case "duty":
            share = abs(speed) / (settings.max_wheel_speed or math.inf)
            duty = settings.min_duty + (settings.max_duty - settings.min_duty) * share
            return math.copysign(duty, speed) if abs(speed) > _STANDING else 0.0
    return speed
