"""Simulated motors that take a duty, and are not quite as the parameters say."""

import math

from diff_odom.core.settings.parameters import SimulatorSettings

_STRENGTHS = (-1.0, 1.6)  # how much of sim.motor_error the left and the right motor have


def free_speed(duty: float, side: int, settings: SimulatorSettings) -> float:
    """The rad/s at which this motor settles."""
    error = _STRENGTHS[side] * settings.sim.motor_error
    start = settings.min_duty * (1 + error)
    per_speed = (settings.max_duty - settings.min_duty) / (settings.max_wheel_speed or math.inf)
    driven = min(abs(duty), settings.max_duty) * settings.sim.battery - start
    if driven <= 0 or not per_speed:
        return 0.0
    return math.copysign(driven / (per_speed * (1 + error / 2)), duty)
